"""Keeps the meshes that MuJoCo can read, and replaces feet whose mesh was dropped."""

import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import mujoco

from ...common.errors import join_names
from .packages import MESH_FORMATS, find_mesh, shapes_of
from .tree import Body, attribute, joint_link

FOOT_RADIUS = 0.075
"""Radius of a foot of unknown shape, as a fraction of the calf's length."""


def resolve_meshes(urdf: Path, robot: Element, notes: list[str]) -> tuple[dict[str, Path], list[Element]]:
    """Give each mesh file a unique alias, because MuJoCo identifies meshes by file stem alone.

    Returns:
        The files by alias, and the links that lost a collision shape.
    """
    files: dict[str, Path] = {}
    usable: dict[tuple[str, str], Path | None] = {}
    lost: dict[str, list[str]] = {"visual": [], "missing": [], "unread": []}
    lost_collision, substitutes, used = [], [], shapes_of(robot)
    for link, shape in used:
        if (mesh := shape.find("geometry/mesh")) is None:
            continue
        name, scale = key = mesh.get("filename", ""), mesh.get("scale", "1 1 1")
        found = find_mesh(urdf, robot, name)
        if key not in usable:
            usable[key] = found if found and _is_readable(found, scale, shape.tag == "collision") else None
        if file := usable[key]:
            alias = f"mesh{list(usable).index(key)}{file.suffix}"
            files[alias] = file
            mesh.set("filename", alias)
            substitutes += [file.name] * (file.suffix != Path(name).suffix)
            continue
        link.remove(shape)
        lost["visual" if shape.tag == "visual" else "unread" if found else "missing"].append(Path(name).name)
        lost_collision += [link] * (shape.tag == "collision")
    for name in dict.fromkeys(
        mesh.get("filename", "") for mesh in robot.findall("link/visual/geometry/mesh")
    ):
        if name not in files and not (
            Path(name).suffix.lower() in MESH_FORMATS and find_mesh(urdf, robot, name)
        ):
            lost["visual"].append(Path(name).name)

    sentences = {
        "Visual meshes that are missing or that MuJoCo cannot read are left out ({}). That changes only how "
        "the robot looks.": lost["visual"],
        "Collision meshes that are missing are left out ({}), so those parts pass through the ground. Keep "
        "the URDF in its package, or set ROS_PACKAGE_PATH.": lost["missing"],
        "Collision meshes that MuJoCo cannot read are left out ({}), so those parts pass through the ground. "
        "Save each beside itself as a binary STL or an OBJ file.": lost["unread"],
        "Meshes that MuJoCo cannot read are replaced by files of the same name ({}).": substitutes,
    }
    notes += [sentence.format(join_names(names)) for sentence, names in sentences.items() if names]
    return files, lost_collision


def restore_feet(robot: Element, bodies: list[Body], lost_collision: list[Element], notes: list[str]) -> None:
    """Add a sphere to the foot link of each calf that has no shape, or that lost the shape at its tip."""
    joints = {joint_link(joint, "child"): joint for joint in robot.findall("joint")}
    feet = []
    for calf in (body for body in bodies if body.moves and body.is_end and len(body.links) > 1):
        named = [
            link for link in calf.links[1:] if re.search("foot|toe", link.get("name", ""), re.IGNORECASE)
        ]
        foot = (named or calf.links)[-1]
        shaped = any(link.find("collision") is not None for link in calf.links)
        intact = shaped and not any(link in lost_collision for link in calf.links)
        if intact or any(link.find("collision") is not None for link in named or [foot]):
            continue
        length, name = 0.0, foot.get("name", "")
        while name != calf.links[0].get("name"):
            length += math.hypot(*parse_numbers(attribute(joints[name], "origin", "xyz")))
            name = joint_link(joints[name], "parent")
        if length > 0:
            geometry = SubElement(SubElement(foot, "collision"), "geometry")
            SubElement(geometry, "sphere", radius=f"{FOOT_RADIUS * length:.3g}")
            feet.append(foot.get("name"))
    if feet:
        notes.append(
            f"Links without a usable shape get a small sphere as the foot ({join_names(feet)}). Its size is "
            "`foot_radius` in {description}."
        )


def parse_numbers(text: str) -> list[float]:
    """Parse space-separated numbers. Invalid text gives an empty list, and MuJoCo reports it later."""
    try:
        return [float(word) for word in text.split()]
    except ValueError:
        return []


def _is_readable(file: Path, scale: str, collides: bool) -> bool:
    if file.suffix.lower() not in MESH_FORMATS:
        return False
    spec = mujoco.MjSpec()
    spec.add_mesh(name="trial", file=str(file), scale=(*parse_numbers(scale), 1, 1, 1)[:3])
    spec.worldbody.add_geom(
        type=mujoco.mjtGeom.mjGEOM_MESH, meshname="trial", contype=collides, conaffinity=0
    )
    try:
        spec.compile()
    except (ValueError, mujoco.FatalError):
        return False
    return True
