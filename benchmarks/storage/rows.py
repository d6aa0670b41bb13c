"""The record of one finished episode, and `episodes.csv`, which is assembled from the records."""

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
_DESCRIPTIONS = ("scenario_digest", "message", "notes", "fall_cause", "fall_evidence")
COLUMNS = (*KEY_COLUMNS, "fall_time", *METRICS, "duration", *_DESCRIPTIONS)
TEXT_COLUMNS = ("scenario", "controller", "window", "status", *_DESCRIPTIONS)

Row = dict[str, Any]
"""One line of `episodes.csv`. An empty cell is None or absent."""

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


class EpisodeKey(NamedTuple):
    """Identifies an episode within a results folder."""

    scenario: str
    controller: str
    seed: int

    def stem(self, manifest: Manifest) -> str:
        """Return the stem of its files. It ends in the resume key, a digest of all inputs of the episode."""
        scenario, controller = manifest.scenarios[self.scenario], manifest.controllers[self.controller]
        inputs = json.dumps([*self, scenario.digest, controller.digest, manifest.code])
        key = hashlib.sha256(inputs.encode()).hexdigest()[:16]
        return f"{_slug(self.scenario)}--{_slug(self.controller)}--{self.seed}--{key}"

    def record(self, folder: Path, manifest: Manifest) -> Path:
        return folder / RECORDS / f"{self.stem(manifest)}.json"

    def trace(self, folder: Path, manifest: Manifest) -> Path:
        return folder / TRACES / f"{self.stem(manifest)}.npz"


def _slug(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", name.lower())[:48].strip("-") or "x"


def blank_rows(scenario: "Scenario", drawn: Row, controller: str, seed: int, ending: Row) -> list[Row]:
    """Return an episode's rows without metrics. `ending` holds the status, fall time and messages."""
    shared = {
        "scenario": scenario.name,
        "controller": controller,
        "seed": seed,
        "duration": scenario.duration,
    }
    # A drawn value never replaces a fixed column.
    values = {f"drawn.{name}" if name in COLUMNS else name: value for name, value in drawn.items()}
    texts = dict.fromkeys(("message", "notes", "fall_cause", "fall_evidence"), "")
    return [shared | {"window": name} | texts | ending | values for name in scenario.windows]


def write_record(path: Path, rows: list[Row], trace_path: Path, trace: bytes) -> None:
    """Store an episode. The record is written last, and marks the episode as finished."""
    if trace:
        write_atomically(trace_path, trace)
    else:
        trace_path.unlink(missing_ok=True)
    write_atomically(path, json.dumps(stamp("episode") | {"trace_bytes": len(trace), "rows": rows}))


def read_record(path: Path) -> dict[str, Any] | None:
    """Read a record, with its `rows` and `trace_bytes`. Return None if it is missing or damaged."""
    try:
        record = read_stamped(path.read_bytes(), "episode", path)
        is_complete = all(row.keys() >= set(KEY_COLUMNS) for row in record["rows"])
        return record if is_complete and record["rows"] and "trace_bytes" in record else None
    except (OSError, InputError, KeyError, TypeError, AttributeError):
        return None


def stored_keys(folder: Path, manifest: Manifest) -> list[EpisodeKey]:
    """List the stored episodes that match `manifest`, in its order of scenarios and controllers."""
    scenarios = {name: index for index, name in enumerate(manifest.scenarios)}
    controllers = {label: index for index, label in enumerate(manifest.controllers)}
    keys = []
    for path in (folder / RECORDS).glob("*.json"):
        if record := read_record(path):
            key = EpisodeKey(*(record["rows"][0][name] for name in EpisodeKey._fields))
            known = key.scenario in scenarios and key.controller in controllers
            if known and key.stem(manifest) == path.stem:
                keys.append(key)
    return sorted(keys, key=lambda s: (scenarios[s.scenario], controllers[s.controller], s.seed))


def render_table(folder: Path, manifest: Manifest) -> str:
    """Return the text of `episodes.csv`. The records are read twice, to avoid holding all in memory."""
    keys = stored_keys(folder, manifest)

    def rows() -> Iterator[Row]:
        for key in keys:
            yield from (read_record(key.record(folder, manifest)) or {"rows": []})["rows"]

    text = io.StringIO()
    writer = csv.DictWriter(text, columns_of(rows()), lineterminator="\n")
    writer.writerow({name: escape(name) for name in writer.fieldnames})
    writer.writerows({name: escape(value) for name, value in row.items()} for row in rows())
    return text.getvalue()


def columns_of(rows: Iterable[Row]) -> list[str]:
    """Return the fixed columns, then those of drawn values."""
    return [*COLUMNS, *sorted({name for row in rows for name in row}.difference(COLUMNS))]


def escape(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would read as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
