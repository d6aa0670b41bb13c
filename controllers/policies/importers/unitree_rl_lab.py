"""Importer for unitree_rl_lab and unitree_rl_mjlab: `params/deploy.yaml` and `exported/policy.onnx`."""

from typing import Any

from pydantic import PositiveFloat

from ....common.errors import InputError
from ....common.files.documents import Document
from ..joint_names import SDK_LEGS, joints_of
from ..weight_files import onnx_metadata
from . import (
    ImportedPolicy,
    find_weights,
    label_from_path,
    mjlab,
    real_path,
    reorder,
    require_quadruped_config,
    translate_term,
)
from .ledger import FrameworkConfig, Ledger

_FLAGS = ("use_gym_history", "scale_first")


class _Action(FrameworkConfig):
    irrelevant = ("joint_names", "actuator_names")  # `joint_ids` is the result of these patterns.

    scale: float | list[float] | None = None
    offset: float | list[float] | None = None
    clip: list[tuple[float, float]] | None = None
    joint_ids: list[int | None] | None = None  # Three nulls encode `slice(None)`: all joints.


class _Asset(FrameworkConfig):
    irrelevant = (
        "name",
        "joint_names",
        "preserve_order",
        *(
            f"{part}_{key}"
            for part in ("body", "fixed_tendon", "object_collection")
            for key in ("names", "ids")
        ),
    )

    joint_ids: list[int | None] | None = None


class _Parameters(FrameworkConfig):
    irrelevant = ("command_name", "action_name", "sensor_name")

    period: float | None = None
    asset_cfg: _Asset | None = None


class _Term(FrameworkConfig):
    params: _Parameters | None = None
    scale: float | list[float] | None = None
    clip: tuple[float, float] | None = None
    history_length: int | None = None


class _Flags(FrameworkConfig):
    use_gym_history: bool = False
    scale_first: bool = False


class _Deploy(FrameworkConfig):
    irrelevant = ("commands",)  # The joystick's ranges. Here the scenario gives the command.

    joint_ids_map: list[int]
    step_dt: PositiveFloat
    stiffness: list[float]
    damping: list[float]
    default_joint_pos: list[float]
    actions: dict[str, _Action]
    observations: dict[str, Any]


def matches(keys: dict[str, Any]) -> bool:
    return "joint_ids_map" in keys


def read(document: Document) -> ImportedPolicy:
    ledger = Ledger(document, "unitree_rl_lab")
    deploy = ledger.parse(_Deploy, document.data)
    require_quadruped_config(
        document, len(deploy.joint_ids_map), wheeled="JointVelocityAction" in deploy.actions
    )
    if len(deploy.actions) != 1 or any("Effort" in name or "Relative" in name for name in deploy.actions):
        raise InputError(
            f"{document.where(['actions'])}: actions: only one JointPositionAction can be run, not "
            f"{', '.join(deploy.actions) or 'none'}. Export a policy that sets joint targets"
        )
    (action,) = deploy.actions.values()
    joints = reorder(document, "joint_ids_map", joints_of(SDK_LEGS), deploy.joint_ids_map)
    driven = _indices(action.joint_ids)
    motors = reorder(document, "the action's joint_ids", deploy.joint_ids_map, driven)
    flags, terms = _observations(ledger, deploy.observations, joints, driven)
    folder = real_path(document.path).parent
    model = find_weights([folder / ".." / "exported", folder / "exported", folder])
    from_mjlab = mjlab.matches(onnx_metadata(model)) if model else "mjlab" in str(folder)
    if from_mjlab:  # The format is the same, but the phase is zero at rest.
        terms = [t | {"rest_below": mjlab.REST_BELOW} if t["term"] == "phase" else t for t in terms]
        ledger.framework = "unitree_rl_mjlab"
        ledger.assume("observations.phase.rest_below", "as in unitree_rl_mjlab")
    for key in {"scale", "offset"} - action.model_fields_set:
        ledger.assume(f"action_{key}", "the file omits it")
    ledger.assume("action_clip", "the file omits the clip of the training library")
    settings = {
        "model": model,
        "robot": ledger.robot_from_path(named_legs=False),
        "rate": round(1 / deploy.step_dt, 6),
        "joints": [joints[i] for i in driven],
        "default_pose": reorder(document, "default_joint_pos", deploy.default_joint_pos, driven),
        "observations": terms,
        "scale_first": flags.scale_first,
        "history": {"layout": "by_frame" if flags.use_gym_history else "by_term", "start": "repeat"},
        "action_scale": 1.0 if action.scale is None else action.scale,
        "action_offset": action.offset or 0.0,
        "target_clip": list(zip(*action.clip, strict=True)) if action.clip else None,
        "kp": reorder(document, "stiffness", deploy.stiffness, motors),  # The gains are in the SDK's order.
        "kd": reorder(document, "damping", deploy.damping, motors),
    }
    return ledger.finish(settings, label_from_path(document.path))


def _indices(ids: list[int | None] | None) -> list[int]:
    return [i for i in ids if i is not None] if ids and None not in ids else list(range(12))


def _observations(
    ledger: Ledger, group: dict[str, Any], joints: list[str], driven: list[int]
) -> tuple[_Flags, list[dict[str, Any]]]:
    document = ledger.document
    loc: tuple[str, ...] = ("observations",)
    inner = [name for name, value in group.items() if isinstance(value, dict) and _is_group(value)]
    if len(inner) > 1:
        raise InputError(
            f"{document.where(loc)}: observations: the groups {', '.join(inner)} are separate inputs. "
            "If one is the history of the other, leave only that one in the file"
        )
    if inner:
        ledger.warn_unread([f"observations.{name}" for name in group if name not in inner])
        group, loc = group[inner[0]], (*loc, inner[0])
    terms = []
    for name in (name for name in group if name not in _FLAGS):
        term = ledger.parse(_Term, group[name], (*loc, name))
        ours, parameters = translate_term(name), term.params or _Parameters()
        entry = {"term": ours, "scale": 1.0 if term.scale is None else term.scale, "clip": term.clip}
        entry["frames"] = term.history_length or 1
        if "scale" not in term.model_fields_set:
            ledger.assume(f"observations.{ours}.scale", "the file omits it")
        if ours == "phase" or parameters.period:
            entry["period"] = parameters.period
        seen = _indices(parameters.asset_cfg.joint_ids if parameters.asset_cfg else None)
        if ours.startswith("joint_") and seen != driven:
            entry["joints"] = reorder(document, f"joint_ids of {name}", joints, seen)
        terms.append(entry)
    return ledger.parse(_Flags, {key: group[key] for key in _FLAGS if key in group}, loc), terms


def _is_group(value: dict[str, Any]) -> bool:
    return bool(value) and not {*value} & {*_Term.model_fields}
