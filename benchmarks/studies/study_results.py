"""The result of `sweep` and `capacity`, and its files."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ..report.notebook import table_html
from ..report.output import print_written, write_files
from ..report.tables import Table, frame_csv, print_table, table_files, to_markdown


@dataclass(frozen=True, eq=False, repr=False)
class StudyResults:
    """The result of `sweep` or `capacity`. A notebook shows its table and its plot."""

    folder: Path
    episodes: pd.DataFrame  # one row per episode, with all its metrics
    files: Mapping[str, Path]  # the written tables and figures, by name
    _formatted: Table
    _png: bytes

    @property
    def table(self) -> pd.DataFrame:
        """The unrounded table in SI units, as in its CSV file."""
        return pd.DataFrame(self._formatted.data)

    def print(self) -> None:
        """Print the table and the paths of the files."""
        print_table(self._formatted)
        print_written(self.folder, self.files)

    def __repr__(self) -> str:
        return to_markdown(self._formatted)

    def _repr_html_(self) -> str:
        source = f"data:image/png;base64,{base64.b64encode(self._png).decode()}"
        return (
            f'{table_html(self._formatted)}<img alt="Plot" style="max-width:min(100%,48rem)" src="{source}">'
        )


def write_study(
    folder: Path,
    stem: str,
    table: Table,
    notes: list[str],
    pictures: dict[str, bytes],
    episodes: pd.DataFrame,
) -> StudyResults:
    """Write `table` with additional `notes`, its figures and its episodes."""
    table = replace(table, notes=[*table.notes, *notes])
    files = pictures | table_files(table, stem) | {f"{stem}-episodes.csv": frame_csv(episodes)}
    return StudyResults(folder, episodes, write_files(folder, files, stem), table, pictures[f"{stem}.png"])
