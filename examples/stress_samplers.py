"""Compare the random sampling of `sirius-bench stress` with Optuna's TPE sampler, at an equal budget.

    python examples/stress_samplers.py                                       # mpc, in a small space
    python examples/stress_samplers.py stress -c planted --episodes 1000     # formulas, with no simulation

Only the choice of cases differs: reduction, confirmation and merging are the same. It needs the extra `tune`.
"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import optuna
import pandas as pd

from sirius_bench.benchmarks.comparison.statistics import mean_interval
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.runner import DEFAULT_TIMEOUT
from sirius_bench.benchmarks.runner.run_plan import make_run_plan
from sirius_bench.benchmarks.studies.episode_cache import open_episode_cache
from sirius_bench.benchmarks.studies.pass_rule import PassRule
from sirius_bench.benchmarks.studies.stress.reduction import Outcome, Request
from sirius_bench.benchmarks.studies.stress.search import Evaluate, Search
from sirius_bench.benchmarks.studies.stress.space import Case, Template, make_space
from sirius_bench.benchmarks.studies.stress.study import Evaluator

SMALL_SPACE = {
    "duration": 2,
    "command": {"forward": 0.5, "ramp": 0.3},
    "disturbances": [
        {"type": "push", "velocity": [[0, 2.5], 0, 0], "angle": [-3.14, 3.14], "start": 0.5},
        {"type": "friction", "value": [0.15, 1.1]},
        {"type": "payload", "share": [0, 0.6]},
        {"type": "action_delay", "delay": [0, 0.04]},
    ],
    "windows": {"steady": [1.5, 2]},
}
BATCH = 4
PASSED = 100.0
"""Added to the objective of a case that passed. It exceeds every severity."""


class OptunaSearch(Search):
    """Minimises the severity of cases that fail, and the margin of those that pass."""

    def __init__(self, space: Sequence[Template], evaluate: Evaluate, episodes: int, seed: int) -> None:
        super().__init__(space, evaluate, episodes, seed)
        self.study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed, constant_liar=True))

    def explore(self, count: int) -> bool:
        for done in range(0, count, BATCH):
            trials = [self.study.ask() for _ in range(min(BATCH, count - done))]
            cases = list(map(self._case, trials))
            for trial, case, outcome in zip(trials, cases, self.try_cases(cases), strict=True):
                if not outcome.failure:
                    value = PASSED + PassRule().margin(outcome.rows)
                elif any(finding.explains(case, outcome.group) for finding in self.findings):
                    value = PASSED + 1  # Lead it away from what is known.
                else:
                    value = case.severity()
                self.study.tell(trial, value)
        return True

    def _case(self, trial: optuna.Trial) -> Case:
        index = trial.suggest_categorical("scenario", range(len(self.space)))
        return self.space[index].draw(lambda name: trial.suggest_float(f"{index} {name}", 0, 1))


def planted(requests: Sequence[Request]) -> list[Outcome]:
    """Judge cases of the default space by five planted weak spots. The tilt shows how near each case came."""
    outcomes = []
    for request in requests:
        scenario = request.case.scenario().draw(request.seed)[0]
        found: dict[str, list[Any]] = defaultdict(list)
        for item in scenario.disturbances:
            found[item.type].append(item)
        push = max((item.velocity[0] for item in found["push"]), default=0)
        friction = min((item.value for item in found["friction"]), default=0.6)
        share = sum(item.share for item in found["payload"])
        delay = sum(item.delay for item in found["action_delay"])
        loads = [
            min(push / 2.5, friction / 0.9),
            min(push / 0.8, delay / 0.025),
            1 - max(0.55 - share, share - 0.65, 0),
            sum(item.height for item in found["steps"]) / -0.15,
            (scenario.commands[-1].forward or 0) / -0.6,
        ]
        load = max(loads) + 0.03 * np.random.default_rng(request.seed).random()
        outcomes.append(
            Outcome.of([{"status": "fell" if load >= 1 else "ok", "peak_tilt": load, "duration": 1}])
        )
    return outcomes


def compare(space: Sequence[Template], evaluate: Evaluate, episodes: int, searches: int) -> pd.DataFrame:
    """Return each sampler's mean results with 95% intervals. The severity is over searches with a finding."""
    records: list[dict[str, Any]] = []
    for seed in range(searches):
        for name, kind in (("random", Search), ("optuna", OptunaSearch)):
            search = kind(space, evaluate, episodes, seed)
            search.run()
            severities = [finding.case.severity() for finding in search.findings]
            mildest = min(severities, default=float("nan"))
            records.append({"sampler": name, "findings": len(severities), "mildest": mildest})

    def with_interval(values: pd.Series) -> str:
        mean, low, _, samples = mean_interval(values)
        return f"{mean:.2f} ± {mean - low:.2f} (n = {samples})"

    return pd.DataFrame(records).groupby("sampler", sort=False).agg(with_interval)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("space", nargs="?", default=SMALL_SPACE)
    parser.add_argument("-c", "--controller", default="mpc")
    parser.add_argument("--episodes", type=int, default=150)
    parser.add_argument("--searches", type=int, default=5)
    parser.add_argument("--robot")
    parser.add_argument("--hardware")
    parser.add_argument("-j", "--jobs", type=int)
    parser.add_argument("--out", type=Path, default=Path("results/stress-samplers"))
    given = parser.parse_args()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    is_planted = given.controller == "planted"
    specs = parse_specs(["mpc" if is_planted else given.controller])
    run_plan = make_run_plan([given.space], specs, 1, given.robot, hardware=given.hardware)
    space = make_space(list(run_plan.scenarios.values()))
    with open_episode_cache(given.out, "with both samplers", given.jobs, None, DEFAULT_TIMEOUT) as cache:
        evaluate = planted if is_planted else Evaluator(cache, specs)
        table = compare(space, evaluate, given.episodes, given.searches)
    print(table.to_string())


if __name__ == "__main__":
    main()
