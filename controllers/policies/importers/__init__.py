"""One importer per framework, and the helpers that they share.

Each importer has `matches(keys)`, which recognises the framework's config by its top-level mapping, and
`read(document)`, which converts that config to an `ImportedPolicy`. It parses the config only through a
`Ledger`, which accounts for every key.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ....common.errors import InputError
from ....common.files.documents import Document
from ..joint_names import ONLY_QUADRUPEDS, joint_indices, require_quadruped
from ..robots import OTHER_KINDS, robot_family
from ..terms import WIDTHS

_SPELLINGS = {
    "linear_velocity": ("base_lin_vel", "lin_vel"),
    "angular_velocity": ("base_ang_vel", "ang_vel", "ang_vel_body", "ang_vel_world", "imu_ang_vel", "gyro"),
    "gravity": ("projected_gravity", "gravity_vec", "imu_projected_gravity"),
    "acceleration": ("imu_lin_acc",),
    "orientation": ("root_quat_w", "imu_orientation"),
    "command": (
        "commands",
        "velocity_commands",
        "velocity_command",
        "generated_commands",
        "keyboard_velocity_commands",
        "twist",
    ),
    "joint_positions": ("joint_pos_rel", "dof_pos"),
    "joint_angles": ("joint_pos",),
    "joint_velocities": ("joint_vel_rel", "joint_vel", "dof_vel"),
    "last_action": ("actions", "last_actions"),
    "phase": ("gait_phase",),
}
_GENERIC_NAMES = {
    "config",
    "configs",
    "deploy",
    "deploy_mujoco",
    "deploy_real",
    "exported",
    "io_descriptors",
    "logs",
}
_GENERIC_NAMES |= {"model", "onnx", "params", "policies", "policy", "robots", "rsl_rl"}
_PATH_DEPTH = 7  # Number of trailing path components that are searched for a robot's name.


@dataclass(frozen=True)
class ImportedPolicy:
    """The result of reading a policy's file."""

    settings: dict[str, Any]  # the fields of a `Description`
    label: str  # default name in the results
    framework: str  # the origin of the file's format, for messages

    def simplify(self) -> "ImportedPolicy":
        """Collapse repeated values and drop redundant ones, so that one override changes each setting."""
        settings = {key: value for key, value in self.settings.items() if value is not None}
        if settings.get("action_offset") == settings["default_pose"]:
            del settings["action_offset"]
        for key in ("action_scale", "kp", "kd"):
            settings[key] = _collapse(settings[key])
        for key in settings.keys() & {"action_clip", "target_clip"}:
            settings[key] = [_collapse(bound) for bound in settings[key]]
        terms = [{k: v for k, v in term.items() if v is not None} for term in settings["observations"]]
        for term in terms:
            if "scale" in term and np.size(term["scale"]) in (1, WIDTHS.get(term["term"])):
                term["scale"] = _collapse(term["scale"], np.size(term["scale"]))
        if len({term.get("frames") for term in terms}) == 1 and "frames" in terms[0]:
            settings["history"] = {"frames": terms[0]["frames"], **settings["history"]}
            terms = [{k: v for k, v in term.items() if k != "frames"} for term in terms]
        return replace(self, settings=settings | {"observations": terms})


def _collapse(values: Any, count: int = 12) -> Any:
    alike = isinstance(values, list | tuple) and len(values) in (1, count) and len({*values}) == 1
    return values[0] if alike else values


def translate_term(name: str) -> str:
    """Translate a framework's term name. An unknown name is kept, to be overridden or rejected later."""
    return next((ours for ours, theirs in _SPELLINGS.items() if name.lower() in theirs), name)


def require_quadruped_config(
    document: Document, count: int, names: Sequence[str] = (), wheeled: bool = False
) -> None:
    """Raise `InputError` unless a config's `count` joints, with these `names`, can be a quadruped's."""
    if count != 12 and (name := robot_from_path(document.path)) in OTHER_KINDS:
        raise InputError(
            f"{document.path}: this policy is for {name}, a {OTHER_KINDS[name]}. {ONLY_QUADRUPEDS}"
        )
    try:
        require_quadruped(count, names, wheeled)
    except ValueError as error:
        raise InputError(f"{document.path}: {error}") from None


def reorder(document: Document, key: str, values: Sequence[Any], indices: Sequence[int]) -> list[Any]:
    """Return `values[i]` for each of `indices`. Both must cover the 12 joints, or the error names `key`."""
    if len(values) != 12 or sorted(indices) != list(range(12)):
        raise InputError(f"{document.path}: {key} must cover each of the 12 joints once")
    return [values[i] for i in indices]


def abductions(document: Document, joints: Sequence[str]) -> list[int]:
    """Return the positions of the four abduction joints in `joints`."""
    try:
        return [place for place, index in enumerate(joint_indices(joints)) if index % 3 == 0]
    except ValueError as error:
        raise InputError(f"{document.path}: {error}") from None


def robot_from_path(path: Path) -> str | None:
    """Find the name of a known robot in the last components of the path of an existing file."""
    return robot_from_names(real_path(path).parts[-_PATH_DEPTH:])


def robot_from_names(names: Sequence[str]) -> str | None:
    """Find the last of `names` that mentions a known robot, and return that robot."""
    return next(filter(None, map(robot_family, names[::-1])), None)


def real_path(path: Path) -> Path:
    """Return one absolute path for all ways of naming a file. A link to the file itself is kept."""
    return path.parent.resolve() / path.name


def label_from_path(path: Path) -> str:
    """Derive a label from a file's name, or from its folders if the name is generic, like `deploy.yaml`."""
    folders = real_path(path).parts[1:-1]
    specific = [part for part in (*folders, path.stem) if part.lower() not in _GENERIC_NAMES]
    if path.stem in specific[-1:]:
        return path.stem[:60]
    name, robot = "-".join(specific[-2:])[-60:] or "policy", robot_from_path(path)
    return name if robot in (None, robot_family(name)) else f"{robot}-{name}"


def find_weights(folders: Sequence[Path]) -> Path | None:
    """Find the exported `policy.onnx`, or else `policy.pt`, in the first of `folders` that has one."""
    files = (folder / name for folder in folders for name in ("policy.onnx", "policy.pt"))
    return next((real_path(file) for file in files if file.is_file()), None)
