"""Select the episodes that `view` and `video` show, either stored or to be simulated."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...assets.loading import load_robot
from ...common.errors import InputError, unknown_name
from ...scenarios import Scenario, load_suite
from ...scenarios.catalog import builtin_scenarios, builtin_suites
from ..controller_specs.parsing import parse_specs
from ..controller_specs.spec import ControllerSpec
from ..runner.run_plan import apply_overrides
from ..storage.manifest import MANIFEST
from ..storage.results import load_results
from ..storage.trace import Trace, load_trace


@dataclass(frozen=True)
class Selection:
    """The command-line arguments that select episodes."""

    targets: Sequence[str]
    scenario: str | None
    controllers: Sequence[str]
    sets: Sequence[str]
    seed: int
    robot: str | None
    hardware: str | None = None

    @property
    def is_stored(self) -> bool:
        """Whether all targets are trace files or results folders.

        A folder with the name of a built-in scenario or suite counts only if it holds results.
        """
        return all(_is_trace(target) or _is_folder(target) for target in self.targets)

    def traces(self, default: slice = slice(None)) -> list[Trace]:
        """Load the stored episodes. Without `-c`, `default` selects among a folder's controllers."""
        if self.sets or self.robot or self.hardware:
            raise InputError(
                "--hardware, --set and --robot cannot change a stored episode. Name a scenario instead."
            )
        files = [target for target in self.targets if _is_trace(target)]
        folders = [target for target in self.targets if not _is_trace(target)]
        if not folders and (self.controllers or self.scenario or self.seed):
            raise InputError(
                "a trace file is one episode, so -c, --scenario and --seed have nothing to choose"
            )
        traces = [load_trace(file) for file in files]
        if folders:
            results = load_results(*folders)
            episodes = results.episodes
            name = self._choose_scenario(list(dict.fromkeys(episodes["scenario"])))
            labels = (
                self.controllers
                or list(dict.fromkeys(episodes["controller"][episodes["scenario"] == name]))[default]
            )
            traces += [replace(results.trace(name, label, self.seed), controller=label) for label in labels]
        return traces

    def to_simulate(self, default: Sequence[str]) -> tuple[Scenario, list[ControllerSpec], str]:
        """Return the scenario, the controllers (`default` without `-c`), and notes on `--robot`."""
        if len(self.targets) > 1:
            raise InputError("name one scenario, or else only results folders and trace files")
        specs = parse_specs(self.controllers or default, self.sets)
        scenarios = {scenario.name: scenario for scenario in load_suite(self.targets[0]).scenarios}
        scenario, notes = apply_overrides(
            scenarios[self._choose_scenario(list(scenarios))], self.robot, self.hardware
        )
        for spec in specs:
            spec.check_on_robot(load_robot(scenario.robot))
        return scenario, specs, "\n".join(notes)

    def _choose_scenario(self, names: list[str]) -> str:
        where = ", ".join(self.targets)
        if not names:
            raise InputError(f"{where}: there is no episode yet")
        if self.scenario is None and len(names) > 1:
            raise InputError(f"{where} has several scenarios. Choose one with --scenario: {', '.join(names)}")
        if self.scenario is not None and self.scenario not in names:
            raise InputError(f"{where}: {unknown_name('scenario', self.scenario, names)}")
        return self.scenario or names[0]


def _is_trace(target: str) -> bool:
    return target.lower().endswith(".npz")


def _is_folder(target: str) -> bool:
    builtin = target in builtin_scenarios() or target in builtin_suites()
    return os.path.isdir(target) and (not builtin or Path(target, MANIFEST).is_file())  # noqa: PTH112
