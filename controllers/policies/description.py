"""The policy description: everything needed to run a policy except its weights.

`NAME.policy.yaml` stores it. This module also writes that file and its JSON Schema.
"""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import yaml
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ...common.constants import CONTROL_STEP
from ...common.errors import unknown_name
from ...common.policy import Gains, PerJoint
from ..settings import Settings
from .joint_names import joint_indices
from .robots import refuse_other_kinds

VERSION = 1
MAX_FRAMES = 500
MAX_WIDTH = 100_000

WIDTHS = {
    "linear_velocity": 3,
    "angular_velocity": 3,
    "gravity": 3,
    "acceleration": 3,
    "orientation": 4,
    "roll_pitch": 2,
    "command": 3,
    "joint_positions": 12,
    "joint_angles": 12,
    "joint_velocities": 12,
    "last_action": 12,
    "foot_contacts": 4,
    "phase": 2,
    "constant": 1,
}
"""The supported observation terms, with their sizes."""


def _require_known_joints(names: tuple[str, ...]) -> tuple[str, ...]:
    joint_indices(names)
    return names


def _symmetric_bounds(given: Any) -> Any:
    return (-given, given) if isinstance(given, int | float) else given


def _require_ordered(bounds: Any) -> Any:
    low, high = (np.resize(bound, 12) for bound in bounds)
    if (low > high).any():
        raise ValueError("the lower bound comes first, and must not exceed the upper")
    return bounds


Joints = Annotated[tuple[str, ...], AfterValidator(_require_known_joints)]
Clip = Annotated[tuple[float, float], BeforeValidator(_symmetric_bounds), AfterValidator(_require_ordered)]
JointClip = Annotated[
    tuple[PerJoint, PerJoint], BeforeValidator(_symmetric_bounds), AfterValidator(_require_ordered)
]
Frames = Annotated[int, Field(ge=1, le=MAX_FRAMES)]


class Term(Settings):
    """One observation term of the network's input."""

    term: str
    """The name of the term."""
    scale: float | tuple[float, ...] = 1.0
    """One scale factor, or one per element."""
    clip: Clip | None = None
    """Lowest and highest value."""
    frames: Frames | None = None
    """History length of this term. Overrides `history.frames`."""
    joints: Joints | None = None
    """Joint order of this term. Default: the joint order of the actions."""
    period: Annotated[float, Field(gt=0)] | None = None
    """Period of a `phase` term, s."""
    rest_below: Annotated[float, Field(ge=0)] = 0.0
    """A `phase` term is zero while the norm of the command is below this value."""
    width: Annotated[int, Field(ge=1, le=MAX_WIDTH)] | None = None
    """Size of a `constant` term, whose value is its `scale`."""

    @property
    def size(self) -> int:
        """Number of elements in one frame."""
        return self.width or WIDTHS[self.term]

    @field_validator("term")
    @classmethod
    def _check_supported(cls, name: str) -> str:
        if name not in WIDTHS:
            raise ValueError(
                f"cannot be supplied: {unknown_name('term', name, WIDTHS)}. If it is one of these under "
                "another name, set `term` to that. If the robot cannot sense it, as with a height scan, "
                "export a policy trained without it, or give it its value on flat ground: "
                f"--set 'observations.{name}={{term: constant, width: COUNT, scale: VALUE}}'"
            )
        return name

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        if self.width not in (None, WIDTHS[self.term]) and self.term != "constant":
            raise ValueError(f"'{self.term}' is {WIDTHS[self.term]} numbers, not {self.width}")
        if isinstance(self.scale, tuple) and len(self.scale) not in (1, self.size):
            raise ValueError(f"'{self.term}' is {self.size} numbers, but its scale has {len(self.scale)}")
        if (self.period is None) == (self.term == "phase"):
            raise ValueError(
                "the term 'phase', and no other, needs a `period` in seconds, as in "
                "--set observations.phase.period=0.6"
            )
        if self.joints and not self.term.startswith("joint_"):
            raise ValueError(f"'{self.term}' does not take the key `joints`")
        return self


class History(Settings):
    """Layout of the observation history in the network's input."""

    frames: Frames = 1
    """Number of observations in the network's input."""
    order: Literal["oldest_first", "newest_first"] = "oldest_first"
    layout: Literal["by_frame", "by_term"] = "by_frame"
    """`by_frame` concatenates complete observations. `by_term` groups all frames of each term."""
    start: Literal["zeros", "repeat"] = "zeros"
    """Initial content of the history: zeros, or copies of the first observation."""
    ages: tuple[Annotated[int, Field(ge=0, lt=MAX_FRAMES)], ...] = Field(default=(), max_length=MAX_FRAMES)
    """Age of each frame, in policy steps. Overrides `frames` and `order`."""

    def ages_of(self, term: Term) -> tuple[int, ...]:
        """Return the age of each of a term's frames, in policy steps and in the network's order."""
        if self.ages and term.frames is None:
            return self.ages
        ages = tuple(range(term.frames or self.frames))
        return ages if self.order == "newest_first" else ages[::-1]


def _expand_term(term: Any) -> Any:
    return {"term": term} if isinstance(term, str) else term


