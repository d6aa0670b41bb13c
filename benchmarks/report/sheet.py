"""Lines, areas and text on a sheet of paper, which `png` and `pdf` turn into files.

Lengths are in points, from the top left corner. A report has dozens of plain line charts, and matplotlib
takes seven times as long over each, so only its fonts are used here.
"""

from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array

Box = tuple[float, float, float, float]  # left, top, right, bottom


class Stroke(NamedTuple):
    points: Array  # (n, 2). A NaN lifts the pen
    colour: str
    width: float


class Area(NamedTuple):
    points: Array  # the outlines, with a NaN between them
    colour: str
    opacity: float = 1.0


class Text(NamedTuple):
    """One line. It reads to the right from (`x`, `y`) on its baseline, or upward if it is `turned`."""

    text: str
    x: float
    y: float
    size: float = 9.0
    colour: str = "#000000"
    align: float = 0.0  # the share of its length that lies before the point
    bold: bool = False
    turned: bool = False


@dataclass
class Sheet:
    """Layers of shapes from the back to the front, each cut off at its box, and text over them all."""

    width: float
    height: float
    layers: list[tuple[Box, list[Stroke | Area]]] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)

    def add(self, shapes: list[Stroke | Area], box: Box) -> None:
        self.layers.append((box, shapes))


@cache
def font_file(bold: bool) -> str:
    """DejaVu Sans, found without importing the package that ships it."""
    spec = find_spec("matplotlib")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("No module named 'matplotlib'")
    return str(Path(spec.origin).with_name("mpl-data") / f"fonts/ttf/DejaVuSans{'-Bold' * bold}.ttf")


def runs(points: Array) -> list[Array]:
    """The stretches of two or more `points` between NaNs."""
    edges = np.flatnonzero(np.diff(np.isfinite(points).all(axis=1), prepend=False, append=False))
    return [points[start:stop] for start, stop in edges.reshape(-1, 2) if stop - start > 1]


def apart(pieces: Array) -> Array:
    """`pieces` of shape (n, points, 2) as one array of points, with a NaN after each."""
    return np.concatenate([pieces, np.full_like(pieces[:, :1], np.nan)], axis=1).reshape(-1, 2)


def dashed(points: Array, dash: float, gap: float) -> Array:
    """The line through `points`, in dashes."""
    dashes = [np.zeros((0, 2))]
    for run in runs(points):
        along = np.cumsum([0.0, *np.hypot(*np.diff(run, axis=0).T)])
        places = np.arange(0, along[-1], dash + gap)[:, None] + np.linspace(0, dash, 3)
        dashes.append(apart(np.stack([np.interp(places, along, axis) for axis in run.T], axis=-1)))
    return np.concatenate(dashes)


def dots(centres: Array, radius: float) -> Array:
    """The outlines of a disc round each centre."""
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    return apart(centres[:, None] + radius * np.column_stack([np.cos(angles), np.sin(angles)]))
