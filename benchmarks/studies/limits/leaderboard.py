"""The leaderboard: published limits, one file for each controller, and their table in the documentation."""

import json
import re
from collections.abc import Mapping
from pathlib import Path

from pydantic import BaseModel, Field

from ....common.errors import InputError, unknown_name
from ....common.files.text import read_text, write_atomically
from ....controllers.registry import BUILTIN
from ...report.output import file_stem
from ...report.style import figure_files, figure_style
from ...report.tables import Table, to_markdown
from ...runner.run_plan import PlantOverrides
from ...storage.formats import load_stamped, stamp
from .builtin_axes import BUILTIN_AXES
from .figures import limit_bars
from .limit_tables import safe_levels, summary
from .results import MAX_BYTES, AxisRecord, LimitResults
from .search import DEFAULT_EPISODES

FOLDER = Path(__file__).parents[2] / "leaderboard"
KIND = "leaderboard-entry"
BUILT_IN = "Built in"
ROBOT = HARDWARE = "go2"
BEGIN, END = "<!-- leaderboard: begin -->\n", "<!-- leaderboard: end -->\n"


class Entry(BaseModel):
    """One controller's limits on the built-in axes, or on some of them."""

    source: str = Field(min_length=1)  # where others get the controller: a repository, commit and path
    results: LimitResults


def is_requested(against: str | None) -> bool:
    """Validate the option `--against`, and return whether it was given."""
    if against is not None and str(against).lower() != "leaderboard":
        raise InputError(
            f"--against takes only 'leaderboard', not '{against}'. To compare with another controller, add "
            "it with -c. To combine folders, use `sirius-bench report`."
        )
    return against is not None


def load_entries(folder: Path | None = None) -> list[Entry]:
    """Read the entries: first those of built-in controllers, then the others, each by name."""
    paths = (folder or FOLDER).glob("*.json")
    entries = [load_stamped(Entry, KIND, path, MAX_BYTES) for path in paths]
    return sorted(entries, key=lambda e: (e.source != BUILT_IN, e.results.controllers()))


def load_leaderboard(folder: Path | None = None) -> LimitResults:
    """Return all entries as one set of results. If entries differ in an axis, those of the first count."""
    parts = [entry.results for entry in load_entries(folder)]
    if not parts:
        raise InputError(f"the leaderboard in {folder or FOLDER} has no entries")
    first = {name: axis for part in reversed(parts) for name, axis in part.axes.items()}
    axes = {name: first[name] for name in BUILTIN_AXES if name in first}
    digests = {axis.digest for axis in axes.values()}
    findings = [f for part in parts for f in part.findings if part.axes[f.axis].digest in digests]
    provenance = {key: info for part in parts for key, info in part.provenance.items()}
    return LimitResults(axes=axes, findings=findings, provenance=provenance)


def comparable_axes(axes: Mapping[str, AxisRecord]) -> list[str]:
    """Return the names of `axes` that the leaderboard has too. Refuse if it defines one differently."""
    published = load_leaderboard().axes
    if not (shared := [name for name in axes if name in published]):
        raise InputError(f"--against leaderboard: it has only the axes {', '.join(published)}")
    for name in shared:
        if axes[name].digest != published[name].digest:
            raise InputError(
                f"--against leaderboard: its axis '{name}' ({published[name].setting}) differs from yours "
                f"({axes[name].setting}). Measure the built-in axis with this version, and with "
                f"--robot {ROBOT} --hardware {HARDWARE}: the built-in model, not a file."
            )
    return shared


def beside_leaderboard(results: LimitResults) -> LimitResults:
    """Add the leaderboard's entries to `results`. One with a label in use becomes `label (leaderboard)`."""
    board, shared, taken = load_leaderboard(), comparable_axes(results.axes), results.controllers()
    labels = {label: f"{label} (leaderboard)" if label in taken else label for label in board.controllers()}
    added = [
        f.model_copy(update={"controller": labels[f.controller]}) for f in board.findings if f.axis in shared
    ]
    return results.model_copy(update={"findings": [*results.findings, *added]})


def make_entry(results: LimitResults, label: str, source: str | None) -> Entry:
    """Return the entry of the controller `label`, or refuse results that others could not reproduce."""
    if label not in results.controllers():
        raise InputError(unknown_name("controller", label, results.controllers()))
    own = {finding.axis: finding for finding in results.findings if finding.controller == label}
    axes = {name: results.axes[name] for name in BUILTIN_AXES if name in own}
    overrides = PlantOverrides(ROBOT, HARDWARE)
    if not axes or any(axis.digest != BUILTIN_AXES[name](overrides).digest() for name, axis in axes.items()):
        raise InputError(
            f"'{label}' was not measured on the leaderboard's axes. Run this version's `sirius-bench limits` "
            f"with --robot {ROBOT} --hardware {HARDWARE}."
        )
    for finding in (own[name] for name in axes):
        if finding.unrepeatable or finding.errors:
            reason = finding.unrepeatable or f"{finding.errors} episodes ended in an error"
            raise InputError(f"'{label}' cannot enter the leaderboard. On {finding.axis}: {reason}")
        if sum(map(len, finding.trials.values())) < DEFAULT_EPISODES:
            raise InputError(f"'{label}' needs at least {DEFAULT_EPISODES} episodes on {finding.axis}")
    key = next(iter(own.values())).digest
    info = results.provenance[key].model_copy(update={"notes": []})  # Warnings may hold paths.
    if not (source or info.controller in BUILTIN):
        raise InputError(f"say where others get '{label}': --source 'REPOSITORY COMMIT PATH'")
    findings = [own[name].model_copy(update={"replay": ""}) for name in axes]
    return Entry(
        source=source or BUILT_IN, results=LimitResults(axes=axes, findings=findings, provenance={key: info})
    )


def save_entry(entry: Entry, folder: Path | None = None) -> Path:
    """Write an entry, in place of an earlier one with its label. Lists of plain values take one line."""
    text = json.dumps(stamp(KIND) | entry.model_dump(mode="json"), indent=1, ensure_ascii=False)
    text = re.sub(r"\[\n[^\[\]{}]*\n *\]", lambda match: re.sub(r"\n *", "", match[0]), text)
    text = re.sub(r"\],\n *\[", "],[", text)
    path = (folder or FOLDER) / f"{file_stem(entry.results.controllers()[0])}.json"
    write_atomically(path, text + "\n")
    return path


def docs_section() -> str:
    """Return the Markdown that `docs/results.md` has between `BEGIN` and `END`."""
    board = load_leaderboard()
    rows = [[*entry.results.controllers(), entry.source] for entry in load_entries()]
    tables = summary(board), safe_levels(board), Table("Sources", ["Entry", "Source"], rows, labels=2)
    return "\n" + "\n".join(map(to_markdown, tables)) + "\n"


def update_docs(docs: Path) -> list[Path]:
    """Rewrite the leaderboard's tables and picture in the documentation folder `docs`."""
    page, picture = docs / "results.md", docs / "images" / "limits.png"
    before, begin, rest = read_text(page, MAX_BYTES).partition(BEGIN)
    _, end, after = rest.partition(END)
    if not (begin and end):
        raise InputError(f"{page}: the lines {BEGIN.strip()} and {END.strip()} are missing")
    with figure_style():
        write_atomically(picture, figure_files(limit_bars(load_leaderboard()), "limits")["limits.png"])
    write_atomically(page, before + BEGIN + docs_section() + END + after)
    return [page, picture]
