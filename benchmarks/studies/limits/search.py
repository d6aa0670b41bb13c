"""Search every axis for every controller, and store a replay of a failure near each limit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ....common.errors import InputError
from ....common.files.digests import digest
from ....common.files.text import write_atomically
from ...controller_specs.spec import ControllerSpec
from ...report.output import file_stem
from ...runner.provenance import code_digest
from ...storage.rows import Row
from ..bisection import SCAN, SearchPoint
from ..episode_cache import EpisodeCache
from ..levels import LevelSearch, LimitSearch, SearchEpisode, run_searches
from .axis import LimitAxis
from .results import ControllerInfo, LimitResult, LimitResults, Trial
from .survival import Outcome, SurvivalSearch, find_band

REPLAYS = "replays"
DEFAULT_EPISODES = 40
MIN_DEFAULT_PER_VARIANT = 10
DEFAULT_SEEDS = 3
UNREPEATABLE = "not repeatable:"  # begins an episode's note that its controller may act differently next time


@dataclass(frozen=True)
class Budget:
    """The options `--episodes` and `--seeds`. None means that the option was not given."""

    episodes: int | None = None
    seeds: int | None = None

    def per_variant(self, axis: LimitAxis) -> int:
        """Return the number of episodes for the survival curve of each variant of `axis`."""
        variants = len(axis.levels.variants)
        if self.episodes is None:
            return max(DEFAULT_EPISODES // variants, MIN_DEFAULT_PER_VARIANT)
        if self.episodes < variants:
            raise InputError(f"--episodes: '{axis.name}' has {variants} variants, and each needs an episode")
        return self.episodes // variants

    def bisected_seeds(self, axis: LimitAxis) -> int | None:
        """Return the number of seeds whose own limits are found by bisection, if any."""
        return self.seeds or (DEFAULT_SEEDS if axis.from_file and self.episodes is None else None)


class AxisSearch:
    """The searches for one controller on one axis: its survival curves, and optionally each seed's limit."""

    def __init__(self, axis: LimitAxis, spec: ControllerSpec, budget: Budget) -> None:
        levels, seeds = axis.levels, budget.bisected_seeds(axis)
        self.axis, self.spec = axis, spec
        self._survival = SurvivalSearch(levels.top, budget.per_variant(axis), len(levels.variants))
        self.curves = LevelSearch(levels, spec, self._survival)
        self.by_seed = LimitSearch(levels, spec, seeds) if seeds else None

    def searches(self) -> list[LevelSearch]:
        return [self.curves, self.by_seed] if self.by_seed else [self.curves]

    def expected_episodes(self) -> int:
        """Return the number of episodes with the replay. That of a bisection is an estimate."""
        variants = self._survival.variants
        bisected = SCAN + self.by_seed.seeds * (4 + variants) if self.by_seed else 0
        return self._survival.episodes * variants + bisected + 1

    def first_failure(self) -> tuple[SearchPoint, list[Row]] | None:
        """Return the failure at the lowest level, with its rows. It is the bisection's, if there is one."""
        search = self.by_seed or self.curves
        failures = (point for point, passed in search.strategy.passed.items() if not passed)
        point = min(failures, key=lambda point: (point.step, point), default=None)
        return None if point is None else (point, search.rows[point])

    def early_fall_times(self) -> list[float | None]:
        """Return the time of the fall, or None, for each episode in the easiest tenth of the range."""
        easy = (rows for point, rows in self.curves.rows.items() if point.step <= self.axis.levels.top / 10)
        return [rows[0].get("fall_time") for rows in easy]

    def result_fields(self) -> dict[str, Any]:
        """Return the fields of its `LimitResult` that the episodes determine."""
        levels = self.axis.levels
        headers = [rows[0] for search in self.searches() for rows in search.rows.values()]
        trials: dict[str, list[Trial]] = {variant.name: [] for variant in levels.variants}
        for point, rows in sorted(self.curves.rows.items()):
            trial = Trial(point.seed, point.step, levels.failure(rows), rows[0].get("fall_cause") or "")
            trials[levels.variants[point.variant].name].append(trial)
        if self.by_seed:
            steps, beyond = self.by_seed.bisection.limits(), self.by_seed.bisection.passed_beyond()
        else:
            bands = (find_band(Outcome(t.step, not t.failure) for t in own) for own in trials.values())
            steps = _series_limits(self._survival.passed)
            beyond = max((band[1] for band in bands if band), default=None)
        fields = {
            "trials": trials,
            "limits": [_or_none(levels.level(step)) for step in steps],
            "passed_beyond": _or_none(levels.level(beyond)),
            "episodes": len(headers),
            "errors": sum(row["status"] == "error" for row in headers),
            "unrepeatable": next((note for row in headers if (note := _unrepeatable(row))), ""),
        }
        if (failure := self.first_failure()) is None:
            return fields
        point, rows = failure
        return fields | {
            "failed_at": levels.level(point.step),
            "failure": levels.failure(rows),
            "variant": levels.variants[point.variant].name,
            "seed": point.seed,
            "message": rows[0]["message"],
            "fall_cause": rows[0].get("fall_cause") or "",
            "fall_evidence": rows[0].get("fall_evidence") or "",
        }


