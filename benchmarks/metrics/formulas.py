"""The formulas of all metrics, in column order. Reports show each docstring as the definition."""

import math

import numpy as np

from ...common.arrays import Array, BoolArray
from ...common.constants import CONTROL_STEP, GRAVITY
from ...common.timing import ticks
from .metric import Span, metric
from .undisturbed import reference_heights

HEIGHT_BAND = 0.003  # m, tolerance of the settling time
VELOCITY_BAND = 0.1  # m/s, tolerance of the velocity settling time
TURN_RADIUS = 0.3  # m, approximate travel of a foot per radian of yaw
STEP_CLEARANCE = 0.04  # minimum foot lift of a step, as a fraction of the trunk height
SOFT_GROUND = 0.008  # foot sinkage, as a fraction of the trunk height, above which contact outlasts lift-off
MIN_SWINGS = 1.5  # swings per foot that a window needs for the stepping metrics
RUNAWAY_SPEED = 0.3  # m/s, the least speed by which a runaway is divided, as when told to stand
MIN_TRAVEL_SPEED = 0.05  # m/s, commanded speed below which there is no cost of transport


# Tracking and recovery.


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
    """Mean absolute roll error, relative to the ground and the command."""
    return np.abs(span.roll_error).mean()


@metric("Roll MSE", "rad²")
def roll_mse(span: Span) -> float:
    """Mean squared roll error, relative to the ground and the command."""
    return np.square(span.roll_error).mean()


@metric("Pitch MAE", "rad")
def pitch_mae(span: Span) -> float:
    """Mean absolute pitch error, relative to the ground and the command."""
    return np.abs(span.pitch_error).mean()


@metric("Pitch MSE", "rad²")
def pitch_mse(span: Span) -> float:
    """Mean squared pitch error, relative to the ground and the command."""
    return np.square(span.pitch_error).mean()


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
    """Mean norm of the forward and lateral velocity error."""
    return np.linalg.norm(span.velocity_error, axis=1).mean()


@metric("Yaw rate MAE", "rad/s")
def yaw_rate_mae(span: Span) -> float:
    """Mean absolute yaw rate error."""
    return np.abs(span["yaw_rate"] - span["velocity_command"][:, 2]).mean()


@metric("Peak height error", "m")
def peak_error(span: Span) -> float:
    """Largest absolute height error in the window and since the preceding disturbance."""
    return np.abs(span.since_change.height_error).max()


@metric("Peak tilt", "rad")
def peak_tilt(span: Span) -> float:
    """Largest tilt from the commanded attitude on the ground, in the window and since the disturbance."""
    return np.arccos((np.cos(span.since_change.roll_error) * np.cos(span.since_change.pitch_error)).min())


def _settling_time(error: Array, period: float, band: float) -> float:
    """Return the time, s, after which the moving average of `error` stays within `band`.

    `error` has the shape (ticks, channels). The average is over the following `period`, s.
    """
    length = min(max(ticks(period), 1), len(error))
    sums = np.cumsum(np.vstack([np.zeros_like(error[:1]), error]), axis=0)
    outside = np.linalg.norm(sums[length:] - sums[:-length], axis=1) > band * length
    if outside[-1]:
        return len(error) * CONTROL_STEP
    return (np.flatnonzero(outside)[-1] + 1) * CONTROL_STEP if outside.any() else 0.0


@metric("Settling time", "s")
def settling_time(span: Span) -> float:
    """Time from a disturbance until the height error, averaged over a gait period, stays within 3 mm."""
    times = (_settling_time(r.height_error[:, None], r.period, HEIGHT_BAND) for r in span.responses)
    return max(times, default=math.nan)


@metric("Velocity settling time", "s")
def velocity_settling_time(span: Span) -> float:
    """Time from a disturbance until the velocity error, averaged over a gait period, stays within 0.1 m/s."""
    times = (_settling_time(r.velocity_error, r.period, VELOCITY_BAND) for r in span.responses)
    return max(times, default=math.nan)


# Diagnostics of the controller.


