"""Splits the text of a table into rows of cells, whatever separates them."""

import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from .cells import is_number

MAX_COLUMNS = 1000
HEAD = 400
"""How many rows are looked at to find the separator and the header."""

COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//)\s*")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))

    @property
    def width(self) -> int:
        """Up to the last cell with anything in it."""
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1].strip()), 0)


def find_separator(text: str) -> str:
    """The separator that most of the first lines with digits have. A comma may be a decimal mark."""
    lines = [line[:20_000] for line in text.split("\n", HEAD)[:HEAD] if not COMMENT.match(line)]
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


def single_spaced(text: str) -> str:
    """With one space between the cells, and none around a line."""
    text = text.replace("\t", " ")
    while "  " in text:
        text = text.replace("  ", " ")
    return text.replace("\n ", "\n").replace(" \n", "\n").lstrip(" ")


def split(path: Path, text: str, separator: str) -> list[Row]:
    """Every row with anything in it."""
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
