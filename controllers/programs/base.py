"""The base class of controllers that run a program. Each protocol is a subclass."""

import os
import shutil
from abc import abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.drivers import driver_torques
from ...common.errors import InputError
from ...common.files.documents import validate
from ...common.files.text import expand_home
from ..base import Controller
from .process import ProgramProcess
from .settings import ProgramSettings

if TYPE_CHECKING:
    from ...envs.observation import Observation

USER_PYTHONPATH = "SIRIUS_BENCH_USER_PYTHONPATH"
"""In a worker process, whose PYTHONPATH lists our libraries, this variable holds the user's own."""


class Program(Controller):
    """A program of its own, in lock-step with the simulation.

    A subclass starts `process` in `reset` and implements `drive`. `settings.directory` must be absolute.
    """

    Settings = ProgramSettings
    settings: ProgramSettings
    process: ProgramProcess | None = None

    def __init__(self, robot: Robot, settings: Any) -> None:
        super().__init__(robot, validate(ProgramSettings, settings))

    @abstractmethod
    def drive(self, observation: "Observation") -> Array:
        """Return the program's command for the motor drivers, shape (5, 12)."""

    def act(self, observation: "Observation") -> Array:
        command = self.drive(observation)
        return driver_torques(command, observation["joint_positions"], observation["joint_velocities"])

    def close(self) -> None:
        if self.process is not None:
            self.process.close()


def environment_of(settings: ProgramSettings) -> dict[str, str]:
    """Return the program's environment variables: the user's, updated by those of the program file."""
    inherited = dict(os.environ)
    path = inherited.pop(USER_PYTHONPATH, inherited.pop("PYTHONPATH", ""))
    # Without buffering, the last output of a Python program is not lost when it is killed.
    own = {"PYTHONUNBUFFERED": "1", "PWD": settings.directory} | ({"PYTHONPATH": path} if path else {})
    return inherited | own | settings.environment


def command_of(settings: ProgramSettings) -> list[str]:
    """Return the command with the absolute path of its executable, or raise `InputError`.

    A name without a slash is looked up in the program's directory, and then on the PATH. Links are not
    followed, because the interpreter of a virtual environment is a link.
    """
    name, *arguments = settings.command
    local = Path(settings.directory, expand_home(name))
    if "/" in name:
        found = shutil.which(local)
    else:
        folders = ["", *environment_of(settings).get("PATH", os.defpath).split(os.pathsep)]
        candidates = (shutil.which(Path(settings.directory, folder, name)) for folder in folders)
        found = next(filter(None, candidates), None)
    if found:
        return [str(found), *arguments]
    if os.path.isfile(local):  # noqa: PTH113 - it takes any text
        fix = "Run chmod +x on it, or name its interpreter first, as in [python3, FILE]"
        raise InputError(f"command: {local} is not executable. {fix}")
    commas = ". Arguments are separated by commas" if " " in name else ""
    if "/" in name:
        raise InputError(f"command: there is no file {local}. Build the program, or correct the path{commas}")
    raise InputError(f"command: {name!r:.200} is neither in {settings.directory} nor on the PATH{commas}")