@metric("Forecast error", "")
def forecast_error(span: Span) -> float:
    """RMS error of the 1- to 12-step forecasts relative to a zero forecast, averaged over channels."""
    log = span.diagnostics.log
    if log is None or log.forecast is None:
        return math.nan
    targets = np.flatnonzero(span.contains(log.time))
    lead = np.arange(log.forecast.shape[1])
    origins = targets[:, None] - 1 - lead
    known = (origins >= 0)[..., None]
    truth = log.error[targets][:, None] * known
    squared_error = np.square(log.forecast[np.maximum(origins, 0), lead] * known - truth).sum(axis=(0, 1))
    total = np.square(truth).sum(axis=(0, 1))
    return np.sqrt(squared_error[total > 0] / total[total > 0]).mean() if total.any() else math.nan


@metric("Solver failures", "")
def solver_failures(span: Span) -> float:
    """Number of solves that failed, as the controller reports them."""
    return float(span.contains(np.asarray(span.diagnostics.solver_failures, dtype=float)).sum())


@metric("Median latency", "s", display=("µs", 1e6), ranks=False)
def latency_median(span: Span) -> float:
    """Median wall-clock time of one call of `act`."""
    return float(np.median(span.latencies[span.rows]))


@metric("p99 latency", "s", display=("µs", 1e6), ranks=False)
def latency_p99(span: Span) -> float:
    """99th percentile of the wall-clock time of one call of `act`."""
    return float(np.percentile(span.latencies[span.rows], 99))


# Task completion: how much of the commanded motion and gait the robot performed.


@metric("Commanded travel", "m", display=("m", 1.0), ranks=False)
def commanded_travel(span: Span) -> float:
    """Length of the commanded path, plus 0.3 m for each radian of commanded turning."""
    command = span["velocity_command"]
    return (np.linalg.norm(command[:, :2], axis=1) + TURN_RADIUS * np.abs(command[:, 2])).sum() * CONTROL_STEP


@metric("Progress", "", display=("%", 100.0), ranks=False)
def headway(span: Span) -> float:
    """Distance travelled in the commanded direction, including turning, divided by the commanded travel."""
    command, commanded = span["velocity_command"], commanded_travel(span)
    turning = TURN_RADIUS * span["yaw_rate"] * np.sign(command[:, 2])
    achieved = (span.speed_along + turning).sum() * CONTROL_STEP
    return achieved / commanded if commanded > 1e-3 else math.nan


