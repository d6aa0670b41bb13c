"""An axis of `sirius-bench limits`: one disturbance at increasing magnitude, and its pass rule."""

from dataclasses import astuple, dataclass

from ....common.files.digests import digest
from ....scenarios import load_scenario
from ...report.setup_caption import setup_caption
from ...runner.jobs import PackedScenario
from ..levels import DifficultyLevels, Variant
from ..pass_rule import PassRule
from .results import AxisRecord


@dataclass(frozen=True)
class LimitAxis:
    """An axis to search. Levels are in SI units. They are displayed times `scale`, in `shown_unit`."""

    name: str
    description: str
    unit: str
    levels: DifficultyLevels
    rule: PassRule
    shown_unit: str
    scale: float = 1.0
    from_file: bool = False

    def digest(self) -> str:
        """Return a digest of its definition: the scenarios with robot and hardware, levels and pass rule."""
        levels = self.levels
        variants = [
            [PackedScenario.of(variant.scenario).digest, variant.fields] for variant in levels.variants
        ]
        return digest([levels.easiest, levels.stride, levels.top, astuple(self.rule), variants])

    def record(self) -> AxisRecord:
        levels, first = self.levels, self.levels.variants[0].scenario
        return AxisRecord(
            digest=self.digest(),
            description=self.description,
            setting=setup_caption([variant.scenario for variant in levels.variants]),
            plant=load_scenario({"duration": 1, "robot": first.robot, "hardware": first.hardware}).digest(),
            unit=self.unit,
            shown_unit=self.shown_unit,
            scale=self.scale,
            easiest=levels.level(0),
            hardest=levels.level(levels.top),
            step=abs(levels.stride),
        )


def make_levels(
    name: str, easiest: float, hardest: float, step: float, variants: list[Variant], rule: PassRule
) -> DifficultyLevels:
    """Make levels from `easiest` to `hardest`, which may be smaller. The scenarios are named `name`."""
    return DifficultyLevels(
        easiest,
        step if hardest > easiest else -step,
        int(abs(hardest - easiest) / step + 1e-9),
        [v._replace(scenario=v.scenario.model_copy(update={"name": name})) for v in variants],
        rule.failure,
        non_monotonic=True,
        with_reach=rule.reach is not None,
    )