class Description(Settings):
    """A policy that outputs joint position targets.

    Lists of 12 follow the order of `joints`. A list of 3 applies to every leg, and one number to all joints.
    """

    version: int = VERSION
    """Version of this file format."""
    model: Path | None = None
    """The weights: ONNX or TorchScript."""
    robot: Annotated[str, AfterValidator(refuse_other_kinds)] | None = None
    """The robot that the policy was trained for, such as `go2`. With `any` it runs on every robot."""
    rate: Annotated[float, Field(ge=1, le=1 / CONTROL_STEP)] = 50.0
    """Actions per second."""
    joints: Joints
    """The 12 joints in the network's order, or the 4 legs if the joints are grouped by leg."""
    default_pose: PerJoint
    """Default joint angles, rad, in the convention of the robot's model file."""
    observations: tuple[Annotated[Term, BeforeValidator(_expand_term)], ...] = Field(
        min_length=1, max_length=100
    )
    """The terms of the network's input, in order."""
    scale_first: bool = True
    """Scale a term and then clip it. If false, clip and then scale."""
    history: History = History()
    action_scale: PerJoint
    """Change of a joint target for an action of 1, rad."""
    action_offset: PerJoint | None = None
    """Joint targets for an action of 0, rad. Default: the default pose."""
    action_clip: JointClip | None = None
    """Bounds on the network's output. `last_action` is the clipped output."""
    target_clip: JointClip | None = None
    """Bounds on the targets, rad."""
    kp: Gains
    """Joint stiffness, N·m/rad."""
    kd: Gains
    """Joint damping, N·m·s/rad."""
    kd_is_total: bool = False
    """Whether `kd` includes the joints' passive damping. If so, the drivers add only the difference."""
    imu_position: tuple[float, float, float] | Literal["stock"] | None = None
    """Point at which the linear velocity is measured, m, from the centre of the four abduction joints in the
    trunk frame. `stock` is the IMU of the vendor's Go1 or Go2. Default: the trunk's CoM.
    """
    notes: tuple[str, ...] = ()
    """Assumptions that the importer made."""

    @property
    def width(self) -> int:
        """Size of the network's input."""
        return sum(term.size * len(self.history.ages_of(term)) for term in self.observations)

    def sum_of_widths(self) -> str:
        """Format `width` as a sum over the terms, for messages."""
        counts = [len(self.history.ages_of(term)) for term in self.observations]
        parts = [f"{term.term} {term.size}" for term in self.observations]
        if len(set(counts)) > 1:
            return " + ".join(f"{part} × {count}" for part, count in zip(parts, counts, strict=True))
        return " + ".join(parts) if counts[0] == 1 else f"{counts[0]} frames × ({' + '.join(parts)})"

    @field_validator("version")
    @classmethod
    def _check_version(cls, version: int) -> int:
        if version != VERSION:
            raise ValueError(f"this sirius-bench reads version {VERSION}, not {version}. Upgrade it")
        return version

    @field_validator("kp")
    @classmethod
    def _check_stiffness(cls, kp: Any) -> Any:
        if not np.all(kp):
            raise ValueError(
                "a stiffness is 0, as Isaac Lab exports for an actuator that it models itself. Give the "
                "gains of the robot's motor drivers, as in --set kp=25 --set kd=0.5"
            )
        return kp

    @model_validator(mode="after")
    def _check_width(self) -> Self:
        counts = {len(self.history.ages_of(term)) for term in self.observations}
        if len(counts) > 1 and self.history.layout == "by_frame":
            raise ValueError("terms with histories of different lengths need history.layout: by_term")
        if self.width > MAX_WIDTH:
            raise ValueError(f"an input of {self.width} numbers is more than the limit of {MAX_WIDTH}")
        return self


def description_text(description: Description, folder: Path | None = None) -> str:
    """Format a description as YAML. If `folder` is given, the path of the weights is relative to it."""
    data = description.model_dump(mode="json", exclude_none=True)
    data["observations"] = [
        t.model_dump(mode="json", exclude_defaults=True) for t in description.observations
    ]
    if description.model and folder:
        data["model"] = os.path.relpath(description.model, folder.resolve())
    if not data["history"]["ages"]:
        del data["history"]["ages"]
    comments = "".join(f"# {line}\n" for note in data.pop("notes") for line in note.splitlines())
    return comments + yaml.safe_dump(
        data, sort_keys=False, default_flow_style=None, allow_unicode=True, width=110
    )


def description_schema() -> dict[str, Any]:
    """Return the JSON Schema of `NAME.policy.yaml`. With `base`, no other key is required."""
    schema = Description.model_json_schema()
    properties, term = schema["properties"], schema["$defs"]["Term"]["properties"]
    properties["base"] = {
        "type": "string",
        "description": "Another policy file, whose settings this file overrides.",
    }
    listed = properties["observations"]
    listed["items"] = {"anyOf": [{"type": "string"}, listed["items"]]}
    properties["observations"] = {"anyOf": [listed, {"type": "object"}]}
    for clip in (term["clip"], properties["action_clip"], properties["target_clip"]):
        clip["anyOf"].append({"type": "number"})
    schema["anyOf"] = [{"required": schema.pop("required")}, {"required": ["base"]}]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "title": "Sirius Bench policy",
    }
