"""Diagnose the likely cause of a fall from the ground truth.

A falling robot slips, saturates its motors and swings, whatever made it fall. So each detector looks only at
the time before the *onset*, the last moment at which the robot was upright, and the earliest sign is the
cause. Thresholds are relative to the robot's weight, its height h and the speed √(g h), to suit any size.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...assets.robot import JOINTS, LEGS
from ...common.arrays import Array
from ...common.constants import GRAVITY
from ...common.errors import InputError
from ...scenarios.hardware_file import Heat, load_hardware
from ...scenarios.quantities import bounds

UNKNOWN = "unknown"

UPRIGHT_TILT = 0.25  # rad from the commanded tilt
UPRIGHT_HEIGHT = 0.8  # of the robot's usual height
LOOK_BACK = 1.5  # s before the onset
SUSTAINED = 0.2  # s over which slip and saturation are averaged
SLIP_SPEED = 0.15  # × √(g h)
PUSH_SPEED, HARD_PUSH_SPEED = 0.25, 0.5  # × √(g h): the impulse of a push, per mass
OBSTACLE_FORCE = 0.3  # × weight
EDGE, DROP = 0.2, 0.35  # × h: a change of the ground under a foot, and a drop that can cause a fall
SWING_RATE = 0.25  # × √(g / h)
JOINT_RATE = 1.5  # × √(g / h)
REVERSALS = 10  # of all joints within 0.5 s, beyond twice those of the robot's earlier gait
LOST_TORQUE = 0.6  # the fraction of their limit below which motors count as weakened
ADDED_MASS = 1.25  # × the lowest mass in the episode


class FallDiagnosis(NamedTuple):
    """The likely cause of a fall, and one line of evidence. Both are empty if the robot did not fall."""

    cause: str = ""
    evidence: str = ""


class Recorded(Protocol):
    """The part of a `Trace` that the diagnosis reads."""

    @property
    def truth(self) -> NDArray[Any]: ...

    @property
    def status(self) -> str: ...

    @property
    def scenario(self) -> Mapping[str, Any]: ...


def diagnose_fall(trace: Recorded) -> FallDiagnosis:
    """Return the likely cause of the fall that ends `trace`.

    The cause is `slip`, `saturation`, `overheating`, `stumble`, `oscillation`, `push`, `overload` or
    `unknown`. The scenario's disturbances are not read, only the temperature limits of its hardware.
    """
    if trace.status != "fell":
        return FallDiagnosis()
    if len(trace.truth) < 5:
        return FallDiagnosis(UNKNOWN, "it fell at once")
    with np.errstate(all="ignore"):  # A simulation that diverged may hold any number.
        fall = _Fall.of(trace)
        signs = [sign for detector in _DETECTORS if (sign := detector(fall))]
        first = min(signs, key=lambda sign: sign.rank) if signs else _overload(fall)
    if first is None:
        return FallDiagnosis(UNKNOWN, f"no clear sign before it lost its posture at {fall.onset:.1f} s")
    return FallDiagnosis(first.cause, first.evidence)


def torque_usage(truth: NDArray[Any]) -> Array:
    """Return each torque as a fraction of its motor's present limit: (samples, 12). A dead motor gives 1."""
    limits = truth["torque_limits"]
    usage = np.divide(np.abs(truth["torques"]), limits, out=np.ones_like(limits), where=limits > 0)
    return usage * (truth["time"] > 0)[:, None]


class _Sign(NamedTuple):
    """A candidate cause. The one with the lowest `rank` wins: its start time (s), less any head start."""

    cause: str
    rank: float
    evidence: str


