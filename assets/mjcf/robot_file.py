"""The optional file `NAME.robot.yaml`, which gives what cannot be inferred from an MJCF or URDF file."""

import os
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from ...common.errors import InputError
from ...common.files.documents import read_document, validate
from ..menagerie import is_menagerie, menagerie_file

SUFFIX = ".robot.yaml"

Axis = Literal["x", "y", "z", "-x", "-y", "-z"]
Bend = Literal["backward", "forward", "inward", "outward"]
Positive = Annotated[float, Field(gt=0, le=1e5)]


class RobotOverrides(BaseModel):
    """The content of the file. Every field is optional, and overrides the inferred value."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    version: Literal[1] = 1
    model: str | None = None  # the MJCF or URDF file, relative to this one, or menagerie:NAME
    name: str | None = None
    forward: Axis | None = None  # an axis of the trunk's body
    up: Axis | None = None
    lock: dict[str, float] = {}  # joints to hold rigid, with their positions
    feet: Annotated[list[str], Field(min_length=4, max_length=4)] | None = None  # geoms, sites or bodies
    foot_radius: Annotated[float, Field(gt=0, le=1)] | None = None
    torque_limits: Annotated[list[Positive], Field(min_length=3, max_length=3)] | None = None
    knees: Bend | None = None
    stance_height: Positive | None = None

    @field_validator("forward", "up", "knees", mode="before")
    @classmethod
    def _any_case(cls, word: object) -> object:
        return word.lower().removeprefix("+") if isinstance(word, str) else word


def read_overrides(path: Path) -> tuple[Path, Path | None, RobotOverrides]:
    """Return the model's path, the `.robot.yaml` path (if any) and its content, given either path."""
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        overrides = _read(path)
        if is_menagerie(overrides.model):
            return menagerie_file(str(overrides.model)), path, overrides
        candidates = [
            path.with_name(path.stem.removesuffix(".robot") + suffix) for suffix in (".xml", ".urdf")
        ]
        mjcf = path.parent / (overrides.model or next(filter(Path.is_file, candidates), candidates[0]).name)
        if not os.path.isfile(mjcf):  # noqa: PTH113 - Path.is_file raises on a name that is too long
            raise InputError(f"{path}: there is no file {mjcf.name}. Set `model` to the robot's MJCF or URDF")
        return Path(os.path.normpath(mjcf)), path, overrides
    beside = path.with_name(path.stem + SUFFIX)
    return (path, beside, _read(beside)) if beside.is_file() else (path, None, RobotOverrides())


def _read(path: Path) -> RobotOverrides:
    document = read_document(path)
    data = {} if document.data is None else document.data
    version = data.get("version") if isinstance(data, dict) else None
    if isinstance(version, int) and version > 1:
        raise InputError(
            f"{document.where(['version'])}: version {version} is newer than 1. Upgrade sirius-bench"
        )
    return validate(RobotOverrides, data, document)
