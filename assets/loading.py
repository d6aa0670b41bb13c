"""Loading of robots by name or path. Importing this module does not import MuJoCo."""

import os
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.errors import InputError, unknown_name
from ..common.files.text import expand_home
from ..common.simulator import tolerate_broken_gl
from .menagerie import is_menagerie, menagerie_file
from .robot import Robot
from .stance import standing_angles

if TYPE_CHECKING:
    from .model import RobotModel

__all__ = ["BUILTIN_ROBOTS", "load_model", "load_robot", "robot_files", "robot_notes", "standing_angles"]

BUILTIN_ROBOTS = {
    "sirius-belt": "The 23.7 kg quadruped of Zeng et al. 2024.",
    "go2": "Unitree's 15.2 kg Go2, in primitive shapes.",
}
ROBOT_SUFFIXES = (".xml", ".mjcf", ".urdf", ".xacro", ".robot.yaml")
_MODELS = ("*.xml", "*.urdf", "urdf/*.urdf")


def load_robot(source: str | Path = "sirius-belt") -> Robot:
    """Load the nominal model of a quadruped.

    Args:
        source: The name of a built-in robot, `menagerie:NAME`, or the path of an MJCF, URDF or
            `.robot.yaml` file.

    Raises:
        InputError: If the file cannot be read, or is not a quadruped with three hinges per leg.
    """
    return load_model(source).robot


def load_model(source: str | Path = "sirius-belt") -> "RobotModel":
    """Load the robot for the simulator. The result is cached until one of its files changes."""
    stamps = tuple((path, path.stat().st_mtime_ns, path.stat().st_size) for path in robot_files(source))
    return _read(_locate(source), stamps)


def robot_notes(source: str | Path) -> list[str]:
    """Return one line for each repair or assumption that was made in reading the robot `source`."""
    return list(load_model(source).notes)


def robot_files(source: str | Path) -> list[Path]:
    """List the files of the robot `source`, starting with its own. Relative paths connect them."""
    from .mjcf.files import model_files

    return model_files(_locate(source))


def _locate(source: str | Path) -> Path:
    if isinstance(source, str) and source.lower() in BUILTIN_ROBOTS:
        return Path(__file__).with_name(source.lower().replace("-", "_") + ".xml")
    if is_menagerie(source) and not os.path.isfile(source):  # noqa: PTH113 - the name may be too long
        return menagerie_file(str(source))
    try:
        path = Path(os.path.normpath(expand_home(source).absolute()))
        if path.is_file():
            return path
        folder = path.is_dir()
    except (OSError, ValueError) as error:
        raise InputError(
            f"{str(source)[:200]}: cannot be opened: {getattr(error, 'strerror', error)}"
        ) from None
    if folder:
        inside = ", ".join(
            sorted(str(file.relative_to(path)) for kind in _MODELS for file in path.glob(kind))
        )
        raise InputError(f"{source} is a folder. Name an MJCF or URDF file. It has: {inside or 'none'}")
    if path.suffix or len(Path(source).parts) > 1:
        raise InputError(f"{source}: no such robot file")
    raise InputError(f"{unknown_name('robot', source, BUILTIN_ROBOTS)}, or the path of an MJCF or URDF file")


@lru_cache(maxsize=4)
def _read(path: Path, stamps: object) -> "RobotModel":
    tolerate_broken_gl()
    from .mjcf.reader import read_model

    return read_model(path)
