"""The policy description: everything needed to run a policy except its weights.

`NAME.policy.yaml` stores it. This module also writes that file and its JSON Schema.
"""

import os
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import yaml
from pydantic import AfterValidator, Field, field_validator, model_validator

from ...common.constants import CONTROL_STEP
from ...common.policy import Gains, PerJoint
from ..settings import Settings
from .assumptions import Assumption, value_text
from .robots import refuse_other_kinds
from .terms import History, Input, JointClip, Joints, NamedInput, Term, Terms, all_terms

VERSION = 1
MAX_ENCODERS = 8

_OPTIONAL_KEYS = ("prepend", "append", "inputs", "memory", "action_filter", "recursive_filter", "warnings")
"""Keys that `description_text` leaves out when they have their default values."""


class Placeholder(str):
    """An importer's value for a gain that the user must give. The text says why."""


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
    observations: Terms = Field(min_length=1)
    """The terms of the network's input, in order."""
    scale_first: bool = True
    """Scale a term and then clip it. If false, clip and then scale."""
    history: History = History()
    prepend: Terms = ()
    """Terms that come once before the whole history."""
    append: Terms = ()
    """Terms that come once after the whole history."""
    inputs: tuple[NamedInput, ...] = Field(default=(), max_length=16)
    """Further inputs of the network that are not memory."""
    memory: tuple[tuple[str, str], ...] = Field(default=(), max_length=16)
    """Pairs of an ONNX input and the output that feeds it, where their names do not show this."""
    action_scale: PerJoint
    """Change of a joint target for an action of 1, rad."""
    action_offset: PerJoint | None = None
    """Joint targets for an action of 0, rad. Default: the default pose."""
    action_clip: JointClip | None = None
    """Bounds on the network's output. `last_action` is the clipped output."""
    action_filter: Annotated[float, Field(gt=0, le=1)] = 1.0
    """Weight of the new action in the filtered action. The previous action has the remaining weight."""
    recursive_filter: bool = False
    """Use the previous filtered action in place of the previous action: a first-order low-pass filter."""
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
    """Remarks for the reader."""
    assumed: tuple[Assumption, ...] = ()
    """Values that the importer assumed and did not read."""
    warnings: tuple[str, ...] = ()
    """Parts of the framework's files that the importer did not apply. Printed and stored by each run."""

    @property
    def main_input(self) -> Input:
        """The `observations` with their `history`."""
        return Input.model_construct(observations=self.observations, history=self.history)

    @property
    def parts(self) -> tuple[Input | None, Input, Input | None]:
        """The parts of the network's first input: `prepend`, the main input and `append`."""
        before, after = (
            Input.model_construct(observations=terms, history=History(layout="by_term")) if terms else None
            for terms in (self.prepend, self.append)
        )
        return before, self.main_input, after

    @property
    def width(self) -> int:
        """Size of the network's first input."""
        return sum(part.width for part in self.parts if part)

    def sum_of_widths(self) -> str:
        """Format `width` as a sum over the terms, for messages."""
        return " + ".join(part.sum_of_widths() for part in self.parts if part)

    def terms(self) -> list[Term]:
        """List the terms of all inputs, including those of the encoders."""
        parts = filter(None, (*self.parts, *self.inputs))
        return [term for part in parts for term in all_terms(part.observations)]

    def assumptions(self) -> list[Assumption]:
        """List the assumptions whose values were not overridden."""
        settings = self.model_dump()
        return [each for each in self.assumed if value_text(settings, each.key) == each.value]

    @field_validator("version")
    @classmethod
    def _check_version(cls, version: int) -> int:
        if version != VERSION:
            raise ValueError(f"this sirius-bench reads version {VERSION}, not {version}. Upgrade it")
        return version

    @field_validator("kp", "kd", mode="before")
    @classmethod
    def _refuse_placeholder(cls, gain: Any) -> Any:
        if isinstance(gain, Placeholder):
            raise ValueError(f"{gain}. Give both gains from the training config: --set kp=25 --set kd=0.5")
        return gain

    @field_validator("kp")
    @classmethod
    def _check_stiffness(cls, kp: Any) -> Any:
        if not np.all(kp):
            raise ValueError("a stiffness is 0. Give the gains of the motor drivers, as in --set kp=25")
        return kp

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        for part in filter(None, self.parts):
            part.require_valid_layout()
        if any(term.model and not term.input for term in all_terms(self.observations)):
            raise ValueError("an encoder in `observations` needs its own `input`. Or move it to `append`")
        if sum(term.term == "encoder" for term in self.terms()) > MAX_ENCODERS:
            raise ValueError(f"there are more encoders than the limit of {MAX_ENCODERS}")
        names = [each.name for each in self.inputs] + [name for name, _ in self.memory]
        if len(set(names)) < len(names):
            raise ValueError("`inputs` and `memory` name the same input twice")
        return self


