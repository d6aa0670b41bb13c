"""The cells that several tables share."""

import math
from typing import Any

from ..claims.findings import OPPOSITE, SAME
from ..metrics.display import MISSING
from .tables import Cell, Tone

_TONES: dict[str, Tone] = {
    **dict.fromkeys(("better", "clear", "falls less"), "good"),
    **dict.fromkeys(("worse", "falls more"), "bad"),
    **dict.fromkeys(("too few seeds", "flagged"), "unsure"),
}
_JUDGED: dict[str, Tone] = {SAME: "good", OPPOSITE: "bad", "": ""}


def name_cell(controller: str) -> Cell:
    return Cell(controller, controller=controller)


def verdict_cell(verdict: str) -> Cell:
    return Cell(verdict, _TONES.get(verdict, ""))


def judged_cell(finding: str, suffix: str = "") -> Cell:
    """The direction or the size of our figure, beside the paper's."""
    return Cell(finding + suffix if finding else MISSING, _JUDGED.get(finding, "unsure"))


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
