"""Every metric: its column, unit and formula. To add one, add a decorated function here.

Metrics come from ground truth at the full control rate, and lower is better. NaN means "does not apply" and
is stored as an empty cell.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...common.arrays import Array
from ...common.constants import CONTROL_STEP, GRAVITY
from ...scenarios.quantities import ticks
from .span import Span

HEIGHT_BAND = 0.003  # m
VELOCITY_BAND = 0.1  # m/s
MIN_TRAVEL_SPEED = 0.05  # m/s
TURN_RADIUS = 0.3  # m: about how far a foot goes round when the trunk turns by a radian

Formula = Callable[[Span], float]

_DISPLAY = {"m": ("mm", 1e3), "m²": ("mm²", 1e6)}


@dataclass(frozen=True)
class Metric:
    """One column of `episodes.csv`. A value in `unit` times `scale` is in `display_unit`."""

    label: str
    unit: str
    display_unit: str
    scale: float
    signed: bool  # the best value is zero, not the lowest
    description: str
    ranks: bool  # False for what is not better when lower, or differs from run to run
    formula: Formula = field(repr=False)


METRICS: dict[str, Metric] = {}


def measure(span: Span) -> dict[str, float | None]:
    """Every metric of `span`, with None where one does not apply."""
    values = {name: float(entry.formula(span)) for name, entry in METRICS.items()}
    return {name: value if math.isfinite(value) else None for name, value in values.items()}


def metric(
    label: str, unit: str, display: tuple[str, float] | None = None, signed: bool = False, ranks: bool = True
) -> Callable[[Formula], Formula]:
    """Register a function as the metric of its name, described by its docstring."""
    shown = display or _DISPLAY.get(unit, (unit, 1.0))

    def register(formula: Formula) -> Formula:
        description = " ".join((formula.__doc__ or "").split())
        METRICS[formula.__name__] = Metric(label, unit, *shown, signed, description, ranks, formula)
        return formula

    return register


@metric("Mean height error", "m", signed=True)
def height_mean_error(span: Span) -> float:
    """Mean of height minus commanded height. A sag is negative."""
    return span.height_error.mean()


@metric("Height MAE", "m")
def height_mae(span: Span) -> float:
    """Mean absolute height error."""
    return np.abs(span.height_error).mean()


@metric("Height MSE", "m²")
def height_mse(span: Span) -> float:
    """Mean squared height error."""
    return np.square(span.height_error).mean()


@metric("Height STD", "m")
def height_std(span: Span) -> float:
    """Standard deviation of the height."""
    return span["height"].std()


@metric("Vibration", "m")
def height_vibration(span: Span) -> float:
    """Median peak-to-peak height over consecutive 1 s blocks."""
    height = span["height"]
    block = min(ticks(1.0), len(height))
    return float(np.median(np.ptp(height[: len(height) // block * block].reshape(-1, block), axis=1)))


@metric("Roll MAE", "rad")
def roll_mae(span: Span) -> float:
    """Mean absolute roll against the ground."""
    return np.abs(span["roll"]).mean()


@metric("Roll MSE", "rad²")
def roll_mse(span: Span) -> float:
    """Mean squared roll against the ground."""
    return np.square(span["roll"]).mean()


@metric("Pitch MAE", "rad")
def pitch_mae(span: Span) -> float:
    """Mean absolute pitch against the ground."""
    return np.abs(span["pitch"]).mean()


@metric("Pitch MSE", "rad²")
def pitch_mse(span: Span) -> float:
    """Mean squared pitch against the ground."""
    return np.square(span["pitch"]).mean()


@metric("Yaw MAE", "rad")
def yaw_mae(span: Span) -> float:
    """Mean absolute error of the yaw against the integral of the commanded yaw rate."""
    return np.abs(span.yaw_error).mean()


@metric("Yaw MSE", "rad²")
def yaw_mse(span: Span) -> float:
    """Mean squared yaw error."""
    return np.square(span.yaw_error).mean()


@metric("Mean height", "m", display=("m", 1.0), ranks=False)
def height_mean(span: Span) -> float:
    """Mean height of the trunk's own CoM above the ground."""
    return span["height"].mean()


@metric("Peak-to-peak height", "m")
def height_peak_to_peak(span: Span) -> float:
    """Highest minus lowest height."""
    return np.ptp(span["height"])


@metric("Velocity MAE", "m/s")
def velocity_mae(span: Span) -> float:
    """Mean length of the forward and lateral velocity error."""
    return np.linalg.norm(span.velocity_error, axis=1).mean()


@metric("Yaw rate MAE", "rad/s")
def yaw_rate_mae(span: Span) -> float:
    """Mean absolute yaw rate error."""
    return np.abs(span["yaw_rate"] - span["velocity_command"][:, 2]).mean()


@metric("Commanded travel", "m", display=("m", 1.0), ranks=False)
def commanded_travel(span: Span) -> float:
    """Length of the commanded path, plus 0.3 m for each radian of commanded turning."""
    command = span["velocity_command"]
    return (np.linalg.norm(command[:, :2], axis=1) + TURN_RADIUS * np.abs(command[:, 2])).sum() * CONTROL_STEP


