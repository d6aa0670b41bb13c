"""Importer for Isaac Lab: the IO descriptors of a manager-based task."""

from collections.abc import Sequence
from typing import Any

from pydantic import PositiveFloat

from ....common.errors import InputError
from ....common.files.documents import Document, validate
from ..description import WIDTHS
from . import (
    FrameworkConfig,
    ImportedPolicy,
    find_weights,
    label_from_path,
    reorder,
    require_quadruped_config,
    robot_from_path,
    translate_term,
)

Numbers = float | list[float] | list[list[float]]


class _Action(FrameworkConfig):
    name: str
    joint_names: Sequence[str] = ()
    scale: Numbers | None = None
    offset: Numbers | None = None
    clip: list[tuple[float, float]] | None = None


class _Overloads(FrameworkConfig):
    scale: Numbers | None = None
    clip: tuple[float, float] | None = None
    history_length: int | None = None


class _Extras(FrameworkConfig):
    modifiers: Any = None


class _Term(FrameworkConfig):
    name: str
    shape: Sequence[int] = ()
    joint_names: Sequence[str] = ()
    overloads: _Overloads = _Overloads()
    extras: _Extras = _Extras()


class _Groups(FrameworkConfig):
    policy: list[_Term]


class _Robot(FrameworkConfig):
    joint_names: list[str]
    default_joint_pos: list[float]
    default_joint_stiffness: list[float]
    default_joint_damping: list[float]


class _Articulations(FrameworkConfig):
    robot: _Robot


class _Scene(FrameworkConfig):
    dt: PositiveFloat


class _Descriptors(FrameworkConfig):
    actions: list[_Action]
    observations: _Groups
    articulations: _Articulations
    scene: _Scene


def matches(keys: dict[str, Any]) -> bool:
    return "articulations" in keys


def read(document: Document) -> ImportedPolicy:
    file = validate(_Descriptors, document.data, document)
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

    folder, far = document.path.absolute().parent, 1e6
    clips = [(max(low, -far), min(high, far)) for low, high in of_actions("clip", (-far, far))]
    settings = {
        "model": find_weights([folder, folder / "exported", folder / ".." / "exported"]),
        "robot": robot_from_path(document.path),
        "rate": round(1 / file.scene.dt, 6),
        "joints": joints,
        "default_pose": of_robot("default_joint_pos"),
        "observations": [_term(document, i, term, joints) for i, term in enumerate(file.observations.policy)],
        "scale_first": False,
        "history": {"layout": "by_term", "start": "repeat"},
        "action_scale": of_actions("scale", 1.0),
        "action_offset": of_actions("offset", 0.0),
        "target_clip": list(zip(*clips, strict=True)) if any(a.clip for a in file.actions) else None,
        "kp": of_robot("default_joint_stiffness"),
        "kd": of_robot("default_joint_damping"),
    }
    return ImportedPolicy(
        settings, label_from_path(document.path).removesuffix("_IO_descriptors"), "Isaac Lab"
    )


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
