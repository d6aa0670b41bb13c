"""Catching a push: giving up position instead of balance.

While the robot is *upset*, the reference goes along with it, and it trots faster, lower and wider. Beyond
the speed that stepping keeps up with, it skids: see `skid.py`.
"""

import math

from ...common.arrays import Vector
from ...common.constants import CONTROL_STEP
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import dot, put, sub, turn, vector
from .algebra import clip, shorten
from .records import Record, record
from .settings import BalanceSettings, Scale
from .skid import start_skid

TROT = (0.0, 0.5, 0.5, 0.0)
RIPPLE_MARGIN, RIPPLE_LIMIT = 2.2, 2.5
"""The trigger rises to this many times the gait's own ripple in speed, and to at most this times itself."""
RIPPLE_RISE, RIPPLE_TIME = 1.0, 1.0
"""Its estimate grows by at most this in m/s², which a push outruns, and fades over these seconds."""
BRACE_TIME, RELAX_TIME = 0.05, 0.4
"""Seconds to take the braced posture, and to leave it."""
GROWTH_TIME, FORESIGHT = 0.015, 0.06
"""Seconds over which the error's growth is taken, and for which a push is expected to go on."""
CATCH_UP = 0.15
"""The share by which the gait's clock runs fast or slow, until it is back on the commanded phase."""


def new_balance(s: BalanceSettings, size: Scale) -> Record:
    return record(
        enabled=s.recover,
        trigger=s.trigger * size.time,
        hold=s.hold * size.time,
        braking=s.braking * size.time,
        skid_speed=s.skid_speed * size.time,
        skid_end=s.skid_end * size.time,
        period=0.36 * size.time,
        stride=s.stride * size.length,
        shortest_swing=s.shortest_swing * size.time,
        crouch=s.crouch,
        widening=s.widening,
        ripple=0.75 * s.trigger * size.time,
        error=0,  # the size of that in velocity, smoothed
        growth=0,  # of that, m/s²
        upset=0,  # seconds left
        braced=0,  # from 0 to 1
        upset_time=0,  # in all
    )


@kernel
def _watch(balance: Record, error: Vector) -> None:
    """Judge the `error` in horizontal velocity."""
    size = math.sqrt(dot(error, error))
    balance.growth = (size - balance.error) / GROWTH_TIME
    balance.error += CONTROL_STEP * balance.growth
    balance.upset = max(0.0, balance.upset - CONTROL_STEP)
    if size > min(max(balance.trigger, RIPPLE_MARGIN * balance.ripple), RIPPLE_LIMIT * balance.trigger):
        balance.upset = balance.hold
    if balance.upset > 0:
        balance.upset_time += CONTROL_STEP
        balance.braced = min(1.0, balance.braced + CONTROL_STEP / BRACE_TIME)
        return
    balance.braced = max(0.0, balance.braced - CONTROL_STEP / RELAX_TIME)
    rising = min(size - balance.ripple, RIPPLE_RISE * CONTROL_STEP)
    balance.ripple += rising if rising > 0 else -balance.ripple * CONTROL_STEP / RIPPLE_TIME


@kernel
def _hurry(stack: Record, speed: float) -> None:
    """Trot, from a stand at once, and so fast that a foot stands for no more than a `stride`."""
    balance, sensed, gait = stack.balance, stack.sensed, stack.gait
    sensed.period, sensed.duty = min(sensed.period, balance.period), 0.5
    for leg in range(4):
        sensed.landing_phases[leg] = TROT[leg]
    if stack.skid.active:
        sensed.duty = 1.0
    elif gait.duty >= 1:
        gait.lead, gait.pace = (0.5 - sensed.time / sensed.period) % 1.0, 1.0
    else:
        fastest = sensed.period * (1 - gait.duty) / balance.shortest_swing
        gait.pace = max(1.0, min(fastest, speed * sensed.period * gait.duty / balance.stride))


@kernel
def _choose_skid(stack: Record, speed: float, excess: float) -> None:
    """`excess` is the size of the velocity less the commanded one."""
    balance, skid = stack.balance, stack.skid
    too_fast = min(speed, excess) + FORESIGHT * balance.growth > balance.skid_speed
    if speed < balance.skid_end:
        skid.active = False
    elif too_fast and not skid.active and stack.footing.wary == 0 and speed > 1.2 * balance.skid_end:
        start_skid(stack)
    if skid.active:
        balance.upset, stack.reference.height = balance.hold, stack.ground.height  # It rises from there.


@kernel
def keep_time(gait: Record) -> None:
    gait.pace = 1 - clip(20 * ((gait.lead + 0.5) % 1.0 - 0.5), CATCH_UP)


@kernel
def give_way(stack: Record) -> None:
    """Change the command and the reference, before the rest of the stack sees it."""
    balance, sensed, reference, yaw = stack.balance, stack.sensed, stack.reference, stack.ground.yaw
    velocity = (sensed.linear_velocity[0], sensed.linear_velocity[1], 0.0)
    wanted = turn(yaw, vector(reference.speed))
    _watch(balance, sub(velocity, wanted))
    if balance.upset > 0:
        put(reference.speed, turn(-yaw, sub(velocity, shorten(sub(velocity, wanted), balance.braking))))
        put(reference.position_w, vector(sensed.position))
        speed = math.sqrt(dot(velocity, velocity))
        excess = sub(velocity, turn(yaw, (sensed.speed[0], sensed.speed[1], 0.0)))
        _choose_skid(stack, speed, math.sqrt(dot(excess, excess)))
        _hurry(stack, speed)

    posture = balance.braced * (1 - stack.ground.level)  # Among edges it needs its height.
    sensed.height *= 1 - balance.crouch * posture
    stack.footholds.width = 1 + balance.widening * posture
