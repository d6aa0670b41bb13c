"""Importer for Isaac Lab: the IO descriptors of a manager-based task."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import PositiveFloat

from ....common.errors import InputError
from ....common.files.documents import Document
from ..description import Placeholder
from ..terms import WIDTHS
from . import (
    ImportedPolicy,
    find_weights,
    label_from_path,
    real_path,
    reorder,
    require_quadruped_config,
    translate_term,
)
from .ledger import FrameworkConfig, Ledger, history_layout

Numbers = float | list[float] | list[list[float]]


class _Extras(FrameworkConfig):
    irrelevant = ("description", "units", "axes")

    modifiers: Any = None


class _Action(FrameworkConfig):
    irrelevant = ("action_type", "dtype", "full_path", "mdp_type", "shape")

    name: str
    joint_names: Sequence[str] = ()
    scale: Numbers | None = None
    offset: Numbers | None = None
    clip: list[tuple[float, float]] | None = None
    extras: _Extras = _Extras()


class _Overloads(FrameworkConfig):
    scale: Numbers | None = None
    clip: tuple[float, float] | None = None
    history_length: int | None = None
    flatten_history_dim: bool = True


class _Term(FrameworkConfig):
    irrelevant = ("dtype", "full_path", "mdp_type", "observation_type")

    name: str
    shape: Sequence[int] = ()
    joint_names: Sequence[str] = ()
    joint_pos_offsets: Sequence[float] = ()
    joint_vel_offsets: Sequence[float] = ()
    overloads: _Overloads = _Overloads()
    extras: _Extras = _Extras()


class _Groups(FrameworkConfig):
    irrelevant = ("critic",)

    policy: list[_Term]


class _Robot(FrameworkConfig):
    # These describe the simulated robot. Here the robot's own file does that.
    irrelevant = (
        "default_joint_armature",
        "default_joint_friction",
        "default_joint_pos_limits",
        "default_joint_vel",
    )

    joint_names: list[str]
    default_joint_pos: list[float]
    default_joint_stiffness: list[float]
    default_joint_damping: list[float]


class _Articulations(FrameworkConfig):
    robot: _Robot


class _Scene(FrameworkConfig):
    irrelevant = ("physics_dt", "decimation")  # `dt` is their product.

    dt: PositiveFloat


class _Descriptors(FrameworkConfig):
    actions: list[_Action]
    observations: _Groups
    articulations: _Articulations
    scene: _Scene


def matches(keys: dict[str, Any]) -> bool:
    return "articulations" in keys


def read(document: Document) -> ImportedPolicy:
    ledger = Ledger(document, "Isaac Lab")
    file = ledger.parse(_Descriptors, document.data)
    robot, kinds = file.articulations.robot, [action.name for action in file.actions]
    require_quadruped_config(document, len(robot.joint_names), robot.joint_names)
    if {*kinds} != {"joint_position_action"}:
        raise InputError(
            f"{document.where(['actions'])}: actions: only joint_position_action can be run, not "
            f"{', '.join(kinds) or 'none'}. Export a policy that sets joint targets"
        )
    joints = [name for action in file.actions for name in action.joint_names]
    places = [robot.joint_names.index(name) if name in robot.joint_names else -1 for name in joints]

    def of_robot(key: str) -> list[float]:
        return reorder(document, f"{key}, and the actions' joint_names,", getattr(robot, key), places)

    def of_actions(key: str, default: Any) -> list[Any]:
        given = [(_flat(getattr(action, key), default), len(action.joint_names)) for action in file.actions]
        return [x for value, count in given for x in (value if isinstance(value, list) else [value] * count)]

    folder, far = real_path(document.path).parent, 1e6
    clips = [(max(low, -far), min(high, far)) for low, high in of_actions("clip", (-far, far))]
    terms = file.observations.policy
    for term in terms:
        _check_offsets(ledger, term, robot)
    flattened = [t.overloads.flatten_history_dim for t in terms if t.overloads.history_length]
    settings: dict[str, Any] = {
        "model": find_weights([folder, folder / "exported", folder / ".." / "exported"]),
        "robot": ledger.robot_from_path(named_legs=True),
        "rate": round(1 / file.scene.dt, 6),
        "joints": joints,
        "default_pose": of_robot("default_joint_pos"),
        "observations": [_term(document, i, term, joints) for i, term in enumerate(terms)],
        "scale_first": False,
        "history": {"layout": history_layout(document, flattened, len(terms)), "start": "repeat"},
        "action_scale": of_actions("scale", 1.0),
        "action_offset": of_actions("offset", 0.0),
        "target_clip": list(zip(*clips, strict=True)) if any(a.clip for a in file.actions) else None,
        "kp": of_robot("default_joint_stiffness"),
        "kd": of_robot("default_joint_damping"),
    }
    if not all(settings["kp"]):
        reason = "a stiffness is 0, as Isaac Lab exports for an actuator that it models itself"
        settings |= dict.fromkeys(("kp", "kd"), Placeholder(reason))
    ledger.assume("action_clip", "the descriptors omit the clip of the training library")
    return ledger.finish(settings, label_from_path(document.path).removesuffix("_IO_descriptors"))


def _check_offsets(ledger: Ledger, term: _Term, robot: _Robot) -> None:
    """Warn if a term subtracts anything but the default pose."""
    pose = dict(zip(robot.joint_names, robot.default_joint_pos, strict=False))
    offsets = zip(term.joint_names or robot.joint_names, term.joint_pos_offsets, strict=False)
    if any(not np.isclose(pose.get(name, np.nan), offset, atol=1e-4) for name, offset in offsets):
        ledger.warn(f"joint_pos_offsets of {term.name} is not applied: it differs from default_joint_pos")
    if any(term.joint_vel_offsets):
        ledger.warn(f"joint_vel_offsets of {term.name} is not applied")


def _flat(value: Any, default: Any) -> Any:
    """Drop a tensor's leading environment axis, if it has one."""
    if value is None:
        return default
    return value[0] if isinstance(value, list) and value and isinstance(value[0], list) else value


def _term(document: Document, index: int, term: _Term, joints: list[str]) -> dict[str, Any]:
    if term.extras.modifiers:
        raise InputError(
            f"{document.where(['observations', 'policy', index])}: '{term.name}' has modifiers, which are "
            "code that the file does not hold. Export a policy with them inside its network"
        )
    ours, given = translate_term(term.name), term.overloads
    entry = {"term": ours, "scale": _flat(given.scale, 1.0), "clip": given.clip}
    entry["frames"] = given.history_length or 1
    if term.shape and term.shape[-1] != WIDTHS.get(ours):
        entry["width"] = term.shape[-1]
    if ours.startswith("joint_") and [*term.joint_names] not in ([], joints):
        entry["joints"] = term.joint_names
    return entry
