"""Stored results, for reports and notebooks. Reading them never simulates and never runs stored code."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...common.errors import InputError, unknown_name
from ...common.files.text import expand_home, read_text
from .manifest import MANIFEST, ControllerRecord, Manifest, ScenarioRecord
from .rows import (
    COLUMNS,
    KEY_COLUMNS,
    RECORDS,
    TABLE,
    TEXT_COLUMNS,
    EpisodeKey,
    Row,
    columns_of,
    render_table,
    unescape,
)
from .trace import Trace, load_trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..report.notebook import InlineReplay

MAX_TABLE_BYTES = 1_000_000_000
STATUSES = ("ok", "fell", "error")
_NUMBERS: dict[str, Any] = {name: float for name in COLUMNS if name not in (*TEXT_COLUMNS, "seed")}


@dataclass(frozen=True, eq=False)
class Results:
    """The episodes of one results folder, or of several combined."""

    folder: Path  # the first, where there are several
    episodes: pd.DataFrame = field(repr=False)  # the rows of episodes.csv; empty metrics are NaN
    scenarios: dict[str, ScenarioRecord] = field(repr=False)
    controllers: dict[str, ControllerRecord] = field(repr=False)
    runs: list[dict[str, Any]] = field(repr=False)
    # Each folder with its manifest, and a map from the combined labels to that folder's labels.
    _sources: list[tuple[Path, Manifest, dict[str, str]]] = field(default_factory=list, repr=False)

    def trace_path(self, scenario: str, controller: str, seed: int = 0) -> Path:
        """Return the path of the `.npz` trace file of one episode."""
        if scenario not in self.scenarios:
            raise InputError(f"{self.folder}: {unknown_name('scenario', scenario, self.scenarios)}")
        if controller not in self.controllers:
            raise InputError(f"{self.folder}: {unknown_name('controller', controller, self.controllers)}")
        for folder, manifest, labels in self._sources:
            if scenario in manifest.scenarios and controller in labels:
                path = EpisodeKey(scenario, labels[controller], int(seed)).trace(folder, manifest)
                if path.is_file():
                    return path
        raise InputError(f"{self.folder}: no trace of '{controller}' in '{scenario}' with seed {seed}")

    def trace(self, scenario: str, controller: str, seed: int = 0) -> Trace:
        """Load the time series of one episode."""
        return load_trace(self.trace_path(scenario, controller, seed))

    def labels_by_folder(self) -> dict[Path, dict[str, str]]:
        """Map each resolved folder to a map from its own labels to the combined ones."""
        return {path.resolve(): {v: k for k, v in labels.items()} for path, _, labels in self._sources}

    def plot(
        self,
        scenario: str | None = None,
        controller: str | Sequence[str] | None = None,
        seed: int = 0,
        kind: str | None = None,
    ) -> "Figure":
        """Plot one seed of a scenario. A notebook displays the matplotlib figure, and `savefig` saves it.

        Args:
            scenario: Its name. It may be left out if there is only one.
            controller: One label or several. By default, all.
            seed: The seed.
            kind: `height`, `motion`, `force`, `temperature`, or `fall` for the last seconds of the first
                controller that fell. By default `fall` for a single controller that fell, and else `height`.
        """
        from ..report.notebook import plot

        return plot(self, scenario, controller, seed, kind)

    def replay(
        self, scenario: str | None = None, controller: str | Sequence[str] | None = None, seed: int = 0
    ) -> "InlineReplay":
        """Record a 3D replay, with arguments as in `plot`. A notebook displays it, and `save` saves it."""
        from ..report.notebook import replay

        return replay(self, scenario, controller, seed)

    def _repr_html_(self) -> str:
        from ..report.notebook import results_html

        return results_html(self)


def load_results(*folders: str | Path | Sequence[str | Path]) -> Results:
    """Read one or several results folders (default: `results`).

    Scenarios that share a name must share their definition. Controllers that share a label but differ are
    labelled `label (folder)`. An episode that is in several folders counts once.
    """
    if not (given := [expand_home(folder) for folder in flatten(folders or ["results"])]):
        raise InputError("the list of results folders is empty")
    given = [path.parent if path.name in (TABLE, MANIFEST) else path for path in given]
    manifests = {path: Manifest.load(path) for path in {path.resolve(): path for path in given}.values()}
    controllers: dict[str, ControllerRecord] = {}
    sources, tables = [], []
    scenarios = _shared_scenarios(manifests)
    for folder, manifest in manifests.items():
        labels = {
            label: distinct_label(label, folder, _variants(label, manifests))
            for label in manifest.controllers
        }
        controllers |= {labels[label]: record for label, record in manifest.controllers.items()}
        table = _read_table(folder, manifest)
        tables.append(table.assign(controller=table["controller"].map(labels)))
        sources.append((folder, manifest, {shown: own for own, shown in labels.items()}))
    runs = [run for manifest in manifests.values() for run in manifest.runs]
    return Results(given[0], _join(tables), scenarios, controllers, runs, sources)


def flatten(arguments: Iterable[Any]) -> list[Any]:
    """Replace each list in `arguments` by its items: `compare([a, b])` means `compare(a, b)`."""
    return [item for given in arguments for item in (given if isinstance(given, list | tuple) else [given])]


def to_frame(rows: Sequence[Row]) -> pd.DataFrame:
    """Convert `rows` to a frame with the columns and types of `Results.episodes`."""
    return pd.DataFrame(rows, columns=columns_of(rows)).astype(_NUMBERS)


def _shared_scenarios(manifests: dict[Path, Manifest]) -> dict[str, ScenarioRecord]:
    first: dict[str, tuple[Path, ScenarioRecord]] = {}
    for folder, manifest in manifests.items():
        for name, record in manifest.scenarios.items():
            origin, known = first.setdefault(name, (folder, record))
            if known.digest != record.digest:
                if change := known.plant_change(record):
                    raise InputError(
                        f"{change} changed between {origin} and {folder}, so the episodes of '{name}' "
                        "cannot be paired. Run both with the same --robot and --hardware."
                    )
                ours, theirs = known.definition, record.definition
                keys = [key for key in ours | theirs if ours.get(key) != theirs.get(key)]
                raise InputError(
                    f"the definition of scenario '{name}' differs between {origin} and {folder} (in "
                    f"{', '.join(keys) or 'the files or plug-ins that it uses'}), so their episodes cannot "
                    "be paired. Run both with the same definition, or rename one."
                )
    return {name: record for name, (_, record) in first.items()}


def _variants(label: str, manifests: dict[Path, Manifest]) -> dict[Path, object]:
    return {p: (m.controllers[label].digest, m.code) for p, m in manifests.items() if label in m.controllers}


def distinct_label(label: str, folder: Path, variants: Mapping[Path, object]) -> str:
    """Return `label`. If its `variants` differ, append the first folder that has the same one as `folder`."""
    if len(set(variants.values())) == 1:
        return label
    origin = next(path for path, variant in variants.items() if variant == variants[folder])
    unique = len({path.resolve().name for path in variants}) == len(variants)
    return f"{label} ({origin.resolve().name if unique else origin})"


def _join(tables: list[pd.DataFrame]) -> pd.DataFrame:
    if len(tables) == 1:
        return tables[0]
    table = pd.concat(tables, ignore_index=True)
    errors_last = table.sort_values("status", key=lambda status: status == "error", kind="stable")
    kept = errors_last.drop_duplicates(["scenario", "controller", "seed", "window"])
    return kept.sort_index().reset_index(drop=True)


def _read_table(folder: Path, manifest: Manifest) -> pd.DataFrame:
    path = folder / TABLE
    # The table is written when a run ends. Until then, and after a kill, only the records are up to date.
    current = path.is_file() and all(run.get("tabulated", True) for run in manifest.runs[-1:])
    text = read_text(path, MAX_TABLE_BYTES) if current else render_table(folder, manifest)
    try:
        return _parse_table(text, manifest)
    except ValueError as error:
        raise InputError(
            f"{path}: {str(error).strip().splitlines()[0]}. If the file was edited, move it away: "
            f"the results are then read from {folder / RECORDS}."
        ) from None


def _parse_table(text: str, manifest: Manifest) -> pd.DataFrame:
    header = text.partition("\n")[0].replace('"', "").split(",")
    if missing := [name for name in KEY_COLUMNS if name not in header]:
        raise ValueError(f"line 1 has no column '{missing[0]}'")
    table = pd.read_csv(
        io.BytesIO(text.encode()),
        dtype=_NUMBERS | dict.fromkeys(TEXT_COLUMNS, str) | {"seed": int},
        keep_default_na=False,
        na_values={name: [""] for name in header if name not in TEXT_COLUMNS},
    )
    table = table.reindex(columns=list(dict.fromkeys([*COLUMNS, *table.columns])))
    for name in TEXT_COLUMNS:
        table[name] = table[name].astype(object).fillna("").map(unescape).astype(str)
    valid = {
        "scenario": list(manifest.scenarios),
        "controller": list(manifest.controllers),
        "status": STATUSES,
    }
    for name, names in valid.items():
        if unknown := set(table[name]).difference(names):
            raise ValueError(unknown_name(name, min(unknown), names))
    return table
