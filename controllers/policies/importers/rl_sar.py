"""Importer for rl_sar: `policy/ROBOT/NAME/config.yaml`, which overrides `policy/ROBOT/base.yaml`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import PositiveFloat, PositiveInt

from ....common.errors import InputError
from ....common.files.documents import Document, read_document, validate
from . import FrameworkConfig, ImportedPolicy, reorder, require_quadruped_config, translate_term


class _Base(FrameworkConfig):
    dt: PositiveFloat | None = None
    decimation: PositiveInt | None = None
    joint_names: Sequence[str] = ()
    joint_controller_names: Sequence[str] = ()


class _Config(_Base):
    model_name: str
    observations: list[str]
    observations_history: list[int] | None = None
    observations_history_priority: Literal["time", "term"] = "time"
    clip_obs: float | None = None
    clip_actions_lower: list[float] | None = None
    clip_actions_upper: list[float] | None = None
    rl_kp: list[float]
    rl_kd: list[float]
    action_scale: float | list[float]
    wheel_indices: list[int] | None = None
    lin_vel_scale: float = 1.0
    ang_vel_scale: float = 1.0
    dof_pos_scale: float = 1.0
    dof_vel_scale: float = 1.0
    commands_scale: float | list[float] = 1.0
    default_dof_pos: list[float]
    joint_mapping: Sequence[int] = range(12)


def matches(keys: dict[str, Any]) -> bool:
    inner = next(iter(keys.values()), None)
    return len(keys) == 1 and isinstance(inner, dict) and bool({"model_name", "num_of_dofs"} & {*inner})


def read(document: Document) -> ImportedPolicy:
    ((key, own),) = document.data.items()
    if not {"model_name", "observations"} & {*own}:
        raise InputError(f"{document.path} describes only the robot. Name a policy's config.yaml below it")
    folder, robot = Path(os.path.normpath(document.path.absolute())).parent, key.partition("/")[0]
    config = validate(_Config, _base(folder.parent / "base.yaml", robot) | own, document, (key,))
    names = config.joint_names or config.joint_controller_names
    require_quadruped_config(document, len(config.default_dof_pos), names, bool(config.wheel_indices))
    if not (names and config.dt and config.decimation):
        raise InputError(
            f"{document.path}: joint_names, dt and decimation are in rl_sar's policy/{robot}/base.yaml. "
            f"Copy that to {folder.parent / 'base.yaml'}"
        )
    scales = {
        "linear_velocity": config.lin_vel_scale,
        "angular_velocity": config.ang_vel_scale,
        "command": config.commands_scale,
        "joint_positions": config.dof_pos_scale,
        "joint_velocities": config.dof_vel_scale,
    }
    terms = map(translate_term, config.observations)
    bounds = config.clip_actions_lower, config.clip_actions_upper
    settings = {
        "model": folder / config.model_name,
        "robot": robot,
        "rate": round(1 / (config.dt * config.decimation), 6),
        "joints": reorder(document, "joint_mapping, and joint_names,", names, config.joint_mapping),
        "default_pose": config.default_dof_pos,
        "observations": [{"term": t, "scale": scales.get(t, 1.0), "clip": config.clip_obs} for t in terms],
        "history": _history(config),
        "action_scale": config.action_scale,
        "action_clip": bounds if all(bounds) else None,
        "kp": config.rl_kp,
        "kd": config.rl_kd,
    }
    return ImportedPolicy(settings, f"{robot}-{folder.name}"[:60], "rl_sar")


def _base(path: Path, robot: str) -> dict[str, Any]:
    if not path.is_file():
        return {}
    document = read_document(path)
    if not (isinstance(document.data, dict) and robot in document.data):
        raise InputError(f"{path}: the key '{robot}' is missing, which the policy's config.yaml refers to")
    validate(_Base, document.data[robot], document, (robot,))
    return document.data[robot]


def _history(config: _Config) -> dict[str, Any]:
    ages = config.observations_history or [0]
    layout = {"layout": "by_frame" if config.observations_history_priority == "time" else "by_term"}
    for order, listed in (("newest_first", ages), ("oldest_first", ages[::-1])):
        if listed == list(range(len(ages))):
            return {"frames": len(ages), "order": order, **layout}
    return {"ages": ages, **layout}
