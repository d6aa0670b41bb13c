"""Importer for mjlab: the metadata of its ONNX files. Each value is comma-separated text."""

import math
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from ....common.errors import InputError
from ....common.files.documents import Document
from ..description import Placeholder
from ..joint_names import joint_indices
from ..weight_files import onnx_metadata
from . import ImportedPolicy, label_from_path, real_path, require_quadruped_config, translate_term
from .ledger import FrameworkConfig, Ledger, history_layout

REST_BELOW = 0.1
"""unitree_rl_mjlab's `phase` term is zero while the norm of the command is below this value."""

_COMMAS = BeforeValidator(lambda text: [item.strip() for item in text.split(",")])
Names = Annotated[list[str], _COMMAS]
Numbers = Annotated[list[float], _COMMAS]
Flags = Annotated[list[Annotated[bool, BeforeValidator(lambda text: text.removesuffix(".000"))]], _COMMAS]
Groups = Annotated[list[Annotated[list[float], BeforeValidator(lambda text: text.split(";"))]], _COMMAS]


class _Metadata(FrameworkConfig):
    irrelevant = ("run_path", "command_names")

    joint_names: Names
    joint_stiffness: Numbers
    joint_damping: Numbers
    default_joint_pos: Numbers
    action_scale: Numbers
    observation_names: Names
    observation_terms_scale: Groups | None = None
    observation_terms_clip: Groups | None = None
    observation_terms_history_length: Numbers | None = None
    observation_terms_flatten_history_dim: Flags | None = None


def matches(keys: dict[str, Any]) -> bool:
    return "observation_names" in keys and "joint_names" in keys


def read(document: Document) -> ImportedPolicy:
    ledger = Ledger(document, "mjlab")
    given = ledger.parse(_Metadata, document.data)
    require_quadruped_config(document, len(given.joint_names), given.joint_names)
    count = len(given.observation_names)
    columns = (
        given.observation_terms_scale or [[1.0]] * count,
        given.observation_terms_clip or [[-math.inf, math.inf]] * count,
        given.observation_terms_history_length or [0] * count,
    )
    flattened = given.observation_terms_flatten_history_dim or [True] * count
    if any(len(column) != count for column in (*columns, flattened)):
        raise InputError(
            f"{document.path}: in its metadata, observation_terms_* must list {count} terms each"
        )
    flattened = [flag for flag, frames in zip(flattened, columns[2], strict=True) if frames]
    settings: dict[str, Any] = {
        "model": real_path(document.path),
        "robot": ledger.robot_from_path(named_legs=True),
        "rate": 50,
        "joints": given.joint_names,
        "default_pose": given.default_joint_pos,
        "observations": [_term(*each) for each in zip(given.observation_names, *columns, strict=True)],
        "scale_first": False,
        "history": {"layout": history_layout(document, flattened, count), "start": "repeat"},
        "action_scale": given.action_scale,
        "kp": given.joint_stiffness,
        "kd": given.joint_damping,
        "imu_position": "stock",
    }
    # mjlab reads the gains from a position servo's parameters. A torque motor has 1 and 0 there, and a
    # velocity servo has its damping twice.
    gains = zip(given.joint_stiffness, given.joint_damping, strict=False)
    for kp, kd in (pair for pair in gains if pair == (1, 0) or pair[0] == pair[1]):
        reason = (
            f"kp {kp:g} and kd {abs(kd):g} are mjlab's placeholders: the actuator is not a position servo"
        )
        settings |= dict.fromkeys(("kp", "kd"), Placeholder(reason))
    _record_assumptions(ledger, given, [term["term"] for term in settings["observations"]])
    return ledger.finish(settings, label_from_path(document.path))


def _record_assumptions(ledger: Ledger, given: _Metadata, terms: list[str]) -> None:
    for key in ("rate", "action_clip"):
        ledger.assume(key, "the metadata omit it")
    ledger.assume("observations.joint_positions.term", "relative to the default pose, as in mjlab's tasks")
    ledger.assume("observations.phase.rest_below", "as in unitree_rl_mjlab")
    if "linear_velocity" in terms:
        ledger.assume("imu_position", "as in mjlab's tasks")
    early = "early versions of mjlab do not export it"
    for key, term in product(("scale", "clip"), terms):
        if getattr(given, f"observation_terms_{key}") is None:
            ledger.assume(f"observations.{term}.{key}", early)
    if given.observation_terms_history_length is None:
        ledger.assume("history.frames", early)


def check_metadata(ledger: Ledger, weights: Path, joints: list[str]) -> None:
    """Account for the metadata of weights that a config describes. The config takes priority."""
    metadata = onnx_metadata(weights)
    known = {*_Metadata.model_fields, *_Metadata.irrelevant} if matches(metadata) else set()
    ledger.warn_unread([key for key in metadata if key not in known], f"{weights.name}, metadata")
    if known:
        with suppress(ValueError):  # Names that cannot be interpreted allow no comparison.
            if joint_indices(metadata["joint_names"].split(",")) != joint_indices(joints):
                ledger.warn(f"its joint order is used, but joint_names in {weights.name} gives another")


def _term(name: str, scale: list[float], clip: list[float], frames: float) -> dict[str, Any]:
    """Convert one term. Names are free labels: in mjlab's tasks, `joint_pos` is relative."""
    return {
        "term": "joint_positions" if name == "joint_pos" else translate_term(name),
        "scale": scale,
        "clip": None if all(map(math.isinf, clip)) else [min(max(bound, -1e30), 1e30) for bound in clip],
        "frames": frames or 1,
        "rest_below": REST_BELOW if name == "phase" else None,
    }
