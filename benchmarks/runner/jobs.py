"""Jobs: episodes in a form that can be sent to another process or machine."""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...assets.menagerie import is_menagerie
from ...common.files.digests import digest, file_digest, require_unchanged
from ...scenarios import Scenario, load_scenario
from ...scenarios.disturbance import register
from ..controller_specs.overrides import map_leaves, map_paths
from ..controller_specs.spec import ControllerSpec
from ..controller_specs.user_code.plugins import Plugin
from ..controller_specs.user_code.tracebacks import describe_error
from .workers.heartbeat import Outcome


@dataclass(frozen=True)
class PackedScenario:
    """A scenario as plain data, with its plug-ins and files."""

    definition: dict[str, Any]
    plugins: tuple[Plugin, ...]  # its user-defined disturbance types
    files: dict[Path, str]  # the files that it reads, with their digests
    digest: str

    @classmethod
    def of(cls, scenario: Scenario) -> "PackedScenario":
        kinds = dict.fromkeys(type(disturbance) for disturbance in scenario.disturbances)
        plugins = tuple(
            Plugin.of(k).with_hashes() for k in kinds if not k.__module__.startswith("sirius_bench.")
        )
        files = {path: file_digest(path) for path in scenario.files()}
        key = digest([scenario.digest(), *(p.digest() for p in plugins)]) if plugins else scenario.digest()
        return cls(scenario.definition(), plugins, files, key)


@dataclass(frozen=True)
class PackedSpec:
    """A controller spec, with the digests that its source and files had when it was packed."""

    spec: ControllerSpec
    files: dict[Path, str]

    @classmethod
    def of(cls, spec: ControllerSpec) -> "PackedSpec":
        files = {path: file_digest(path) for path in spec.files()}
        # Write out all settings, so that files named by default values are sent too.
        settings = spec.validated_settings().model_dump(by_alias=True) if files else spec.settings
        plugin = spec.plugin and spec.plugin.with_hashes()
        return cls(replace(spec, settings=settings, plugin=plugin), files)


@dataclass(frozen=True)
class Job:
    """One episode to run."""

    scenario: PackedScenario
    controller: PackedSpec
    seed: int
    keep_trace: bool
    twin: bool = True  # with a trace, also run the undisturbed episode that `height_drift` needs

    def files(self) -> dict[Path, str]:
        """Return all the user's files that another machine needs to run the job, with their digests."""
        plugins = filter(None, (*self.scenario.plugins, self.controller.spec.plugin))
        sources = {
            path: file_hash for plugin in plugins for path, file_hash in plugin.portable_files().items()
        }
        return sources | self.scenario.files | self.controller.files

    def relocated(self, move: Callable[[Path], Path]) -> "Job":
        """Return this job for a machine where each of `files()` is at `move(path)`."""
        names = {str(path): str(move(path)) for path in self.scenario.files}
        if is_menagerie(robot := self.scenario.definition["robot"]):
            names[robot] = next(iter(names.values()))  # The robot's own file comes first.
        scenario = PackedScenario(
            map_leaves(self.scenario.definition, lambda value: names.get(value, value)),
            tuple(plugin.relocated(move) for plugin in self.scenario.plugins),
            {move(path): file_hash for path, file_hash in self.scenario.files.items()},
            self.scenario.digest,
        )
        old = self.controller.spec
        settings = map_paths(old.settings, move)
        spec = replace(old, settings=settings, plugin=old.plugin and old.plugin.relocated(move))
        controller = PackedSpec(
            spec, {move(path): file_hash for path, file_hash in self.controller.files.items()}
        )
        return replace(self, scenario=scenario, controller=controller)

    def run(self, heartbeat: "memoryview[float]") -> Outcome:
        """Run the episode in this process."""
        from .episode import simulate

        # Users' code that draws from the global generators must be reproducible too, in any worker.
        random.seed(self.seed)
        np.random.seed(self.seed % 2**32)  # noqa: NPY002
        try:
            require_unchanged(self.scenario.files | self.controller.files)
            for plugin in self.scenario.plugins:
                register(plugin.load())  # A notebook's class is unpickled without registering itself.
            scenario = load_scenario(self.scenario.definition)
            twin = self.keep_trace and self.twin
            episode = simulate(scenario, self.controller.spec, self.seed, heartbeat=heartbeat, twin=twin)
            return Outcome(episode.rows, episode.trace.to_bytes() if self.keep_trace else b"")
        except (Exception, SystemExit) as error:
            return Outcome(failure=f"the episode could not be run: {describe_error(error)}")
