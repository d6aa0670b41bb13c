"""One importer for each stack. `wrote(keys)` recognises its file, and `read(document)` translates it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from ....common.errors import InputError
from ....common.files.documents import Document
from ..description import WIDTHS
from ..joint_names import ONLY_QUADRUPEDS, require_quadruped
from ..robots import OTHER_KINDS, family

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
_BLAND = {"config", "configs", "deploy", "deploy_mujoco", "deploy_real", "exported", "io_descriptors", "logs"}
_BLAND |= {"model", "onnx", "params", "policies", "policy", "robots", "rsl_rl"}
_NEAR = 7  # How many parts of a path, from its end, may name the robot.


@dataclass(frozen=True)
class Imported:
    """What was understood of a policy."""

    settings: dict[str, Any]  # of a `Description`
    label: str  # its name in the results, unless the user gives one
    source: str  # whose format it was

    def tidied(self) -> "Imported":
        """With each thing said once, so that it reads well and one override changes it."""
        settings = {key: value for key, value in self.settings.items() if value is not None}
        if settings.get("action_offset") == settings["default_pose"]:
            del settings["action_offset"]
        for key in ("action_scale", "kp", "kd"):
            settings[key] = _once(settings[key])
        for key in settings.keys() & {"action_clip", "target_clip"}:
            settings[key] = [_once(bound) for bound in settings[key]]
        terms = [{k: v for k, v in term.items() if v is not None} for term in settings["observations"]]
        for term in terms:
            if "scale" in term and np.size(term["scale"]) in (1, WIDTHS.get(term["term"])):
                term["scale"] = _once(term["scale"], np.size(term["scale"]))
        if len({term.get("frames") for term in terms}) == 1 and "frames" in terms[0]:
            settings["history"] = {"frames": terms[0]["frames"], **settings["history"]}
            terms = [{k: v for k, v in term.items() if k != "frames"} for term in terms]
        return replace(self, settings=settings | {"observations": terms})


def _once(values: Any, count: int = 12) -> Any:
    alike = isinstance(values, list | tuple) and len(values) in (1, count) and len({*values}) == 1
    return values[0] if alike else values


class Foreign(BaseModel):
    """Part of another stack's file. Keys that do not bear on the policy are passed over."""

    model_config = ConfigDict(extra="ignore", protected_namespaces=())


def our_term(name: str) -> str:
    """Our name for a term. An unknown one stays, for the description to refuse or the user to override."""
    return next((ours for ours, theirs in _SPELLINGS.items() if name.lower() in theirs), name)


def only_quadrupeds(document: Document, count: int, names: Sequence[str] = (), wheeled: bool = False) -> None:
    if count != 12 and (name := robot_in(document.path)) in OTHER_KINDS:
        raise InputError(
            f"{document.path}: this policy is for {name}, a {OTHER_KINDS[name]}. {ONLY_QUADRUPEDS}"
        )
    try:
        require_quadruped(count, names, wheeled)
    except ValueError as error:
        raise InputError(f"{document.path}: {error}") from None


def picked(document: Document, key: str, values: Sequence[Any], indices: Sequence[int]) -> list[Any]:
    """`values[i]` for each of `indices`, where both must cover the 12 joints. `key` is blamed otherwise."""
    if len(values) != 12 or sorted(indices) != list(range(12)):
        raise InputError(f"{document.path}: {key} must cover each of the 12 joints once")
    return [values[i] for i in indices]


def robot_in(path: Path) -> str | None:
    """The well-known robot that the end of a path mentions."""
    return next(filter(None, map(family, Path(os.path.normpath(path.absolute())).parts[::-1][:_NEAR])), None)


def telling_name(path: Path) -> str:
    """A label from a file's name or, if that is one such as `deploy.yaml`, from the folders above it."""
    folders = Path(os.path.normpath(path.absolute())).parts[1:-1]
    telling = [part for part in (*folders, path.stem) if part.lower() not in _BLAND]
    if path.stem in telling[-1:]:
        return path.stem[:60]
    name, robot = "-".join(telling[-2:])[-60:] or "policy", robot_in(path)
    return name if robot in (None, family(name)) else f"{robot}-{name}"


def weights_near(folders: Sequence[Path]) -> Path | None:
    """The exported `policy.onnx`, or else `policy.pt`, in the first of `folders` that has one."""
    files = (folder / name for folder in folders for name in ("policy.onnx", "policy.pt"))
    return next((Path(os.path.normpath(file.absolute())) for file in files if file.is_file()), None)
