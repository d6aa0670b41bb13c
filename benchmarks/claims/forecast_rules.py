"""The rules for the paper's claims about its error model's forecasts."""

from dataclasses import dataclass

import numpy as np

from .evidence import PROPOSED, Evidence, NotMeasured
from .findings import SAME, SMALLER, Finding
from .forecasts import ForecastCheck
from .rules import Rule, holds

WHITE = 0.9  # the share of autocorrelations that must lie within their bounds
EXPLAINED = 0.5  # the R² of a forecast that counts as close


@dataclass(frozen=True)
class _OfForecasts(Rule):
    window: str

    def checks(self, evidence: Evidence, scenario: str) -> list[ForecastCheck]:
        traces = evidence.traces(scenario, PROPOSED, self.window).values()
        span = evidence.span(scenario, self.window)
        checks = [check for trace in traces if (check := ForecastCheck.of(trace.log, span))]
        if not checks:
            raise NotMeasured("no forecasts")
        return checks


class WhiteResiduals(_OfForecasts):
    """Of the forecasts that drove the robot. White noise leaves 5% outside too, so `WHITE` stands for all."""

    def judge(self, evidence: Evidence, scenario: str) -> Finding:
        checks = self.checks(evidence, scenario)
        inside = float(np.mean([check.share_inside() for check in checks]))
        return Finding(f"{inside:.0%} of lags", holds(inside >= WHITE), "", len(checks))


class CloseForecasts(_OfForecasts):
    """The 12-step forecast beats the signal's mean in every channel, and in size reaches `EXPLAINED`."""

    sized = True

    def judge(self, evidence: Evidence, scenario: str) -> Finding:
        checks = self.checks(evidence, scenario)
        explained = np.mean([check.explained() for check in checks], axis=0)
        text, worst = f"R² {explained.min():.2f} to {explained.max():.2f}", explained.min()
        return Finding(text, holds(worst > 0), SAME if worst >= EXPLAINED else SMALLER, len(checks))
