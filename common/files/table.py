"""Tables of numbers as loggers and spreadsheets save them. What could be misread is refused."""

import csv
import io
import re
import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array, IntArray
from ..errors import InputError, unknown_name
from .cells import decimal_mark, is_blank, is_number, read_numbers
from .text import read_text

MAX_BYTES = 50_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 8_000_000
HEAD = 400
"""How many rows are looked at to find the separator and the header."""

_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//)\s*")
_ONE_UNIT = (
    r"(?:[mµunck]?(?:s|m|n|g)|secs?|(?:milli)?(?:second|met(?:er|re)|newton|degree|radian)s?|rad|deg|°c?|"
    r"lbf?|kgf|in|ft|hz|v|a|%)(?:\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"[\[(].*[\])]|[-–—=_ ]*|{_ONE_UNIT}(?:[-·⋅.*/ ]?{_ONE_UNIT}){{0,2}}", re.IGNORECASE)
_RULE = re.compile(r"[-–—=_:+ ]*")


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns. A file without a header has the names "1", "2" and so on."""

    path: Path
    names: tuple[str, ...]  # a row of units below the header is joined on: "z [mm]"
    values: Array  # (rows, columns), with NaN for blanks and for text
    lines: IntArray  # (rows,), each row's line in the file, from 1
    faults: Mapping[int, str]  # for each column that holds text, the message that says where

    def index(self, name: str) -> int:
        """Which column has this name, whatever its letter case and punctuation."""
        found = [i for i, own in enumerate(self.names) if words(own) == words(name)]
        exact = [i for i in found if self.names[i] == name.strip()]
        if not found:
            raise InputError(f"{self.path}: {unknown_name('column', name, self.names)}")
        if len(found) > 1 and len(exact) != 1:
            places = " and ".join(str(i + 1) for i in found)
            raise InputError(f"{self.path}: columns {places} have the same name, '{name}'. Rename one.")
        return (exact or found)[0]

    def column(self, name: str) -> Array:
        """The numbers under `name`, with NaN for blanks. Text among them raises `InputError`."""
        index = self.index(name)
        if index in self.faults:
            raise InputError(self.faults[index])
        return self.values[:, index].copy()


def words(name: str) -> list[str]:
    """The words of a column's name, in lower case: `Pos.Z (mm)` and `posZ_mm` give pos, z, mm."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name.replace("°", " deg "))
    return re.findall(r"[^\W_]+", spaced.casefold())


class _Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))

    @property
    def width(self) -> int:
        """Up to the last cell with anything in it."""
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1].strip()), 0)


def read_table(path: str | Path) -> Table:
    """Read a table whose separator is a comma, semicolon, tab, bar or space.

    Title rows, comments, empty rows, repeated headers and closing remarks are passed over.
    """
    path = Path(path)
    text = read_text(path, MAX_BYTES)
    separator = _separator(text)
    names, rows = _header_and_body(path, _rows(path, text, separator))
    for row in rows:
        if len(row.cells) > len(names) and row.width > len(names):
            hint = " With decimal commas, separate by semicolons or tabs." if separator == "," else ""
            raise InputError(f"{path}, line {row.line}: {row.width} values under {len(names)} names.{hint}")
        row.cells.extend([""] * (len(names) - len(row.cells)))
    mark = _decimal_mark(path, rows, separator)
    values, faults = np.empty((len(rows), len(names))), {}
    for index, name in enumerate(names):
        values[:, index], bad = read_numbers([row.cells[index] for row in rows], mark)
        if bad is not None:
            cell = rows[bad].cells[index].strip()[:40]
            fix = (
                f"Use '{mark}' as the only mark" if is_number(cell) else "Correct it, or leave the cell empty"
            )
            faults[index] = f"{path}, line {rows[bad].line}: {cell!r} under '{name}' is not a number. {fix}."
    return Table(path, names, values, np.array([row.line for row in rows]), faults)


def require_few_cells(path: Path, cells: int) -> None:
    """Every reader of a table calls this before it makes room for the values."""
    if cells > MAX_CELLS:
        raise InputError(f"{path}: more than the limit of {MAX_CELLS:,} cells. Keep the part that you need.")


