import pytest

from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.runner.run_plan import PlantOverrides
from sirius_bench.benchmarks.studies.limits.axis_file import load_axes
from sirius_bench.benchmarks.studies.limits.search import AxisSearch, Budget, find_limits


class FakeEpisodeCache:
    """Episodes without physics. `behaviour(label, first disturbance, seed, window)` changes a passing row."""

    def __init__(self, behaviour):
        self.behaviour = behaviour

    def evaluate(self, episodes):
        return [[self.row(a, window) for window in a.scenario.windows] for a in episodes]

    def replay(self, episodes):
        return [(rows, b"trace") for rows in self.evaluate(episodes)]

    def row(self, episode, window):
        scenario, spec, seed, *_ = episode
        row = {"scenario": scenario.name, "controller": spec.label, "seed": seed, "window": window}
        row |= {"status": "ok", "headway": 1.0, "reach": 9.0, "message": "", "scenario_digest": "d"}
        return row | self.behaviour(spec.label, scenario.disturbances[0], seed, window)


@pytest.fixture
def find():
    """Search without physics, and return the results."""

    def search(folder, axes, behaviour, controllers=("mpc",), overrides=None, **budget):
        axes, specs = load_axes(axes, overrides or PlantOverrides()), parse_specs(controllers)
        searches = [AxisSearch(axis, spec, Budget(**budget)) for spec in specs for axis in axes]
        return find_limits(searches, FakeEpisodeCache(behaviour), folder)[0]

    return search
