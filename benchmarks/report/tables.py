"""Tables, and their output as console text, Markdown, CSV and LaTeX. Cell text is escaped in each format."""

import csv
import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import TYPE_CHECKING, Literal

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from . import escaping
from .style import printable

if TYPE_CHECKING:
    import pandas as pd

Tone = Literal["", "good", "bad", "unsure"]

_TONES = {"": "", "good": "green", "bad": "red", "unsure": "yellow"}


@dataclass(frozen=True)
class Cell:
    """The text of a cell. `tone` only sets its colour, so the text must be clear without it."""

    text: str
    tone: Tone = ""
    controller: str | None = None  # the HTML page shows this controller's colour in the cell
    gauge: tuple[float, float, float] | None = None  # a bar on the HTML page: low, value, high in %


@dataclass(frozen=True)
class Table:
    """Formatted cells. The first `labels` columns name the row and align left; the rest align right."""

    title: str
    columns: Sequence[str | Cell]
    rows: Sequence[Sequence[str | Cell]]
    notes: Sequence[str] = ()
    labels: int = 1
    data: "pd.DataFrame | None" = field(default=None, compare=False)  # unrounded, for the CSV file
    grouped: bool = False  # on a narrow console, the first column may become headings

    def cells(self) -> list[list[Cell]]:
        """Return the header, then the rows."""
        lines = (self.columns, *self.rows)
        return [[cell if isinstance(cell, Cell) else Cell(cell) for cell in line] for line in lines]

    def texts(self) -> list[list[str]]:
        return [[cell.text for cell in line] for line in self.cells()]

    def shortened(self, max_rows: int, hint: str) -> "Table":
        """Keep the first `max_rows` rows, and add a note that ends with `hint` if any were removed."""
        if len(self.rows) <= max_rows:
            return self
        note = f"The first {max_rows} of {len(self.rows):,} rows. {hint}"
        return replace(self, rows=self.rows[:max_rows], notes=[note, *self.notes])


def _console_text(console: Console, text: str, style: str = "") -> Text:
    """Return `text` without markup or control codes, in characters that the console can encode."""
    line = printable(text)
    if not console.encoding.startswith("utf"):
        line = escaping.ascii_symbols(line).encode(console.encoding, "replace").decode(console.encoding)
    return Text(line, style=style)


def print_lines(*lines: str) -> None:
    """Print without wrapping, so that a path in them can be copied."""
    console = Console()
    _print(console, *(_console_text(console, line) for line in lines), soft_wrap=True)


def _print(console: Console, *parts: Text | RichTable, soft_wrap: bool = False) -> None:
    # Rich exits when a pipe closes, as in `run | head`, but the files must still be written.
    with suppress(SystemExit):
        for part in parts:
            console.print(part, soft_wrap=soft_wrap)


def print_table(table: Table, console: Console | None = None) -> None:
    """Print to a terminal or a pipe. Cells wrap if the console is narrow, and are never truncated."""
    console = console or Console()
    lines = [
        [_console_text(console, cell.text, _TONES[cell.tone]) for cell in line] for line in table.cells()
    ]
    labels, groups = table.labels, [("", lines[1:])]
    if table.grouped and sum(_widths(lines, labels, 10_000)) + 2 * len(lines[0]) - 2 > console.width:
        by_first = groupby(lines[1:], key=lambda line: line[0].plain)
        groups = [(heading, [row[1:] for row in rows]) for heading, rows in by_first]
        lines, labels = [line[1:] for line in lines], labels - 1
    widths = _widths(lines, labels, console.width)

    def grid(rows: list[list[Text]]) -> RichTable:
        """Lay out `rows`, or the header if there are none."""
        part = RichTable(
            box=box.SIMPLE_HEAD, show_header=not rows, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
        )
        for index, (name, width) in enumerate(zip(lines[0], widths, strict=True)):
            part.add_column(name, justify="left" if index < labels else "right", overflow="fold", width=width)
        for row in rows:
            part.add_row(*row)
        return part

    _print(console, Text(), _console_text(console, table.title, "bold"), grid([]))
    for heading, rows in groups:
        _print(console, *[Text(heading, "bold")] * bool(heading), grid(rows))
    _print(console, *(_console_text(console, note, "dim") for note in table.notes))


def _widths(lines: list[list[Text]], labels: int, total: int) -> list[int]:
    """Return column widths that fit into `total`. Headers wrap first, then labels, then the widest column."""

    def longest_word(cells: Sequence[Text]) -> int:
        return max((cell_len(word) for cell in cells for word in cell.plain.split()), default=1)

    columns = list(zip(*lines, strict=True))
    widths = [max(1, *(cell.cell_len for cell in column)) for column in columns]
    bodies = [max(longest_word(column), *(cell.cell_len for cell in column[1:]), 1) for column in columns]
    words = [longest_word(column) for column in columns]
    prose = [min(body, max(word, 18)) for word, body in zip(words, bodies, strict=True)]
    for minima in (bodies, prose[:labels] + bodies[labels:], [min(w, 18) for w in words], [1] * len(widths)):
        while sum(widths) + 2 * (len(widths) - 1) > total:
            shrinkable = [index for index, minimum in enumerate(minima) if widths[index] > minimum]
            if not shrinkable:
                break
            widths[max(shrinkable, key=widths.__getitem__)] -= 1
    return widths


def to_markdown(table: Table) -> str:
    def line(texts: Sequence[str]) -> str:
        return f"| {' | '.join(map(escaping.markdown, texts))} |"

    rule = ["---" if index < table.labels else "---:" for index in range(len(table.columns))]
    header, *rows = table.texts()
    body = map(line, [header, rule, *rows])
    title, *notes = map(escaping.markdown, (table.title, *table.notes))
    return "\n\n".join([f"**{title}**", "\n".join(body), *notes]) + "\n"


def to_latex(table: Table) -> str:
    """Return a booktabs `tabular` to `\\input` into a table. The title and notes become comments."""

    def line(texts: Sequence[str]) -> str:
        return " & ".join(map(escaping.latex, texts)) + r" \\"

    alignment = "l" * table.labels + "r" * (len(table.columns) - table.labels)
    lines = [f"% {escaping.ascii_symbols(text)}" for text in (table.title, *table.notes)]
    header, *rows = map(line, table.texts())
    lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"]) + "\n"


def frame_csv(data: "pd.DataFrame") -> str:
    """Return `data` as CSV, with text escaped for spreadsheets."""
    frame = data.rename(columns=escaping.spreadsheet)
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].map(
            {text: escaping.spreadsheet(str(text)) for text in frame[name].dropna().unique()}
        )
    return frame.to_csv(index=False, lineterminator="\n")


def to_csv(table: Table) -> str:
    """Return the table's unrounded data as CSV, or its cells if it has no data."""
    if table.data is not None:
        return frame_csv(table.data)
    buffer = io.StringIO()
    lines = (map(escaping.spreadsheet, line) for line in table.texts())
    csv.writer(buffer, lineterminator="\n").writerows(lines)
    return buffer.getvalue()


def table_files(table: Table, stem: str) -> dict[str, str]:
    """Return the contents of `stem.md`, `stem.csv` and `stem.tex` by file name."""
    return {f"{stem}.md": to_markdown(table), f"{stem}.csv": to_csv(table), f"{stem}.tex": to_latex(table)}
