"""Which numbers of a scenario are sizes, and at which value each has no effect."""

from typing import Literal, NamedTuple

from ....assets.model import FOOT_FRICTION


class Size(NamedTuple):
    """A number or vector that is milder the nearer it is to `neutral`."""

    phrase: str  # in the sentence of a finding, with `{}` for the value
    neutral: float | Literal["default", "high", "robot mass"] = 0.0  # "high" is the upper end of its range
    sides: tuple[str, str] | None = (
        None  # words for values below and above `neutral`, if these differ in kind
    )
    modifier: bool = False  # It has no effect without another size, so it counts only where it is a range.


SIZES = {
    "force": Size("of {} N"),
    "torque": Size("of {} N·m"),
    "push.velocity": Size("of {} m/s"),
    "force_scale": Size("with its forces times {}"),
    "torque_scale": Size("with its torques times {}", modifier=True),
    "position": Size("at {} m", "default", modifier=True),
    "mass": Size("of {} kg"),
    "share": Size("of {} times the robot's mass"),
    "drop": Size("dropped from {} m"),
    "release": Size("released at {} rad"),
    "delay": Size("of {} s"),
    "jitter": Size("with a jitter of {} s"),
    "packet_loss.probability": Size("of {}"),
    "strength": Size("at {} of their strength", 1.0),
    "limit": Size("with {} of their torque limit", 1.0),
    "deadband": Size("with a dead band of {} N·m"),
    "saturation": Size("that lose {} of their torque at the limit"),
    "no_load_speed": Size("with a no-load speed of {} rad/s", "high"),
    "dry": Size("of {} N·m"),
    "viscous": Size("of {} N·m·s/rad"),
    "friction.value": Size("of {}", FOOT_FRICTION, ("low", "high")),
    "stiffness": Size("of {} N/m", "high"),
    "slope.angle": Size("of {} rad", sides=("down", "up")),
    "height": Size("of {} m"),
    "steps.height": Size("of {} m", sides=("down", "up")),
    "steps.angle": Size("met at {} rad", modifier=True),
    "command.forward": Size("of {} m/s", sides=("backward", "forward")),
    "command.lateral": Size("of {} m/s"),
    "command.yaw_rate": Size("of {} rad/s"),
    "command.roll": Size("of {} rad"),
    "command.pitch": Size("of {} rad", sides=("up", "down")),
    "model_error.mass": Size("of {} kg", "robot mass", ("low", "high")),
    "model_error.inertia": Size("of {} times the true one", 1.0, ("low", "high")),
    "model_error.com": Size("of {} m"),
}
"""The sizes, by `TYPE.FIELD`. A key without a type applies to all built-in disturbances with that field."""

CONDITIONS = {"start", "stop", "phase", "angle", "direction", "distance", "initial_yaw"}
"""Built-in fields of which no value is milder than another."""


def size_of(owner: str, field: str, is_disturbance: bool) -> Size | None:
    """Return the `Size` of a field of a built-in disturbance type or other section, if it is a size."""
    if owner in ("sensor_noise", "sensor_bias") and field not in CONDITIONS:
        return Size(f"of {{}} on {field}")
    return SIZES.get(f"{owner}.{field}") or (SIZES.get(field) if is_disturbance else None)