def _separator(text: str) -> str:
    """The separator that most of the first lines with digits have. A comma may be a decimal mark."""
    lines = [line[:20_000] for line in text.split("\n", HEAD)[:HEAD] if not _COMMENT.match(line)]
    lines = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in lines if re.search(r"\d", line)]
    lines = lines[len(lines) // 2 :]
    for separator in ";|\t":
        if 2 * sum(separator in line.strip("\t") and f",{separator}" not in line for line in lines) > len(
            lines
        ):
            return separator
    spaced = [cells for line in lines if len(cells := line.split()) > 1]
    numeric = sum(all(is_number(c) and c.strip(",") == c and c.count(",") < 2 for c in row) for row in spaced)
    return " " if 2 * numeric > len(lines) or (spaced and not any("," in line for line in lines)) else ","


def _rows(path: Path, text: str, separator: str) -> list[_Row]:
    """Every row with anything in it."""
    if separator == " ":
        text = text.replace("\t", " ")
        while "  " in text:
            text = text.replace("  ", " ")
        text = text.replace("\n ", "\n").replace(" \n", "\n").lstrip(" ")
    require_few_cells(path, text.count(separator) + text.count("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS:
                raise InputError(f"{path}, line {line}: more than the limit of {MAX_COLUMNS} columns")
            if reader.line_num > line + 20:
                raise csv.Error
            if any(map(str.strip, cells)):
                rows.append(_Row(line, cells))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, line {line}: a cell is far too long. Is a quote left open?") from None
    return rows


def _header_and_body(path: Path, rows: list[_Row]) -> tuple[tuple[str, ...], list[_Row]]:
    numeric = [row for row in rows[:HEAD] if row.numbers and not _COMMENT.match(row.cells[0])]
    if not numeric:
        raise InputError(f"{path}: found no rows of numbers. The file needs a row of names, then the values.")
    usual = statistics.median_high(row.numbers for row in numeric)
    first = rows.index(next(row for row in numeric if 2 * row.numbers > usual))
    above = [i for i in range(first) if _is_header(rows[i], usual)]
    body = rows[above[-1] + 1 if above else first :]
    headers = [rows[i] for i in above[-2:]]
    if len(headers) == 2 and not all(_UNIT.fullmatch(cell.strip()) for cell in headers[1].cells):
        del headers[0]
    repeats = [header.cells for header in headers]
    body = [row for row in body if not _COMMENT.match(row.cells[0]) and row.cells not in repeats]
    while all(_RULE.fullmatch(cell) for cell in body[0].cells):
        del body[0]
    while _is_remark(body[-1]):
        body.pop()
    width = max(row.width for row in numeric)
    return _names(headers, width), body


def _is_header(row: _Row, numbers: int) -> bool:
    words = sum(not (is_blank(cell) or is_number(cell) or _RULE.fullmatch(cell)) for cell in row.cells)
    return not row.numbers and (words > 1 or words == numbers)


def _is_remark(row: _Row) -> bool:
    return not row.numbers and not is_blank(row.cells[0]) and not row.cells[0].strip()[0].isdigit()


def _names(headers: list[_Row], width: int) -> tuple[str, ...]:
    if not headers:
        return tuple(str(i + 1) for i in range(width))
    names = [" ".join(cell.split()) for cell in headers[0].cells[: headers[0].width]]
    if comment := _COMMENT.match(names[0]):
        names[0] = names[0][comment.end() :]
        names = names[1:] if not names[0] and len(names) > width else names
    for units in headers[1:]:
        for index, cell in enumerate(units.cells[: len(names)]):
            unit = cell.strip(" []()-")
            if unit and words(names[index])[-1:] != words(unit):
                names[index] += f" [{unit}]"
    return tuple(name or str(index + 1) for index, name in enumerate(names))


def _decimal_mark(path: Path, rows: list[_Row], separator: str) -> str:
    """The mark of the first number that leaves no doubt."""
    doubtful = None
    for row in rows:
        for cell in row.cells:
            if found := decimal_mark(cell):
                mark, sure = found
                if sure or (mark == "." and separator != ";"):
                    return mark
                doubtful = doubtful or (row.line, cell.strip(), mark)
    if doubtful:
        line, cell, mark = doubtful
        raise InputError(
            f"{path}, line {line}: in '{cell}', '{mark}' could mark decimals or thousands, and no other "
            "number shows which. Save the file with commas between values and decimal points."
        )
    return "."
