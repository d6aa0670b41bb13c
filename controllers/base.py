"""What a controller is, and what it may report about an episode."""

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


@dataclass(frozen=True)
class ForecastLog:
    """An error signal and the forecasts made of it, one row per MPC step."""

    signal: str  # the reading of the paper's e_t: see `StackSettings.signal`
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
    """What a controller knows about its own episode."""

    solver_failures: tuple[float, ...] = ()  # the time of each failed solve
    log: ForecastLog | None = None
    notes: tuple[str, ...] = ()  # for the report, such as a departure from the commanded gait


class Computer:
    """The robot's computer, as a controller can know it: by asking whether a job has finished."""

    def __init__(self, solve_time: float = 0.0) -> None:
        self._solve_time = solve_time  # s: the hardware's figure, and so not for a controller to read

    def has_finished(self, began: float, now: float) -> bool:
        """Whether a solve that started at the time `began` is done."""
        return now - began >= self._solve_time - 1e-9


class Controller(ABC):
    """A policy, built from the nominal robot description and its own settings."""

    Settings: ClassVar[type[base.Settings]] = base.Settings

    commands: ClassVar[tuple[str, ...]] = COMMANDS
    """Which of `COMMANDS` it takes. The ranking asks no more than this of it."""

    computer: Computer = Computer()

    def __init__(self, robot: Robot, settings: Any = None) -> None:
        self.robot = robot
        self.settings: Any = self.Settings() if settings is None else settings

    def run_on(self, computer: Computer) -> None:
        """Use a solve's result only once `computer` has finished it. By default that is at once."""
        self.computer = computer

    def reset(self) -> None:  # noqa: B027 - a controller without memory needs none
        """Forget everything. Called before each episode."""

    @abstractmethod
    def act(self, observation: "Observation") -> Array:
        """The 12 joint torques, in N·m, for one 2 ms tick."""

    def drive(self, observation: "Observation") -> Array:
        """In place of `act`: a command for the motor drivers, of shape (5, 12), or else 12 torques."""
        return self.act(observation)

    def diagnostics(self) -> Diagnostics:
        """What happened inside the controller since `reset`."""
        return Diagnostics()


def policy_of(controller: Controller) -> Callable[["Observation"], Array]:
    """What the runner calls on every tick: `drive`, unless `act` was overridden after it."""
    for owner in (controller, *type(controller).__mro__):
        if "drive" in vars(owner) and owner is not Controller:
            with suppress(TypeError):  # Something else of that name is no policy.
                inspect.signature(controller.drive).bind("observation")
                return controller.drive
            break
        if "act" in vars(owner):
            break
    return controller.act
