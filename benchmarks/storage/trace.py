"""The time series of one episode, and its `.npz` file."""

import io
import json
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ...common.timing import Event
from ...controllers.base import ForecastLog
from .formats import read_stamped, stamp

DECIMATION = 5
"""A trace keeps every fifth control tick: 100 Hz."""
MAX_BYTES = 2_000_000_000

_PLAIN = ("scenario", "controller", "seed", "status", "fall_time", "message", "drawn")
_SERIES = ("time", "error", "inputs", "forecast", "order")
_TYPES = {"time": np.float64, "log_time": np.float64, "log_error": np.float64, "log_order": np.int32}


@dataclass(frozen=True)
class Trace:
    """The ground truth, forecast log and events of one episode."""

    truth: NDArray[Any]  # (samples,), with the fields of `envs.truth.TRUTH`
    log: ForecastLog | None
    events: list[Event]
    scenario: dict[str, Any]  # the definition as drawn for this seed; `load_scenario` accepts it
    controller: str
    seed: int
    status: str
    fall_time: float | None = None
    message: str = ""
    drawn: dict[str, Any] = field(default_factory=dict)

    def to_bytes(self) -> bytes:
        """Return the content of this trace's file. Equal traces give equal bytes."""
        arrays = {name: self.truth[name] for name in self.truth.dtype.names or ()}
        meta = stamp("trace") | {name: getattr(self, name) for name in _PLAIN}
        meta |= {"truth": list(arrays), "events": [[e.start, e.stop, e.label] for e in self.events]}
        if self.log is not None:
            meta["log"] = {n: getattr(self.log, n) for n in ("signal", "sample_time", "channels", "units")}
            series = {f"log_{n}": getattr(self.log, n) for n in _SERIES}
            arrays |= {name: values for name, values in series.items() if values is not None}
        with np.errstate(over="ignore"):
            arrays = {n: np.asarray(a, _TYPES.get(n, np.float32)) for n, a in arrays.items()}
        arrays["meta"] = np.array(json.dumps(meta))
        return _npz(arrays)


def _npz(arrays: dict[str, NDArray[Any]]) -> bytes:
    """Pack arrays as `numpy.savez_compressed` does, with the fastest compression and no time stamps."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, values in arrays.items():
            member = io.BytesIO()
            np.save(member, np.asarray(values, order="F"), allow_pickle=False)  # Columns compress better.
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), member.getvalue(), zipfile.ZIP_DEFLATED, 1)
    return packed.getvalue()


def load_trace(path: str | Path) -> Trace:
    """Read one `.npz` file of a results folder's `traces/`."""
    path = Path(path)
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{path}: unpacks to more than the limit of {MAX_BYTES / 1e9:g} GB")
        with np.load(path, allow_pickle=False) as arrays:
            return _read(arrays, read_stamped(str(arrays["meta"]), "trace", path))
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path}: not a Sirius Bench trace file, or damaged") from None


def _read(arrays: Any, meta: dict[str, Any]) -> Trace:
    columns = {name: arrays[name] for name in meta["truth"]}
    truth = np.empty(len(columns["time"]), [(n, np.float64, a.shape[1:]) for n, a in columns.items()])
    for name, values in columns.items():
        truth[name] = values
    log = None
    if log_meta := meta.get("log"):
        time, error, inputs = (arrays[f"log_{n}"].astype(float, "C") for n in ("time", "error", "inputs"))
        forecast = arrays["log_forecast"].astype(float, "C") if "log_forecast" in arrays else None
        names = tuple(log_meta["channels"]), tuple(log_meta["units"])
        order = arrays["log_order"].astype(int, "C") if "log_order" in arrays else None
        log = ForecastLog(
            log_meta["signal"], log_meta["sample_time"], *names, time, error, inputs, forecast, order
        )
    return Trace(truth, log, [Event(*event) for event in meta["events"]], **{n: meta[n] for n in _PLAIN})
