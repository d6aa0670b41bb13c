"""Applies URDF's defaults to joints, and notes the joint data that are not simulated."""

from typing import Any
from xml.etree.ElementTree import Element

from ...common.errors import join_names
from .meshes import parse_numbers
from .tree import joint_link

_GAZEBO_PHYSICS = ("springStiffness", "gravity", "turnGravityOff", "dampingFactor", "joint")


def repair_joints(robot: Element, notes: list[str]) -> None:
    """Repair the <joint> elements of `robot` in place, and append a note for each kind of repair."""
    children = {joint_link(joint, "child") for joint in robot.findall("joint")}
    unranged, one_sided, floating = [], [], []
    for joint in robot.findall("joint"):
        name, limit = joint.get("name"), joint.find("limit")
        if joint.get("type") == "floating" and (parent := joint_link(joint, "parent")) != "world":
            joint.set("type", "fixed")  # The trunk gets a free joint later.
            floating += [name] * (parent in children)
        if joint.get("type") != "revolute":
            continue
        given = {} if limit is None else limit.attrib
        ends = {end: given.get(end, "0") for end in ("lower", "upper")}  # urdfdom's default is 0.
        low, high = (parse_numbers(text)[:1] for text in ends.values())
        if low and high and low < high:
            one_sided += [name] * (not ends.keys() <= given.keys())
            given.update(ends)
        else:
            unranged.append(name)
            for end in ends:
                given.pop(end, None)
    sentences = {
        "Missing or empty joint ranges are placeholders, and become ±2π ({}).": unranged,
        "A joint limit that is left out is 0, as in ROS ({}).": one_sided,
        "Floating joints inside the robot are held rigid ({}).": floating,
    }
    notes += [sentence.format(join_names(names)) for sentence, names in sentences.items() if names]


def omission_notes(robot: Element) -> list[str]:
    """Return a note for each kind of data in `robot` that other simulators apply, and MuJoCo ignores."""
    moving = [joint for joint in robot.findall("joint") if joint.get("type") != "fixed"]
    dynamics = [element for joint in moving for element in joint.findall("dynamics")]
    omissions: dict[str, list[Any]] = {
        "attributes of <dynamics> other than damping and friction": [
            key
            for element in dynamics
            for key, text in element.items()
            if key not in ("damping", "friction") and parse_numbers(text) != [0]
        ],
        "the soft limits of <safety_controller>": [
            joint.get("name") for joint in moving if joint.find("safety_controller") is not None
        ],
        "settings for Gazebo": [tag for tag in _GAZEBO_PHYSICS if robot.find(f"gazebo/{tag}") is not None],
        "rotor inertia outside of MJCF": [
            tag for tag in ("rotor_inertia", "drake:rotor_inertia") if any(e.tag == tag for e in robot.iter())
        ],
    }
    return [f"Not simulated: {what} ({join_names(names)})." for what, names in omissions.items() if names]