@metric("Headway", "", display=("%", 100.0), ranks=False)
def headway(span: Span) -> float:
    """Travel made along the command, turning included, over the commanded travel."""
    command, wanted = span["velocity_command"], commanded_travel(span)
    speed = np.linalg.norm(command[:, :2], axis=1)
    along = np.sum(span["velocity"][:, :2] * command[:, :2], axis=1) / np.maximum(speed, 1e-12)
    made = (along + TURN_RADIUS * span["yaw_rate"] * np.sign(command[:, 2])).sum() * CONTROL_STEP
    return made / wanted if wanted > 1e-3 else math.nan


@metric("Peak height error", "m")
def peak_error(span: Span) -> float:
    """Largest absolute height error in the window and since the disturbance that it follows."""
    return np.abs(span.with_cause.height_error).max()


@metric("Peak tilt", "rad")
def peak_tilt(span: Span) -> float:
    """Largest angle between the trunk's z axis and the ground's normal, over the same time."""
    return np.arccos((np.cos(span.with_cause["roll"]) * np.cos(span.with_cause["pitch"])).min())


def _settling_time(error: Array, period: float, band: float) -> float:
    """When `error` (ticks, channels), averaged over the `period` that follows, stays within `band`."""
    length = min(max(ticks(period), 1), len(error))
    sums = np.cumsum(np.vstack([np.zeros_like(error[:1]), error]), axis=0)
    outside = np.linalg.norm(sums[length:] - sums[:-length], axis=1) > band * length
    if outside[-1]:
        return len(error) * CONTROL_STEP
    return (np.flatnonzero(outside)[-1] + 1) * CONTROL_STEP if outside.any() else 0.0


@metric("Settling time", "s")
def settling_time(span: Span) -> float:
    """Time from a disturbance until the height error, averaged over a gait period, stays within 3 mm."""
    errors = (response.height_error[:, None] for response in span.responses)
    return max((_settling_time(e, span.gait_period, HEIGHT_BAND) for e in errors), default=math.nan)


@metric("Velocity settling time", "s")
def velocity_settling_time(span: Span) -> float:
    """Time from a disturbance until the velocity error, averaged likewise, stays within 0.1 m/s."""
    errors = (response.velocity_error for response in span.responses)
    return max((_settling_time(e, span.gait_period, VELOCITY_BAND) for e in errors), default=math.nan)


@metric("Peak torque", "N·m")
def peak_torque(span: Span) -> float:
    """Largest torque applied at any joint."""
    return np.abs(span["torques"]).max()


@metric("Time in saturation", "", display=("%", 100.0))
def saturation(span: Span) -> float:
    """Share of the time in which any joint is at its torque limit."""
    return span["saturated"].mean()


@metric("Cost of transport", "")
def cost_of_transport(span: Span) -> float:
    """Positive mechanical work of the joints over weight, payload included, times distance travelled."""
    command = span["velocity_command"][:, :2]
    wanted = np.linalg.norm(command, axis=1)
    along = np.sum(span["velocity"][:, :2] * command, axis=1) / np.maximum(wanted, 1e-9)
    if wanted.mean() < MIN_TRAVEL_SPEED or along.mean() <= 0:
        return math.nan
    power = np.maximum(span["torques"] * span["joint_velocities"], 0).sum(axis=1)
    return power.mean() / (span["mass"].mean() * GRAVITY * along.mean())


@metric("Slip", "m/s", display=("mm/s", 1e3))
def slip(span: Span) -> float:
    """Mean speed of the feet that carry load."""
    return span["slip"].mean()


@metric("Forecast error", "")
def forecast_error(span: Span) -> float:
    """RMS error of the 1- to 12-step forecasts over that of forecasting zero, averaged over channels."""
    log = span.diagnostics.log
    if log is None or log.forecast is None:
        return math.nan
    targets = np.flatnonzero(span.holds(log.time))
    lead = np.arange(log.forecast.shape[1])
    made = targets[:, None] - 1 - lead
    known = (made >= 0)[..., None]
    truth = log.error[targets][:, None] * known
    missed = np.square(log.forecast[np.maximum(made, 0), lead] * known - truth).sum(axis=(0, 1))
    total = np.square(truth).sum(axis=(0, 1))
    return np.sqrt(missed[total > 0] / total[total > 0]).mean() if total.any() else math.nan


@metric("Solver failures", "")
def solver_failures(span: Span) -> float:
    """Number of solves that failed, as the controller reports them."""
    return float(span.holds(np.asarray(span.diagnostics.solver_failures, dtype=float)).sum())


@metric("Median latency", "s", display=("µs", 1e6), ranks=False)
def latency_median(span: Span) -> float:
    """Median wall-clock time of one call of `act`."""
    return float(np.median(span.latencies[span.rows]))


@metric("p99 latency", "s", display=("µs", 1e6), ranks=False)
def latency_p99(span: Span) -> float:
    """99th percentile of the wall-clock time of one call of `act`."""
    return float(np.percentile(span.latencies[span.rows], 99))
