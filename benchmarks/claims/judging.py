"""Judge all claims against a run, and summarise the result."""

import re

import pandas as pd

from ...common.errors import InputError, unknown_name
from ..comparison.statistics import MIN_SEEDS
from ..storage.results import Results
from .criteria import EXPLANATION, NOT_MEASURED, OPPOSITE, PUSH_EXPLANATION, SAME, Assessment
from .evidence import (
    BASELINE,
    PROPOSED,
    Evidence,
    MethodFell,
    NotMeasured,
    NotRun,
    Pair,
    default_pair,
    other_pairs,
)
from .paper import CALIBRATED, CLAIMS, HARDWARE, IDEAL, PUSH_SUITE, PUSHES, REALISTIC, REASONS, Claim

COLUMNS = ["scenario", "claim", "hardware", "paper", "ours", "verdict", "provisional"]
COLUMNS += ["direction", "size", "counted", "note"]
MAX_OTHER_PAIRS = 6
"""A report has claims tables for at most this many pairs of controllers with changed settings."""


def judge_claims(results: Results, method: str = PROPOSED, baseline: str | None = None) -> pd.DataFrame:
    """Judge each claim whose built-in scenario and controllers are in `results`.

    Args:
        results: The results of a run.
        method: The built-in controller to judge in the place of the paper's method, with default settings.
            If `baseline` is given, this is the label of any controller in `results`.
        baseline: The label of the controller to use in the place of the default `mpc`.

    Returns:
        One row per claim. `direction` is the qualitative result and `size` the quantitative one; `same` means
        that the claim holds. `hardware` marks a value that the paper measured on its real robot, and
        `provisional` a verdict from too few seeds. `note` gives the reason if a row is not `counted`.
        If `baseline` is given, the further columns `baseline` and `method` hold the two labels.
    """
    if baseline is None:
        return _judge(results, default_pair(results, method))
    for label in (baseline, method):
        if label not in results.controllers:
            raise InputError(f"{results.folder}: {unknown_name('controller', label, results.controllers)}")
    pair = Pair(baseline, method)
    claims = _judge(results, pair)
    renamed = {column: [_rename(text, pair) for text in claims[column]] for column in ("claim", "ours")}
    return claims.assign(**renamed, baseline=baseline, method=method)


def judge_all_pairs(results: Results) -> list[pd.DataFrame]:
    """Judge the default controllers, and then each `mpc` and `armav` that share changed settings."""
    others = other_pairs(results)[:MAX_OTHER_PAIRS]
    return [judge_claims(results), *(judge_claims(results, pair.method, pair.baseline) for pair in others)]


def _rename(text: str, pair: Pair) -> str:
    return re.sub(f"{BASELINE}|{PROPOSED}", lambda name: pair[name[0] == PROPOSED], text)


def _named_pair(claims: pd.DataFrame) -> Pair | None:
    """Return the pair that was named to `judge_claims`, if any."""
    return Pair(*claims[list(Pair._fields)].iloc[0]) if "baseline" in claims and len(claims) else None


def _judge(results: Results, pair: Pair) -> pd.DataFrame:
    ideal, realistic = Evidence(results, pair), Evidence(results, pair, REALISTIC)
    rows = []
    for claim in CLAIMS:
        hardware = claim.scenario in HARDWARE
        for evidence in (realistic, ideal) if hardware else (ideal,):
            if assessment := _assess(claim, evidence):
                note = claim.not_counted or IDEAL * (hardware and evidence is ideal)
                about = claim.scenario + evidence.suffix, claim.text, hardware, claim.paper
                ours, direction, size, seeds = assessment
                provisional = 0 < seeds < MIN_SEEDS
                rows.append((*about, ours, assessment.verdict, provisional, direction, size, not note, note))
                break
    return pd.DataFrame(rows, columns=COLUMNS)


def _assess(claim: Claim, evidence: Evidence) -> Assessment | None:
    try:
        return claim.criterion.judge(evidence, claim.scenario)
    except NotRun:
        return None
    except NotMeasured as reason:
        return Assessment(str(reason))
    except MethodFell as reason:
        return Assessment(str(reason), OPPOSITE, OPPOSITE * claim.criterion.is_quantitative)


def summarise_claims(claims: pd.DataFrame) -> str:
    """Return a phrase that says how many of the counted claims hold."""
    counted = claims[claims["counted"].astype(bool)]
    parts: list[str] = []
    for column, adverb in (("direction", "qualitatively"), ("size", "quantitatively")):
        if len(judged := counted.loc[counted[column] != "", column]):
            verb = "" if parts else "hold "
            parts.append(f"{(judged == SAME).sum()} of {len(judged)} {verb}{adverb}")
    text = ", and ".join(parts) or "none is counted"
    missing = (counted["verdict"] == NOT_MEASURED).sum()
    return f"{text}; {missing} not measured" if missing else text


def claims_title(claims: pd.DataFrame) -> str:
    """Return the title of a table of `claims`. It names the controllers unless they are the default ones."""
    pair = _named_pair(claims)
    subject = f" for {pair.baseline} → {pair.method}" if pair else ""
    return f"The paper's claims{subject}: {summarise_claims(claims)}"


def claim_notes(claims: pd.DataFrame) -> list[str]:
    """Return the notes for a table of `claims`, which explain the criteria and the marks †, ° and *."""
    pair, missing = _named_pair(claims), set(PUSHES).difference(claims["scenario"])
    lines = [f"Values read mpc → armav. {EXPLANATION}"]
    if pair:
        lines = [_rename(lines[0], pair)]
    if len(missing) < len(PUSHES):
        lines.append(PUSH_EXPLANATION)
    if missing:
        where = "" if len(missing) == len(PUSHES) else f" in {', '.join(sorted(missing))}"
        options = "-c and --out" if pair else "--out"
        lines.append(
            f"Not run{where}: the claim that the error model keeps the MPC's robustness. "
            f"To add it, use `sirius-bench run {PUSH_SUITE}` with the same {options}."
        )
    if claims["hardware"].any():
        lines.append("† The paper's value is from a real robot, and ours from simulation.")
    if reasons := [reason for note, reason in REASONS.items() if (claims["note"] == note).any()]:
        comparable = pair and (claims["note"] == CALIBRATED).any()
        why = (
            " These rows are left out for every pair, so that the counts can be compared."
            if comparable
            else ""
        )
        lines.append(f"° Not counted: {'; '.join(reasons)}.{why}")
    if claims["provisional"].any():
        lines.append(f"* Provisional: fewer than {MIN_SEEDS} seeds, so means are compared without intervals.")
    return lines
