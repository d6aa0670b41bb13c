"""Write to a results folder. No file is ever left half written or silently replaced."""

import csv
import io
import os
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from ...common.errors import InputError
from ...common.files.text import PARTIAL_SUFFIX, write_atomically
from .locks import Log
from .manifest import MANIFEST, Manifest
from .rows import (
    RECORDS,
    TABLE,
    TRACES,
    EpisodeKey,
    Row,
    read_record,
    render_table,
    stored_keys,
    write_record,
)

SUPERSEDED = "superseded"
RESERVED = (TABLE, RECORDS, TRACES, SUPERSEDED, "report.html", "tables", "figures")
"""The names that a run writes beside the manifest. Without a manifest, such files are the user's."""


def require_writable(folder: Path) -> None:
    """Raise InputError if `folder` is a file, or cannot be created or written to."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder. Choose another --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: this folder cannot be written to. Choose another --out.")


def check_folder(folder: Path) -> None:
    """Raise InputError if a run in `folder` would fail or overwrite the user's files. Write nothing."""
    require_writable(folder)
    taken = [name for name in RESERVED if os.path.lexists(folder / name)]
    if os.path.lexists(folder / MANIFEST):
        try:
            Manifest.load(folder)
        except InputError as error:
            raise InputError(
                f"{str(error).rstrip('.')}. Nothing was changed; choose another --out."
            ) from None
    elif taken:
        raise InputError(
            f"{folder} holds {', '.join(taken)} but no {MANIFEST}, so a run would overwrite files that are "
            "not its own. Choose another --out."
        )


class Store:
    """A results folder whose lock is held."""

    def __init__(self, folder: Path, log: Log) -> None:
        self.folder, self._log = folder, log
        self.manifest = Manifest.load(folder) if (folder / MANIFEST).exists() else Manifest()
        for directory in (folder, folder / RECORDS, folder / TRACES):
            for leftover in directory.glob(f".{'[0-9a-f]' * 16}{PARTIAL_SUFFIX}"):
                leftover.unlink()

    def begin(self, wanted: Manifest, run: dict[str, Any]) -> None:
        """Record the scenario and controller definitions of `wanted`. First archive results they replace."""
        old, changes = self.manifest, _changes(self.manifest, wanted)
        earlier = stored_keys(self.folder, old) if changes else []
        if earlier:
            destination = self._archive(earlier)
            changed = ", ".join(changes)
            self._log(
                f"{changed[0].upper()}{changed[1:]} changed since the last run. "
                f"The earlier results are in {destination}."
            )
        kept = old if old.code == wanted.code else Manifest()
        self.manifest = Manifest(
            code=wanted.code,
            scenarios=kept.scenarios | wanted.scenarios,
            controllers=kept.controllers | wanted.controllers,
            runs=[*kept.runs, run | {"tabulated": False}],
        )
        self.manifest.save(self.folder)
        for key in earlier:
            if kept is not old or key.stem(old) != key.stem(self.manifest):
                key.record(self.folder, old).unlink()
                key.trace(self.folder, old).unlink(missing_ok=True)

    def stored_status(self, key: EpisodeKey) -> str | None:
        """Return a stored episode's status, or None if it must run. An episode with an error runs again."""
        record = read_record(key.record(self.folder, self.manifest))
        with suppress(OSError):
            if record and key.trace(self.folder, self.manifest).stat().st_size == record["trace_bytes"]:
                status = record["rows"][0]["status"]
                return None if status == "error" else status
        return None

    def save(self, key: EpisodeKey, rows: list[Row], trace: bytes) -> None:
        write_record(
            key.record(self.folder, self.manifest), rows, key.trace(self.folder, self.manifest), trace
        )

    def finish(self, **fields: Any) -> None:
        """Bring `episodes.csv` up to date, and add `fields` to the record of this run."""
        text = render_table(self.folder, self.manifest)
        if self._would_lose_rows(text):
            destination = new_archive(self.folder)
            shutil.copy2(self.folder / TABLE, destination)
            self._log(f"{TABLE} held rows that the stored episodes do not. A copy of it is in {destination}.")
        write_atomically(self.folder / TABLE, text)
        self.manifest.runs[-1].update(fields, tabulated=True)
        self.manifest.save(self.folder)

    def _would_lose_rows(self, text: str) -> bool:
        """Check whether the current table has rows that `text` lacks, from an edit or a deleted episode."""
        path = self.folder / TABLE
        try:
            return path.exists() and not _row_hashes(path.read_bytes().decode()) <= _row_hashes(text)
        except (UnicodeError, csv.Error):
            return True

    def _archive(self, keys: list[EpisodeKey]) -> Path:
        """Archive the current results as a separate results folder. Files are linked, not copied."""
        destination = new_archive(self.folder)
        for key in keys:
            for file in (key.record(self.folder, self.manifest), key.trace(self.folder, self.manifest)):
                if file.exists():
                    _link(file, destination / file.relative_to(self.folder))
        text = render_table(self.folder, self.manifest)
        write_atomically(destination / TABLE, text)
        runs = [run | {"tabulated": True} for run in self.manifest.runs]
        self.manifest.model_copy(update={"runs": runs}).save(destination)
        if self._would_lose_rows(text):
            (self.folder / TABLE).replace(destination / f"edited-{TABLE}")
        (self.folder / TABLE).unlink(missing_ok=True)
        return destination


def new_archive(folder: Path) -> Path:
    """Create the next numbered folder for superseded files of `folder`."""
    destination = next(path for n in count(1) if not (path := folder / SUPERSEDED / str(n)).exists())
    destination.mkdir(parents=True)
    return destination


def _link(file: Path, copy: Path) -> None:
    copy.parent.mkdir(exist_ok=True)
    try:
        copy.hardlink_to(file)
    except OSError:  # Not every file system has links.
        shutil.copy2(file, copy)


def _changes(old: Manifest, new: Manifest) -> list[str]:
    """List what differs between `old` and `new`: the software, robot, hardware, scenarios or controllers."""
    if old.code not in ("", new.code):
        return ["Sirius Bench or MuJoCo"]
    scenarios = [
        before.plant_change(record) or f"Scenario '{name}'"
        for name, record in new.scenarios.items()
        if (before := old.scenarios.get(name, record)).digest != record.digest
    ]
    controllers = [n for n, r in new.controllers.items() if old.controllers.get(n, r).digest != r.digest]
    return [*dict.fromkeys(scenarios), *(f"Controller '{name}'" for name in controllers)]


def _row_hashes(text: str) -> set[int]:
    rows = (row for row in csv.DictReader(io.StringIO(text)) if row.get("status") != "error")
    return {hash(frozenset((name, str(cell)) for name, cell in row.items() if cell)) for row in rows}
