"""Sets each claim beside our figure."""

import pandas as pd

from ..comparison.statistics import MIN_SEEDS
from ..storage.results import Results
from .evidence import Evidence, NotMeasured, NotRun, Refuted
from .paper import CLAIMS, HARDWARE
from .rules import NOT_MEASURED, NOT_REPRODUCED, Finding

COLUMNS = ["scenario", "claim", "hardware", "paper", "ours", "verdict", "provisional"]


def judge_claims(results: Results) -> pd.DataFrame:
    """One row for each claim whose scenario and controllers are in `results` as they ship.

    `hardware` marks a figure that the paper took from its real robot, and `provisional` a verdict that
    rests on too few seeds.
    """
    evidence, rows = Evidence(results), []
    for claim in CLAIMS:
        try:
            finding = claim.rule.judge(evidence, claim.scenario)
        except NotRun:
            continue
        except NotMeasured as reason:
            finding = Finding(str(reason), NOT_MEASURED, 0)
        except Refuted as reason:
            finding = Finding(str(reason), NOT_REPRODUCED, 0)
        figures = (claim.paper, finding.ours, finding.verdict, 0 < finding.seeds < MIN_SEEDS)
        rows.append((claim.scenario, claim.text, claim.scenario in HARDWARE, *figures))
    return pd.DataFrame(rows, columns=COLUMNS)
