"""A results folder while a run writes to it. Nothing in it is ever half written or silently replaced."""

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
from .locks import Say
from .manifest import MANIFEST, Manifest
from .rows import (
    RECORDS,
    TABLE,
    TRACES,
    EpisodeKey,
    Row,
    current_slots,
    read_record,
    render_table,
    write_record,
)

SUPERSEDED = "superseded"
RESERVED = (TABLE, RECORDS, TRACES, SUPERSEDED, "report.html", "tables", "figures")
"""What a run writes beside the manifest. In a folder without a manifest, these are somebody else's."""


def require_writable(folder: Path) -> None:
    """Refuse a folder that is none, or that could not be made or written to."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder. Choose another --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: this folder cannot be written to. Choose another --out.")


def check_folder(folder: Path) -> None:
    """Refuse a folder in which a run would fail or overwrite what is not ours. Writes nothing."""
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

    def __init__(self, folder: Path, say: Say) -> None:
        self.folder, self._say = folder, say
        self.manifest = Manifest.load(folder) if (folder / MANIFEST).exists() else Manifest()
        for place in (folder, folder / RECORDS, folder / TRACES):
            for leftover in place.glob(f".{'[0-9a-f]' * 16}{PARTIAL_SUFFIX}"):
                leftover.unlink()

    def begin(self, wanted: Manifest, run: dict[str, Any]) -> None:
        """Give the names of `wanted` their meaning. Results that they replace are set aside first."""
        old, changes = self.manifest, _changes(self.manifest, wanted)
        earlier = current_slots(self.folder, old) if changes else []
        if earlier:
            place = self._set_aside(earlier)
            self._say(f"{', '.join(changes)} changed since the last run. The earlier results are in {place}.")
        kept = old if old.code == wanted.code else Manifest()
        self.manifest = Manifest(
            code=wanted.code,
            scenarios=kept.scenarios | wanted.scenarios,
            controllers=kept.controllers | wanted.controllers,
            runs=[*kept.runs, run | {"tabulated": False}],
        )
        self.manifest.save(self.folder)
        for slot in earlier:
            if kept is not old or slot.stem(old) != slot.stem(self.manifest):
                slot.record(self.folder, old).unlink()
                slot.trace(self.folder, old).unlink(missing_ok=True)

    def stored(self, slot: EpisodeKey) -> str | None:
        """The status of an episode that need not run again. An error is always tried again."""
        record = read_record(slot.record(self.folder, self.manifest))
        with suppress(OSError):
            if record and slot.trace(self.folder, self.manifest).stat().st_size == record["trace_bytes"]:
                status = record["rows"][0]["status"]
                return None if status == "error" else status
        return None

    def save(self, slot: EpisodeKey, rows: list[Row], trace: bytes) -> None:
        write_record(
            slot.record(self.folder, self.manifest), rows, slot.trace(self.folder, self.manifest), trace
        )

    def finish(self, **facts: Any) -> None:
        """Bring `episodes.csv` up to date, and add `facts` to the record of this run."""
        text = render_table(self.folder, self.manifest)
        if self._would_lose_rows(text):
            place = new_archive(self.folder)
            shutil.copy2(self.folder / TABLE, place)
            self._say(f"{TABLE} held rows that the stored episodes do not. A copy of it is in {place}.")
        write_atomically(self.folder / TABLE, text)
        self.manifest.runs[-1].update(facts, tabulated=True)
        self.manifest.save(self.folder)

    def _would_lose_rows(self, text: str) -> bool:
        """Whether the present table has something that `text` has not: an edit, or a deleted episode."""
        path = self.folder / TABLE
        try:
            return path.exists() and not _row_hashes(path.read_bytes().decode()) <= _row_hashes(text)
        except (UnicodeError, csv.Error):
            return True

    def _set_aside(self, slots: list[EpisodeKey]) -> Path:
        """Keep the present results as a results folder of their own. Files are linked, not copied."""
        place = new_archive(self.folder)
        for slot in slots:
            for file in (slot.record(self.folder, self.manifest), slot.trace(self.folder, self.manifest)):
                if file.exists():
                    _link(file, place / file.relative_to(self.folder))
        text = render_table(self.folder, self.manifest)
        write_atomically(place / TABLE, text)
        runs = [run | {"tabulated": True} for run in self.manifest.runs]
        self.manifest.model_copy(update={"runs": runs}).save(place)
        if self._would_lose_rows(text):
            (self.folder / TABLE).replace(place / f"edited-{TABLE}")
        (self.folder / TABLE).unlink(missing_ok=True)
        return place


def new_archive(folder: Path) -> Path:
    """An empty folder for what must make way in `folder`."""
    place = next(path for n in count(1) if not (path := folder / SUPERSEDED / str(n)).exists())
    place.mkdir(parents=True)
    return place


def _link(file: Path, copy: Path) -> None:
    copy.parent.mkdir(exist_ok=True)
    try:
        copy.hardlink_to(file)
    except OSError:  # Not every file system has links.
        shutil.copy2(file, copy)


def _changes(old: Manifest, new: Manifest) -> list[str]:
    """Words for each name that `new` gives another meaning than `old`."""
    if old.code not in ("", new.code):
        return ["Sirius Bench or MuJoCo"]
    scenarios = [n for n, r in new.scenarios.items() if old.scenarios.get(n, r).digest != r.digest]
    controllers = [n for n, r in new.controllers.items() if old.controllers.get(n, r).digest != r.digest]
    return [*(f"Scenario '{name}'" for name in scenarios), *(f"Controller '{name}'" for name in controllers)]


def _row_hashes(text: str) -> set[int]:
    rows = (row for row in csv.DictReader(io.StringIO(text)) if row.get("status") != "error")
    return {hash(frozenset((name, str(cell)) for name, cell in row.items() if cell)) for row in rows}
