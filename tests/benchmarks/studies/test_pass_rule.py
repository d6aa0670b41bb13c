import pytest

from sirius_bench.benchmarks.studies.pass_rule import PassRule

GOOD = {"status": "ok", "duration": 8, "headway": 1.0, "body_contact": 0.0, "peak_tilt": 0.1, "reach": 3.0}


@pytest.mark.parametrize(
    ("changes", "failure"),
    [
        ({}, ""),
        ({"headway": None}, ""),
        ({"headway": 0.6, "body_contact": 0.05, "reach": 2.0}, ""),
        ({"peak_tilt": 1.1}, ""),
        ({"status": "fell", "fall_time": 8}, "fall"),
        ({"status": "error"}, "error"),
        ({"body_contact": 0.06}, "crawl"),
        ({"body_contact": 1.0, "headway": 0.0}, "crawl"),
        ({"reach": 1.9}, "stuck"),
        ({"reach": 0.3, "body_contact": 0.9}, "stuck"),
        ({"headway": 0.59}, "headway"),
        ({"headway": 2.66}, "runaway"),
    ],
)
def test_the_margin_is_negative_exactly_for_a_failure(changes, failure):
    rule, rows = PassRule(reach=2.0), [GOOD | changes]
    assert rule.failure(rows) == failure
    assert (rule.margin(rows) < 0) == bool(failure)


def test_every_window_counts():
    assert PassRule().failure([GOOD, GOOD | {"body_contact": 0.5}]) == "crawl"


def test_the_margin_orders_episodes_by_how_badly_they_went():
    cases = [{}, {"peak_tilt": 0.6}, {"headway": 0.65}, {"headway": 0.4}]
    cases += [{"status": "fell", "fall_time": time} for time in (6, 1)]
    margins = [PassRule().margin([GOOD | case]) for case in cases]
    assert margins == sorted(set(margins), reverse=True)
