"""An axis of `sirius-bench limits`: one disturbance at increasing magnitude, and its pass criterion."""

from dataclasses import dataclass, replace

from ....common.files.digests import digest
from ...runner.jobs import PackedScenario
from ...storage.rows import Row
from ..levels import DifficultyLevels, Variant

MIN_HEADWAY = 0.6
MAX_HEADWAY = 2.0  # Above this, the robot is sliding downhill or moving out of control.


@dataclass(frozen=True)
class PassCriterion:
    """The progress that a robot must make to pass. Headway is actual over commanded motion."""

    headway: float = MIN_HEADWAY  # in each window that commands any motion
    reach: float | None = None  # m along the initial heading, so that turning away from an obstacle fails
    max_headway: float = MAX_HEADWAY

    def __call__(self, rows: list[Row]) -> str:
        if self.reach is not None and not rows[0]["reach"] >= self.reach:
            return "stuck"
        headways = [row["headway"] for row in rows if row.get("headway") is not None]
        if any(headway < self.headway for headway in headways):
            return "headway"
        return "runaway" if any(headway > self.max_headway for headway in headways) else ""

    def __str__(self) -> str:
        """The form in which the criterion enters the digests in `limits.json`. It must not change."""
        return f"Progress(headway={self.headway!r}, reach={self.reach!r}, max_headway={self.max_headway!r})"


@dataclass(frozen=True)
class LimitAxis:
    """An axis to search. Levels are in SI units. They are displayed times `scale`, in `shown_unit`."""

    name: str
    description: str
    unit: str
    levels: DifficultyLevels
    shown_unit: str
    scale: float = 1.0

    def digest(self) -> str:
        """Return a digest of all that determines a limit, except the controller and the seeds."""
        levels = self.levels
        variants = [
            [PackedScenario.of(variant.scenario).digest, variant.fields] for variant in levels.variants
        ]
        return digest([levels.easiest, levels.stride, levels.top, str(levels.check), variants])


def make_levels(
    name: str, easiest: float, hardest: float, step: float, variants: list[Variant], criterion: PassCriterion
) -> DifficultyLevels:
    """Make levels from `easiest` to `hardest`, which may be smaller. The scenarios are named `name`."""
    named = [v._replace(scenario=v.scenario.model_copy(update={"name": name})) for v in variants]
    levels = DifficultyLevels(
        easiest, step, int(abs(hardest - easiest) / step + 1e-9), named, criterion, non_monotonic=True
    )
    return replace(levels, stride=step if hardest > easiest else -step, detailed=criterion.reach is not None)
