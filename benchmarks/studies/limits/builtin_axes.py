"""The built-in axes. Their scenarios are written for Sirius-Belt, and scaled to the robot in use.

Each is an ordinary scenario with ranges, so an episode's seed draws its conditions. The disturbance that the
level sets is the first. A change to any number here makes the leaderboard's entries incompatible.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

from ....scenarios import Scenario, load_scenario
from ....scenarios.quantities import bounds
from ...runner.run_plan import PlantOverrides
from ..levels import Variant, round_number
from ..pass_rule import PassRule
from .axis import LimitAxis, make_levels

FRICTION = [0.4, 1.0]
SPEED = [0.3, 0.8]  # m/s
TERRAIN_SPEED = [0.5, 0.8]  # m/s. Its lower end sets the length of an episode.
ANY_DIRECTION = [-math.pi, math.pi]
APPROACH_ANGLE = [-0.5, 0.5]  # rad, between the initial heading and the way up a slope or steps
DIRECTIONS = {"up": 1, "down": -1}

PUSH_DURATION = 0.2  # s. A push's level is the force that gives its impulse in this time.
JITTER = 0.25  # fraction of the delay
TREADS = 5
CLIMB_SPEED_FRACTION = 0.6  # of the lowest commanded speed: the mean speed that gets across in time


def payload(overrides: PlantOverrides) -> LimitAxis:
    return _payload_axis(overrides, "payload", 0.02, 0.01)


def offset_payload(overrides: PlantOverrides) -> LimitAxis:
    return _payload_axis(overrides, "offset-payload", 0.2, 0.1)


def push(overrides: PlantOverrides) -> LimitAxis:
    impulse = {
        "type": "push",
        "velocity": [0, 0, 0],
        "angle": ANY_DIRECTION,
        "position": [[-0.12, 0.12], [-0.05, 0.05], [-0.03, 0.05]],
        "start": [1.8, 2.6],
        "duration": [0.05, 0.4],
    }
    mass = overrides.model.mass
    fields = {"disturbances.0.velocity.0": round(PUSH_DURATION / mass, 7)}
    variants = [Variant("", _walk(overrides, 6, 4.2, impulse), fields)]
    text = (
        "A push of 0.05 to 0.4 s, from any side, at a drawn point of the trunk. "
        f"The level is the force that gives the same impulse in {PUSH_DURATION} s."
    )
    return _axis("push", text, "N", (0, 40 * mass, round_number(0.5 * mass)), variants)


def delay(overrides: PlantOverrides) -> LimitAxis:
    loss = {"type": "packet_loss", "probability": [0, 0.05]}
    walk = _walk(overrides, 6, 2, {"type": "action_delay", "delay": 0}, loss)
    text = (
        f"The mean actuator delay, in addition to that of the hardware. It jitters by ±{JITTER:.0%}, "
        "and up to 5% of the commands are lost."
    )
    variants = [Variant("", walk, {"disturbances.0.delay": 1, "disturbances.0.jitter": JITTER})]
    return _axis("delay", text, "s", (0, 0.128, 0.002), variants, shown=("ms", 1e3))


def friction(overrides: PlantOverrides) -> LimitAxis:
    commands: list[dict[str, Any]] = [
        {"start": [0.2, 0.6], "forward": [0.6, 1.0], "ramp": [0.5, 1]},
        {"start": [1.8, 2.2], "yaw_rate": [-1.2, 1.2], "lateral": [-0.2, 0.2], "ramp": 0.3},
        {"start": [4, 4.2], "forward": [-0.6, -0.3], "lateral": 0, "yaw_rate": 0, "ramp": [0.3, 0.6]},
    ]
    windows = {"turn": [2.5, 4], "reverse": [4.8, 6.5]}
    course = _scenario(overrides, 6.5, commands, windows, [{"type": "friction", "value": 1}])
    text = "The friction coefficient, while the robot starts, turns, brakes and reverses."
    return _axis("friction", text, "", (0.65, 0.01, 0.01), [Variant("", course, {"disturbances.0.value": 1})])


def slope(overrides: PlantOverrides) -> LimitAxis:
    hill = {"type": "slope", "angle": 0, "direction": APPROACH_ANGLE, "start": [0.5, 1], "ramp": 2}
    walk = _walk(overrides, 6, 3, hill, straight=True)
    variants = [Variant(name, walk, {"disturbances.0.angle": sign}) for name, sign in DIRECTIONS.items()]
    levels, degrees = (0, math.radians(40), math.radians(1)), ("°", math.degrees(1))
    rule = PassRule(reach=round(0.4 * _lowest_speed(walk) * walk.duration, 2))
    return _axis("slope", "Uphill and downhill, at an angle.", "rad", levels, variants, rule, degrees)


def step(overrides: PlantOverrides) -> LimitAxis:
    return _steps_axis(overrides, "step", 1, "One step up or down, met at an angle. All feet must cross it.")


def stairs(overrides: PlantOverrides) -> LimitAxis:
    text = "Rise of {count} stairs, up or down at an angle. Treads: {tread[0]:.2f} to {tread[1]:.2f} m."
    return _steps_axis(overrides, "stairs", TREADS, text)


def weak_motors(overrides: PlantOverrides) -> LimitAxis:
    walk = _walk(overrides, 6, 3, {"type": "weak_motors", "strength": 1, "start": [1, 2]})
    text = "The fraction of the requested torque that every motor delivers after a sudden loss of strength."
    variants = [Variant("", walk, {"disturbances.0.strength": 1})]
    return _axis("weak-motors", text, "", (1, 0.04, 0.02), variants, shown=("% left", 100))


_FACTORIES = (payload, offset_payload, push, delay, friction, slope, step, stairs, weak_motors)
BUILTIN_AXES: Mapping[str, Callable[[PlantOverrides], LimitAxis]] = {
    m.__name__.replace("_", "-"): m for m in _FACTORIES
}


def _payload_axis(overrides: PlantOverrides, name: str, ahead: float, aside: float) -> LimitAxis:
    position = [[-ahead, ahead], [-aside, aside], [0.07, 0.13]]
    load = {"type": "payload", "mass": 1, "position": position, "start": [0.5, 1], "ramp": [1, 2]}
    walk, mass = _walk(overrides, 6, 3, load), overrides.model.mass
    (_, x), (_, y), _ = walk.definition()["disturbances"][0]["position"]
    text = (
        f"A load on the back, up to {100 * x:.0f} cm ahead or behind and {100 * y:.0f} cm to a side. "
        "It arrives over 1 to 2 s, and is carried for only 3 to 4.5 s."
    )
    variants = [Variant("", walk, {"disturbances.0.mass": 1})]
    return _axis(name, text, "kg", (0, 3 * mass, round_number(0.03 * mass)), variants)


def _steps_axis(overrides: PlantOverrides, name: str, count: int, text: str) -> LimitAxis:
    steps = {"type": "steps", "height": 0.01, "count": count, "angle": APPROACH_ANGLE}
    steps |= {"tread": [0.34, 0.42], "distance": [0.7, 1.0]}
    draft, legs = _walk(overrides, 600, 1, steps, straight=True), overrides.model.leg_length
    scaled = draft.definition()["disturbances"][0]
    last_edge = scaled["distance"][1] + (count - 1) * scaled["tread"][1]
    reach = round(last_edge + 0.8 * legs, 2)  # The hind feet are then across.
    duration = math.ceil(1 + reach / (CLIMB_SPEED_FRACTION * _lowest_speed(draft)))
    walk = _walk(overrides, duration, 1, steps, straight=True)
    variants = [Variant(way, walk, {"disturbances.0.height": sign}) for way, sign in DIRECTIONS.items()]
    size, rule = round_number(0.02 * legs), PassRule(headway=0, reach=reach)
    return _axis(name, text.format(**scaled), "m", (size, legs, size), variants, rule, ("cm", 100))


def _axis(
    name: str,
    description: str,
    unit: str,
    span: tuple[float, float, float],
    variants: list[Variant],
    rule: PassRule | None = None,
    shown: tuple[str, float] | None = None,
) -> LimitAxis:
    rule = rule or PassRule()
    levels = make_levels(name, *span, variants, rule)
    return LimitAxis(name, description, unit, levels, rule, *(shown or (unit, 1.0)))


def _walk(
    overrides: PlantOverrides,
    duration: float,
    window_start: float,
    *disturbances: dict[str, Any],
    straight: bool = False,
) -> Scenario:
    """Return a walk on a drawn floor, with one change of command. A `straight` one changes only speed."""
    speed = TERRAIN_SPEED if straight else SPEED
    turn = {} if straight else {"lateral": [-0.2, 0.2], "yaw_rate": [-0.5, 0.5]}
    commands: list[dict[str, Any]] = [
        {"start": [0.2, 0.6], "forward": speed, "ramp": 0.5},
        {"start": [1.5, duration - 2], "forward": speed, "ramp": [0.2, 0.6], **turn},
    ]
    floor = {"type": "friction", "value": FRICTION}
    return _scenario(
        overrides, duration, commands, {"steady": [window_start, duration]}, [*disturbances, floor]
    )


def _scenario(
    overrides: PlantOverrides,
    duration: float,
    commands: list[dict[str, Any]],
    windows: Mapping[str, list[float]],
    disturbances: list[dict[str, Any]],
) -> Scenario:
    """Return a scenario for the robot in use, with a mild push in each half of the episode."""
    nudge = {"type": "push", "velocity": [[0, 0.3], 0, 0], "angle": ANY_DIRECTION, "duration": [0.1, 0.3]}
    nudges = [nudge | {"start": span} for span in ([1, duration / 2], [duration / 2, duration - 1])]
    content = {"duration": duration, "sensing": "onboard", "command": commands, "windows": windows}
    return overrides.adapt(load_scenario(content | {"disturbances": [*disturbances, *nudges]}))


def _lowest_speed(walk: Scenario) -> float:
    return bounds(walk.commands[0].forward or 0.0)[0]
