"""Header detection: separates a table's column names and units from titles, comments and footers."""

import re
import statistics
from pathlib import Path

from ..errors import InputError
from .delimited import COMMENT, HEAD, Row, is_blank, is_number

_ONE_UNIT = (
    r"(?:[mµunck]?(?:s|m|n|g)|secs?|(?:milli)?(?:second|met(?:er|re)|newton|degree|radian)s?|rad|deg|°c?|"
    r"lbf?|kgf|in|ft|hz|v|a|%)(?:\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"[\[(].*[\])]|[-–—=_ ]*|{_ONE_UNIT}(?:[-·⋅.*/ ]?{_ONE_UNIT}){{0,2}}", re.IGNORECASE)
_DIVIDER = re.compile(r"[-–—=_:+ ]*")


def words(name: str) -> list[str]:
    """Split a column name into lower-case words: `Pos.Z (mm)` and `posZ_mm` both give pos, z, mm."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name.replace("°", " deg "))
    return re.findall(r"[^\W_]+", spaced.casefold())


def header_and_body(path: Path, rows: list[Row]) -> tuple[tuple[str, ...], list[Row]]:
    """Return the column names, with their units appended, and the data rows."""
    numeric = [row for row in rows[:HEAD] if row.numbers and not COMMENT.match(row.cells[0])]
    if not numeric:
        raise InputError(f"{path}: found no rows of numbers. The file needs a row of names, then the values.")
    usual = statistics.median_high(row.numbers for row in numeric)
    first = rows.index(next(row for row in numeric if 2 * row.numbers > usual))
    width = max(row.width for row in numeric)
    above = [i for i in range(first) if _is_header(rows[i], usual) and not _is_prose(rows[i], width)]
    body = rows[above[-1] + 1 if above else first :]
    headers = [rows[i] for i in above[-2:]]
    if len(headers) == 2 and not _are_units(*headers):
        del headers[0]
    repeats = [header.cells for header in headers]
    body = [row for row in body if not COMMENT.match(row.cells[0]) and row.cells not in repeats]
    while all(_DIVIDER.fullmatch(cell) for cell in body[0].cells):
        del body[0]
    while _is_footer(body[-1]):
        body.pop()
    return _names(headers, width), body


def _is_header(row: Row, numbers: int) -> bool:
    words = sum(not (is_blank(cell) or is_number(cell) or _DIVIDER.fullmatch(cell)) for cell in row.cells)
    return not row.numbers and (words > 1 or words == numbers)


def _are_units(names: Row, below: Row) -> bool:
    """Whether `below` holds units. Under a full row of names most cells suffice, so unknown units pass.

    An unknown unit is then reported as such when its column is used.
    """
    units = [_UNIT.fullmatch(cell.strip()) is not None for cell in below.cells if cell.strip()]
    return all(units) or (names.width >= below.width and 2 * sum(units) > len(units))


def _is_prose(row: Row, width: int) -> bool:
    """Whether `row` is an ordinary comment. A comment with a name for every column is a header."""
    comment = COMMENT.match(row.cells[0])
    return comment is not None and row.width - (comment.end() == len(row.cells[0])) < width


def _is_footer(row: Row) -> bool:
    return not row.numbers and not is_blank(row.cells[0]) and not row.cells[0].strip()[0].isdigit()


def _names(headers: list[Row], width: int) -> tuple[str, ...]:
    if not headers:
        return tuple(str(i + 1) for i in range(width))
    names = [" ".join(cell.split()) for cell in headers[0].cells[: headers[0].width]]
    if comment := COMMENT.match(names[0]):
        names[0] = names[0][comment.end() :]
        names = names[1:] if not names[0] and len(names) > width else names
    for units in headers[1:]:
        for index, cell in enumerate(units.cells[: len(names)]):
            unit = cell.strip(" []()-")
            if unit and words(names[index])[-1:] != words(unit):
                names[index] += f" [{unit}]"
    return tuple(name or str(index + 1) for index, name in enumerate(names))