def description_text(description: Description, folder: Path | None = None) -> str:
    """Format a description as YAML, with a comment on each assumed value.

    If `folder` is given, the paths of the networks are relative to it.
    """
    changed = description.model_dump(exclude_defaults=True)
    data = description.model_dump(exclude_none=True, exclude={"notes", "assumed"})
    data["observations"] = changed["observations"]
    data = {
        key: changed[key] if key in _OPTIONAL_KEYS else value
        for key, value in data.items()
        if key in changed or key not in _OPTIONAL_KEYS
    }
    if not data["history"]["ages"]:
        del data["history"]["ages"]
    data = _plain(data, folder)
    reasons = {each.key: " ".join(each.reason.split()) for each in description.assumptions()}
    lines = [f"# {line}" for note in description.notes for line in note.splitlines()]
    for key in Description.model_fields:
        if key == "observations":
            lines.append(_marked("observations:", reasons, key))
            for term, values in zip(description.observations, data[key], strict=True):
                lines.append(_term_text(term, values, reasons))
        elif key in data or key in reasons:
            lines.append(_marked(_yaml({key: data.get(key)}), reasons, key))
    return "\n".join(lines) + "\n"


def _term_text(term: Term, values: dict[str, Any], reasons: dict[str, str]) -> str:
    prefix = f"observations.{term.term}."
    own = [key for key in reasons if key.startswith(prefix)]
    names = [key.removeprefix(prefix) for key in own]
    values = values | _plain(term.model_dump(include={*names} & {*Term.model_fields}), None)
    text = "- " + yaml.safe_dump(values, sort_keys=False, default_flow_style=True, width=10**6).strip()
    comment = "; ".join(f"{name}: {reasons[key]}" for name, key in zip(names, own, strict=True))
    return f"{text}  # assumed {comment}" if own else text


def _marked(text: str, reasons: dict[str, str], key: str) -> str:
    """Add the reasons for `key`, or for the parts of `history`, as a comment on the first line."""
    first, *rest = text.splitlines()
    for name, reason in reasons.items():
        if name == key or (key == "history" and name.startswith("history.")):
            first += f"  # assumed{name.removeprefix(key).replace('.', ' ')}: {reason}"
    return "\n".join([first, *rest])


def _yaml(entry: dict[str, Any]) -> str:
    """Format one top-level key in block style."""
    ((key, value),) = entry.items()
    flow = None if isinstance(value, list | dict) and key != "warnings" else False
    width = 110 if flow is None else 10**6
    return yaml.safe_dump(
        entry, sort_keys=False, default_flow_style=flow, allow_unicode=True, width=width
    ).rstrip()


def _plain(value: Any, folder: Path | None) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item, folder) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, folder) for item in value]
    if isinstance(value, Path):
        return os.path.relpath(value, folder.resolve()) if folder else str(value)
    return value


def description_schema() -> dict[str, Any]:
    """Return the JSON Schema of `NAME.policy.yaml`. With `base`, no other key is required."""
    schema = Description.model_json_schema()
    properties, term = schema["properties"], schema["$defs"]["Term"]["properties"]
    properties["base"] = {
        "type": "string",
        "description": "Another policy file, whose settings this file overrides.",
    }
    nested = [schema["$defs"][name]["properties"] for name in ("Input", "NamedInput")]
    for group, key in product((properties, *nested), ("observations", "prepend", "append")):
        if listed := group.get(key):
            listed["items"] = {"anyOf": [{"type": "string"}, listed["items"]]}
            group[key] = {"anyOf": [listed, {"type": "object"}]}
    for clip in (term["clip"], properties["action_clip"], properties["target_clip"]):
        clip["anyOf"].append({"type": "number"})
    schema["anyOf"] = [{"required": schema.pop("required")}, {"required": ["base"]}]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "title": "Sirius Bench policy",
    }
