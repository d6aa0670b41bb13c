"""An axis of `sirius-bench limits`: one kind of hardship, by degrees, and what it takes to pass."""

from dataclasses import dataclass, replace

from ....common.files.digests import digest
from ...runner.jobs import PackedScenario
from ...storage.rows import Row
from ..levels import Ladder, Variant

MIN_HEADWAY = 0.6
MAX_HEADWAY = 2.0  # Beyond this it is sliding downhill, or hopping along out of control.


@dataclass(frozen=True)
class Progress:
    """The rule of an axis, for a robot that stayed up."""

    headway: float = MIN_HEADWAY  # in each window that commands any motion
    reach: float | None = None  # m along the first heading. Headway alone would let it turn away.
    max_headway: float = MAX_HEADWAY

    def __call__(self, rows: list[Row]) -> str:
        if self.reach is not None and not rows[0]["reach"] >= self.reach:
            return "stuck"
        made = [row["headway"] for row in rows if row.get("headway") is not None]
        if any(share < self.headway for share in made):
            return "headway"
        return "runaway" if any(share > self.max_headway for share in made) else ""


@dataclass(frozen=True)
class LimitAxis:
    """Levels are in SI units. Tables and the picture show them times `scale`, in `shown_unit`."""

    name: str
    description: str
    unit: str
    ladder: Ladder
    shown_unit: str
    scale: float = 1.0

    def digest(self) -> str:
        """Of all that decides a limit, but for the controller and the seeds."""
        ladder = self.ladder
        variants = [
            [PackedScenario.of(variant.scenario).digest, variant.fields] for variant in ladder.variants
        ]
        return digest([ladder.easiest, ladder.stride, ladder.top, repr(ladder.rule), variants])


def make_ladder(
    name: str, easiest: float, hardest: float, step: float, variants: list[Variant], rule: Progress
) -> Ladder:
    """From `easiest` toward `hardest`, in either direction. Its scenarios take the `name` of the axis."""
    named = [v._replace(scenario=v.scenario.model_copy(update={"name": name})) for v in variants]
    ladder = Ladder(easiest, step, int(abs(hardest - easiest) / step + 1e-9), named, rule, wary=True)
    return replace(ladder, stride=step if hardest > easiest else -step, detailed=rule.reach is not None)
