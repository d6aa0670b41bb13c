"""Importer for mjlab: the metadata of its ONNX files. Each value is comma-separated text."""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator

from ....common.errors import InputError, error_prefix
from ....common.files.documents import Document, validate
from . import (
    FrameworkConfig,
    ImportedPolicy,
    label_from_path,
    require_quadruped_config,
    robot_from_path,
    translate_term,
)

REST_BELOW = 0.1
"""unitree_rl_mjlab's `phase` term is zero while the norm of the command is below this value."""

_COMMAS = BeforeValidator(lambda text: [item.strip() for item in text.split(",")])
Names = Annotated[list[str], _COMMAS]
Numbers = Annotated[list[float], _COMMAS]
Groups = Annotated[list[Annotated[list[float], BeforeValidator(lambda text: text.split(";"))]], _COMMAS]


class _Metadata(FrameworkConfig):
    joint_names: Names
    joint_stiffness: Numbers
    joint_damping: Numbers
    default_joint_pos: Numbers
    action_scale: Numbers
    observation_names: Names
    observation_terms_scale: Groups | None = None
    observation_terms_clip: Groups | None = None
    observation_terms_history_length: Numbers | None = None


def matches(keys: dict[str, Any]) -> bool:
    return "observation_names" in keys and "joint_names" in keys


def read(document: Document) -> ImportedPolicy:
    with error_prefix(f"{document.path}: in its metadata"):
        given = validate(_Metadata, document.data)
    require_quadruped_config(document, len(given.joint_names), given.joint_names)
    count = len(given.observation_names)
    columns = (
        given.observation_terms_scale or [[1.0]] * count,
        given.observation_terms_clip or [[-math.inf, math.inf]] * count,
        given.observation_terms_history_length or [0] * count,
    )
    if any(len(column) != count for column in columns):
        raise InputError(
            f"{document.path}: in its metadata, observation_terms_* must list {count} terms each"
        )
    notes = ["The metadata omit the rate and any clip on actions: 50 Hz and none are assumed."]
    if not given.observation_terms_scale:
        notes.append(
            "The metadata come from an early version of mjlab, without the terms' scales, clips and history."
        )
    settings = {
        "model": document.path.absolute(),
        "robot": robot_from_path(document.path),
        "joints": given.joint_names,
        "default_pose": given.default_joint_pos,
        "observations": [_term(*each) for each in zip(given.observation_names, *columns, strict=True)],
        "scale_first": False,
        "history": {"layout": "by_term", "start": "repeat"},
        "action_scale": given.action_scale,
        "kp": given.joint_stiffness,
        "kd": given.joint_damping,
        "imu_position": "stock",
        "notes": notes,
    }
    return ImportedPolicy(settings, label_from_path(document.path), "mjlab")


def _term(name: str, scale: list[float], clip: list[float], frames: float) -> dict[str, Any]:
    """Convert one term. Names are free labels: in mjlab's tasks, `joint_pos` is relative."""
    return {
        "term": "joint_positions" if name == "joint_pos" else translate_term(name),
        "scale": scale,
        "clip": None if all(map(math.isinf, clip)) else [min(max(bound, -1e30), 1e30) for bound in clip],
        "frames": frames or 1,
        "rest_below": REST_BELOW if name == "phase" else None,
    }
