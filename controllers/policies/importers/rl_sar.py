"""Importer for rl_sar: a policy's `config.yaml`, which from release 2.4 on overrides `../base.yaml`.

The files state no version, so their keys identify it:

| Releases   | Keys             | Conventions                                                            |
|------------|------------------|------------------------------------------------------------------------|
| 2.1, 2.2   | `rows`, `cols`   | Reversed history. Hip scaling. `isaacsim` transposes the joint lists   |
| 2.3 to 2.5 | `state_mapping`  | `joint_controller_names` is in the policy's order                      |
| 3.0        | `joint_mapping`  | The config has its own joint names, in the policy's order              |
| 3.1 to 4.0 | `joint_mapping`  | The names are in `base.yaml`, and `joint_mapping` selects from them    |
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from ....common.errors import InputError
from ....common.files.documents import Document, read_document
from ..robots import robot_family
from . import ImportedPolicy, real_path, reorder, require_quadruped_config, translate_term
from .ledger import SCALE_KEYS, FrameworkConfig, Ledger

_CLOCK_PERIODS = {"phase": (4.0, 8.0, 16.0), "g1_phase": (0.8,)}  # s, fixed in rl_sdk.cpp from 2.4 to 3.2


class _Base(FrameworkConfig):
    # `fixed_*` are for standing up. `torque_limits` bounds a torque that is not sent to the motors.
    irrelevant: ClassVar[tuple[str, ...]] = (
        "fixed_kp",
        "fixed_kd",
        "torque_limits",
        "num_of_dofs",
        "num_observations",
    )

    dt: PositiveFloat | None = None
    decimation: PositiveInt | None = None
    joint_names: Sequence[str] = ()
    joint_controller_names: Sequence[str] = ()

    @property
    def names(self) -> list[str]:
        return list(self.joint_names or self.joint_controller_names)


class _Config(_Base):
    model_name: str
    observations: list[str]
    observations_history: list[int] | None = None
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
    cmd_scale: float | list[float] = Field(1.0, validation_alias="commands_scale")
    default_dof_pos: list[float]


class _Release22(_Config):
    irrelevant = (*_Base.irrelevant, "action_scale_wheel")

    framework: Literal["isaacgym", "isaacsim"]
    rows: PositiveInt = 4
    cols: PositiveInt = 3
    hip_scale_reduction: float = 1.0
    hip_scale_reduction_indices: list[Literal[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]] | None = None


class _Release23(_Config):
    # `framework` selects only the order of a quaternion. The mappings lead to the motors of the real robot.
    irrelevant = (*_Base.irrelevant, "framework", "command_mapping", "state_mapping")


class _Release30(_Config):
    observations_history_priority: Literal["time", "term"] = "time"
    joint_mapping: Sequence[int] = range(12)


class _BaseFile(_Base):
    """Validates `base.yaml` for its line numbers. Its keys are accounted for after merging."""

    joint_mapping: Sequence[int] = ()


def matches(keys: dict[str, Any]) -> bool:
    inner = next(iter(keys.values()), None)
    return len(keys) == 1 and isinstance(inner, dict) and bool({"model_name", "num_of_dofs"} & {*inner})


def read(document: Document) -> ImportedPolicy:
    ((key, own),) = document.data.items()
    if not {"model_name", "observations"} & {*own}:
        raise InputError(f"{document.path} describes only the robot. Name a policy's config.yaml below it")
    ledger = Ledger(document, "rl_sar")
    folder, robot = real_path(document.path).parent, str(key).partition("/")[0]
    base = {} if _markers(own).keys() == {_Release22} else _read_base(folder.parent / "base.yaml", robot)
    kind = _release(ledger, own, base)
    unknown = [name for name in base if name not in {*kind.model_fields, *kind.irrelevant, "commands_scale"}]
    ledger.warn_unread([f"{robot}.{name}" for name in unknown], "base.yaml")
    config = ledger.parse(kind, {name: base[name] for name in base if name not in unknown} | own, (key,))
    require_quadruped_config(document, len(config.default_dof_pos), config.names, bool(config.wheel_indices))
    if not (config.names and config.dt and config.decimation):
        raise InputError(
            f"{document.path}: joint_names, dt and decimation are in rl_sar's policy/{robot}/base.yaml. "
            f"Copy that to {folder.parent / 'base.yaml'}"
        )
    bounds = config.clip_actions_lower, config.clip_actions_upper
    if any(bounds) and not all(bounds):
        ledger.warn("the clip on actions is not applied: it needs clip_actions_lower and clip_actions_upper")
    settings = {
        "model": folder / config.model_name,
        "robot": robot,
        "rate": round(1 / (config.dt * config.decimation), 6),
        "joints": config.names,
        "default_pose": config.default_dof_pos,
        "observations": _terms(ledger, config),
        "history": _history(config),
        "action_scale": config.action_scale,
        "action_clip": bounds if all(bounds) else None,
        "kp": config.rl_kp,
        "kd": config.rl_kd,
    }
    if isinstance(config, _Release22):
        return ledger.finish(_apply_release_22(document, config, settings), robot[:60])
    if isinstance(config, _Release30):
        settings["joints"] = _mapped_joints(ledger, config, own, _Base.model_validate(base).names)
    return ledger.finish(settings, f"{robot}-{folder.name}"[:60])


def _release(ledger: Ledger, own: dict[str, Any], base: dict[str, Any]) -> type[_Config]:
    """Identify the release from the keys of the config, or else of `base.yaml`."""
    if "use_history" in own or ("rows" in own and "observations" not in own):
        ledger.refuse_version("releases before 2.1 do not list the `observations`")
    found = _markers(own) or _markers(base)
    if len(found) > 1:
        ledger.refuse_version(f"no release from 2.1 to 4.0 has both {' and '.join(found.values())}")
    if not found and "framework" in own:
        ledger.refuse_version("it has `framework`, but neither `rows` (2.2) nor `state_mapping` (2.3 to 2.5)")
    kind = next(iter(found), _Release30)
    ledger.framework += {_Release22: " 2.1 or 2.2", _Release23: " 2.3 to 2.5"}.get(kind, " 3.0 to 4.0")
    return kind


def _markers(keys: dict[str, Any]) -> dict[type[_Config], str]:
    """Return each release that `keys` point to, with one such key."""
    markers: dict[type[_Config], tuple[str, ...]] = {
        _Release22: ("rows", "cols"),
        _Release23: ("state_mapping", "command_mapping"),
        _Release30: ("joint_mapping", "observations_history_priority"),
    }
    found = {kind: key for kind, names in markers.items() for key in names if key in keys}
    if _Release23 in found:  # One config of release 2.3 still has `rows` and `cols`, which it does not read.
        found.pop(_Release22, None)
    return found


def _read_base(path: Path, robot: str) -> dict[str, Any]:
    if not path.is_file():
        return {}
    document = read_document(path)
    if not (isinstance(document.data, dict) and robot in document.data):
        raise InputError(f"{path}: the key '{robot}' is missing, which the policy's config.yaml refers to")
    Ledger(document, "rl_sar").parse(_BaseFile, document.data[robot], (robot,))
    return document.data[robot]


def _mapped_joints(ledger: Ledger, config: _Release30, own: dict[str, Any], motors: list[str]) -> list[str]:
    """Return the policy's joint order from release 3.0 on. `motors` are the names in `base.yaml`.

    On the real robot, every release applies `joint_mapping` to the motors. In Gazebo with ROS 1, 3.0 uses the
    config's own names as they are, 3.1 and 3.2 ignore them, and 4.0 applies `joint_mapping` to them.
    """

    def mapped(names: list[str]) -> list[str]:
        return reorder(ledger.document, "joint_mapping, and joint_names,", names, config.joint_mapping)

    names = _Base.model_validate(own).names
    if not names:
        return mapped(motors)
    if motors and _same_joints(names, mapped(motors)):
        return names
    is_later = "observations_history_priority" in own or _same_joints(names, motors)
    joints = mapped(names) if is_later else names
    if names != mapped(names):
        release = "selects from the joint names, as in 4.0" if is_later else "is for the motors, as in 3.0"
        ledger.assume("joints", f"joint_mapping {release}")
    if motors and not _same_joints(joints, mapped(motors)):
        ledger.warn("its joint names are used, but joint_mapping and base.yaml give another order")
    return joints


def _same_joints(names: list[str], others: list[str]) -> bool:
    def stems(items: list[str]) -> list[str]:
        return [item.removesuffix("_controller").removesuffix("_joint") for item in items]

    return stems(names) == stems(others)


def _apply_release_22(document: Document, config: _Release22, settings: dict[str, Any]) -> dict[str, Any]:
    """Apply the transposed lists and the hip scaling of releases 2.1 and 2.2."""
    settings = settings | {"robot": robot_family(settings["robot"]) or settings["robot"]}
    if config.framework == "isaacsim":
        if config.rows * config.cols != 12:
            raise InputError(f"{document.path}: rows × cols must be 12")
        order = np.arange(12).reshape(config.rows, config.cols).T.ravel().tolist()
        for key in ("joints", "default_pose", "kp", "kd"):
            settings[key] = reorder(document, f"the list of {key}", settings[key], order)
        if bounds := settings["action_clip"]:
            settings["action_clip"] = [reorder(document, "each clip_actions_*", x, order) for x in bounds]
    if isinstance(config.action_scale, list):
        raise InputError(f"{document.path}: with `rows` and `cols`, action_scale is one number")
    factors = np.ones(12)
    factors[config.hip_scale_reduction_indices or []] = config.hip_scale_reduction
    settings["action_scale"] = (config.action_scale * factors).tolist()
    for term in settings["observations"]:
        if (
            term["term"] == "last_action"
        ):  # rl_sar scales the action in place, so it also observes the result.
            term["scale"] = factors.tolist()
    return settings


def _terms(ledger: Ledger, config: _Config) -> list[dict[str, Any]]:
    ledger.assume_scales(config, "the file omits it")
    terms: list[dict[str, Any]] = []
    for name in config.observations:
        if name in _CLOCK_PERIODS:
            terms += [{"term": "phase", "period": period} for period in _CLOCK_PERIODS[name]]
        else:
            ours = translate_term(name)
            scale = getattr(config, SCALE_KEYS[ours]) if ours in SCALE_KEYS else 1.0
            terms.append({"term": ours, "scale": scale})
    return [term | {"clip": config.clip_obs} for term in terms]


def _history(config: _Config) -> dict[str, Any]:
    ages = config.observations_history or [0]
    if isinstance(config, _Release22):
        ages = ages[::-1]
    by_term = isinstance(config, _Release30) and config.observations_history_priority == "term"
    layout = {"layout": "by_term" if by_term else "by_frame"}
    for order, listed in (("newest_first", ages), ("oldest_first", ages[::-1])):
        if listed == list(range(len(ages))):
            return {"frames": len(ages), "order": order, **layout}
    return {"ages": ages, **layout}
