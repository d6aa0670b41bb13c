"""The run plan: the episodes of a run, fully validated before anything runs or is written."""

import json
import os
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from ...assets.loading import load_robot
from ...assets.robot import Robot
from ...common.errors import InputError
from ...controllers.registry import BUILTIN
from ...scenarios import Scenario, Suite, load_scenario, load_suite
from ...scenarios.catalog import scenario_files
from ...scenarios.hardware import on_hardware
from ...scenarios.other_robots import scale_to_robot, scenario_notes
from ..controller_specs.exported import contact_notes
from ..controller_specs.parsing import SpecLike, parse_specs
from ..controller_specs.spec import ControllerSpec
from ..storage.manifest import ControllerRecord, Manifest, ScenarioRecord
from ..storage.rows import EpisodeKey
from . import MAX_SEEDS
from .jobs import Job, PackedScenario, PackedSpec
from .provenance import code_digest

DEFAULT_TARGET = "paper"
MAX_EPISODES = 1_000_000

Target = str | Path | dict[str, Any] | Scenario | Suite


@dataclass
class RunPlan:
    """Controllers by label, and scenarios by name. Each controller runs on every seed of each scenario."""

    specs: dict[str, PackedSpec]
    scenarios: dict[str, Scenario] = field(default_factory=dict)
    packed: dict[str, PackedScenario] = field(default_factory=dict)
    seeds: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, scenario: Scenario, seeds: int) -> None:
        packed = PackedScenario.of(scenario)
        if self.packed.setdefault(scenario.name, packed).digest != packed.digest:
            raise InputError(
                f"two different scenarios have the name '{scenario.name}'. Give one another name."
            )
        self.scenarios.setdefault(scenario.name, scenario)
        self.seeds[scenario.name] = max(seeds, self.seeds.get(scenario.name, 0))

    def episode_keys(self) -> list[EpisodeKey]:
        """List every episode. The longest come first, so that the workers finish together."""
        names = sorted(self.scenarios, key=lambda name: -self.scenarios[name].duration)
        return [
            EpisodeKey(n, label, seed) for n in names for seed in range(self.seeds[n]) for label in self.specs
        ]

    def job(self, key: EpisodeKey) -> Job:
        return Job(self.packed[key.scenario], self.specs[key.controller], key.seed, keep_trace=True)

    def manifest(self) -> Manifest:
        return Manifest(
            code=code_digest(),
            scenarios={name: _scenario_record(s, self.packed[name]) for name, s in self.scenarios.items()},
            controllers={label: _controller_record(p.spec) for label, p in self.specs.items()},
        )


def make_run_plan(
    targets: Iterable[Target] | None,
    controllers: Iterable[SpecLike] | None,
    seeds: int | None = None,
    robot: str | Path | None = None,
    plugins: Iterable[str | Path] | None = None,
    sets: Iterable[str] | None = None,
    hardware: str | Path | None = None,
) -> RunPlan:
    """Load and validate all input. The arguments are those of `sirius-bench run`."""
    if seeds is not None and not (isinstance(seeds, Integral) and 1 <= seeds <= MAX_SEEDS):
        raise InputError(f"seeds must be a whole number from 1 to {MAX_SEEDS}, not {seeds!r}")
    specs, overrides = parse_specs(controllers, sets, plugins), PlantOverrides(robot, hardware)
    run_plan = RunPlan({c.label: PackedSpec.of(c) for c in specs}, notes=overrides.notes)
    for target in targets or [DEFAULT_TARGET]:
        if isinstance(target, str) and (target in BUILTIN or ".py:" in f"{target}:"):
            raise InputError(f"'{target}' is not a suite or a scenario. For a controller, write -c {target}")
        suite = load_suite(target)
        for scenario in suite.scenarios:
            run_plan.add(overrides.adapt(scenario), int(seeds or suite.seeds))
    if (episodes := sum(run_plan.seeds.values()) * len(run_plan.specs)) > MAX_EPISODES:
        raise InputError(f"{episodes:,} episodes are more than the limit of {MAX_EPISODES:,} for one run")
    for packed in run_plan.specs.values():
        for name in dict.fromkeys(scenario.robot for scenario in run_plan.scenarios.values()):
            packed.spec.check_on_robot(load_robot(name))
        run_plan.notes += packed.spec.warnings()
    if any(spec.is_exported for spec in specs):
        run_plan.notes += dict.fromkeys(
            note for s in run_plan.scenarios.values() for note in contact_notes(s)
        )
    return run_plan


@dataclass
class PlantOverrides:
    """The options `--robot` and `--hardware`, and the notes on the scenarios adapted to them so far."""

    robot: str | Path | None = None
    hardware: str | Path | None = None
    notes: list[str] = field(default_factory=list)

    @cached_property
    def model(self) -> Robot:
        return load_robot("sirius-belt" if self.robot is None else self.robot)

    def adapt(self, scenario: Scenario) -> Scenario:
        scenario, lines = apply_overrides(scenario, self.robot, self.hardware)
        self.notes += [line for line in lines if line not in self.notes]
        return scenario


def apply_overrides(
    scenario: Scenario, robot: str | Path | None, hardware: str | Path | None
) -> tuple[Scenario, list[str]]:
    """Apply `--robot` and `--hardware` to `scenario`. Also return the notes to print before it runs."""
    scaled = ""
    if robot is not None:
        scenario, scaled = scale_to_robot(scenario, robot)
    if hardware is not None:
        scenario = on_hardware(scenario, hardware)
    return scenario, list(dict.fromkeys([*scaled.splitlines(), *scenario_notes(scenario)]))


def command_line(targets: Sequence[Target], run_plan: RunPlan, options: Iterable[tuple[str, Any]]) -> str:
    """Return the command that repeats a run made from Python, as far as its inputs have names."""
    words = ["sirius-bench", "run"]
    words += [os.fspath(t) if isinstance(t, str | Path) else load_suite(t).name for t in targets]
    for label, packed in run_plan.specs.items():
        target = packed.spec.target
        words += ["-c", target if label == target else f"{label}={target}"]
        for key, value in to_jsonable_python(packed.spec.settings, fallback=repr).items():
            words += ["--set", f"{label}:{key}={json.dumps(value)}"]
    words += [word for option, value in options if value is not None for word in (option, str(value))]
    plugins = [packed.spec.plugin for packed in run_plan.specs.values()]
    has_names = all(isinstance(t, str | Path) for t in targets) and not any(p and p.pickled for p in plugins)
    return shlex.join(words) + ("" if has_names else "  # from Python, with objects that are not in any file")


def _scenario_record(scenario: Scenario, packed: PackedScenario) -> ScenarioRecord:
    builtin = scenario.name in scenario_files() and load_scenario(scenario.name).digest() == packed.digest
    return ScenarioRecord(
        digest=packed.digest,
        definition=packed.definition,
        description=scenario.description,
        builtin=builtin,
        headline=scenario.headline,
        windows=dict(scenario.windows),
        duration=scenario.duration,
    )


def _controller_record(spec: ControllerSpec) -> ControllerRecord:
    settings = spec.all_settings()
    default = spec.plugin is None and not spec.files() and settings == _defaults(spec)
    return ControllerRecord(
        target=spec.target,
        settings=settings,
        digest=spec.digest(),
        default=default,
        commands=spec.commands(),
    )


def _defaults(spec: ControllerSpec) -> dict[str, Any] | None:
    try:
        return ControllerSpec(spec.label, spec.target).all_settings()
    except InputError:  # It has a setting without a default.
        return None
