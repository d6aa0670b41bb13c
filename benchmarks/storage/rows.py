"""The record of one finished episode, and `episodes.csv`, which is put together from the records."""

import csv
import hashlib
import io
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ...common.errors import InputError
from ...common.files.text import write_atomically
from ..metrics.metric import METRICS
from .formats import read_stamped, stamp
from .manifest import Manifest

if TYPE_CHECKING:
    from ...scenarios import Scenario

TABLE = "episodes.csv"
RECORDS = "episodes"
TRACES = "traces"

KEY_COLUMNS = ("scenario", "controller", "seed", "window", "status")
COLUMNS = (*KEY_COLUMNS, "fall_time", *METRICS, "duration", "scenario_digest", "message", "notes")
TEXT_COLUMNS = ("scenario", "controller", "window", "status", "scenario_digest", "message", "notes")

Row = dict[str, Any]
"""One line of `episodes.csv`. An empty cell is None or absent."""

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


class EpisodeKey(NamedTuple):
    """Which episode of a results folder."""

    scenario: str
    controller: str
    seed: int

    def stem(self, manifest: Manifest) -> str:
        """The name of its files, which ends in the resume key: a digest of all that decides the result."""
        scenario, controller = manifest.scenarios[self.scenario], manifest.controllers[self.controller]
        facts = json.dumps([*self, scenario.digest, controller.digest, manifest.code])
        key = hashlib.sha256(facts.encode()).hexdigest()[:16]
        return f"{_slug(self.scenario)}--{_slug(self.controller)}--{self.seed}--{key}"

    def record(self, folder: Path, manifest: Manifest) -> Path:
        return folder / RECORDS / f"{self.stem(manifest)}.json"

    def trace(self, folder: Path, manifest: Manifest) -> Path:
        return folder / TRACES / f"{self.stem(manifest)}.npz"


def _slug(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", name.lower())[:48].strip("-") or "x"


def blank_rows(scenario: "Scenario", drawn: Row, controller: str, seed: int, ending: Row) -> list[Row]:
    """An episode's rows without metrics. `ending` holds its status and whatever explains it."""
    shared = {
        "scenario": scenario.name,
        "controller": controller,
        "seed": seed,
        "duration": scenario.duration,
    }
    # A drawn value never takes the place of a fixed column.
    values = {f"drawn.{name}" if name in COLUMNS else name: value for name, value in drawn.items()}
    return [
        shared | {"window": name, "message": "", "notes": ""} | ending | values for name in scenario.windows
    ]


def write_record(path: Path, rows: list[Row], trace_path: Path, trace: bytes) -> None:
    """Store an episode. The record comes last: an episode is finished once it has one."""
    if trace:
        write_atomically(trace_path, trace)
    else:
        trace_path.unlink(missing_ok=True)
    write_atomically(path, json.dumps(stamp("episode") | {"trace_bytes": len(trace), "rows": rows}))


def read_record(path: Path) -> dict[str, Any] | None:
    """The record at `path`, with its `rows` and `trace_bytes`. None if it is missing or damaged."""
    try:
        record = read_stamped(path.read_bytes(), "episode", path)
        whole = all(row.keys() >= set(KEY_COLUMNS) for row in record["rows"])
        return record if whole and record["rows"] and "trace_bytes" in record else None
    except (OSError, InputError, KeyError, TypeError, AttributeError):
        return None


def current_slots(folder: Path, manifest: Manifest) -> list[EpisodeKey]:
    """The stored episodes that match `manifest`, in its order of scenarios and controllers, then by seed."""
    scenarios = {name: place for place, name in enumerate(manifest.scenarios)}
    controllers = {label: place for place, label in enumerate(manifest.controllers)}
    slots = []
    for path in (folder / RECORDS).glob("*.json"):
        if record := read_record(path):
            slot = EpisodeKey(*(record["rows"][0][name] for name in EpisodeKey._fields))
            known = slot.scenario in scenarios and slot.controller in controllers
            if known and slot.stem(manifest) == path.stem:
                slots.append(slot)
    return sorted(slots, key=lambda s: (scenarios[s.scenario], controllers[s.controller], s.seed))


def render_table(folder: Path, manifest: Manifest) -> str:
    """The text of `episodes.csv`. The records are read twice, so that they need not all be in memory."""
    slots = current_slots(folder, manifest)

    def rows() -> Iterator[Row]:
        for slot in slots:
            yield from (read_record(slot.record(folder, manifest)) or {"rows": []})["rows"]

    text = io.StringIO()
    writer = csv.DictWriter(text, columns_of(rows()), lineterminator="\n")
    writer.writerow({name: escape(name) for name in writer.fieldnames})
    writer.writerows({name: escape(value) for name, value in row.items()} for row in rows())
    return text.getvalue()


def columns_of(rows: Iterable[Row]) -> list[str]:
    """The fixed columns, then those of drawn values."""
    return [*COLUMNS, *sorted({name for row in rows for name in row}.difference(COLUMNS))]


def escape(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