@metric("Runaway", "", display=("%", 100.0))
def runaway(span: Span) -> float:
    """Mean speed beyond, across or against the command, divided by the commanded speed (0.3 m/s or more)."""
    scale = np.array([1, 1, TURN_RADIUS])
    actual = np.column_stack([span["velocity"][:, :2], span["yaw_rate"]]) * scale
    # Means over blocks of about 1 s remove the gait's sway.
    blocks = max(len(actual) // ticks(1.0), 1)
    actual, command = (
        np.array([block.mean(axis=0) for block in np.array_split(velocity, blocks)])
        for velocity in (actual, span["velocity_command"] * scale)
    )
    speed = np.linalg.norm(command, axis=1)
    # Any velocity from rest to the command is accepted: `headway` measures what is too slow.
    fraction = np.clip((actual * command).sum(axis=1) / np.maximum(speed**2, 1e-12), 0, 1)
    excess = np.linalg.norm(actual - fraction[:, None] * command, axis=1)
    return excess.mean() / max(speed.mean(), RUNAWAY_SPEED)


@metric("Body contact", "", display=("%", 100.0))
def body_contact(span: Span) -> float:
    """Fraction of the time in which the trunk or a thigh touches the ground."""
    return span["body_contact"].mean()


@metric("Gait agreement", "", display=("%", 100.0), ranks=False)
def gait_agreement(span: Span) -> float:
    """Fraction of the time, averaged over the feet, in which contact matches the commanded gait."""
    return np.mean((span["foot_forces"] > 0) == (span["contact_command"] > 0.5))


@metric("Stepping", "", display=("%", 100.0), ranks=False)
def stepping(span: Span) -> float:
    """Time in steps with enough foot lift divided by the commanded swing time, for the worst foot."""
    if not (settled := _in_settled_gait(span)).any():
        return math.nan
    commanded = (span["contact_command"][settled] < 0.5).sum(axis=0)
    clearance = STEP_CLEARANCE * span["height"].mean()
    # Use the whole episode, so that a step that crosses the window's edge is still recognised.
    unloaded, heights = span.episode["foot_forces"] <= 0, span.episode["foot_heights"]
    achieved = [
        _in_steps(unloaded[:, foot], heights[:, foot], clearance)[span.rows][settled] for foot in range(4)
    ]
    return np.min(np.sum(achieved, axis=1) / np.maximum(commanded, 1))


@metric("Air time", "", display=("%", 100.0), ranks=False)
def air_time(span: Span) -> float:
    """Time without foot contact divided by the commanded swing time. A delay does not change it."""
    is_firm = span["foot_heights"].min(axis=1) > -SOFT_GROUND * span["height"].mean()
    if not (settled := _in_settled_gait(span)).any() or is_firm.mean() < 0.75:
        return math.nan
    commanded = int(np.sum(span["contact_command"][settled] < 0.5))
    return np.sum(span["foot_forces"][settled] <= 0) / max(commanded, 1)


def _in_settled_gait(span: Span) -> BoolArray:
    """Select the ticks of a stepping gait after its first cycle, in which legs may skip a swing.

    No tick is selected if they cover fewer than `MIN_SWINGS` gait cycles.
    """
    gait = span.episode["gait"]
    tick, changed = np.arange(len(gait)), np.diff(gait, axis=0, prepend=0).any(axis=1)
    age = (tick - np.maximum.accumulate(tick * changed)) * CONTROL_STEP
    settled = ((gait[:, 1] < 1) & (age >= gait[:, 0]))[span.rows]
    return settled & (np.sum(settled / span["gait"][:, 0]) * CONTROL_STEP >= MIN_SWINGS)


def _in_steps(unloaded: BoolArray, height: Array, clearance: float) -> BoolArray:
    """Select the ticks of those swings of one foot in which it reaches the height `clearance`."""
    flight = np.cumsum(~unloaded)
    return unloaded & np.isin(flight, flight[unloaded & (height >= clearance)])


@metric("Tilt from level", "rad")
def off_level(span: Span) -> float:
    """Mean roll and pitch outside the range spanned by the ground plane, the horizontal and the command."""
    w, x, y, z = span["qpos"][:, 3:7].T
    from_horizontal = (
        np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
        np.arcsin(np.clip(2 * (w * y - x * z), -1, 1)),
    )
    errors = np.array([(span["roll"], span["pitch"]), from_horizontal, (span.roll_error, span.pitch_error)])
    return np.abs(np.clip(0.0, errors.min(axis=0), errors.max(axis=0))).mean()


@metric("Height drift", "m")
def height_drift(span: Span) -> float:
    """Mean absolute difference from this controller's height in an undisturbed run with the same commands."""
    if span.undisturbed_height is None:
        return math.nan
    references = reference_heights(span.undisturbed_height, span.episode)
    return max(np.abs(span["height"] - reference[span.rows]).mean() for reference in references)


# Effort: torque, power, smoothness, temperature and slip.


@metric("Peak torque", "N·m")
def peak_torque(span: Span) -> float:
    """Largest torque applied at any joint."""
    return np.abs(span["torques"]).max()


@metric("Time in saturation", "", display=("%", 100.0))
def saturation(span: Span) -> float:
    """Fraction of the time in which any joint is at its torque limit."""
    return span["saturated"].mean()


@metric("Power", "W")
def power(span: Span) -> float:
    """Mean positive mechanical power, summed over the joints."""
    return np.maximum(span["torques"] * span["joint_velocities"], 0).sum(axis=1).mean()


@metric("Torque rate", "N·m/s")
def torque_rate(span: Span) -> float:
    """Mean absolute rate of change of the joint torques. Lower is smoother."""
    changes = np.abs(np.diff(span["torques"], axis=0))
    return changes.mean() / CONTROL_STEP if changes.size else math.nan


@metric("Peak winding temperature", "°C")
def peak_temperature(span: Span) -> float:
    """Maximum winding temperature of any motor. Needs hardware with a thermal model."""
    return span["temperatures"].max() if span["temperatures"].any() else math.nan


@metric("Cost of transport", "")
def cost_of_transport(span: Span) -> float:
    """Positive mechanical work of the joints divided by weight (with payload) times distance travelled."""
    commanded, along = np.linalg.norm(span["velocity_command"][:, :2], axis=1), span.speed_along
    if commanded.mean() < MIN_TRAVEL_SPEED or along.mean() <= 0:
        return math.nan
    return power(span) / (span["mass"].mean() * GRAVITY * along.mean())


@metric("Slip", "m/s", display=("mm/s", 1e3))
def slip(span: Span) -> float:
    """Mean speed of the feet that carry load."""
    return span["slip"].mean()
