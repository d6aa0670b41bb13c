"""The built-in axes. Their scenarios are written for Sirius-Belt, and scaled to the robot in use."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from ....scenarios import Scenario, load_scenario
from ...runner.run_plan import PlantOverrides
from ..levels import Variant, round_number
from .axis import LimitAxis, PassCriterion, make_levels

SPEED = 0.55  # m/s, which is 0.49 on Go2
PUSH_TIME = 2.5  # s
DIRECTIONS = ("left", "back-left", "back", "back-right", "right", "front-right", "front", "front-left")
PHASES = 4
TREADS = 6
APPROACH = (0.9, 1.2)  # m to the first riser. It is drawn per seed, which varies the gait phase at the riser.
TREAD = 0.38  # m, which is 0.30 on Go2
CLIMB_SPEED_FRACTION = 0.55  # of the commanded speed: the slowest mean speed that reaches the top in time


def payload(overrides: PlantOverrides) -> LimitAxis:
    variants = [Variant("", _walk_with_payload(overrides, [0, 0, 0.1]), {"disturbances.0.mass": 1})]
    step = round_number(0.03 * overrides.model.mass)
    text = "A load on the back, which arrives over 3 s of walking."
    return _axis("payload", text, "kg", (0, 3 * overrides.model.mass, step), variants)


def offset_payload(overrides: PlantOverrides) -> LimitAxis:
    corners = {"front-left": [0.15, 0.07, 0.1], "rear-right": [-0.15, -0.07, 0.1]}
    variants = [
        Variant(n, _walk_with_payload(overrides, at), {"disturbances.0.mass": 1}) for n, at in corners.items()
    ]
    x, y, _ = variants[0].scenario.definition()["disturbances"][0]["position"]
    step = round_number(0.03 * overrides.model.mass)
    text = f"A load {x:.2f} m ahead and {y:.2f} m to the left, or as far behind and to the right."
    return _axis("offset-payload", text, "kg", (0, 3 * overrides.model.mass, step), variants)


def push(overrides: PlantOverrides) -> LimitAxis:
    walk = _walk(overrides, 6, 4, {"type": "push", "force": [0, 0, 0], "start": PUSH_TIME})
    period, variants = float(walk.gaits[0].timing(overrides.model)[0]), []
    for phase in range(PHASES):
        timed = walk.with_value("disturbances.0.start", round(PUSH_TIME + period * phase / PHASES, 4))
        for index, direction in enumerate(DIRECTIONS):
            angle = math.pi / 2 + math.tau * index / len(DIRECTIONS)
            parts = enumerate((math.cos(angle), math.sin(angle)))
            fields = {f"disturbances.0.force.{n}": round(part, 6) for n, part in parts}
            variants.append(Variant(f"to the {direction}, phase {phase}/{PHASES}", timed, fields))
    mass = overrides.model.mass
    text = f"A 0.2 s push while walking: the worst of {len(DIRECTIONS)} directions at {PHASES} gait phases."
    return _axis("push", text, "N", (0, 40 * mass, round_number(0.5 * mass)), variants)


def delay(overrides: PlantOverrides) -> LimitAxis:
    walk = _walk(overrides, 8, 2, {"type": "action_delay", "delay": 0})
    text = "Actuator delay, in addition to that of the hardware."
    variants = [Variant("", walk, {"disturbances.0.delay": 1})]
    return _axis("delay", text, "s", (0, 0.128, 0.002), variants, shown=("ms", 1e3))


def friction(overrides: PlantOverrides) -> LimitAxis:
    commands = [
        {"start": 0.5, "forward": 0.8, "ramp": 1},
        {"start": 2.5, "yaw_rate": 0.9, "ramp": 0.3},
        {"start": 5, "forward": -0.4, "yaw_rate": 0, "ramp": 0.5},
    ]
    content = {"duration": 7, "command": commands, "windows": {"turn": [3, 5], "reverse": [5.5, 7]}}
    course = _scenario(overrides, content, {"type": "friction", "value": 1})
    text = "The friction coefficient, while the robot starts, turns, brakes and reverses."
    return _axis("friction", text, "", (0.65, 0.01, 0.01), [Variant("", course, {"disturbances.0.value": 1})])


def slope(overrides: PlantOverrides) -> LimitAxis:
    walk = _walk(overrides, 7, 3, {"type": "slope", "angle": 0, "start": 1, "ramp": 2})
    variants = [Variant(n, walk, {"disturbances.0.angle": sign}) for n, sign in (("up", 1), ("down", -1))]
    levels, degrees = (0, math.radians(40), math.radians(1)), ("°", math.degrees(1))
    criterion = PassCriterion(reach=round(0.4 * _speed(walk) * walk.duration, 2))
    return _axis("slope", "The worse of uphill and downhill.", "rad", levels, variants, criterion, degrees)


def step(overrides: PlantOverrides) -> LimitAxis:
    return _steps_axis(overrides, "step", 1, "One step up, which the whole robot must get onto.")


def stairs(overrides: PlantOverrides) -> LimitAxis:
    return _steps_axis(
        overrides, "stairs", TREADS, "The rise of each of {count} treads of {tread:.2f} m, upward."
    )


def weak_motors(overrides: PlantOverrides) -> LimitAxis:
    walk = _walk(overrides, 7, 3, {"type": "weak_motors", "strength": 1, "start": 1})
    text = "The fraction of the requested torque that every motor delivers after a sudden loss of strength."
    variants = [Variant("", walk, {"disturbances.0.strength": 1})]
    return _axis("weak-motors", text, "", (1, 0.04, 0.02), variants, shown=("% left", 100))


_FACTORIES = (payload, offset_payload, push, delay, friction, slope, step, stairs, weak_motors)
BUILTIN_AXES: Mapping[str, Callable[[PlantOverrides], LimitAxis]] = {
    m.__name__.replace("_", "-"): m for m in _FACTORIES
}


def _steps_axis(overrides: PlantOverrides, name: str, count: int, text: str) -> LimitAxis:
    steps = {"type": "steps", "height": 0.01, "count": count, "tread": TREAD, "distance": list(APPROACH)}
    walk, legs = _walk(overrides, 600, 1, steps), overrides.model.leg_length
    scaled = walk.definition()["disturbances"][0]
    reach = round(scaled["distance"][1] + (count - 1) * scaled["tread"] + 0.8 * legs, 2)  # hind feet on top
    duration = math.ceil(1 + reach / (CLIMB_SPEED_FRACTION * _speed(walk)))
    walk = walk.with_value("windows.steady", [1, duration]).with_value("duration", duration)
    variants = [Variant("", walk, {"disturbances.0.height": 1})]
    size = round_number(0.02 * legs)
    criterion = PassCriterion(headway=0, reach=reach)
    return _axis(name, text.format(**scaled), "m", (size, legs, size), variants, criterion, ("cm", 100))


def _axis(
    name: str,
    description: str,
    unit: str,
    span: tuple[float, float, float],
    variants: list[Variant],
    criterion: PassCriterion | None = None,
    shown: tuple[str, float] | None = None,
) -> LimitAxis:
    levels = make_levels(name, *span, variants, criterion or PassCriterion())
    return LimitAxis(name, description, unit, levels, *(shown or (unit, 1.0)))


def _walk_with_payload(overrides: PlantOverrides, position: list[float]) -> Scenario:
    return _walk(overrides, 8, 4, {"type": "payload", "mass": 1, "position": position, "start": 1, "ramp": 3})


def _walk(
    overrides: PlantOverrides, duration: float, window_start: float, disturbance: dict[str, Any]
) -> Scenario:
    command = {"start": 0.5, "forward": SPEED, "ramp": 0.5}
    content = {"duration": duration, "command": command, "windows": {"steady": [window_start, duration]}}
    return _scenario(overrides, content, disturbance)


def _scenario(overrides: PlantOverrides, content: dict[str, Any], disturbance: dict[str, Any]) -> Scenario:
    return overrides.adapt(load_scenario(content | {"sensing": "onboard", "disturbances": [disturbance]}))


def _speed(walk: Scenario) -> float:
    return walk.commands[0].forward or 0.0