@dataclass(frozen=True)
class _Fall:
    """The ground truth of an episode that ends in a fall, with the scales that the detectors share."""

    truth: NDArray[Any]
    hardware: str
    time: Array  # (samples,), s
    step: float  # s between samples
    height: float  # the robot's usual height, m
    onset: float  # s

    @classmethod
    def of(cls, trace: Recorded) -> "_Fall":
        truth, time = trace.truth, trace.truth["time"]
        fields = truth.dtype.names or ()
        errors = [
            truth[n] - (truth[f"{n}_command"] if f"{n}_command" in fields else 0) for n in ("roll", "pitch")
        ]
        # A policy keeps a height of its own, whatever the command.
        usual = np.minimum(truth["height_command"], np.quantile(truth["height"], 0.75))
        upright = (np.hypot(*errors) < UPRIGHT_TILT) & (truth["height"] > UPRIGHT_HEIGHT * usual)
        onset = max(time[upright].max(initial=0.0), time[-1] - LOOK_BACK)
        hardware = str(trace.scenario.get("hardware", "ideal"))
        return cls(truth, hardware, time, float(time[1] - time[0]), float(usual[-1]), float(onset))

    @property
    def speed(self) -> float:
        """√(g h), m/s."""
        return float(np.sqrt(GRAVITY * self.height))

    def has(self, field: str) -> bool:
        """Return whether the ground truth has `field`. The traces of earlier releases lack some."""
        return field in (self.truth.dtype.names or ())

    def before_onset(self, extra: float = 0.05) -> NDArray[np.bool_]:
        """Select the samples from `LOOK_BACK` before the onset until `extra` s after it."""
        return (self.time >= self.onset - LOOK_BACK) & (self.time <= self.onset + extra)

    def mean(self, values: NDArray[Any], duration: float = SUSTAINED) -> Array:
        """Return the mean of `values` over the `duration` s up to each sample. It is 0 before the start."""
        count = max(1, round(duration / self.step))
        sums = np.cumsum(values, axis=0, dtype=float)
        return (sums - np.concatenate([np.zeros_like(sums[:count]), sums[:-count]])) / count

    def start(self, active: NDArray[np.bool_], index: int) -> float:
        """Return when the period of `active` around sample `index` began, s. Short pauses do not end it."""
        pauses = np.flatnonzero(self.mean(active[: index + 1].astype(float)) == 0)
        return float(self.time[min(pauses[-1] + 1, index) if len(pauses) else np.argmax(active)])

    def drops(self) -> Array:
        """Return how far the ground under each foot drops at each sample, m: (samples, 4). Up is negative."""
        if not self.has("foot_heights"):
            return np.zeros((len(self.time), 4))
        changes = np.diff(self.truth["foot_heights"], axis=0, prepend=self.truth["foot_heights"][:1])
        return (changes - _without_jumps(changes)) * self.before_onset(0.1)[:, None]

    def rate(self, angle: str) -> Array:
        """Return the rate of `roll`, `pitch` or `yaw`, rad/s, without the ground plane's jumps."""
        rates = np.diff(self.truth[angle]) / self.step
        return _without_jumps(np.concatenate([rates[:1], rates]))


def _without_jumps(values: Array) -> Array:
    """Return the median of each sample and its two neighbours in time."""
    padded = np.concatenate([values[:1], values, values[-1:]])
    return np.median([padded[:-2], values, padded[2:]], axis=0)


def _first(selected: NDArray[np.bool_]) -> int | None:
    return int(np.argmax(selected)) if selected.any() else None


def _motor(joint: int) -> str:
    return f"{LEGS[joint // 3]} {JOINTS[joint % 3]}"


def _slip(fall: _Fall) -> _Sign | None:
    """Detect feet that slide while they carry the robot."""
    truth, threshold = fall.truth, SLIP_SPEED * fall.speed
    slip = truth["slip"] * np.minimum(truth["foot_forces"].sum(axis=1) / (GRAVITY * truth["mass"]), 1)
    if (index := _first((fall.mean(slip) > threshold) & fall.before_onset())) is None:
        return None
    start = fall.start(slip > threshold, index)
    speed = truth["slip"][(fall.time >= start) & fall.before_onset() & (slip > 0)].mean()
    return _Sign("slip", start - 0.05, f"the feet slid at {speed:.1f} m/s from {start:.1f} s")


