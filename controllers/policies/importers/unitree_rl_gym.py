"""Importer for unitree_rl_gym and its forks: `deploy/*/configs/*.yaml`.

The config does not give the observation layout. The deployment scripts fix it.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import AliasChoices, Field, PositiveFloat, PositiveInt

from ....assets.robot import LEGS
from ....common.errors import InputError
from ....common.files.documents import Document, validate
from ....common.files.text import read_text
from ..joint_names import SDK_LEGS, joints_of
from ..robots import robot_family
from . import (
    FrameworkConfig,
    ImportedPolicy,
    label_from_path,
    reorder,
    require_quadruped_config,
    robot_from_path,
)

_ROOT = re.compile(r"^\{\w+\}[/\\]*")
_PHASE_PERIOD = 0.8  # s, fixed in deploy_mujoco.py and deploy_real.py
_MAX_INCLUDES = 4


def _scale(name: str, *others: str) -> Any:
    return Field(1.0, validation_alias=AliasChoices(f"{name}_scale", f"obs_scales_{name}", *others))


class _Config(FrameworkConfig):
    policy_path: str
    xml_path: str = ""
    simulation_dt: PositiveFloat | None = None
    control_decimation: PositiveInt | None = None
    control_dt: PositiveFloat | None = None
    kps: float | list[float]
    kds: float | list[float]
    default_angles: list[float]
    lin_vel_scale: float = _scale("lin_vel")
    ang_vel_scale: float = _scale("ang_vel")
    dof_pos_scale: float = _scale("dof_pos")
    dof_vel_scale: float = _scale("dof_vel")
    cmd_scale: float | list[float] = _scale("cmd", "command_scale")
    action_scale: float | list[float] = Field(
        validation_alias=AliasChoices("action_scale", "action_pos_scale")
    )
    num_obs: int = 45
    mujoco_joint_names: Sequence[str] = ()
    model_joint_names: Sequence[str] = ()
    joint2motor_idx: list[int] = Field(
        [], validation_alias=AliasChoices("joint2motor_idx", "leg_joint2motor_idx")
    )


def matches(keys: dict[str, Any]) -> bool:
    return len({"policy_path", "default_angles", "kps"} & {*keys}) > 1


def read(document: Document) -> ImportedPolicy:
    config, notes = validate(_Config, document.data, document), []
    require_quadruped_config(document, len(config.default_angles), config.mujoco_joint_names)
    period = config.control_dt or (config.simulation_dt or 0) * (config.control_decimation or 0)
    if not period:
        raise InputError(f"{document.path}: give control_dt, or simulation_dt and control_decimation")
    listed = config.mujoco_joint_names or config.model_joint_names  # Joint order of the config's lists.
    if config.joint2motor_idx and not listed:
        listed = reorder(document, "joint2motor_idx", joints_of(SDK_LEGS), config.joint2motor_idx)
    if not listed and config.xml_path:
        listed = _hinges(_resolve_path(config.xml_path, document.path))
    if not listed:
        listed = joints_of(LEGS)
        notes.append(
            "No joint names or MJCF were found, so the legs are in Isaac Gym's order: FL, FR, RL, RR."
        )
    require_quadruped_config(document, len(listed), listed)
    joints = config.model_joint_names or listed
    places = [listed.index(name) if name in listed else -1 for name in joints]

    def ordered(key: str) -> Any:
        values = getattr(config, key)
        if not isinstance(values, list):
            return values
        return reorder(document, f"{key}, and both lists of joint names,", values, places)

    model = _resolve_path(config.policy_path, document.path)
    settings = {
        "model": model,
        "robot": robot_family(document.path.stem)
        or robot_from_path(Path(config.xml_path or config.policy_path)),
        "rate": round(1 / period, 6),
        "joints": joints,
        "default_pose": ordered("default_angles"),
        "observations": _observations(config),
        "action_scale": ordered("action_scale"),
        "kp": ordered("kps"),
        "kd": ordered("kds"),
        "notes": [*notes, "The file does not list the terms. Those of the framework's script are assumed."],
    }
    name = label_from_path(document.path)
    bare = name == settings["robot"] and not re.match("policy|motion|model", model.stem)
    return ImportedPolicy(settings, model.stem[:60] if bare else name, "unitree_rl_gym")


def _observations(config: _Config) -> list[dict[str, Any]]:
    """Return the standard 45 inputs. 47 appends a gait phase, and 48 prepends the linear velocity."""
    terms: list[dict[str, Any]] = [
        {"term": "angular_velocity", "scale": config.ang_vel_scale},
        {"term": "gravity"},
        {"term": "command", "scale": config.cmd_scale},
        {"term": "joint_positions", "scale": config.dof_pos_scale},
        {"term": "joint_velocities", "scale": config.dof_vel_scale},
        {"term": "last_action"},
    ]
    if config.num_obs == 47:
        terms.append({"term": "phase", "period": _PHASE_PERIOD})
    if config.num_obs == 48:
        terms.insert(0, {"term": "linear_velocity", "scale": config.lin_vel_scale})
    return terms


def _resolve_path(name: str, config: Path) -> Path:
    """Resolve a path in the config. The framework's root is the nearest parent folder that has the file."""
    relative, folders = Path(_ROOT.sub("", name)), config.resolve().parents
    found = [folder / relative for folder in folders] + [folders[0] / relative.name]
    likely = next((folder.parent for folder in folders if folder.name == "deploy"), folders[0]) / relative
    return next((file for file in found if file.is_file()), likely)


def _hinges(mjcf: Path, depth: int = 0) -> list[str]:
    """List the hinge joints of an MJCF file in MuJoCo's order. Its meshes need not exist."""
    if depth > _MAX_INCLUDES or not mjcf.is_file():
        return []
    text = re.sub(r"<!--.*?(-->|\Z)", "", read_text(mjcf, 20_000_000), flags=re.DOTALL)
    names: list[str] = []
    bodies = 0
    for tag, attributes in re.findall(r"<(/?worldbody|joint|include)\b([^<>]*)>", text):
        given = dict(re.findall(r"""\b(name|file|type)\s*=\s*["']([^"']*)""", attributes))
        bodies += {"worldbody": not attributes.endswith("/"), "/worldbody": -1}.get(tag, 0)
        if tag == "include" and not names:
            names += _hinges(mjcf.parent / given.get("file", ""), depth + 1)
        elif tag == "joint" and bodies and "name" in given and given.get("type", "hinge") == "hinge":
            names.append(given["name"])
    return names
