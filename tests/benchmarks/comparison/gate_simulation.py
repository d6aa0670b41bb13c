"""Simulate the gate on known differences. Run it to print the table of `docs/compare.md`."""

import sys
from collections import Counter

import numpy as np
import pandas as pd
from scipy.special import expit

from sirius_bench.benchmarks.comparison.gate import FALSE_ALARMS, judge_episodes
from sirius_bench.benchmarks.studies.limits.gate import judge_axis
from sirius_bench.benchmarks.studies.limits.results import AxisRecord, LimitResult, Trial
from sirius_bench.benchmarks.studies.limits.survival import SurvivalSearch

TOP = 60
TEXTS = dict.fromkeys(("digest", "description", "setting", "plant", "unit", "shown_unit"), "")
AXIS = AxisRecord(**TEXTS, scale=1, easiest=0, hardest=TOP, step=1)


def overall(findings):
    verdicts = {finding.verdict for finding in findings}
    return next(verdict for verdict in ("worse", "undecided", "pass") if verdict in verdicts)


def run_verdict(rng, seeds, loss=0.0, fall_rate=0.0, scenarios=10, noise=3.0):
    """Judge two controllers whose scores have independent noise. They may fall in the first scenario."""
    index = pd.MultiIndex.from_product([map(str, range(scenarios)), range(seeds)], names=["scenario", "seed"])
    shared = rng.uniform(50, 80, len(index))

    def episodes(offset):
        fell = (rng.random(len(index)) < fall_rate) & (np.arange(len(index)) < seeds)
        score = np.where(fell, 0, shared + offset + noise * rng.standard_normal(len(index)))
        return pd.DataFrame({"score": score, "status": np.where(fell, "fell", "ok")}, index)

    return overall(judge_episodes(episodes(0), episodes(-loss), FALSE_ALARMS))


def limit(rng, centre, episodes, width=2.5):
    """Run the real search on a logistic survival curve."""
    search = SurvivalSearch(TOP, episodes)
    while points := search.pending():
        search.passed |= {p: bool(rng.random() < expit((centre - p.step) / width)) for p in points}
    trials = [Trial(p.seed, p.step, "" if ok else "fall", "") for p, ok in search.passed.items()]
    return LimitResult(
        controller="a", axis="load", digest="", code="", limits=[0], episodes=episodes, trials={"": trials}
    )


def limit_verdicts(rng, searches, episodes, loss):
    """Judge all pairs of independent searches. `loss` is a fraction of the range."""
    before = [limit(rng, 33.3, episodes) for _ in range(searches)]
    after = [limit(rng, 33.3 - loss * TOP, episodes) for _ in range(searches)]
    return [judge_axis(AXIS, old, new, FALSE_ALARMS).verdict for old in before for new in after]


def print_row(name, verdicts):
    counts = Counter(verdicts)
    shares = (f"{counts[verdict] / counts.total():.1%}" for verdict in ("pass", "undecided", "worse"))
    print(f"| {name} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    runs, generator = int(sys.argv[1]) if sys.argv[1:] else 200, np.random.default_rng(0)
    for case in ((3, 0, 0), (5, 0, 0), (5, 0, 0.2), (20, 0, 0.2), (5, 5, 0)):
        print_row(
            "{} seeds, loss {}, falls {}".format(*case), [run_verdict(generator, *case) for _ in range(runs)]
        )
    for loss in (0, 0.15):
        print_row(f"40 episodes, loss {loss}", limit_verdicts(generator, round(runs**0.5), 40, loss))
