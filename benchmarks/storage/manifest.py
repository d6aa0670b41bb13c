"""`manifest.json`: the scenarios and controllers of a results folder, and the runs that wrote to it."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from ...common.errors import InputError
from .formats import load_stamped, save_stamped

MANIFEST = "manifest.json"
MAX_BYTES = 200_000_000


class ScenarioRecord(BaseModel):
    """A scenario as it was run. Plain data: reading it needs no plug-in."""

    model_config = ConfigDict(frozen=True)

    digest: str  # of the content, the files it reads and the source of its plug-in disturbances
    definition: dict[str, Any]
    description: str
    builtin: bool  # an unchanged built-in scenario on Sirius-Belt
    headline: str  # the window used for ranking
    windows: dict[str, tuple[float, float]]
    duration: float

    def plant_change(self, new: "ScenarioRecord") -> str:
        """Name a change of the robot or the hardware, if it explains why `new` differs. Else return ""."""
        ours, theirs = self.definition, new.definition
        keys = {key for key in ours | theirs if ours.get(key) != theirs.get(key)}
        # Another robot also changes the loads and heights, which are scaled to it.
        if not (keys == {"hardware"} or "robot" in keys):
            return ""
        changes = []
        for key, default in (("robot", "sirius-belt"), ("hardware", "ideal")):
            names = [definition.get(key) or default for definition in (ours, theirs)]
            if key in keys:
                are_names = all(isinstance(name, str) for name in names)
                changes.append(f"the {key}" + f" ({names[0]} to {names[1]})" * are_names)
        return " and ".join(changes)


class ControllerRecord(BaseModel):
    """A controller as it was run."""

    model_config = ConfigDict(frozen=True)

    target: str
    settings: dict[str, Any]  # all of them, defaults included
    digest: str  # of the class, its source, the settings and the files they name
    default: bool  # a built-in controller with its default settings
    commands: tuple[str, ...] = ("velocity", "height", "heading", "gait")  # the commands that it follows


class Manifest(BaseModel):
    """The current definition of each name. Episodes run with another definition are not in the results."""

    code: str = ""  # digest of this package's simulation source
    scenarios: dict[str, ScenarioRecord] = {}
    controllers: dict[str, ControllerRecord] = {}
    runs: list[dict[str, Any]] = []

    @classmethod
    def load(cls, folder: Path) -> "Manifest":
        path = folder / MANIFEST
        if not path.is_file():
            reason = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
            raise InputError(f"{folder}: not a results folder: {reason}. Name the --out folder of a run.")
        return load_stamped(cls, "results", path, MAX_BYTES)

    def save(self, folder: Path) -> None:
        save_stamped(self, "results", folder / MANIFEST)