def _push(fall: _Fall) -> _Sign | None:
    """Detect a change of the external wrench whose impulse within 0.5 s is large."""
    truth = fall.truth
    wrench = np.hstack([truth["external_force"], truth["external_torque"] / fall.height])
    change = wrench - np.median(wrench[fall.time <= max(fall.onset - LOOK_BACK, fall.time[0])], axis=0)
    speeds = np.linalg.norm(0.5 * fall.mean(change, 0.5), axis=1) / truth["mass"] * fall.before_onset(0.1)
    index = int(np.argmax(speeds))
    is_hard = speeds[index] > HARD_PUSH_SPEED * fall.speed
    if not speeds[index] > PUSH_SPEED * fall.speed:
        return None
    sizes = np.linalg.norm(change, axis=1)
    peak = int(np.argmax(sizes * (fall.time <= fall.time[index]) * (fall.time >= fall.time[index] - 0.5)))
    start = fall.start(sizes > 0.3 * sizes[peak], peak)
    force, torque = (np.linalg.norm(truth[name][peak]) for name in ("external_force", "external_torque"))
    size = f"{force:.0f} N" if force * fall.height >= torque else f"{torque:.0f} N·m"
    evidence = f"a push of {size} from {start:.1f} s, with an impulse worth {speeds[index]:.1f} m/s"
    if not is_hard and _slip(fall):  # With grip, a light push does not make the feet slide for long.
        return None
    if start < fall.onset - LOOK_BACK - 0.5:  # The robot has long withstood it: any other sign comes first.
        return _Sign("push", fall.onset + 1, evidence)
    return _Sign("push", start - (LOOK_BACK if is_hard else 0.1), evidence)


def _stumble(fall: _Fall) -> _Sign | None:
    """Detect a foot or shin that hits a riser or a block."""
    if not fall.has("obstacle_force"):
        return None
    forces = fall.truth["obstacle_force"] * fall.before_onset(0.1)[:, None]
    if (index := _first(forces.max(axis=1) > OBSTACLE_FORCE * GRAVITY * fall.truth["mass"])) is None:
        return None
    leg, start = int(np.argmax(forces[index])), float(fall.time[index])
    evidence = (
        f"the {LEGS[leg]} leg hit an obstacle at {start:.1f} s, with up to {forces[:, leg].max():.0f} N"
    )
    largest = fall.truth["obstacle_force"].max(axis=1)
    # A robot that struggles at an edge also saturates and swings, from before the last 1.5 s.
    return _Sign("stumble", fall.start(largest > 0, index) - 0.3, evidence)


def _step_down(fall: _Fall) -> _Sign | None:
    """Detect a foot that passes over the edge of a deep step down."""
    drops = fall.drops()
    if (index := _first(drops.max(axis=1) > DROP * fall.height)) is None:
        return None
    leg, start = int(np.argmax(drops[index])), float(fall.time[index])
    evidence = f"the ground under the {LEGS[leg]} foot dropped by {drops[index, leg]:.2f} m at {start:.1f} s"
    return _Sign("stumble", start, evidence)


def _saturation(fall: _Fall) -> _Sign | None:
    """Detect a motor that stays at its limit in one direction, while the trunk does not yet swing."""
    truth = fall.truth
    if fall.has("torque_limits"):
        at_limit = (torque_usage(truth) > 0.98) * np.where(truth["torques"] < 0, -1.0, 1.0)
    else:
        at_limit = truth["saturated"][:, None]
    shares = np.abs(fall.mean(at_limit))
    if (index := _first((shares.max(axis=1) > 0.45) & fall.before_onset(0.15))) is None:
        return None
    joint = int(np.argmax(shares[index]))
    start = fall.start(at_limit[:, joint] != 0, index)
    lead_up = (fall.time > start - 0.1) & (fall.time <= start + 0.03)
    if (
        np.hypot(fall.rate("roll"), fall.rate("pitch"))[lead_up].mean()
        > SWING_RATE * fall.speed / fall.height
    ):
        return None
    since = fall.time >= start
    motor = "a motor was at its limit"
    if fall.has("torque_limits"):
        limit = np.median(truth["torque_limits"][since, joint])
        motor = f"the {_motor(joint)} was at its limit of {limit:.3g} N·m"
    share = np.mean(at_limit[since, joint] != 0)
    return _Sign("saturation", start, f"{motor} for {share:.0%} of the time from {start:.1f} s")


