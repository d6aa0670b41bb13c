import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sirius_bench.benchmarks.studies.bisection import Bisection

quick = settings(max_examples=60, deadline=None, derandomize=True)


def run_bisection(holds, *shape, **options):
    bisection = Bisection(*shape, **options)
    while points := bisection.pending():
        assert len(set(points) - bisection.passed.keys()) == len(points)
        assert all(0 <= point.step <= bisection.top for point in points)
        bisection.passed |= {point: holds(*point) for point in points}
    return bisection


@quick
@given(st.integers(1, 4), st.integers(1, 6), st.integers(1, 120), st.booleans(), st.integers(0, 1000))
def test_each_seeds_limit_is_that_of_its_worst_variant(seeds, variants, top, non_monotonic, draw):
    limits = np.random.default_rng(draw).integers(-1, top + 3, (seeds, variants))
    found = run_bisection(
        lambda seed, variant, step: step <= limits[seed, variant], top, seeds, variants, non_monotonic
    )
    assert found.limits() == np.minimum(limits.min(axis=1), top).tolist()
    assert found.passed_beyond() is None


@quick
@given(st.integers(1, 3), st.integers(1, 4), st.booleans(), st.integers(0, 1000))
def test_the_limit_passed_on_all_seeds_and_variants_for_any_failure_pattern(
    seeds, variants, non_monotonic, draw
):
    holds = np.random.default_rng(draw).random((seeds, variants, 12)) < np.linspace(1, 0.5, 12)
    found = run_bisection(lambda *point: holds[point], 11, seeds, variants, non_monotonic)
    limit = min(found.limits())
    assert limit == -1 or all(
        found.passed[(*seed_and_variant, limit)] for seed_and_variant in np.ndindex(seeds, variants)
    )
    assert limit == 11 or not holds[..., limit + 1].all()


def test_similar_seeds_and_variants_cost_about_one_episode_each():
    found = run_bisection(lambda seed, variant, step: step <= 40 + variant, 80, 3, 32)
    assert found.limits() == [40, 40, 40]
    assert len(found.passed) <= 3 * 32 + 10  # Bisecting each would take 600.


def test_a_non_monotonic_search_finds_a_band_of_failures_below_the_last_pass():
    def holds(seed, variant, step):
        return not 12 <= step <= 22 and step <= 55

    assert run_bisection(holds, 80, 1).limits() == [55]
    non_monotonic = run_bisection(holds, 80, 2, non_monotonic=True)
    assert (non_monotonic.limits(), non_monotonic.passed_beyond()) == ([11, 11], 50)
