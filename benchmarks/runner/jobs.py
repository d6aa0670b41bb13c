"""An episode packed for another process."""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import InputError
from ...common.files.digests import digest, file_digest, require_unchanged
from ...scenarios import Scenario, load_scenario
from ...scenarios.disturbance import register
from ..controller_specs.overrides import map_leaves, map_paths
from ..controller_specs.spec import ControllerSpec
from ..controller_specs.user_code.plugins import Plugin
from ..controller_specs.user_code.tracebacks import describe_error
from ..storage.rows import Row, blank_rows
from .workers.heartbeat import Outcome


@dataclass(frozen=True)
class PackedScenario:
    """A scenario as plain data, with what it needs."""

    definition: dict[str, Any]
    plugins: tuple[Plugin, ...]  # its disturbance types that are not ours
    files: dict[Path, str]  # what it reads, with digests
    digest: str

    @classmethod
    def of(cls, scenario: Scenario) -> "PackedScenario":
        kinds = dict.fromkeys(type(disturbance) for disturbance in scenario.disturbances)
        plugins = tuple(Plugin.of(k).pinned() for k in kinds if not k.__module__.startswith("sirius_bench."))
        files = {path: file_digest(path) for path in scenario.files()}
        key = digest([scenario.digest(), *(p.digest() for p in plugins)]) if plugins else scenario.digest()
        return cls(scenario.definition(), plugins, files, key)


@dataclass(frozen=True)
class PackedSpec:
    """A spec held to its source and files as they are now."""

    spec: ControllerSpec
    files: dict[Path, str]

    @classmethod
    def of(cls, spec: ControllerSpec) -> "PackedSpec":
        files = {path: file_digest(path) for path in spec.files()}
        # Files that are only defaults must be sent along too.
        settings = spec.validated().model_dump(by_alias=True) if files else spec.settings
        plugin = spec.plugin and spec.plugin.pinned()
        return cls(replace(spec, settings=settings, plugin=plugin), files)


@dataclass(frozen=True)
class Job:
    """One episode to run."""

    scenario: PackedScenario
    entrant: PackedSpec
    seed: int
    keep_trace: bool

    def files(self) -> dict[Path, str]:
        """All that a machine without the user's disk needs, with digests."""
        plugins = filter(None, (*self.scenario.plugins, self.entrant.spec.plugin))
        sources = {path: pin for plugin in plugins for path, pin in plugin.portable_files().items()}
        return sources | self.scenario.files | self.entrant.files

    def relocated(self, move: Callable[[Path], Path]) -> "Job":
        """This job on a machine where each of `files()` is at `move(path)`."""
        names = {str(path): str(move(path)) for path in self.scenario.files}
        scenario = PackedScenario(
            map_leaves(self.scenario.definition, lambda value: names.get(value, value)),
            tuple(plugin.relocated(move) for plugin in self.scenario.plugins),
            {move(path): pin for path, pin in self.scenario.files.items()},
            self.scenario.digest,
        )
        old = self.entrant.spec
        settings = map_paths(old.settings, move)
        spec = replace(old, settings=settings, plugin=old.plugin and old.plugin.relocated(move))
        entrant = PackedSpec(spec, {move(path): pin for path, pin in self.entrant.files.items()})
        return replace(self, scenario=scenario, entrant=entrant)

    def run(self, pulse: "memoryview[float]") -> Outcome:
        """Simulate in this process."""
        from .episode import simulate

        # A user's code that draws from the global generators must repeat too, in any worker.
        random.seed(self.seed)
        np.random.seed(self.seed % 2**32)  # noqa: NPY002
        try:
            require_unchanged(self.scenario.files | self.entrant.files)
            for plugin in self.scenario.plugins:
                register(plugin.load())  # A notebook's class is unpickled without registering itself.
            scenario = load_scenario(self.scenario.definition)
            episode = simulate(scenario, self.entrant.spec, self.seed, pulse=pulse, twin=self.keep_trace)
            return Outcome(episode.rows, episode.trace.to_bytes() if self.keep_trace else b"")
        except (Exception, SystemExit) as error:
            return Outcome(failure=f"the episode could not be run: {describe_error(error)}")


def rows_of(scenario: Scenario, job: Job, outcome: Outcome) -> list[Row]:
    """The rows of a finished job. One that failed without any gets rows that say why."""
    rows = outcome.rows
    if rows is None:
        try:
            scenario, drawn = scenario.draw(job.seed)
        except InputError:
            drawn = {}
        ending = {"status": "error", "message": outcome.failure}
        rows = blank_rows(scenario, drawn, job.entrant.spec.label, job.seed, ending)
    return [row | {"scenario_digest": job.scenario.digest} for row in rows]
