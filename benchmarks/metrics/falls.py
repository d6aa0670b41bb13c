"""Diagnose the likely cause of a fall from the ground truth."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Array

UNKNOWN = "unknown"


class FallDiagnosis(NamedTuple):
    """The likely cause of a fall, and one line of evidence. Both are empty if the robot did not fall."""

    cause: str = ""
    evidence: str = ""


class Recorded(Protocol):
    """The part of a `Trace` that the diagnosis reads."""

    @property
    def truth(self) -> NDArray[Any]: ...

    @property
    def status(self) -> str: ...


def diagnose_fall(trace: Recorded) -> FallDiagnosis:
    """Return the likely cause of the fall that ends `trace`."""
    if trace.status != "fell":
        return FallDiagnosis()
    recent = trace.truth[trace.truth["time"] >= trace.truth["time"][-1] - 1.0][:-30]
    if len(recent) and (slip := float(np.mean(recent["slip"]))) > 0.3:
        return FallDiagnosis("slip", f"the feet slid at {slip:.1f} m/s from {recent['time'][0]:.1f} s")
    if len(recent) and (share := float(np.mean(recent["saturated"]))) > 0.5:
        evidence = f"a motor was at its limit {share:.0%} of the time from {recent['time'][0]:.1f} s"
        return FallDiagnosis("saturation", evidence)
    return FallDiagnosis(UNKNOWN, "no clear sign before the fall")


def torque_usage(truth: NDArray[Any]) -> Array:
    """Return each torque as a fraction of its motor's present limit: (samples, 12). A dead motor gives 1."""
    limits = truth["torque_limits"]
    usage = np.divide(np.abs(truth["torques"]), limits, out=np.ones_like(limits), where=limits > 0)
    return usage * (truth["time"] > 0)[:, None]
