"""Mapping from a policy's joint names to the robot's joint indices."""

import re
from collections.abc import Sequence

from ...assets.robot import JOINTS, LEGS

SDK_LEGS = ("FR", "FL", "RR", "RL")
"""The order of the motors in Unitree's SDK."""

_ENDS = {"front": "F", "fore": "F", "rear": "R", "hind": "R", "back": "R"}
_SIDES = {"left": "L", "right": "R"}
_SPELLINGS = {
    "FL": ("fl", "lf"),
    "FR": ("fr", "rf"),
    "RL": ("rl", "hl", "lh", "bl", "lb", "lr"),
    "RR": ("rr", "hr", "rh", "br", "rb"),
}
# Rank of a joint along the leg, by keyword. "hip" is the first joint on some robots, the second on others.
_DEPTHS = (
    (3, r"knee|calf|kfe|shank|shin|lower|\bkn\b"),
    (0, r"abd|abad|haa|roll(?!er)|hip x|\bhx\b"),
    (2, r"thigh|hfe|pitch|upper|hip y|\bhy\b"),
    (1, r"hip|shoulder"),
)
ONLY_QUADRUPEDS = "Only quadrupeds with three joints a leg can run here: choose such a robot's policy"


def joints_of(legs: Sequence[str], by_leg: bool = True) -> list[str]:
    """List 12 joint names, grouped by leg or else by type: four abductions, four hips, four knees."""
    if by_leg:
        return [f"{leg}_{joint}" for leg in legs for joint in JOINTS]
    return [f"{leg}_{joint}" for joint in JOINTS for leg in legs]


def require_quadruped(count: int, names: Sequence[str] = (), wheeled: bool = False) -> None:
    """Raise `ValueError`, naming the kind of robot, unless the joints can be those of a quadruped."""
    text = " ".join(names).lower()
    if wheeled or "wheel" in text or count == 16:
        raise ValueError(f"this policy is for a wheeled robot with {count} joints. {ONLY_QUADRUPEDS}")
    if re.search("ankle|waist|torso|wrist", text) and not all(map(_leg, names)):
        raise ValueError(f"this policy is for a humanoid with {count} joints. {ONLY_QUADRUPEDS}")
    if count != 12:
        raise ValueError(f"this policy drives {count} joints, as a humanoid's might. {ONLY_QUADRUPEDS}")


def joint_indices(names: Sequence[str]) -> list[int]:
    """Return the robot's joint index for each of 12 joint names. Four names are read as legs."""
    if len(names) == 4:
        names = joints_of(names)
    require_quadruped(len(names), names)
    legs = [_leg(name) for name in names]
    if None in legs:
        raise ValueError(
            f"'{names[legs.index(None)]}' names no leg. Begin each name with FL, FR, RL or RR, as in "
            "FL_abduction, FL_hip and FL_knee"
        )
    if len(set(names)) < 12 or any(legs.count(leg) != 3 for leg in LEGS):
        raise ValueError("each of the legs FL, FR, RL and RR must have three joints of different names")
    indices = [0] * 12
    for number, leg in enumerate(LEGS):
        own = [i for i in range(12) if legs[i] == leg]
        depths = {i: _depth(names[i]) for i in own}
        if -1 not in depths.values():  # Otherwise assume that they are listed from the trunk down.
            own.sort(key=depths.__getitem__)
        for joint, i in enumerate(own):
            indices[i] = 3 * number + joint
    return indices


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]


def _leg(name: str) -> str | None:
    words = _words(name)
    ends, sides = ([table[word] for word in words if word in table] for table in (_ENDS, _SIDES))
    if ends and sides:
        return ends[0] + sides[0]
    return next((leg for word in words for leg, spelt in _SPELLINGS.items() if word in spelt), None)


def _depth(name: str) -> int:
    text = " ".join(_words(name))
    return next((depth for depth, pattern in _DEPTHS if re.search(pattern, text)), -1)