def find_limits(
    searches: Sequence[AxisSearch], cache: EpisodeCache, folder: Path
) -> tuple[LimitResults, pd.DataFrame]:
    """Return the limits and the headline row of every episode. Write the replays to `folder`."""
    specs = {search.spec.label: search.spec for search in searches}
    digests = {label: spec.digest() for label, spec in specs.items()}
    infos = {digests[label]: ControllerInfo.of(spec) for label, spec in specs.items()}
    records = {name: axis.record() for name, axis in {s.axis.name: s.axis for s in searches}.items()}
    parts = [part for search in searches for part in search.searches()]
    run_searches(parts, cache.evaluate)

    failures: dict[AxisSearch, SearchEpisode] = {
        search: search.curves.episode(failure[0])
        for search in searches
        if (failure := search.first_failure())
    }
    replays = dict(zip(failures, cache.replay(list(failures.values())), strict=True))
    findings = []
    for search in searches:
        label, name, fields = search.spec.label, search.axis.name, search.result_fields()
        rows, trace = replays.get(search, ([], b""))
        if trace and search.axis.levels.failure(rows):
            # The name is unique to the episode, so that a later search overwrites no replay.
            key = digest([rows[0]["scenario_digest"], rows[0]["seed"], digests[label], code_digest()])
            fields["replay"] = f"{REPLAYS}/{file_stem(label)}--{file_stem(name)}--{key[:6]}.npz"
            write_atomically(folder / fields["replay"], trace)
        elif trace:
            fields["message"] = "the episode passed when it was run again for its replay"
            fields["unrepeatable"] = fields["unrepeatable"] or f"{UNREPEATABLE} {fields['message']}"
        findings.append(
            LimitResult(controller=label, axis=name, digest=digests[label], code=code_digest(), **fields)
        )
    episodes = pd.concat([part.episodes() for part in parts], ignore_index=True)
    episodes.insert(0, "axis", episodes.pop("scenario"))
    return LimitResults(axes=records, findings=findings, provenance=infos), episodes


def _series_limits(passed: dict[SearchPoint, bool]) -> list[int]:
    """Deal the episodes in turn to three series, and return the last step before each one's first failure.

    The steps that count are those at which any episode passed. −1 means that there is none.
    """
    passes, limits = [point.step for point, ok in passed.items() if ok], []
    for series in range(DEFAULT_SEEDS):
        failures = (p.step for p, ok in passed.items() if not ok and p.seed % DEFAULT_SEEDS == series)
        first = min(failures, default=math.inf)
        limits.append(max((step for step in passes if step < first), default=-1))
    return limits


def _unrepeatable(row: Row) -> str:
    return next((note for note in (row.get("notes") or "").split("; ") if note.startswith(UNREPEATABLE)), "")


def _or_none(level: float) -> float | None:
    return None if math.isnan(level) else level
