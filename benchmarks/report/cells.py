"""Table cells that several tables share."""

import math
from typing import Any

from ..claims.criteria import OPPOSITE, SAME
from ..metrics.display import MISSING
from .tables import Cell, Tone

_TONES: dict[str, Tone] = {
    **dict.fromkeys(("better", "clear", "falls less"), "good"),
    **dict.fromkeys(("worse", "falls more"), "bad"),
    **dict.fromkeys(("too few seeds", "flagged"), "unsure"),
}
_CLAIM_TONES: dict[str, Tone] = {SAME: "good", OPPOSITE: "bad", "": ""}


def name_cell(controller: str) -> Cell:
    return Cell(controller, controller=controller)


def verdict_cell(verdict: str) -> Cell:
    return Cell(verdict, _TONES.get(verdict, ""))


def claim_cell(result: str, suffix: str = "") -> Cell:
    """Format the qualitative or quantitative result of a claim."""
    text = {SAME: "holds", "": MISSING}.get(result, result)
    return Cell(text + suffix * bool(result), _CLAIM_TONES.get(result, "unsure"))


def falls_cell(row: Any) -> Cell:
    """Format a row's `falls`, `errors` and `episodes` as `2/5`. Errors count as falls, and are named."""
    failed = row.falls + row.errors
    noun = "error" + "s" * (row.errors > 1)
    errors = "" if not row.errors else f" ({row.errors} {noun})" if row.falls else f" {noun}"
    return Cell(f"{failed}/{row.episodes}{errors}", "bad" if failed else "")


def score_cell(score: float, low: float, high: float) -> Cell:
    """Format a score with its interval, which is clipped to the range from 0 to 100."""
    if math.isnan(score):
        return Cell(MISSING)
    if math.isnan(low):
        return Cell(f"{score:.1f}", gauge=(score, score, score))
    low, high = max(low, 0), min(high, 100)
    return Cell(f"{score:.1f} [{low:.1f}, {high:.1f}]", gauge=(low, score, high))


def fall_rate(row: Any) -> str:
    """Format a row's fall rate and its interval, with enough decimals to show a single fall."""
    places = max(0, math.ceil(math.log10(row.episodes)) - 2)
    rate, low, high = (f"{100 * share:.{places}f}" for share in (row.fall_rate, row.fall_low, row.fall_high))
    return f"{rate}% [{low}, {high}]"
