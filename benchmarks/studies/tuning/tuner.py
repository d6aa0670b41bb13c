"""Searches a controller's settings for the highest score, with Optuna's tree-structured Parzen estimator.

Trials are proposed in batches, each from the seed and the batches before it alone. So the result depends
neither on the number of workers nor on interruptions, and a larger budget continues a smaller one.
"""

import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass, field
from pathlib import Path
from types import ModuleType

import numpy as np

from ....common.errors import InputError, RunFailure
from ....common.files.digests import digest
from ...comparison import suite_score
from ...controller_specs.spec import ControllerSpec
from ...report.output import file_stem
from ...runner.jobs import Job, PackedSpec, rows_of
from ...runner.progress import Progress
from ...runner.provenance import code_digest
from ...runner.run_plan import RunPlan
from ...runner.workers.pool import Pool, as_finished
from ...storage.results import to_frame
from ...storage.rows import Row
from .journal import Journal, Scored, Trial
from .space import Knob

RANDOM_TRIALS = 8
"""Trials before the sampler starts to model the score."""


def load_optuna() -> ModuleType:
    try:
        import optuna
    except ImportError:
        raise InputError('tuning needs Optuna: pip install "sirius-bench[tune]"') from None
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    return optuna


@dataclass
class Tuning:
    """One controller's search on the scenarios of `plan`. Trial 0 has the settings that it came with."""

    plan: RunPlan
    spec: ControllerSpec
    knobs: list[Knob]
    folder: Path
    budget: int
    seed: int
    batch: int
    journal: Journal = field(init=False)

    def __post_init__(self) -> None:
        label = self.spec.label
        # A class's name keeps its capitals, unless another label differs from it only in case.
        alone = [other.lower() for other in self.plan.specs].count(label.lower()) == 1
        self.stem = label if alone and file_stem(label.lower()) == label.lower() else file_stem(label)
        self.path = self.folder / f"{self.stem}-journal.json"
        self.episodes = [slot for slot in self.plan.slots() if slot.controller == self.spec.label]
        self.resume()

    def resume(self) -> None:
        scenarios = {
            name: [packed.digest, self.plan.seeds[name]] for name, packed in self.plan.packed.items()
        }
        problem = {
            "the controller or its settings": self.spec.digest(),
            "the ranges": digest({knob.key: astuple(knob.range) for knob in self.knobs}),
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
        """The number of the best finished trial, and of equals the first."""
        finished = self.finished
        return max(finished, key=lambda number: finished[number].score)

    def entrant(self, number: int, label: str | None = None) -> ControllerSpec:
        return self.spec.with_settings(self.journal.trials[number].values, label)

    def run(self, pool: Pool, progress: Progress) -> None:
        """Run what the journal lacks of the budget."""
        trials = self.journal.trials
        for first in range(0, self.budget, self.batch):
            if len(trials) == first:
                trials += self._propose(first)
                self.journal.save(self.path)
            numbers = range(first, min(first + self.batch, self.budget))
            for (number, scenario), job, outcome in as_finished(pool, self._jobs(numbers)):
                rows = rows_of(self.plan.scenarios[scenario], job, outcome)
                self._record(trials[number], rows)
                progress.add(rows[0])
                if number in self.finished:
                    score, best = trials[number].score, trials[self.best].score
                    progress.log(f"{self.spec.label}, trial {number}: {score:.2f} (best {best:.2f})")

    def _jobs(self, numbers: range) -> Iterator[tuple[tuple[int, str], Job]]:
        for number in numbers:
            trial = self.journal.trials[number]
            if number not in self.finished:
                done = {(episode.scenario, episode.seed) for episode in trial.episodes}
                entrant = PackedSpec.of(self.entrant(number))
                for slot in self.episodes:
                    if (slot.scenario, slot.seed) not in done:
                        job = Job(self.plan.packed[slot.scenario], entrant, slot.seed, keep_trace=False)
                        yield (number, slot.scenario), job

    def _record(self, trial: Trial, rows: list[Row]) -> None:
        """Store an episode. A controller that cannot finish any as it came needs mending, not tuning."""
        row, score = rows[0], suite_score(to_frame(rows))
        trial.episodes.append(
            Scored(scenario=row["scenario"], seed=row["seed"], status=row["status"], score=score)
        )
        trial.episodes.sort(key=lambda episode: (episode.scenario, episode.seed))
        if self.journal.trials[0].count("error") == len(self.episodes):
            self.journal.trials.clear()
            self.path.unlink()
            raise RunFailure(f"'{self.spec.label}' ended every episode in an error: {row['message']}")
        self.journal.save(self.path)

    def _propose(self, first: int) -> list[Trial]:
        """The whole batch that begins with trial number `first`."""
        optuna = load_optuna()
        kinds = {True: optuna.distributions.IntDistribution, False: optuna.distributions.FloatDistribution}
        space = {knob.key: kinds[knob.whole](*astuple(knob.range)) for knob in self.knobs}
        seed = int(np.random.SeedSequence([self.seed, first]).generate_state(1)[0])
        sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=RANDOM_TRIALS)
        study = optuna.create_study(direction="maximize", sampler=sampler)
        for trial in self.journal.trials:
            # Only trial 0 can lie outside the ranges. The sampler is told of the nearest point inside.
            inside = {key: min(max(trial.values[key] or 0, d.low), d.high) for key, d in space.items()}
            study.add_trial(optuna.trial.create_trial(params=inside, distributions=space, value=trial.score))
        batch = [] if first else [Trial(values={knob.key: knob.start for knob in self.knobs})]
        while len(batch) < self.batch:
            values = study.ask(space).params
            batch.append(self._checked({knob.key: _rounded(values[knob.key], knob) for knob in self.knobs}))
        return batch

    def _checked(self, values: dict[str, int | float | None]) -> Trial:
        try:
            self.spec.with_settings(values)
        except InputError as error:
            return Trial(values=values, refused=str(error))
        return Trial(values=values)


def _rounded(value: float, knob: Knob) -> float:
    """To a thousandth of the range or better, so that the settings file is easy to read."""
    if knob.whole:
        return value
    low, high, log = astuple(knob.range)
    size = min(value, high - low) if log else high - low
    return min(max(round(value, 3 - math.floor(math.log10(size))), low), high)
