"""Searches every axis for every controller, and stores the episode just past each limit."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ....common.files.digests import digest
from ....common.files.text import write_atomically
from ....scenarios import load_scenario
from ...controller_specs.spec import ControllerSpec
from ...report.output import file_stem
from ...report.setup_caption import setup_caption
from ...runner.provenance import code_digest
from ..levels import Climb, search
from ..trials import Trials
from .axis import LimitAxis
from .results import AxisRecord, Board, Finding

REPLAYS = "replays"


def find_limits(
    axes: Sequence[LimitAxis], specs: Sequence[ControllerSpec], seeds: int, trials: Trials, folder: Path
) -> tuple[Board, pd.DataFrame]:
    """The findings, whose replays are written into `folder`, and the headline row of every episode."""
    records = {axis.name: _axis_record(axis) for axis in axes}
    digests = {spec.label: spec.digest() for spec in specs}
    climbs = [(axis.name, Climb(axis.ladder, entrant, seeds)) for entrant in specs for axis in axes]
    search([climb for _, climb in climbs], trials.evaluate)

    broken = {n: trial for n, (_, climb) in enumerate(climbs) if (trial := climb.bisection.first_failure())}
    replays = dict(
        zip(broken, trials.replay([climbs[n][1].attempt(t) for n, t in broken.items()]), strict=True)
    )
    findings = []
    for n, (name, climb) in enumerate(climbs):
        label, facts = climb.spec.label, _facts(climb)
        rows, trace = replays.get(n, ([], b""))
        if trace and climb.ladder.failure(rows):
            # The name differs between any two episodes, so that a later search replaces no replay.
            key = digest([rows[0]["scenario_digest"], rows[0]["seed"], digests[label], code_digest()])
            facts["replay"] = f"{REPLAYS}/{file_stem(label)}--{file_stem(name)}--{key[:6]}.npz"
            write_atomically(folder / facts["replay"], trace)
        elif trace:
            facts["message"] = "the episode passed when it was run again for its replay"
        findings.append(
            Finding(controller=label, axis=name, digest=digests[label], code=code_digest(), **facts)
        )
    episodes = pd.concat([climb.episodes() for _, climb in climbs], ignore_index=True)
    episodes.insert(0, "axis", episodes.pop("scenario"))
    return Board(axes=records, findings=findings), episodes


def _facts(climb: Climb) -> dict[str, Any]:
    ladder, trial = climb.ladder, climb.bisection.first_failure()
    facts = {
        "limits": list(map(_or_none, climb.limits())),
        "passed_beyond": _or_none(ladder.level(climb.bisection.passed_beyond())),
        "episodes": len(climb.rows),
        "errors": sum(rows[0]["status"] == "error" for rows in climb.rows.values()),
    }
    if trial is None:
        return facts
    return facts | {
        "failed_at": ladder.level(trial.step),
        "failure": ladder.failure(climb.rows[trial]),
        "variant": ladder.variants[trial.variant].name,
        "seed": trial.seed,
        "message": climb.rows[trial][0]["message"],
    }


def _axis_record(axis: LimitAxis) -> AxisRecord:
    ladder, first = axis.ladder, axis.ladder.variants[0].scenario
    return AxisRecord(
        digest=axis.digest(),
        description=axis.description,
        setting=setup_caption([variant.scenario for variant in ladder.variants]),
        plant=load_scenario({"duration": 1, "robot": first.robot, "hardware": first.hardware}).digest(),
        unit=axis.unit,
        shown_unit=axis.shown_unit,
        scale=axis.scale,
        easiest=ladder.level(0),
        hardest=ladder.level(ladder.top),
        step=abs(ladder.stride),
    )


def _or_none(level: float) -> float | None:
    return None if math.isnan(level) else level
