"""The built-in axes. Their scenarios are written for Sirius-Belt, and carried over to the robot in use."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from ....scenarios import Scenario, load_scenario
from ...runner.run_plan import PlantOverrides
from ..levels import Variant, round_number
from .axis import LimitAxis, Progress, make_ladder

SPEED = 0.55  # m/s, which is 0.49 on Go2
PUSH_TIME = 2.5  # s
DIRECTIONS = ("left", "back-left", "back", "back-right", "right", "front-right", "front", "front-left")
PHASES = 4
TREADS = 6
RUN_UP = (0.9, 1.2)  # m to the first riser. Each seed draws its own, and so meets it in another stride.
TREAD = 0.38  # m, which is 0.30 on Go2
CLIMB_PACE = 0.55  # the share of the commanded speed at which the top must be reached


def payload(bench: PlantOverrides) -> LimitAxis:
    variants = [Variant("", _loaded(bench, [0, 0, 0.1]), {"disturbances.0.mass": 1})]
    step = round_number(0.03 * bench.model.mass)
    text = "A load on the back, which arrives over 3 s of walking."
    return _axis("payload", text, "kg", (0, 3 * bench.model.mass, step), variants)


def offset_payload(bench: PlantOverrides) -> LimitAxis:
    corners = {"front-left": [0.15, 0.07, 0.1], "rear-right": [-0.15, -0.07, 0.1]}
    variants = [Variant(n, _loaded(bench, at), {"disturbances.0.mass": 1}) for n, at in corners.items()]
    x, y, _ = variants[0].scenario.definition()["disturbances"][0]["position"]
    step = round_number(0.03 * bench.model.mass)
    text = f"A load {x:.2f} m ahead and {y:.2f} m to the left, or as far behind and to the right."
    return _axis("offset-payload", text, "kg", (0, 3 * bench.model.mass, step), variants)


def push(bench: PlantOverrides) -> LimitAxis:
    walk = _walk(bench, 6, 4, {"type": "push", "force": [0, 0, 0], "start": PUSH_TIME})
    period, variants = float(walk.gaits[0].timing(bench.model)[0]), []
    for phase in range(PHASES):
        timed = walk.with_value("disturbances.0.start", round(PUSH_TIME + period * phase / PHASES, 4))
        for index, direction in enumerate(DIRECTIONS):
            angle = math.pi / 2 + math.tau * index / len(DIRECTIONS)
            parts = enumerate((math.cos(angle), math.sin(angle)))
            fields = {f"disturbances.0.force.{n}": round(part, 6) for n, part in parts}
            variants.append(Variant(f"to the {direction}, phase {phase}/{PHASES}", timed, fields))
    mass = bench.model.mass
    text = f"For 0.2 s while walking: the worst of {len(DIRECTIONS)} directions at {PHASES} gait phases."
    return _axis("push", text, "N", (0, 40 * mass, round_number(0.5 * mass)), variants)


def delay(bench: PlantOverrides) -> LimitAxis:
    walk = _walk(bench, 8, 2, {"type": "action_delay", "delay": 0})
    text = "Of the command to the motors, on top of the hardware's own."
    variants = [Variant("", walk, {"disturbances.0.delay": 1})]
    return _axis("delay", text, "s", (0, 0.128, 0.002), variants, shown=("ms", 1e3))


def friction(bench: PlantOverrides) -> LimitAxis:
    commands = [
        {"start": 0.5, "forward": 0.8, "ramp": 1},
        {"start": 2.5, "yaw_rate": 0.9, "ramp": 0.3},
        {"start": 5, "forward": -0.4, "yaw_rate": 0, "ramp": 0.5},
    ]
    content = {"duration": 7, "command": commands, "windows": {"turn": [3, 5], "reverse": [5.5, 7]}}
    course = _scenario(bench, content, {"type": "friction", "value": 1})
    text = "The coefficient, while the robot sets off, turns, brakes and reverses."
    return _axis("friction", text, "", (0.65, 0.01, 0.01), [Variant("", course, {"disturbances.0.value": 1})])


def slope(bench: PlantOverrides) -> LimitAxis:
    walk = _walk(bench, 7, 3, {"type": "slope", "angle": 0, "start": 1, "ramp": 2})
    variants = [Variant(n, walk, {"disturbances.0.angle": sign}) for n, sign in (("up", 1), ("down", -1))]
    levels, degrees = (0, math.radians(40), math.radians(1)), ("°", math.degrees(1))
    rule = Progress(reach=round(0.4 * _speed(walk) * walk.duration, 2))
    return _axis("slope", "The worse of uphill and downhill.", "rad", levels, variants, rule, degrees)


def step(bench: PlantOverrides) -> LimitAxis:
    return _risers(bench, "step", 1, "One step up, which the whole robot must get onto.")


def stairs(bench: PlantOverrides) -> LimitAxis:
    return _risers(bench, "stairs", TREADS, "The rise of each of {count} treads of {tread:.2f} m, upward.")


def weak_motors(bench: PlantOverrides) -> LimitAxis:
    walk = _walk(bench, 7, 3, {"type": "weak_motors", "strength": 1, "start": 1})
    text = "The share of the requested torque that every motor still gives, from one moment to the next."
    variants = [Variant("", walk, {"disturbances.0.strength": 1})]
    return _axis("weak-motors", text, "", (1, 0.04, 0.02), variants, shown=("% left", 100))


_MAKERS = (payload, offset_payload, push, delay, friction, slope, step, stairs, weak_motors)
BUILTIN_AXES: Mapping[str, Callable[[PlantOverrides], LimitAxis]] = {
    m.__name__.replace("_", "-"): m for m in _MAKERS
}


def _risers(bench: PlantOverrides, name: str, count: int, text: str) -> LimitAxis:
    steps = {"type": "steps", "height": 0.01, "count": count, "tread": TREAD, "distance": list(RUN_UP)}
    walk, legs = _walk(bench, 600, 1, steps), bench.model.leg_length
    scaled = walk.definition()["disturbances"][0]
    reach = round(scaled["distance"][1] + (count - 1) * scaled["tread"] + 0.8 * legs, 2)  # hind feet on top
    duration = math.ceil(1 + reach / (CLIMB_PACE * _speed(walk)))
    walk = walk.with_value("windows.steady", [1, duration]).with_value("duration", duration)
    variants = [Variant("", walk, {"disturbances.0.height": 1})]
    size = round_number(0.02 * legs)
    rule = Progress(headway=0, reach=reach)
    return _axis(name, text.format(**scaled), "m", (size, legs, size), variants, rule, ("cm", 100))


def _axis(
    name: str,
    description: str,
    unit: str,
    levels: tuple[float, float, float],
    variants: list[Variant],
    rule: Progress | None = None,
    shown: tuple[str, float] | None = None,
) -> LimitAxis:
    ladder = make_ladder(name, *levels, variants, rule or Progress())
    return LimitAxis(name, description, unit, ladder, *(shown or (unit, 1.0)))


def _loaded(bench: PlantOverrides, position: list[float]) -> Scenario:
    return _walk(bench, 8, 4, {"type": "payload", "mass": 1, "position": position, "start": 1, "ramp": 3})


def _walk(
    bench: PlantOverrides, duration: float, judged_from: float, disturbance: dict[str, Any]
) -> Scenario:
    command = {"start": 0.5, "forward": SPEED, "ramp": 0.5}
    content = {"duration": duration, "command": command, "windows": {"steady": [judged_from, duration]}}
    return _scenario(bench, content, disturbance)


def _scenario(bench: PlantOverrides, content: dict[str, Any], disturbance: dict[str, Any]) -> Scenario:
    return bench.adapt(load_scenario(content | {"sensing": "onboard", "disturbances": [disturbance]}))


def _speed(walk: Scenario) -> float:
    return walk.commands[0].forward or 0.0
