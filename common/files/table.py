"""Numeric tables as loggers and spreadsheets save them. Ambiguous content is rejected."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array, IntArray
from ..errors import InputError, unknown_name
from .delimited import Row, collapse_spaces, decimal_mark, find_separator, is_number, read_numbers, split
from .header import header_and_body, words
from .text import read_text

MAX_BYTES = 50_000_000
MAX_CELLS = 8_000_000


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns. A file without a header has the names "1", "2" and so on."""

    path: Path
    names: tuple[str, ...]  # with the unit appended if the file has a row of units: "z [mm]"
    values: Array  # (rows, columns), with NaN for blanks and for text
    lines: IntArray  # (rows,), each row's line in the file, from 1
    column_errors: Mapping[int, str]  # error message for each column that holds text, by column index
    row_name: str = "line"  # the word for a row in messages

    def where(self, row: int) -> str:
        """Format the file and line of `row` as the prefix of a message."""
        return f"{self.path}, {self.row_name} {self.lines[row]}"

    def index(self, name: str) -> int:
        """Find the column with this name, ignoring letter case and punctuation."""
        found = [i for i, own in enumerate(self.names) if words(own) == words(name)]
        exact = [i for i in found if self.names[i] == name.strip()]
        if not found:
            raise InputError(f"{self.path}: {unknown_name('column', name, self.names)}")
        if len(found) > 1 and len(exact) != 1:
            places = " and ".join(str(i + 1) for i in found)
            raise InputError(f"{self.path}: columns {places} have the same name, '{name}'. Rename one.")
        return (exact or found)[0]

    def column(self, name: str) -> Array:
        """Return a copy of a column, shape (rows,), with NaN for blanks. Text raises `InputError`."""
        index = self.index(name)
        if index in self.column_errors:
            raise InputError(self.column_errors[index])
        return self.values[:, index].copy()


class RawTable(NamedTuple):
    """A file's cells as text, for layouts that `read_table` does not detect."""

    path: Path
    rows: list[Row]
    separator: str


def read_table(path: str | Path) -> Table:
    """Read a table whose separator is a comma, semicolon, tab, bar or space.

    Title rows, comments, empty rows, repeated headers and footers are skipped.
    """
    sheet = read_raw_table(Path(path))
    return make_table(sheet, *header_and_body(sheet.path, sheet.rows))


def read_raw_table(path: Path) -> RawTable:
    """Read a delimited file as rows of text cells."""
    text = read_text(path, MAX_BYTES)
    separator = find_separator(text)
    text = collapse_spaces(text) if separator == " " else text
    check_cell_limit(path, text.count(separator) + text.count("\n"))
    return RawTable(path, split(path, text, separator), separator)


def make_table(sheet: RawTable, names: tuple[str, ...], rows: list[Row]) -> Table:
    """Parse `rows`, which belong to `sheet`, as a table with the columns `names`."""
    path, _, separator = sheet
    check_cell_limit(path, len(rows) * len(names))  # Short rows are padded.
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


def check_cell_limit(path: Path, cells: int) -> None:
    """Enforce the limit on a table's size. Every table reader calls this before it allocates."""
    if cells > MAX_CELLS:
        raise InputError(f"{path}: more than the limit of {MAX_CELLS:,} cells. Keep the part that you need.")


def _decimal_mark(path: Path, rows: list[Row], separator: str) -> str:
    """Detect the decimal mark from the first unambiguous number."""
    ambiguous = None
    for row in rows:
        for cell in row.cells:
            if found := decimal_mark(cell):
                mark, sure = found
                if sure or (mark == "." and separator != ";"):
                    return mark
                ambiguous = ambiguous or (row.line, cell.strip(), mark)
    if ambiguous:
        line, cell, mark = ambiguous
        raise InputError(
            f"{path}, line {line}: in '{cell}', '{mark}' could mark decimals or thousands, and no other "
            "number shows which. Save the file with commas between values and decimal points."
        )
    return "."
