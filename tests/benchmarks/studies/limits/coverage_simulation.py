"""Simulate the adaptive search on known survival curves. Run it to print the table of `docs/limits.md`."""

import sys

import numpy as np
from scipy import optimize, special, stats

from sirius_bench.benchmarks.studies.limits.survival import (
    Outcome,
    SurvivalCurve,
    SurvivalSearch,
    worst_level,
)

TOP = 60

# Survival at step x, for a curve near the step c.
SHAPES = {
    "Deterministic": lambda x, c: float(x < c),
    "Logistic, steep": lambda x, c: special.expit((c - x) / 0.6),
    "Logistic, medium": lambda x, c: special.expit((c - x) / 2.5),
    "Logistic, shallow": lambda x, c: special.expit((c - x) / 7),
    "Log-normal": lambda x, c: special.ndtr(np.log(c / max(x, 1e-9)) / 0.4),
    "Linear": lambda x, c: np.clip(0.5 + (c - x) / 24, 0, 1),
    "Exponential": lambda x, c: min(1.0, 0.5 ** ((x - c) / 6 + 1)),
    "Two causes": lambda x, c: 0.3 * special.expit(c / 2 - x) + 0.7 * special.expit((c - x) / 1.5),
    "10% fail at any level": lambda x, c: 0.9 * special.expit((c - x) / 2.5),
}


def search_curves(survival, rng, episodes=40, variants=1, top=TOP):
    """Run the real search on `survival(step)`, and return the fitted curve of each variant."""
    search = SurvivalSearch(top, episodes // variants, variants)
    while points := search.pending():
        search.passed |= {point: bool(rng.random() < survival(point.step)) for point in points}
    outcomes = [
        [Outcome(point.step, passed) for point, passed in search.passed.items() if point.variant == variant]
        for variant in range(variants)
    ]
    return [SurvivalCurve(top, own) for own in outcomes]


def simulate(shape, runs, seed=0, episodes=40, variants=1):
    """Return, for each run: whether the interval held level50, its width, and the survival at level90."""
    rng, results = np.random.default_rng(seed), []
    for centre in rng.uniform(0.2 * TOP, 0.8 * TOP, runs):
        curves = search_curves(lambda x, c=centre: SHAPES[shape](x, c), rng, episodes, variants)
        truth = optimize.bisect(lambda x, c=centre: SHAPES[shape](x, c) - 0.5, 0, 2 * TOP)
        _, low, high = worst_level(curves, 0.5)
        safe = max(0.0, worst_level(curves, 0.9).value)
        results.append((low <= truth <= high, (high - low) / TOP, SHAPES[shape](safe, centre)))
    return np.array(results, dtype=float).T


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 200
    print(f"Standard error of a coverage: {stats.binom.std(runs, 0.95) / runs:.1%}")
    for name in SHAPES:
        covered, width, safe = simulate(name, runs, seed=100)
        halves = simulate(name, runs, seed=101, variants=2)[0]
        cells = covered.mean(), halves.mean(), np.median(width), safe.mean()
        print(f"| {name} | {' | '.join(f'{cell:.0%}' for cell in cells)} |", flush=True)
