"""Importer for unitree_rl_gym and its forks: `deploy/*/configs/*.yaml`.

The config does not give the observation layout. The deployment scripts fix it.
"""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import AliasChoices, Field, PositiveFloat, PositiveInt

from ....assets.robot import LEGS
from ....common.errors import InputError
from ....common.files.documents import Document
from ....common.files.text import read_text
from ..joint_names import SDK_LEGS, joints_of
from . import ImportedPolicy, abductions, label_from_path, reorder, require_quadruped_config, robot_from_names
from .ledger import FrameworkConfig, Ledger

_ROOT = re.compile(r"^\{\w+\}[/\\]*")
_PHASE_PERIOD = 0.8  # s, fixed in deploy_mujoco.py and deploy_real.py
_MAX_INCLUDES = 4


def _key(default: Any, *names: str) -> Any:
    return Field(default, validation_alias=AliasChoices(*names))


def _scale(name: str, default: float | None, *others: str) -> Any:
    """Declare a scale. The defaults are `normalization.obs_scales` in `legged_robot_config.py`."""
    return _key(default, f"{name}_scale", f"obs_scales_{name}", *others)


class _Config(FrameworkConfig):
    # The joystick, the viewer, the link to the robot, and the IMU of a humanoid.
    irrelevant = (
        *("cmd_init", "max_cmd", "simulation_duration", "num_actions"),
        *("msg_type", "lowcmd_topic", "lowstate_topic", "imu_type"),
    )

    policy_path: str
    xml_path: str = ""
    simulation_dt: PositiveFloat | None = None
    control_decimation: PositiveInt | None = None
    control_dt: PositiveFloat | None = None
    kps: float | list[float]
    kds: float | list[float]
    default_angles: list[float]
    lin_vel_scale: float = _scale("lin_vel", 2.0)
    ang_vel_scale: float = _scale("ang_vel", 0.25)
    dof_pos_scale: float = _scale("dof_pos", 1.0)
    dof_vel_scale: float = _scale("dof_vel", 0.05)
    cmd_scale: float | list[float] | None = _scale("cmd", None, "command_scale", "commands_scale")
    action_scale: float | list[float] = Field(
        validation_alias=AliasChoices("action_scale", "action_pos_scale")
    )
    hip_scale_reduction: float = 1.0
    clip_actions: PositiveFloat | None = None
    clip_observations: PositiveFloat | None = _key(None, "clip_observations", "clip_obs")
    num_obs: int = 45
    mujoco_joint_names: Sequence[str] = ()
    model_joint_names: Sequence[str] = ()
    joint2motor_idx: list[int] = _key([], "joint2motor_idx", "leg_joint2motor_idx")


def matches(keys: dict[str, Any]) -> bool:
    return len({"policy_path", "default_angles", "kps"} & {*keys}) > 1


def read(document: Document) -> ImportedPolicy:
    ledger = Ledger(document, "unitree_rl_gym")
    config = ledger.parse(_Config, document.data)
    require_quadruped_config(document, len(config.default_angles), config.mujoco_joint_names)
    simulated = (config.simulation_dt or 0) * (config.control_decimation or 0)
    period = config.control_dt or simulated
    if not period:
        raise InputError(f"{document.path}: give control_dt, or simulation_dt and control_decimation")
    if simulated and not math.isclose(period, simulated):
        ledger.warn("simulation_dt and control_decimation are not applied: they contradict control_dt")
    listed = config.mujoco_joint_names or config.model_joint_names  # Joint order of the config's lists.
    if config.joint2motor_idx and not listed:
        listed = reorder(document, "joint2motor_idx", joints_of(SDK_LEGS), config.joint2motor_idx)
    elif config.joint2motor_idx:
        ledger.warn("joint2motor_idx is not applied: the joint names give the order")
    if not listed and config.xml_path:
        listed = _hinges(_resolve_path(config.xml_path, document.path))
    if not listed:
        listed = joints_of(LEGS)
        ledger.assume("joints", "Isaac Gym's order, since no joint names or MJCF were found")
    require_quadruped_config(document, len(listed), listed)
    joints = config.model_joint_names or listed
    places = [listed.index(name) if name in listed else -1 for name in joints]

    def ordered(key: str) -> Any:
        values = getattr(config, key)
        if not isinstance(values, list):
            return values
        return reorder(document, f"{key}, and both lists of joint names,", values, places)

    action_scale = ordered("action_scale")
    if config.hip_scale_reduction != 1:
        action_scale = np.broadcast_to(action_scale, 12).copy()
        action_scale[abductions(document, joints)] *= config.hip_scale_reduction
        action_scale = action_scale.tolist()
    model = _resolve_path(config.policy_path, document.path)
    paths = f"{config.policy_path}/{config.xml_path}/{document.path.stem}"
    if robot := robot_from_names(re.split(r"[/\\]", paths)):
        ledger.assume("robot", "from the name of the file, or a path in it")
    settings = {
        "model": model,
        "robot": robot,
        "rate": round(1 / period, 6),
        "joints": joints,
        "default_pose": ordered("default_angles"),
        "observations": _observations(ledger, config),
        "action_scale": action_scale,
        "action_clip": config.clip_actions and [-config.clip_actions, config.clip_actions],
        "kp": ordered("kps"),
        "kd": ordered("kds"),
    }
    name = label_from_path(document.path)
    bare = name == settings["robot"] and not re.match("policy|motion|model", model.stem)
    return ledger.finish(settings, model.stem[:60] if bare else name)


def _observations(ledger: Ledger, config: _Config) -> list[dict[str, Any]]:
    """Return the standard 45 inputs. 47 appends a gait phase, and 48 prepends the linear velocity."""
    command = [config.lin_vel_scale, config.lin_vel_scale, config.ang_vel_scale]
    terms: list[dict[str, Any]] = [
        {"term": "angular_velocity", "scale": config.ang_vel_scale},
        {"term": "gravity"},
        {"term": "command", "scale": command if config.cmd_scale is None else config.cmd_scale},
        {"term": "joint_positions", "scale": config.dof_pos_scale},
        {"term": "joint_velocities", "scale": config.dof_vel_scale},
        {"term": "last_action"},
    ]
    if config.num_obs == 47:
        terms.append({"term": "phase", "period": _PHASE_PERIOD})
    if config.num_obs == 48:
        terms.insert(0, {"term": "linear_velocity", "scale": config.lin_vel_scale})
    if config.num_obs not in (47, 48) and config.num_obs % 45:
        ledger.warn(f"num_obs is not applied: the terms are known for 45, 47 and 48, not {config.num_obs}")
    ledger.assume("observations", "the file lists no terms. These are the ones of the framework's script")
    ledger.assume("observations.phase.period", "as in the framework's script")
    ledger.assume_scales(config, "the file omits it. This is the value in legged_robot_config.py")
    return [term | {"clip": config.clip_observations} for term in terms]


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
