import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sirius_bench.benchmarks.studies.bisection import Bisection

quick = settings(max_examples=60, deadline=None, derandomize=True)


def bisected(holds, *shape, **options):
    bisection = Bisection(*shape, **options)
    while trials := bisection.pending():
        assert len(set(trials) - bisection.held.keys()) == len(trials)
        assert all(0 <= trial.step <= bisection.top for trial in trials)
        bisection.held |= {trial: holds(*trial) for trial in trials}
    return bisection


@quick
@given(st.integers(1, 4), st.integers(1, 6), st.integers(1, 120), st.booleans(), st.integers(0, 1000))
def test_each_seeds_limit_is_that_of_its_worst_variant(seeds, variants, top, wary, draw):
    limits = np.random.default_rng(draw).integers(-1, top + 3, (seeds, variants))
    found = bisected(lambda seed, variant, step: step <= limits[seed, variant], top, seeds, variants, wary)
    assert found.limits() == np.minimum(limits.min(axis=1), top).tolist()
    assert found.passed_beyond() is None


@quick
@given(st.integers(1, 3), st.integers(1, 4), st.booleans(), st.integers(0, 1000))
def test_whatever_the_pattern_the_limit_was_seen_to_hold_everywhere(seeds, variants, wary, draw):
    holds = np.random.default_rng(draw).random((seeds, variants, 12)) < np.linspace(1, 0.5, 12)
    found = bisected(lambda *trial: holds[trial], 11, seeds, variants, wary)
    limit = min(found.limits())
    assert limit == -1 or all(found.held[(*lane, limit)] for lane in np.ndindex(seeds, variants))
    assert limit == 11 or not holds[..., limit + 1].all()


def test_seeds_and_variants_that_are_alike_cost_about_a_trial_each():
    found = bisected(lambda seed, variant, step: step <= 40 + variant, 80, 3, 32)
    assert found.limits() == [40, 40, 40]
    assert len(found.held) <= 3 * 32 + 10  # Bisecting each would take 600.


def test_a_wary_search_finds_a_band_of_failures_below_the_last_pass():
    def holds(seed, variant, step):
        return not 12 <= step <= 22 and step <= 55

    assert bisected(holds, 80, 1).limits() == [55]
    wary = bisected(holds, 80, 2, wary=True)
    assert (wary.limits(), wary.passed_beyond()) == ([11, 11], 50)
