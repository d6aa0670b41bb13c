"""Search a controller's settings for the highest score, with Optuna's tree-structured Parzen estimator.

Trials are proposed in batches, each from only the seed and the previous batches. So the result depends
neither on the number of workers nor on interruptions, and a larger budget continues a smaller one.
"""

import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass, field
from pathlib import Path
from types import ModuleType

import numpy as np

from ....common.errors import InputError, RunFailure, import_optional
from ....common.files.digests import digest
from ....scenarios import Scenario
from ...comparison import suite_score
from ...controller_specs.spec import ControllerSpec
from ...report.output import file_stem
from ...runner.dispatch import Dispatcher, EpisodeResult
from ...runner.jobs import Job, PackedSpec
from ...runner.provenance import code_digest
from ...runner.run_plan import RunPlan
from ...storage.results import to_frame
from ...storage.rows import Row
from .journal import EpisodeScore, Journal, Trial
from .space import SearchParameter

RANDOM_TRIALS = 8
"""Trials before the sampler starts to model the score."""


def load_optuna() -> ModuleType:
    optuna: ModuleType = import_optional("optuna", "tune", "tuning")
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    return optuna


@dataclass
class Tuning:
    """One controller's search on the scenarios of `run_plan`. Trial 0 uses the initial settings."""

    run_plan: RunPlan
    spec: ControllerSpec
    parameters: list[SearchParameter]
    folder: Path
    budget: int
    seed: int
    batch: int
    journal: Journal = field(init=False)

    def __post_init__(self) -> None:
        label = self.spec.label
        # A class's name keeps its capitals, unless another label differs from it only in case.
        alone = [other.lower() for other in self.run_plan.specs].count(label.lower()) == 1
        self.stem = label if alone and file_stem(label.lower()) == label.lower() else file_stem(label)
        self.path = self.folder / f"{self.stem}-journal.json"
        self.episodes = [key for key in self.run_plan.episode_keys() if key.controller == self.spec.label]
        self.resume()

    def resume(self) -> None:
        """Load the journal, or start a new one."""
        scenarios = {
            name: [packed.digest, self.run_plan.seeds[name]] for name, packed in self.run_plan.packed.items()
        }
        problem = {
            "the controller or its settings": self.spec.digest(),
            "the ranges": digest({parameter.key: astuple(parameter.range) for parameter in self.parameters}),
            "the scenarios or their seeds": digest(scenarios),
            "--seed or --batch": digest([self.seed, self.batch]),
            "the version of sirius-bench": code_digest(),
        }
        self.journal = Journal.resume(self.path, problem)

    @property
    def finished(self) -> dict[int, Trial]:
        """The trials within the budget whose score is known, by number."""
        trials = enumerate(self.journal.trials[: self.budget])
        return {n: trial for n, trial in trials if trial.refused or len(trial.episodes) == len(self.episodes)}

    @property
    def best(self) -> int:
        """The number of the best finished trial, or of the first such trial in a tie."""
        finished = self.finished
        return max(finished, key=lambda number: finished[number].score)

    def trial_spec(self, number: int, label: str | None = None) -> ControllerSpec:
        """Return the controller with the settings of trial `number`."""
        return self.spec.with_settings(self.journal.trials[number].values, label)

    def run(self, dispatcher: Dispatcher) -> None:
        """Run the episodes within the budget that are not in the journal yet."""
        trials = self.journal.trials

        def save(number: int, result: EpisodeResult) -> None:
            self._record(trials[number], result.rows)
            if number in self.finished:
                score, best = trials[number].score, trials[self.best].score
                dispatcher.progress.log(f"{self.spec.label}, trial {number}: {score:.2f} (best {best:.2f})")

        for first in range(0, self.budget, self.batch):
            if len(trials) == first:
                trials.extend(self._propose(first))
                self.journal.save(self.path)
            dispatcher.run(self._missing_episodes(range(first, min(first + self.batch, self.budget))), save)

    def _missing_episodes(self, numbers: range) -> Iterator[tuple[int, Scenario, Job]]:
        for number in numbers:
            trial = self.journal.trials[number]
            if number not in self.finished:
                done = {(episode.scenario, episode.seed) for episode in trial.episodes}
                controller = PackedSpec.of(self.trial_spec(number))
                for name, _, seed in self.episodes:
                    if (name, seed) not in done:
                        job = Job(self.run_plan.packed[name], controller, seed, keep_trace=False)
                        yield number, self.run_plan.scenarios[name], job

    def _record(self, trial: Trial, rows: list[Row]) -> None:
        """Store an episode. Raise RunFailure if every episode with the initial settings ended in an error."""
        row, score = rows[0], suite_score(to_frame(rows))
        trial.episodes.append(
            EpisodeScore(scenario=row["scenario"], seed=row["seed"], status=row["status"], score=score)
        )
        trial.episodes.sort(key=lambda episode: (episode.scenario, episode.seed))
        if self.journal.trials[0].count("error") == len(self.episodes):
            self.journal.trials.clear()
            self.path.unlink()
            raise RunFailure(f"'{self.spec.label}' ended every episode in an error: {row['message']}")
        self.journal.save(self.path)

    def _propose(self, first: int) -> list[Trial]:
        """Propose the batch that begins with trial number `first`."""
        optuna = load_optuna()
        kinds = {True: optuna.distributions.IntDistribution, False: optuna.distributions.FloatDistribution}
        space = {
            parameter.key: kinds[parameter.is_integer](*astuple(parameter.range))
            for parameter in self.parameters
        }
        seed = int(np.random.SeedSequence([self.seed, first]).generate_state(1)[0])
        sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=RANDOM_TRIALS)
        study = optuna.create_study(direction="maximize", sampler=sampler)
        for trial in self.journal.trials:
            # Only trial 0 can lie outside the ranges. The sampler gets the nearest point inside.
            inside = {key: min(max(trial.values[key] or 0, d.low), d.high) for key, d in space.items()}
            study.add_trial(optuna.trial.create_trial(params=inside, distributions=space, value=trial.score))
        batch = (
            [] if first else [Trial(values={parameter.key: parameter.start for parameter in self.parameters})]
        )
        while len(batch) < self.batch:
            values = study.ask(space).params
            batch.append(
                self._make_trial(
                    {
                        parameter.key: _round_value(values[parameter.key], parameter)
                        for parameter in self.parameters
                    }
                )
            )
        return batch

    def _make_trial(self, values: dict[str, int | float | None]) -> Trial:
        try:
            self.spec.with_settings(values)
        except InputError as error:
            return Trial(values=values, refused=str(error))
        return Trial(values=values)


def _round_value(value: float, parameter: SearchParameter) -> float:
    """Round to a thousandth of the range or better, so that the settings file is easy to read."""
    if parameter.is_integer:
        return value
    low, high, log = astuple(parameter.range)
    size = min(value, high - low) if log else high - low
    return min(max(round(value, 3 - math.floor(math.log10(size))), low), high)
