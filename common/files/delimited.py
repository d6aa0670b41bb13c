"""Delimited text: separator detection, splitting into cells, and parsing of numbers and times."""

import csv
import io
import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError

MAX_COLUMNS = 1000
HEAD = 400
"""Number of rows that are searched for the separator and the header."""

COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//)\s*")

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


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))

    @property
    def width(self) -> int:
        """Number of cells up to the last non-empty one."""
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1].strip()), 0)


def find_separator(text: str) -> str:
    """Detect the separator from the first lines that have digits. A comma may be a decimal mark instead."""
    lines = [line[:20_000] for line in text.split("\n", HEAD)[:HEAD] if not COMMENT.match(line)]
    lines = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in lines if re.search(r"\d", line)]
    lines = lines[len(lines) // 2 :]
    for separator in ";|\t":
        having = sum(separator in line.strip("\t") and f",{separator}" not in line for line in lines)
        if 2 * having > len(lines):
            return separator
    spaced = [cells for line in lines if len(cells := line.split()) > 1]
    numeric = sum(all(is_number(c) and c.strip(",") == c and c.count(",") < 2 for c in row) for row in spaced)
    return " " if 2 * numeric > len(lines) or (spaced and not any("," in line for line in lines)) else ","


def collapse_spaces(text: str) -> str:
    """Collapse runs of spaces and tabs into one space, and strip each line."""
    text = text.replace("\t", " ")
    while "  " in text:
        text = text.replace("  ", " ")
    return text.replace("\n ", "\n").replace(" \n", "\n").lstrip(" ")


def split(path: Path, text: str, separator: str) -> list[Row]:
    """Split `text` into its non-empty rows. `path` is used in messages."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS:
                raise InputError(f"{path}, line {line}: more than the limit of {MAX_COLUMNS} columns")
            if reader.line_num > line + 20:
                raise csv.Error
            if any(map(str.strip, cells)):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, line {line}: a cell is far too long. Is a quote left open?") from None
    return rows


def is_blank(cell: str) -> bool:
    return cell.strip().lower() in BLANKS


def is_number(cell: str) -> bool:
    """Whether the cell could be a number, under either decimal mark."""
    return _NUMBER.fullmatch(cell.strip()) is not None


def decimal_mark(cell: str) -> tuple[str, bool] | None:
    """Return a number's last point or comma, and whether it must be a decimal mark (in 1,234 it need not)."""
    mark = max(".,", key=cell.rfind)
    if cell.count(mark) != 1 or not is_number(cell):
        return None
    return mark, _THOUSANDS.fullmatch(cell.strip()) is None


def read_numbers(cells: Sequence[str], mark: str) -> tuple[Array, int | None]:
    """Parse a column with the decimal mark `mark`. Clock times and ISO 8601 dates become seconds.

    Returns:
        The values, with NaN for blank and invalid cells, and the index of the first invalid cell or None.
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
