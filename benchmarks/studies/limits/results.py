"""`limits.json`: the stored limits of a folder. Reading it needs neither the robot nor the controllers."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from ....common.errors import InputError, unknown_name
from ...controller_specs.spec import ControllerSpec
from ...runner.provenance import describe_machine, versions
from ...storage.folder import new_archive
from ...storage.formats import load_stamped, save_stamped
from ...storage.locks import Log
from ...storage.results import distinct_label

LIMITS_FILE = "limits.json"
MAX_BYTES = 50_000_000
MAX_LEVELS = 1000


class AxisRecord(BaseModel):
    """An axis as it was searched. Levels are in SI units, and are shown times `scale` in `shown_unit`."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    digest: str  # of its scenarios, with robot and hardware, its levels and its pass rule
    description: str
    setting: str  # the robot and the hardware, in words
    plant: str  # their digest
    unit: str
    shown_unit: str
    scale: float
    easiest: float
    hardest: float
    step: Annotated[float, Field(gt=0)]

    @property
    def top(self) -> int:
        """The number of steps from the easiest level to the hardest."""
        return round(abs(self.hardest - self.easiest) / self.step)

    def level(self, steps: float) -> float:
        """Return the level that is `steps` above the easiest."""
        return round(self.easiest + (self.hardest - self.easiest) * steps / self.top, 9)

    def hardness(self, level: float | None) -> float:
        """Normalise `level` to 0 at the easiest level and 1 at the hardest. None gives −1."""
        return -1.0 if level is None else (level - self.easiest) / ((self.hardest - self.easiest) or 1.0)


class Trial(NamedTuple):
    """One episode of a survival curve."""

    seed: int
    step: Annotated[int, Field(ge=0, le=MAX_LEVELS + 1)]  # its level, in steps above the easiest
    failure: str  # empty if it passed
    cause: str  # of a fall


class ControllerInfo(BaseModel):
    """What is needed to measure a controller again. Files are named without their folders."""

    controller: str  # as given to -c
    settings: dict[str, Any]
    files: dict[str, str]  # SHA-256 of its code, configuration and weights
    versions: dict[str, str]
    processor: str
    notes: list[str] = []

    @classmethod
    def of(cls, spec: ControllerSpec) -> "ControllerInfo":
        sources = spec.plugin.portable_files() if spec.plugin and not spec.is_exported else {}
        paths = [*[Path(spec.target)] * spec.is_exported, *sources, *spec.files(), *spec.opened_files()]
        files: dict[str, str] = {}
        for path in dict.fromkeys(path.resolve() for path in paths if path.is_file()):
            with path.open("rb") as file:
                name = f"{path.parent.name}/{path.name}" if path.name in files else path.name
                files[name] = hashlib.file_digest(file, "sha256").hexdigest()
        return cls(
            controller=Path(spec.target).name,
            settings=spec.all_settings(lambda path: path.name),
            files=files,
            versions=versions(),
            processor=describe_machine()["processor"],
        )


