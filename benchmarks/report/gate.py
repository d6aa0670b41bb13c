"""Print the checks of `compare --fail-on worse`."""

import math

from ..comparison.gate import Gate
from ..metrics.display import interval
from .tables import Cell, Table, Tone, print_lines, print_table

_TONES: dict[str, Tone] = {"pass": "good", "worse": "bad", "undecided": "unsure"}
_CONCLUSIONS = {
    "pass": "Passed: no controller is worse than its baseline.",
    "worse": "Failed: a controller is worse than its baseline.",
    "undecided": "Failed: the results cannot decide whether a controller is worse.",
}


def print_gate(gate: Gate) -> None:
    """Print a table of the checks, and then the verdict."""
    rows: list[list[str | Cell]] = [
        [
            row.controller,
            row.baseline,
            row.subject,
            Cell(f"{row.verdict}: {row.reason}", _TONES[row.verdict]),
            "" if math.isnan(row.difference) else interval(row.difference, row.low, row.high),
        ]
        for row in gate.table.itertuples()
    ]
    if rows:
        note = "Change: in score points, or for an axis in SI units. A loss is negative."
        columns = ["Controller", "Baseline", "Check", "Verdict", "Change [95%]"]
        print_table(Table("Is a controller worse than its baseline?", columns, rows, [note], 4))
    print_lines("", *gate.notes, _CONCLUSIONS[gate.verdict])
