"""Converts the text of a URDF to a MuJoCo specification."""

import re
import shlex
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

import mujoco

from ...common.errors import InputError, join_names
from .inertias import repair_inertias
from .joints import omission_notes, repair_joints
from .meshes import resolve_meshes, restore_feet
from .tree import parse, rigid_bodies

_READ = ("link", "joint", "material", "mujoco")
_REPEATED = ("visual", "collision")


def urdf_spec(path: Path, text: str, notes: list[str]) -> mujoco.MjSpec:
    """Parse and repair the URDF `text` from `path`. Each repair appends a sentence to `notes`."""
    robot = parse(path, text)
    _refuse_macros(path, robot, notes)
    notes += omission_notes(robot)
    _remove_unsupported(robot)
    _refuse_quaternions(path, robot)
    repair_joints(robot, notes)
    rigid = rigid_bodies(path, robot)
    files, lost_collision = resolve_meshes(path, robot, notes)
    repair_inertias(path, robot, rigid, notes)
    restore_feet(robot, rigid, lost_collision, notes)
    spec = mujoco.MjSpec.from_string(tostring(robot, encoding="unicode"))
    spec.strippath = False
    for mesh in spec.meshes:
        mesh.file = str(files[mesh.file])
    return spec


def _refuse_macros(path: Path, robot: Element, notes: list[str]) -> None:
    """Reject xacro files. Expanding one runs the Python in it, so the user must do that."""
    parts = [element for tag in ("link", "joint") for top in robot.findall(tag) for element in top.iter()]
    unexpanded = any(re.search(r"\$\{|\$\(arg", value) for part in parts for value in part.attrib.values())
    macros = [element.tag for element in robot.iter() if element.tag.startswith("xacro:")]
    named = path.suffix.lower() == ".xacro"
    if unexpanded or (macros and (named or len(robot.findall("joint")) < 12)):
        stem = path.name.removesuffix(path.suffix).removesuffix(".urdf") + ("" if named else "-expanded")
        source, target = (shlex.quote(str(file)) for file in (path, path.with_name(f"{stem}.urdf")))
        raise InputError(
            f"{path}: this is a xacro file. Expand it to a URDF, and name that. With ROS: "
            f"`xacro {source} -o {target}`. Without: `pip install xacrodoc`, then "
            f"`xacrodoc {source} -o {target}`"
        )
    if macros:
        notes.append(
            f"Its xacro elements are ignored ({join_names(macros)}). If they add parts, run `xacro`."
        )


def _remove_unsupported(robot: Element) -> None:
    """Remove elements that MuJoCo rejects and that do not affect the physics."""
    robot[:] = [element for element in robot if element.tag in _READ]
    for parent in [part for top in robot if top.tag != "mujoco" for part in top.iter()]:
        # If an element that must be unique is repeated, ROS reads the first.
        parent[:] = [part for part in parent if part.tag in _REPEATED or part is parent.find(part.tag)]
    for visual in robot.findall("link/visual"):
        visual[:] = [part for part in visual if part.tag != "material" or part.get("name") or len(part)]


def _refuse_quaternions(path: Path, robot: Element) -> None:
    """Reject rotations given as `quat_xyzw`, which MuJoCo would read as no rotation."""
    for part in robot:
        if any("quat_xyzw" in origin.attrib for origin in part.iter("origin")):
            raise InputError(
                f"{path}: {part.tag} '{part.get('name')}' has an <origin> with `quat_xyzw`, which is not "
                "read. Write the rotation as `rpy`"
            )
