"""The common style of all figures: controller colours, matplotlib settings and printable text."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, cycle
from typing import TYPE_CHECKING, Any

from .fonts import font_families

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The baseline is red and the paper's method blue, as in the paper's own figures.
_RESERVED = {
    "mpc": "#d1401f",
    "armav": "#0f6fc6",
    "armav-plus": "#00976c",
    "observer": "#e69f00",
    "l1": "#8a4fc7",
    "inertial-id": "#3fbfdc",
    "rff": "#e377b4",
    "mpc-tuned": "#8c5a2b",
    "integral": "#9aab1c",
    "repetitive": "#7a1340",
    "open-loop": "#9a9a9a",
}
_SPARE = ("#3d3d3d", "#0b6b6b", "#f08a6c", "#1b2f80")
PALETTE = (*_RESERVED.values(), *_SPARE)
GUIDE = "#555c66"  # commands, bounds and other lines that belong to no controller
GRID = "#e6e8eb"
SHADE = "#e9e2cf"  # the time during which a disturbance acts

_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "xtick.bottom": False,  # the grid marks the ticks
    "ytick.left": False,
    "grid.color": GRID,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "text.hinting": "none",  # text then has the same width at every resolution
    "text.parse_math": False,  # a `$` in a user's label is a dollar sign
}


def controller_colours(labels: Iterable[str]) -> dict[str, str]:
    """Assign a colour to each label. Built-in controllers have fixed colours; up to 15 are distinct."""
    names = list(dict.fromkeys(labels))
    unused = [colour for name, colour in _RESERVED.items() if name not in names]
    # Red and blue are assigned last, so that a user's controller is not mistaken for one of the paper's.
    unused.sort(key=lambda colour: colour in PALETTE[:2])
    free = chain(_SPARE[:1], unused, _SPARE[1:], cycle(PALETTE))
    return {name: _RESERVED.get(name) or next(free) for name in names}


def distinct_colours(labels: Sequence[str]) -> list[str]:
    """Return a colour for each episode: its controller's, or else different ones if a label repeats."""
    colours = controller_colours(labels)
    return list(colours.values()) if len(colours) == len(labels) else list(PALETTE[: len(labels)])


def printable(text: object, limit: int | None = None) -> str:
    """Return one printable line of at most `limit` characters. Longer text is shortened in the middle."""
    line = str(text)
    if not line.isprintable():
        line = "".join(character if character.isprintable() else " " for character in line)
    line = " ".join(line.split())
    if limit is None or len(line) <= limit:
        return line
    tail = limit // 3
    return f"{line[: limit - tail - 1]}…{line[len(line) - tail :]}"


@contextmanager
def figure_style() -> Iterator[None]:
    """Apply our matplotlib settings while figures are built and saved, and restore the user's afterwards."""
    import matplotlib
    from matplotlib import patheffects

    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        # Text becomes outlines. Publishers refuse Type 3 fonts, and embedding TrueType triples the time.
        matplotlib.rcParams["path.effects"] = [patheffects.Normal()]
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


def apply_fallback_fonts(figure: "Figure") -> None:
    """Give each text of `figure` the installed fonts that its characters need."""
    from matplotlib.text import Text

    for text in figure.findobj(Text):
        if len(families := font_families(text.get_text())) > 1:
            text.set_fontfamily(families)


def figure_files(figure: "Figure", stem: str) -> dict[str, bytes]:
    """Return the contents of `stem.png` and `stem.pdf` by file name. The bytes are reproducible."""
    apply_fallback_fonts(figure)
    if engine := figure.get_layout_engine():  # `savefig` would draw the figure once more for each file.
        engine.execute(figure)
        figure.set_layout_engine(None)
    files = {}
    options: dict[str, dict[str, Any]] = {
        "png": {"dpi": 150, "pil_kwargs": {"compress_level": 3}},
        "pdf": {"metadata": {"CreationDate": None}},
    }
    for suffix, settings in options.items():
        buffer = io.BytesIO()
        figure.savefig(buffer, format=suffix, **settings)
        files[f"{stem}.{suffix}"] = buffer.getvalue()
    return files
