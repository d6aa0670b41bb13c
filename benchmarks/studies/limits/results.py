"""`limits.json`: the limits that a folder holds. Reading it needs neither the robot nor the controllers."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from ....common.errors import InputError, unknown_name
from ...storage.folder import new_archive
from ...storage.formats import load_stamped, save_stamped
from ...storage.locks import Say
from ...storage.results import distinct_label

BOARD = "limits.json"
MAX_BYTES = 50_000_000


class AxisRecord(BaseModel):
    """An axis as it was searched. Levels are in SI units, and are shown times `scale` in `shown_unit`."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    digest: str  # of its scenarios, with robot and hardware, its levels and its rule
    description: str
    setting: str  # the robot and the hardware, in words
    plant: str  # their digest
    unit: str
    shown_unit: str
    scale: float
    easiest: float
    hardest: float
    step: float

    def hardness(self, level: float | None) -> float:
        """From 0 at the easiest level to 1 at the hardest, and −1 for none."""
        return -1.0 if level is None else (level - self.easiest) / ((self.hardest - self.easiest) or 1.0)


class Finding(BaseModel):
    """The limit of one controller on one axis."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    controller: str
    axis: str
    digest: str  # of the controller
    code: str  # of our own simulation source
    limits: Annotated[list[float | None], Field(min_length=1)]  # by seed; None if the easiest level failed
    passed_beyond: float | None = None  # the hardest level that held after an easier one had failed
    episodes: int
    errors: int = 0
    # Of the episode just past the limit, if there is one:
    failed_at: float | None = None
    failure: str = ""
    variant: str = ""
    seed: int | None = None
    message: str = ""
    replay: str = ""  # its trace file, relative to the folder


class Board(BaseModel):
    """Findings that can stand in one table."""

    axes: dict[str, AxisRecord] = {}
    findings: list[Finding] = []
    commands: list[str] = []

    @model_validator(mode="after")
    def _check_axes(self) -> Self:
        if strangers := {finding.axis for finding in self.findings} ^ self.axes.keys():
            raise ValueError(f"the axis '{min(strangers)}' must be under both 'axes' and 'findings'")
        return self

    @classmethod
    def load(cls, folder: Path) -> "Board":
        """An empty one if the folder has none."""
        path = folder / BOARD
        return load_stamped(cls, "limits", path, MAX_BYTES) if path.exists() else cls()

    def save(self, folder: Path) -> None:
        save_stamped(self, "limits", folder / BOARD)

    def controllers(self) -> list[str]:
        return list(dict.fromkeys(finding.controller for finding in self.findings))

    def setting(self) -> str:
        """The robot and the hardware in words, with the axes of each if they differ."""
        users: dict[str, list[str]] = {}
        for name, axis in self.axes.items():
            users.setdefault(axis.setting, []).append(name)
        if len(users) == 1:
            return next(iter(users))
        return " ".join(f"For {', '.join(names)}: {setting}" for setting, names in users.items())

    def outdates(self, old: "Board", finding: Finding) -> bool:
        """Whether a name in this `finding` of `old`, or the source that made it, means another thing here."""
        axis, own = old.axes[finding.axis], [f for f in self.findings if f.controller == finding.controller]
        return (
            self.axes.get(finding.axis, axis).digest != axis.digest
            or (finding.axis not in self.axes and axis.plant not in {a.plant for a in self.axes.values()})
            or any(f.digest != finding.digest for f in own)
            or any(f.code != finding.code for f in self.findings)
        )


def add_to_folder(new: Board, folder: Path, say: Say) -> Board:
    """Store `new` beside what the folder holds. Findings that cannot stand beside it are set aside."""
    old = Board.load(folder)
    kept = [finding for finding in old.findings if not new.outdates(old, finding)]
    if len(kept) < len(old.findings):
        place = new_archive(folder)
        moved = [f.model_copy(update={"replay": f.replay and f"../../{f.replay}"}) for f in old.findings]
        old.model_copy(update={"findings": moved}).save(place)
        say(f"A controller, an axis, the robot or the source has changed. The earlier limits are in {place}.")
    axes = new.axes | old.axes | new.axes  # with the new ones first
    board = _board(axes, [*kept, *new.findings], (old.commands if kept else []) + new.commands)
    board.save(folder)
    return board


def combine(folders: Sequence[Path], out: Path, controllers: Sequence[str] | None = None) -> Board:
    """The findings of several folders, with replays as seen from `out`. Of `controllers` only, if given.

    Controllers that share a label but differ are told apart as `label (folder)`.
    """
    boards = {folder: Board.load(folder) for folder in {f.resolve(): f for f in folders}.values()}
    homes: dict[str, Path] = {}
    findings = []
    for folder, board in boards.items():
        if not board.findings:
            raise InputError(f"{folder} holds no limits. Name the --out folder of `sirius-bench limits`.")
        for name, axis in board.axes.items():
            if (known := boards[homes.setdefault(name, folder)].axes[name]).digest != axis.digest:
                raise InputError(
                    f"the axis '{name}' differs between {homes[name]} ({known.setting}) and {folder} "
                    f"({axis.setting}). Measure both with the same axis, --robot and --hardware."
                )
        for f in board.findings:
            replay = f.replay and os.path.relpath(folder / f.replay, out)
            findings.append(f.model_copy(update={"controller": _label(f, folder, boards), "replay": replay}))
    axes = {name: boards[home].axes[name] for name, home in homes.items()}
    labels = list(dict.fromkeys(finding.controller for finding in findings))
    if strangers := [label for label in controllers or () if label not in labels]:
        raise InputError(unknown_name("controller", strangers[0], labels))
    order = list(controllers or labels)
    findings = [finding for finding in findings if finding.controller in order]
    # Of two searches for one limit, that with more seeds comes last, and counts.
    findings.sort(key=lambda finding: (order.index(finding.controller), len(finding.limits)))
    return _board(axes, findings, [command for board in boards.values() for command in board.commands])


def _label(finding: Finding, folder: Path, boards: Mapping[Path, Board]) -> str:
    label = finding.controller
    kinds = {p: (f.digest, f.code) for p, b in boards.items() for f in b.findings if f.controller == label}
    return distinct_label(label, folder, kinds)


def _board(axes: Mapping[str, AxisRecord], findings: Sequence[Finding], commands: Sequence[str]) -> Board:
    """With the last finding of each controller on each axis."""
    latest = list({(finding.controller, finding.axis): finding for finding in findings}.values())
    used = {name: axis for name, axis in axes.items() if any(finding.axis == name for finding in latest)}
    return Board(axes=used, findings=latest, commands=list(dict.fromkeys(commands)))
