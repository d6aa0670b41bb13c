"""Labels, units and rounding of metrics for display. Stored and exported data stay in SI units."""

import math
import re
from typing import NamedTuple

from ...common.errors import InputError, unknown_name
from .metric import METRICS

MISSING = "–"


class DisplayFormat(NamedTuple):
    """The label and the display unit of a metric."""

    label: str
    unit: str
    scale: float  # from SI to `unit`

    @property
    def heading(self) -> str:
        return f"{self.label}, {self.unit}" if self.unit else self.label


def display_format(name: str) -> DisplayFormat:
    """Return the display format for a metric's column name, or for `score`."""
    if name == "score":
        return DisplayFormat("Score", "", 1.0)
    if name not in METRICS:
        raise InputError(unknown_name("metric", name, ["score", *METRICS]))
    metric = METRICS[name]
    return DisplayFormat(metric.label, metric.display_unit, metric.scale)


def number(value: float, signed: bool = False, digits: int = 3, decimals: int | None = None) -> str:
    """Format with `digits` significant digits, and at most `decimals` decimals if given. NaN gives a dash."""
    if not math.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    sign, size = "+" if signed else "", float(f"{abs(value):.{digits}g}")
    if size >= 1e6 or (size < 1e-3 and decimals is None):
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:{sign}.1e}")
    if decimals is not None and 0 < value < 0.5 * 10**-decimals:
        return f"<{10**-decimals:g}"
    places = max(0, digits - 1 - math.floor(math.log10(size)))
    return f"{value:{sign}.{min(places, 4 if decimals is None else decimals)}f}"


def change(fraction: float) -> str:
    """Format a signed percentage. Near −100% it keeps a decimal, so that it does not round to −100%."""
    return f"{max(fraction, -0.999):+.1%}" if -1 < fraction < -0.99 else f"{fraction:+.0%}"


def interval(value: float, low: float, high: float, signed: bool = False) -> str:
    """Format as `value [low, high]`, or the value alone if there is no interval."""
    if not (math.isfinite(low) and math.isfinite(high)):
        return number(value, signed)
    return f"{number(value, signed)} [{number(low, signed)}, {number(high, signed)}]"


def plus_minus(value: float, half: float) -> str:
    """Format as `value ± half`, with no more decimals in `half` than in `value`. NaN omits `half`."""
    text = number(value)
    if not math.isfinite(half):
        return text
    places = len(text.partition(".")[2])
    is_fine = value != 0 and "e" not in text and half < 10 ** (1 - places)
    return f"{text} ± {half:.{places}f}" if is_fine else f"{text} ± {number(half, digits=2)}"