def _lost_torque(fall: _Fall) -> _Sign | None:
    """Detect motors whose limit drops and stays low. The robot may fall before they reach it."""
    if not fall.has("torque_limits") or _overheating(fall):
        return None
    limits = fall.truth["torque_limits"]
    # The best value until the end, so that a dip on the torque-speed curve does not count.
    remaining = np.maximum.accumulate(limits[::-1])[::-1] / limits.max(axis=0)
    lasting = fall.before_onset(0.0) & (fall.time < fall.time[-1] - 0.15)
    is_slow = np.abs(fall.truth["joint_velocities"]) < 3.0  # rad/s
    weak = (remaining < LOST_TORQUE) & is_slow & lasting[:, None]
    if (index := _first(weak.any(axis=1))) is None:
        return None
    joints = np.flatnonzero(remaining[index] < LOST_TORQUE)
    joint = int(joints[np.argmin(remaining[index, joints])])
    start = fall.start(remaining[:, joint] < LOST_TORQUE, index)
    motors = f"the {_motor(joint)}" if len(joints) == 1 else f"{len(joints)} motors"
    evidence = f"the torque limit of {motors} dropped to {remaining[index, joint]:.0%} at {start:.1f} s"
    # A motor that has long been weak did not prevent walking, so any other sign comes first.
    return _Sign("saturation", start - 0.1 if start > fall.onset - LOOK_BACK else fall.onset + 1, evidence)


def _overheating(fall: _Fall) -> _Sign | None:
    """Detect a motor that reaches a limit which its thermal protection has lowered."""
    truth = fall.truth
    if not (fall.has("torque_limits") and truth["temperatures"].any()):
        return None
    heat = Heat(continuous_torque=(1.0,) * 3)  # Default temperatures, if the hardware file is gone.
    with suppress(InputError):
        heat = load_hardware(fall.hardware).heat or heat
    derating, maximum = (
        float(np.mean(bounds(heat.derating_temperature))),
        float(np.mean(bounds(heat.max_temperature))),
    )
    temperatures = truth["temperatures"]
    is_off = (truth["torque_limits"] == 0) & (np.maximum.accumulate(temperatures) > derating)
    is_derated = (temperatures > derating + 0.1 * (maximum - derating)) & (heat.protection == "derate")
    limited = (is_off | is_derated) & (torque_usage(truth) > 0.98)
    shares = fall.mean(limited)
    if (index := _first((shares.max(axis=1) > 0.2) & fall.before_onset(0.1))) is None:
        return None
    joint = int(np.argmax(shares[index]))
    start, limit = fall.start(limited[:, joint], index), truth["torque_limits"][index:, joint].min()
    effect = f"its limit fell to {limit:.3g} N·m" if limit else "switched off"
    hottest = temperatures[:, joint].max()
    evidence = f"the {_motor(joint)} reached {hottest:.0f} °C and {effect}, from {start:.1f} s"
    return _Sign("overheating", start - LOOK_BACK, evidence)  # A hot motor may saturate before it is derated.


def _trunk_oscillation(fall: _Fall) -> _Sign | None:
    """Detect fast swings of the trunk that begin while it is upright, and grow."""
    signs, threshold = [], SWING_RATE * fall.speed / fall.height
    for angle in ("roll", "pitch", "yaw"):
        rate = fall.rate(angle)
        starts = np.flatnonzero(np.diff(rate > 0, prepend=rate[0] <= 0))  # of each swing in one direction
        peaks, times = np.maximum.reduceat(np.abs(rate), starts), fall.time[starts]
        # Three successive swings, of which the first may still be small.
        fast = (peaks[:-2] > 0.15 * threshold) & (peaks[1:-1] > threshold) & (peaks[2:] > threshold)
        in_time = (times[2:] >= fall.onset - LOOK_BACK) & (times[2:] <= fall.onset + 0.05)
        if (index := _first(fast & in_time)) is not None and peaks[index + 1 :].max() > 2 * peaks[index]:
            evidence = (
                f"the {angle} rate oscillated, and grew from {peaks[index]:.1f} to "
                f"{peaks[index:].max():.1f} rad/s after {times[index]:.1f} s"
            )
            signs.append(_Sign("oscillation", float(times[index + 1]), evidence))
    return min(signs, key=lambda sign: sign.rank, default=None)


