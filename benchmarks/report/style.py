"""One look for every figure: a colour per controller, matplotlib's settings, and text that stays text."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, cycle
from typing import TYPE_CHECKING, Any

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
    "repetitive": "#1b2f80",
}
_SPARE = ("#3d3d3d", "#9a9a9a", "#7a1340", "#0b6b6b", "#f08a6c")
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
    "text.parse_math": False,  # a `$` in a user's label is a dollar sign
}


def controller_colours(labels: Iterable[str]) -> dict[str, str]:
    """A colour for each label. A built-in controller always has its own; fifteen labels never share one."""
    names = list(dict.fromkeys(labels))
    unused = [colour for name, colour in _RESERVED.items() if name not in names]
    # Red and blue are handed out last, so that a user's controller is not taken for one of the paper's.
    unused.sort(key=lambda colour: colour in PALETTE[:2])
    free = chain(_SPARE[:1], unused, _SPARE[1:], cycle(PALETTE))
    return {name: _RESERVED.get(name) or next(free) for name in names}


def plain(text: object, limit: int | None = None) -> str:
    """One printable line of at most `limit` characters. A longer one loses its middle."""
    line = str(text)
    if not line.isprintable():
        line = "".join(character if character.isprintable() else " " for character in line)
    line = " ".join(line.split())
    if limit is None or len(line) <= limit:
        return line
    tail = limit // 3
    return f"{line[: limit - tail - 1]}…{line[len(line) - tail :]}"


@contextmanager
def styled() -> Iterator[None]:
    """Build and save figures inside this. It leaves a notebook's own matplotlib settings as they were."""
    import matplotlib
    from matplotlib import patheffects

    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        # Text becomes outlines. Publishers refuse Type 3 fonts, and embedding TrueType triples the time.
        matplotlib.rcParams["path.effects"] = [patheffects.Normal()]
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


def figure_files(figure: "Figure", stem: str) -> dict[str, bytes]:
    """`stem.png` and `stem.pdf` with their content. The same figure always gives the same bytes."""
    files = {}
    options: dict[str, dict[str, Any]] = {
        "png": {"dpi": 150, "pil_kwargs": {"compress_level": 3}},
        "pdf": {"metadata": {"CreationDate": None}},
    }
    for suffix, settings in options.items():
        buffer = io.BytesIO()
        figure.savefig(buffer, format=suffix, **settings)
        figure.set_layout_engine("none")  # laid out once is enough, and it is most of the cost
        files[f"{stem}.{suffix}"] = buffer.getvalue()
    return files
