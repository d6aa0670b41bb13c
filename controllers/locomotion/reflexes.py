"""The kernels that run the stack's optional parts around a tick. `mpc` and `armav` call none of them."""

from ...common.arrays import Array
from ...common.kernels.binding import tick_kernel
from .balance import give_way, keep_time
from .delay import keep_command, update_delay
from .footing import feel_ground, tread_warily
from .prediction import coast, predict, remember
from .skid import hold_posture


@tick_kernel
def anticipate(state: Array, tick: int) -> None:
    predict(state[0], tick)


@tick_kernel
def amend_command(state: Array) -> bool:
    """True during a skid."""
    stack = state[0]
    keep_time(stack.gait)
    if stack.balance.enabled:
        give_way(stack)
    if stack.footing.enabled:
        tread_warily(stack)
    return stack.skid.active > 0


@tick_kernel
def slide(state: Array) -> None:
    hold_posture(state[0])


@tick_kernel
def keep_footing(state: Array, tick: int) -> None:
    feel_ground(state[0], tick)


@tick_kernel
def look_back(state: Array, mass: Array, bias: Array, tick: int, driven: bool) -> None:
    stack = state[0]
    if tick > 0:
        update_delay(stack, stack.prediction.now, stack.prediction.before, mass, bias, tick)
    if stack.skid.active:
        coast(stack, tick)
    else:
        remember(stack, mass, tick, driven)
    keep_command(stack, tick, driven)