def _leg_oscillation(fall: _Fall) -> _Sign | None:
    """Detect joints that reverse at high speed, or reverse a large torque, far more often than before."""
    truth = fall.truth
    if _stumble(fall) or (np.abs(fall.drops()) > EDGE * fall.height).any():
        return None  # High steps also reverse the joints quickly.
    speeds = truth["joint_velocities"]
    reversals = _reversals(speeds, JOINT_RATE * fall.speed / fall.height)
    if fall.has("torque_limits"):  # Touchdowns also reverse torques, so four count as one.
        reversals = reversals + _reversals(torque_usage(truth) * np.sign(truth["torques"]), 0.5) / 4
    counts = fall.mean(reversals, 0.5) * round(0.5 / fall.step)
    earlier = counts[(fall.time > 0.5) & (fall.time < fall.onset - LOOK_BACK / 2)]
    threshold = REVERSALS + 2 * (np.quantile(earlier, 0.25) if len(earlier) else 0.0)
    if (index := _first((counts >= threshold) & fall.before_onset(0.1))) is None:
        return None
    recent = np.cumsum(reversals * (fall.time > fall.time[index] - 0.5))
    start = float(fall.time[np.argmax(recent >= 0.2 * threshold)])  # The first few may belong to the gait.
    peak = np.abs(speeds[fall.time >= start]).max()
    evidence = f"the legs oscillated from {start:.1f} s, with joint speeds that grew to {peak:.0f} rad/s"
    return _Sign("oscillation", start - 0.05, evidence)


def _reversals(values: Array, threshold: float) -> Array:
    """Count, for each row, the columns that pass ±`threshold` after they last passed the opposite one."""
    sides = np.sign(values) * (np.abs(values) > threshold)
    latest = np.maximum.accumulate((sides != 0) * np.arange(len(sides))[:, None])
    held = np.take_along_axis(sides, latest, axis=0)
    return np.concatenate([[0.0], (held[1:] * held[:-1] < 0).sum(axis=1)])


def _limp(fall: _Fall) -> _Sign | None:
    """Detect torques that vanish although the motors could give more. The reason is inside the controller."""
    torques = np.abs(fall.truth["torques"]).max(axis=1)
    is_limp = torques <= 0.02 * torques.max()
    if (index := _first((fall.mean(is_limp, 0.08) > 0.99) & fall.before_onset())) is None:
        return None
    start = fall.start(is_limp & (fall.time >= fall.time[index] - 0.08), index)
    return _Sign(UNKNOWN, start - 0.05, f"the torques were near zero from {start:.1f} s")


def _overload(fall: _Fall) -> _Sign | None:
    """Detect a trunk that sinks under an added load. This is the cause only if there is no other sign."""
    truth = fall.truth
    load = truth["mass"] - truth["mass"].min()
    has_sunk = truth["height"][-1] < UPRIGHT_HEIGHT * fall.height
    if not (has_sunk and truth["mass"][-1] > ADDED_MASS * truth["mass"].min()):
        return None
    start = float(fall.time[np.argmax(load > 0)])
    return _Sign("overload", start, f"the trunk sank under {load[-1]:.3g} kg, added from {start:.1f} s")


_DETECTORS: tuple[Callable[[_Fall], _Sign | None], ...] = (
    _overheating,
    _push,
    _stumble,
    _step_down,
    _slip,
    _lost_torque,
    _saturation,
    _trunk_oscillation,
    _leg_oscillation,
    _limp,
)
