"""The inputs of a network in a policy description: observation terms, and the layout of their history."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ...common.errors import unknown_name
from ...common.policy import PerJoint
from ..settings import Settings
from .joint_names import joint_indices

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
    "joint_torques": 12,
    "last_action": 12,
    "filtered_action": 12,
    "foot_contacts": 4,
    "foot_forces": 4,
    "phase": 2,
    "constant": 1,
    "encoder": 1,
}
"""The supported observation terms, with their default sizes."""

_TERM_KEYS = {
    "phase": ("period", "offsets", "shape", "rest_value"),
    "last_action": ("age",),
    "encoder": ("model", "input", "output"),
}
"""Keys that only one term takes."""


def _require_known_joints(names: tuple[str, ...]) -> tuple[str, ...]:
    joint_indices(names)
    return names


def _symmetric_bounds(given: Any) -> Any:
    if isinstance(given, str):  # A number in quotes. Other text is reported by the validation that follows.
        with suppress(ValueError):
            given = float(given)
    return (-given, given) if isinstance(given, int | float) else given


def _require_ordered(bounds: Any) -> Any:
    low, high = (np.resize(bound, 12) for bound in bounds)
    if (low > high).any():
        raise ValueError("the lower bound comes first, and must not exceed the upper")
    return bounds


def _expand_term(term: Any) -> Any:
    return {"term": term} if isinstance(term, str) else term


Joints = Annotated[tuple[str, ...], AfterValidator(_require_known_joints)]
Clip = Annotated[tuple[float, float], BeforeValidator(_symmetric_bounds), AfterValidator(_require_ordered)]
JointClip = Annotated[
    tuple[PerJoint, PerJoint], BeforeValidator(_symmetric_bounds), AfterValidator(_require_ordered)
]
Frames = Annotated[int, Field(ge=1, le=MAX_FRAMES)]
Age = Annotated[int, Field(ge=0, lt=MAX_FRAMES)]


class Term(Settings):
    """One observation term of a network's input."""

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
    offsets: tuple[float, ...] = Field(default=(0.0,), min_length=1, max_length=12)
    """Initial phase of each clock of a `phase` term, as a fraction of the period."""
    shape: Literal["sine_cosine", "sine", "cosine", "ramp"] = "sine_cosine"
    """Signal of a `phase` term. `sine_cosine` is all sines, then all cosines. `ramp` rises from 0 to 1."""
    rest_below: Annotated[float, Field(ge=0)] = 0.0
    """A `phase` term equals `rest_value` while the norm of the command is below this value."""
    rest_value: float = 0.0
    age: Age = 0
    """For `last_action`: 0 is the latest action, 1 the one before it, and so on."""
    width: Annotated[int, Field(ge=1, le=MAX_WIDTH)] | None = None
    """Size of an `encoder` term, or of a `constant` term, whose value is its `scale`."""
    model: Path | None = None
    """The network of an `encoder` term: ONNX or TorchScript."""
    input: "Input | None" = None
    """The input of that network. Default: the policy's `observations`, with their `history`."""
    output: str | None = None
    """The name of the ONNX output to use, if several have the size `width`."""

    @property
    def size(self) -> int:
        """Number of elements in one frame."""
        if self.term == "phase":
            return len(self.offsets) * (2 if self.shape == "sine_cosine" else 1)
        if self.term in ("constant", "encoder"):
            return self.width or int(np.size(self.scale))
        return WIDTHS[self.term]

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
        if self.width not in (None, self.size):
            raise ValueError(f"'{self.term}' is {self.size} numbers, not {self.width}")
        if isinstance(self.scale, tuple) and (not self.scale or len(self.scale) not in (1, self.size)):
            raise ValueError(f"'{self.term}' is {self.size} numbers, but its scale has {len(self.scale)}")
        if (self.period is None) == (self.term == "phase"):
            raise ValueError(
                "the term 'phase', and no other, needs a `period` in seconds, as in "
                "--set observations.phase.period=0.6"
            )
        if self.term == "encoder" and not (self.model and self.width):
            raise ValueError("the term 'encoder' needs `model`, a network file, and `width`, its output size")
        foreign = [key for term, keys in _TERM_KEYS.items() if term != self.term for key in keys]
        for key in foreign if self.term.startswith("joint_") else [*foreign, "joints"]:
            if getattr(self, key) != Term.model_fields[key].default:
                raise ValueError(f"'{self.term}' does not take the key `{key}`")
        return self


Terms = Annotated[tuple[Annotated[Term, BeforeValidator(_expand_term)], ...], Field(max_length=100)]


class History(Settings):
    """Layout of the observation history in a network's input."""

    frames: Frames = 1
    """Number of observations in the network's input."""
    order: Literal["oldest_first", "newest_first"] = "oldest_first"
    layout: Literal["by_frame", "by_term"] = "by_frame"
    """`by_frame` concatenates complete observations. `by_term` groups all frames of each term."""
    start: Literal["zeros", "repeat"] = "zeros"
    """Initial content of the history: zeros, or copies of the first observation."""
    ages: tuple[Age, ...] = Field(default=(), max_length=MAX_FRAMES)
    """Age of each frame, in policy steps. Overrides `frames` and `order`."""

    def ages_of(self, term: Term) -> tuple[int, ...]:
        """Return the age of each of a term's frames, in policy steps and in the network's order."""
        if self.ages and term.frames is None:
            return self.ages
        ages = tuple(range(term.frames or self.frames))
        return ages if self.order == "newest_first" else ages[::-1]


class Input(Settings):
    """A list of terms with their history."""

    observations: Terms = Field(min_length=1)
    """The terms, in order."""
    history: History = History()

    @property
    def frame(self) -> int:
        """Size of one frame."""
        return sum(term.size for term in self.observations)

    @property
    def width(self) -> int:
        """Size of all frames together."""
        return sum(term.size * len(self.history.ages_of(term)) for term in self.observations)

    def sum_of_widths(self) -> str:
        """Format `width` as a sum over the terms, for messages."""
        counts = [len(self.history.ages_of(term)) for term in self.observations]
        parts = [f"{term.term} {term.size}" for term in self.observations]
        if len(set(counts)) > 1:
            return " + ".join(f"{part} × {count}" for part, count in zip(parts, counts, strict=True))
        return " + ".join(parts) if counts[0] == 1 else f"{counts[0]} frames × ({' + '.join(parts)})"

    @model_validator(mode="after")
    def _check_width(self) -> Self:
        self.require_valid_layout()
        return self

    def require_valid_layout(self) -> None:
        counts = {len(self.history.ages_of(term)) for term in self.observations}
        if len(counts) > 1 and self.history.layout == "by_frame":
            raise ValueError("terms with histories of different lengths need history.layout: by_term")
        if self.width > MAX_WIDTH:
            raise ValueError(f"an input of {self.width} numbers is more than the limit of {MAX_WIDTH}")


class NamedInput(Input):
    """A further input of the policy's network."""

    name: str
    """The name of the ONNX input, or of the argument of TorchScript's `forward`."""


def all_terms(terms: Iterable[Term]) -> Iterator[Term]:
    """Yield `terms`, and the terms in the inputs of their encoders."""
    for term in terms:
        yield term
        yield from all_terms(term.input.observations if term.input else ())


Term.model_rebuild()