class LimitResult(BaseModel):
    """The limit of one controller on one axis."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    controller: str
    axis: str
    digest: str  # of the controller
    code: str  # digest of this package's simulation source
    limits: Annotated[list[float | None], Field(min_length=1)]  # by seed; None if the easiest level failed
    passed_beyond: float | None = None  # the hardest level that passed after an easier one had failed
    episodes: int
    errors: int = 0
    trials: dict[str, list[Trial]] = {}  # by variant. Version 1 has none.
    unrepeatable: str = ""  # why its episodes may differ in another run
    # The remaining fields describe the episode just beyond the limit, if there is one.
    failed_at: float | None = None
    failure: str = ""
    variant: str = ""
    seed: int | None = None
    message: str = ""
    fall_cause: str = ""
    fall_evidence: str = ""
    replay: str = ""  # its trace file, relative to the folder


class LimitResults(BaseModel):
    """Limits that are comparable with each other, with their axes and the commands that measured them."""

    axes: dict[str, AxisRecord] = {}
    findings: list[LimitResult] = []
    commands: list[str] = []
    provenance: dict[str, ControllerInfo] = {}  # by the controller's digest

    @model_validator(mode="after")
    def _check_axes(self) -> Self:
        if unknown := {result.axis for result in self.findings} ^ self.axes.keys():
            raise ValueError(f"the axis '{min(unknown)}' must be under both 'axes' and 'findings'")
        for name, axis in self.axes.items():
            variants = {tuple(result.trials) for result in self.findings if result.axis == name}
            if len(variants) > 1 or any(variants) != self.has_curves:
                raise ValueError(
                    f"the findings on the axis '{name}' must all have trials of the same variants"
                )
            if self.has_curves and not 1 <= axis.top <= MAX_LEVELS + 1:
                raise ValueError(f"the axis '{name}' must have 1 to {MAX_LEVELS} steps")
        return self

    @property
    def has_curves(self) -> bool:
        """Whether these are survival curves. Version 1 has only limits under fixed conditions."""
        return any(result.trials for result in self.findings)

    @classmethod
    def load(cls, folder: Path) -> "LimitResults":
        """Read the limits of `folder`. Return empty results if it has none."""
        path = folder / LIMITS_FILE
        return load_stamped(cls, "limits", path, MAX_BYTES) if path.exists() else cls()

    def save(self, folder: Path) -> None:
        save_stamped(self, "limits", folder / LIMITS_FILE)

    def controllers(self) -> list[str]:
        return list(dict.fromkeys(result.controller for result in self.findings))

    def setting(self) -> str:
        """Describe the robot and the hardware, per axis if they differ."""
        users: dict[str, list[str]] = {}
        for name, axis in self.axes.items():
            users.setdefault(axis.setting, []).append(name)
        if len(users) == 1:
            return next(iter(users))
        return " ".join(f"For {', '.join(names)}: {setting}" for setting, names in users.items())

    def outdates(self, old: "LimitResults", result: LimitResult) -> bool:
        """Check whether the axis, plant, controller or source of a `result` in `old` differs here."""
        axis, own = old.axes[result.axis], [f for f in self.findings if f.controller == result.controller]
        return (
            self.has_curves != old.has_curves
            or self.axes.get(result.axis, axis).digest != axis.digest
            or (result.axis not in self.axes and axis.plant not in {a.plant for a in self.axes.values()})
            or any(f.digest != result.digest for f in own)
            or any(f.code != result.code for f in self.findings)
        )


def add_to_folder(new: LimitResults, folder: Path, log: Log) -> LimitResults:
    """Add `new` to the limits in `folder`, and return all of them. Incompatible results are archived."""
    old = LimitResults.load(folder)
    kept = [result for result in old.findings if not new.outdates(old, result)]
    if len(kept) < len(old.findings):
        archive = new_archive(folder)
        moved = [f.model_copy(update={"replay": f.replay and f"../../{f.replay}"}) for f in old.findings]
        old.model_copy(update={"findings": moved}).save(archive)
        log(f"A controller, an axis, the robot or the source changed. The earlier limits are in {archive}.")
    axes = new.axes | old.axes | new.axes  # with the new ones first
    results = _merge(axes, [*kept, *new.findings], (old.commands if kept else []) + new.commands, [old, new])
    results.save(folder)
    return results


def combine(folders: Sequence[Path], out: Path, controllers: Sequence[str] | None = None) -> LimitResults:
    """Combine the limits of several folders, optionally of some `controllers` only.

    Replay paths become relative to `out`. Different controllers with one label become `label (folder)`.
    """
    by_folder = {folder: LimitResults.load(folder) for folder in {f.resolve(): f for f in folders}.values()}
    origins: dict[str, Path] = {}
    findings = []
    for folder, results in by_folder.items():
        if not results.findings:
            raise InputError(f"{folder} holds no limits. Name the --out folder of `sirius-bench limits`.")
        if results.has_curves != by_folder[first := next(iter(by_folder))].has_curves:
            old, new = (first, folder) if results.has_curves else (folder, first)
            raise InputError(
                f"{old} holds an earlier release's limits under fixed conditions, and {new} holds survival "
                f"curves. They cannot share a table. Report each alone, or measure {old} again."
            )
        for name, axis in results.axes.items():
            if (known := by_folder[origins.setdefault(name, folder)].axes[name]).digest != axis.digest:
                raise InputError(
                    f"the axis '{name}' differs between {origins[name]} ({known.setting}) and {folder} "
                    f"({axis.setting}). Measure both with the same axis, --robot and --hardware."
                )
        for f in results.findings:
            replay = f.replay and os.path.relpath(folder / f.replay, out)
            findings.append(
                f.model_copy(update={"controller": _label(f, folder, by_folder), "replay": replay})
            )
    axes = {name: by_folder[origin].axes[name] for name, origin in origins.items()}
    labels = list(dict.fromkeys(result.controller for result in findings))
    if unknown := [label for label in controllers or () if label not in labels]:
        raise InputError(unknown_name("controller", unknown[0], labels))
    order = list(controllers or labels)
    findings = [result for result in findings if result.controller in order]
    # If a limit was searched twice, the search with more episodes is sorted last, and is kept.
    findings.sort(key=lambda result: (order.index(result.controller), result.episodes))
    commands = [command for results in by_folder.values() for command in results.commands]
    return _merge(axes, findings, commands, list(by_folder.values()))


def _label(result: LimitResult, folder: Path, by_folder: Mapping[Path, LimitResults]) -> str:
    label = result.controller
    kinds = {p: (f.digest, f.code) for p, b in by_folder.items() for f in b.findings if f.controller == label}
    return distinct_label(label, folder, kinds)


def _merge(
    axes: Mapping[str, AxisRecord],
    findings: Sequence[LimitResult],
    commands: Sequence[str],
    origins: Sequence[LimitResults],
) -> LimitResults:
    """Keep the last result of each controller on each axis, with its provenance from `origins`."""
    latest = list({(result.controller, result.axis): result for result in findings}.values())
    used = {name: axis for name, axis in axes.items() if any(result.axis == name for result in latest)}
    digests = {result.digest for result in latest}
    infos = {key: info for origin in origins for key, info in origin.provenance.items() if key in digests}
    return LimitResults(axes=used, findings=latest, commands=list(dict.fromkeys(commands)), provenance=infos)
