"""Search every axis for every controller, and store the episode just beyond each limit."""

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
from ..episode_cache import EpisodeCache
from ..levels import LimitSearch, run_searches
from .axis import LimitAxis
from .results import AxisRecord, LimitResult, LimitResults

REPLAYS = "replays"


def find_limits(
    axes: Sequence[LimitAxis], specs: Sequence[ControllerSpec], seeds: int, cache: EpisodeCache, folder: Path
) -> tuple[LimitResults, pd.DataFrame]:
    """Return the limits and the headline row of every episode. Write the replays to `folder`."""
    records = {axis.name: _axis_record(axis) for axis in axes}
    digests = {spec.label: spec.digest() for spec in specs}
    searches = [(axis.name, LimitSearch(axis.levels, spec, seeds)) for spec in specs for axis in axes]
    run_searches([search for _, search in searches], cache.evaluate)

    failures = {
        n: point for n, (_, search) in enumerate(searches) if (point := search.bisection.first_failure())
    }
    replays = dict(
        zip(failures, cache.replay([searches[n][1].episode(t) for n, t in failures.items()]), strict=True)
    )
    findings = []
    for n, (name, search) in enumerate(searches):
        label, fields = search.spec.label, _result_fields(search)
        rows, trace = replays.get(n, ([], b""))
        if trace and search.levels.failure(rows):
            # The name is unique to the episode, so that a later search overwrites no replay.
            key = digest([rows[0]["scenario_digest"], rows[0]["seed"], digests[label], code_digest()])
            fields["replay"] = f"{REPLAYS}/{file_stem(label)}--{file_stem(name)}--{key[:6]}.npz"
            write_atomically(folder / fields["replay"], trace)
        elif trace:
            fields["message"] = "the episode passed when it was run again for its replay"
        findings.append(
            LimitResult(controller=label, axis=name, digest=digests[label], code=code_digest(), **fields)
        )
    episodes = pd.concat([search.episodes() for _, search in searches], ignore_index=True)
    episodes.insert(0, "axis", episodes.pop("scenario"))
    return LimitResults(axes=records, findings=findings), episodes


def _result_fields(search: LimitSearch) -> dict[str, Any]:
    levels, point = search.levels, search.bisection.first_failure()
    fields = {
        "limits": list(map(_or_none, search.limits())),
        "passed_beyond": _or_none(levels.level(search.bisection.passed_beyond())),
        "episodes": len(search.rows),
        "errors": sum(rows[0]["status"] == "error" for rows in search.rows.values()),
    }
    if point is None:
        return fields
    return fields | {
        "failed_at": levels.level(point.step),
        "failure": levels.failure(search.rows[point]),
        "variant": levels.variants[point.variant].name,
        "seed": point.seed,
        "message": search.rows[point][0]["message"],
    }


def _axis_record(axis: LimitAxis) -> AxisRecord:
    levels, first = axis.levels, axis.levels.variants[0].scenario
    return AxisRecord(
        digest=axis.digest(),
        description=axis.description,
        setting=setup_caption([variant.scenario for variant in levels.variants]),
        plant=load_scenario({"duration": 1, "robot": first.robot, "hardware": first.hardware}).digest(),
        unit=axis.unit,
        shown_unit=axis.shown_unit,
        scale=axis.scale,
        easiest=levels.level(0),
        hardest=levels.level(levels.top),
        step=abs(levels.stride),
    )


def _or_none(level: float) -> float | None:
    return None if math.isnan(level) else level
