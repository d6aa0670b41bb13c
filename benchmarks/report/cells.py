"""The cells that several tables share."""

import math
from typing import Any

from ..claims import rules
from ..metrics.display import MISSING
from .tables import Cell, Tone

_TONES: dict[str, Tone] = {
    **dict.fromkeys(("better", "clear", "falls less", rules.REPRODUCED), "good"),
    **dict.fromkeys(("worse", "falls more", rules.NOT_REPRODUCED), "bad"),
    **dict.fromkeys(("too few seeds", "flagged", rules.PARTLY), "unsure"),
}


def name_cell(controller: str) -> Cell:
    return Cell(controller, controller=controller)


def verdict_cell(verdict: str, suffix: str = "") -> Cell:
    return Cell(verdict + suffix, _TONES.get(verdict, ""))


def falls_cell(row: Any) -> Cell:
    """`2/5`, from a row with `falls`, `errors` and `episodes`. Errors count, and are named."""
    failed = row.falls + row.errors
    noun = "error" + "s" * (row.errors > 1)
    errors = "" if not row.errors else f" ({row.errors} {noun})" if row.falls else f" {noun}"
    return Cell(f"{failed}/{row.episodes}{errors}", "bad" if failed else "")


def score_cell(score: float, low: float, high: float) -> Cell:
    if math.isnan(score):
        return Cell(MISSING)
    if math.isnan(low):
        return Cell(f"{score:.1f}", gauge=(score, score, score))
    low, high = max(low, 0), min(high, 100)
    return Cell(f"{score:.1f} [{low:.1f}, {high:.1f}]", gauge=(low, score, high))


def fall_rate(row: Any) -> str:
    """With enough decimals to tell one fall from none."""
    places = max(0, math.ceil(math.log10(row.episodes)) - 2)
    rate, low, high = (f"{100 * share:.{places}f}" for share in (row.fall_rate, row.fall_low, row.fall_high))
    return f"{rate}% [{low}, {high}]"
