"""What a metric is. To add one, decorate a function with `metric` in a module of this package.

Metrics come from ground truth at the full control rate. NaN means "does not apply", and is stored as an
empty cell.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from .span import Span

Formula = Callable[[Span], float]

_DISPLAY = {"m": ("mm", 1e3), "m²": ("mm²", 1e6)}


@dataclass(frozen=True)
class Metric:
    """One column of `episodes.csv`. A value in `unit` times `scale` is in `display_unit`."""

    label: str
    unit: str
    display_unit: str
    scale: float
    signed: bool  # the best value is zero, not the lowest
    description: str
    ranks: bool  # False for what is not better when lower, or differs from run to run
    formula: Formula = field(repr=False)


METRICS: dict[str, Metric] = {}


def measure(span: Span) -> dict[str, float | None]:
    """Every metric of `span`, with None where one does not apply."""
    values = {name: float(entry.formula(span)) for name, entry in METRICS.items()}
    return {name: value if math.isfinite(value) else None for name, value in values.items()}


def metric(
    label: str, unit: str, display: tuple[str, float] | None = None, signed: bool = False, ranks: bool = True
) -> Callable[[Formula], Formula]:
    """Register a function as the metric of its name, described by its docstring."""
    shown = display or _DISPLAY.get(unit, (unit, 1.0))

    def register(formula: Formula) -> Formula:
        description = " ".join((formula.__doc__ or "").split())
        METRICS[formula.__name__] = Metric(label, unit, *shown, signed, description, ranks, formula)
        return formula

    return register
