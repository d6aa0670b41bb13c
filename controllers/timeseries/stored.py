"""A fitted model with a description of its signal, and its JSON file. `docs/logs.md` gives the format."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from ...common.errors import InputError
from ...common.files.documents import read_document, validate
from ...common.files.text import write_atomically
from .model import Armav

FORMAT = "sirius-bench-armav"
VERSION = 1
MAX_BYTES = 2_000_000
MAX_ROOTS = 600
"""The limit on order × channels. Checking the roots of a larger model would take too long."""
SAMPLE_TIME_TOLERANCE = 1e-3


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    format: Literal["sirius-bench-armav"]
    version: Literal[1]
    signal: str
    sample_time: Annotated[float, Field(gt=0)]
    channels: Annotated[list[str], Field(min_length=1)]
    units: list[str] = []
    inputs: list[str] = []
    source: str = ""
    mean: Annotated[list[float], Field(min_length=1)]
    input_mean: list[float] = []
    phi: list[list[list[float]]]
    theta: list[list[list[float]]] = []
    input_gain: list[list[float]] = []


@dataclass(frozen=True, eq=False)
class FittedModel:
    """An `Armav` in SI units, and the signal that it describes."""

    model: Armav
    sample_time: float  # s
    signal: str  # the definition of the error e_t, such as "rates"
    channels: tuple[str, ...]
    units: tuple[str, ...] = ()  # one per channel, or none
    inputs: tuple[str, ...] = ()  # one name per input, or none
    source: str = ""  # the name of the log

    def __post_init__(self) -> None:
        counts = {"channels": self.model.channels, "units": self.model.channels, "inputs": self.model.inputs}
        for name, count in counts.items():
            names = tuple(getattr(self, name))
            if len(names) != count and (names or name == "channels"):
                raise InputError(f"`{name}` has {len(names)} names, but the coefficients are for {count}")
            object.__setattr__(self, name, names)
        if not 0 < self.sample_time < math.inf:
            raise InputError(f"`sample_time` must be a positive number of seconds, not {self.sample_time}")

    def require(self, signal: str, sample_time: float, channels: Sequence[str]) -> None:
        """Raise `InputError` unless the model describes this signal, at this rate, on these channels."""
        mismatches = []
        if self.signal != signal:
            mismatches.append(f"its signal is '{self.signal}', not '{signal}'")
        if not math.isclose(self.sample_time, sample_time, rel_tol=SAMPLE_TIME_TOLERANCE):
            mismatches.append(f"its sample time is {self.sample_time:g} s, not {sample_time:g} s")
        if self.channels != tuple(channels):
            mismatches.append(f"its channels are {', '.join(self.channels)}, not {', '.join(channels)}")
        if mismatches:
            raise InputError(
                f"the fitted model does not match the controller: {'; '.join(mismatches)}. "
                "Fit it to a trace of this controller, or to a CSV with "
                f"`--signal {signal} --sample-time {sample_time:g}`."
            )

    def text(self) -> str:
        """The JSON that `save` writes, one field to a line."""
        metadata = {name: value for name, value in vars(self).items() if name != "model"}
        arrays = {name: value.tolist() for name, value in vars(self.model).items()}
        fields: dict[str, Any] = {"format": FORMAT, "version": VERSION, **metadata, **arrays}
        lines = (f'  "{name}": {json.dumps(value, ensure_ascii=False)}' for name, value in fields.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def save(self, path: str | Path) -> None:
        write_atomically(path, self.text())

    @classmethod
    def load(cls, path: str | Path) -> "FittedModel":
        """Read a model file. Raise `InputError` if it is invalid."""
        document = read_document(path, MAX_BYTES)
        if not isinstance(document.data, dict) or document.data.get("format") != FORMAT:
            raise InputError(
                f"{path}: this is not a fitted model. `sirius-bench fit` writes one: model.json."
            )
        version = document.data.get("version")
        if isinstance(version, int) and version > VERSION:
            raise InputError(
                f"{path}: the model has format version {version}, newer than version {VERSION}, which this "
                "release reads. Upgrade sirius-bench."
            )
        file = validate(_File, document.data, document)
        if max(len(file.phi), len(file.theta)) * len(file.mean) > MAX_ROOTS:
            raise InputError(
                f"{path}: the order times the number of channels exceeds the limit of {MAX_ROOTS}"
            )
        try:
            model = Armav(**file.model_dump(include={"phi", "theta", "input_gain", "mean", "input_mean"}))
            names = tuple(file.channels), tuple(file.units), tuple(file.inputs)
            return cls(model, file.sample_time, file.signal, *names, file.source)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
