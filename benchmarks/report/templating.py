"""Render the HTML templates, and compute the geometry of their SVG charts.

Curves are SVG paths in a square view box that stretches with the window. All text is HTML, positioned in
percent, so labels have the same size on a phone and on a desktop.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2
import numpy as np
import yaml

from ...common.arrays import Array
from .charts import Range, Series, ticks
from .style import printable

SIDE = 2000
"""Side length of the SVG view box. Coordinates are integers, and y points up."""


def render(name: str, colours: Mapping[str, str], anchors: Mapping[str, str], **values: Any) -> str:
    """Render the template `name`. Tables use `colours` by controller, and link to `anchors` by scenario."""
    return _environment().get_template(name).render(values, colours=colours, anchors=anchors)


@cache
def _environment() -> jinja2.Environment:
    """Return the Jinja environment, with our filters and chart helpers."""
    jinja = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    jinja.filters |= {"yaml": _yaml, "plain": printable}
    jinja.globals.update(ticks=ticks, Frame=Frame, SIDE=SIDE)
    return jinja


def _yaml(data: Any) -> str:
    text = yaml.safe_dump(data, sort_keys=False, allow_unicode=True, default_flow_style=None, width=90)
    return text[:20_000]


@dataclass(frozen=True)
class Frame:
    """The mapping from one panel's data to the SVG view box."""

    x_range: Range
    y_range: Range

    def x_percent(self, x: float) -> str:
        return _percent(x, self.x_range)

    def y_percent(self, y: float) -> str:
        return _percent(y, self.y_range)

    def curve(self, series: Series) -> str:
        """Return SVG path data: a line that breaks at each NaN, or a stem from zero to each point."""
        if series.style == "stems":
            x, y = np.repeat(series.x, 3), np.outer(series.y, [0, 1, np.nan]).ravel()
            return self._path(x, y)
        return self._path(series.x, series.y)

    def band(self, series: Series) -> str:
        """Return SVG path data for the outline of the series' band."""
        if series.band is None:
            return ""
        low, high = series.band
        known = np.isfinite(low) & np.isfinite(high)
        x = series.x[known]
        return self._path(np.concatenate([x, x[::-1]]), np.concatenate([low[known], high[known][::-1]]))

    def _path(self, x: Array, y: Array) -> str:
        # Clip points far outside the view box, so that the integers do not overflow.
        points = (
            np.column_stack([_normalise(x, self.x_range), _normalise(y, self.y_range)]).clip(-20, 20) * SIDE
        )
        strokes = []
        for run in _finite_runs(points):
            rounded = np.rint(run).astype(int)
            steps = " ".join(map(str, np.diff(rounded, axis=0).ravel().tolist()))
            strokes.append(f"M{rounded[0, 0]} {rounded[0, 1]}l{steps.replace(' -', '-')}")
        return "".join(strokes)


def _normalise(values: Array, span: Range) -> Array:
    return (values - span[0]) / (span[1] - span[0])


def _percent(value: float, span: Range) -> str:
    return f"{100 * float(_normalise(np.array(value), span).clip(0, 1)):.2f}%"


def _finite_runs(points: Array) -> list[Array]:
    """Split `points`, shape (n, 2), at NaNs, and return the parts that have two or more points."""
    edges = np.flatnonzero(np.diff(np.isfinite(points).all(axis=1), prepend=False, append=False))
    return [points[start:stop] for start, stop in edges.reshape(-1, 2) if stop - start > 1]
