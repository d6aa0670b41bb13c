"""What the text in a table's cells means: numbers with either decimal mark, blanks and clock times."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from ..arrays import Array

BLANKS = frozenset({"", "-", "--", "—", "–", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"})

_NUMBER = re.compile(r"[-+−]?(\d[\d.,'’\xa0\u202f]*|[.,]\d+)([eE][-+−]?\d+)?")
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"(?:(\d{1,6}):)?(\d{1,6}):(\d\d(?:[.,]\d+)?)")
_GROUPED = {
    mark: re.compile(
        rf"[-+]?\d{{1,3}}(?:(?:[{other}]\d{{3}})+[{mark}]\d*|(?:['’\s]\d{{3}})+(?:[{mark}]\d*)?)"
    )
    for mark, other in (".,", ",.")
}


def is_blank(cell: str) -> bool:
    return cell.strip().lower() in BLANKS


def is_number(cell: str) -> bool:
    """Whether the cell could be a number, under either decimal mark."""
    return _NUMBER.fullmatch(cell.strip()) is not None


def decimal_mark(cell: str) -> tuple[str, bool] | None:
    """The last point or comma of a number, and whether it is surely a decimal mark: in 1,234 it is not."""
    mark = max(".,", key=cell.rfind)
    if cell.count(mark) != 1 or not is_number(cell):
        return None
    return mark, _THOUSANDS.fullmatch(cell.strip()) is None


def read_numbers(cells: Sequence[str], mark: str) -> tuple[Array, int | None]:
    """A column's values, with NaN for blanks and for all else, and the index of the first that is neither.

    Clock times and ISO 8601 dates become seconds.
    """
    if mark == "." and not any("_" in cell for cell in cells):
        try:
            values = np.array(cells, dtype=float)
            if not np.isinf(values).any():
                return values, None
        except ValueError:
            pass
    read = [_read(cell.strip(), mark) for cell in cells]
    return np.array(read, dtype=float), read.index(None) if None in read else None


def _read(cell: str, mark: str) -> float | None:
    if cell.lower() in BLANKS:
        return math.nan
    cell = cell.replace("−", "-")
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^-\d{mark}]", "", cell)
    if not is_number(cell):
        return _seconds(cell)
    try:
        value = float(cell.replace(mark, ".")) if mark == "." or "." not in cell else math.inf
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _seconds(cell: str) -> float | None:
    if clock := _CLOCK.fullmatch(cell):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
