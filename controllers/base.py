"""The controller interface, and the diagnostics that a controller may report about an episode."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ..assets.robot import Robot
from ..common.arrays import Array
from . import settings as base

if TYPE_CHECKING:
    from ..envs.observation import Observation


COMMANDS = ("velocity", "height", "heading", "gait")
"""`velocity` includes the yaw rate. `heading` is the integral of that rate."""
EXTRA_SENSORS = ("foot_forces", "joint_torques")
"""Fields that the observation has only if the controller asks for them."""


@dataclass(frozen=True)
class ForecastLog:
    """An error signal and the forecasts made of it, one row per MPC step."""

    signal: str  # the definition of the paper's e_t: see `StackSettings.signal`
    sample_time: float
    channels: tuple[str, ...]  # of roll, pitch, yaw, forward, lateral, height
    units: tuple[str, ...]  # one per channel
    time: Array  # (steps,)
    error: Array  # (steps, channels)
    inputs: Array  # (steps, 12): the u_t of the C·u term, over the step that ends at `time`
    forecast: Array | None  # (steps, 12, channels): [k, j] is made at k for k + 1 + j. None without a model
    order: Array | None = None  # (steps, 2): the (n, m) that made each forecast, if the model has an order


@dataclass(frozen=True)
class Diagnostics:
    """A controller's own report on an episode."""

    solver_failures: tuple[float, ...] = ()  # the time of each failed solve
    log: ForecastLog | None = None
    notes: tuple[str, ...] = ()  # for the report, such as a departure from the commanded gait


class Computer:
    """Simulated solver latency. A controller can only ask whether a solve has finished."""

    def __init__(self, solve_time: float = 0.0) -> None:
        self._solve_time = solve_time  # s. It is a hardware parameter, which a controller must not read

    def has_finished(self, began: float, now: float) -> bool:
        """Return whether a solve that started at time `began` has finished by `now`. Times are in s."""
        return now - began >= self._solve_time - 1e-9


class Controller(ABC):
    """A policy, built from the nominal robot description and its own settings."""

    Settings: ClassVar[type[base.Settings]] = base.Settings

    commands: ClassVar[tuple[str, ...]] = COMMANDS
    """The entries of `COMMANDS` that the controller follows. It is scored only on these."""

    extra_sensors: tuple[str, ...] = ()
    """The entries of `EXTRA_SENSORS` that the controller reads. Set it on the class or in `__init__`."""

    computer: Computer = Computer()

    def __init__(self, robot: Robot, settings: Any = None) -> None:
        self.robot = robot
        self.settings: Any = self.Settings() if settings is None else settings

    def run_on(self, computer: Computer) -> None:
        """Use a solve's result only once `computer` has finished it. By default that is at once."""
        self.computer = computer

    def reset(self) -> None:  # noqa: B027 - a controller without memory needs none
        """Clear all internal state. Called before each episode."""

    @abstractmethod
    def act(self, observation: "Observation") -> Array:
        """Return the 12 joint torques, in N·m, for one 2 ms tick."""

    def drive(self, observation: "Observation") -> Array:
        """Alternative to `act`: return a command for the motor drivers, of shape (5, 12), or 12 torques."""
        return self.act(observation)

    def diagnostics(self) -> Diagnostics:
        """Return the diagnostics collected since `reset`."""
        return Diagnostics()

    def close(self) -> None:  # noqa: B027 - most controllers hold no resources
        """Release resources, such as a process or a file. Called after each episode, even after an error."""


def sensors_of(controller: Controller) -> tuple[str, ...]:
    """Return the extra sensors that `controller` asks for. Ignore an unrelated attribute of that name."""
    asked: Any = controller.extra_sensors
    names = asked if isinstance(asked, tuple | list | set | frozenset) else [asked]
    return tuple(name for name in names if isinstance(name, str) and name in EXTRA_SENSORS)


def close_controller(controller: Controller) -> None:
    """Call `controller.close()`, unless `close` is an unrelated attribute or needs arguments."""
    if isinstance(inspect.getattr_static(controller, "close"), property) or not inspect.ismethod(
        controller.close
    ):
        return
    try:
        inspect.signature(controller.close).bind()
    except TypeError:
        return
    controller.close()


def policy_of(controller: Controller) -> Callable[["Observation"], Array]:
    """Return the method to call on every tick: `drive`, unless a more derived class overrides `act`."""
    for owner in (controller, *type(controller).__mro__):
        if "drive" in vars(owner) and owner is not Controller:
            with suppress(TypeError):  # Ignore an unrelated attribute named `drive`.
                inspect.signature(controller.drive).bind("observation")
                return controller.drive
            break
        if "act" in vars(owner):
            break
    return controller.act
