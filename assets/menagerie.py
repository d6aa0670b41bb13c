"""Robots from MuJoCo Menagerie, named `menagerie:NAME` or `menagerie:NAME/ENTRY`."""

from http.client import HTTPException
from pathlib import Path

from ..common.errors import InputError, import_optional, unknown_name

PREFIX = "menagerie:"


def is_menagerie(source: object) -> bool:
    return isinstance(source, str) and source.lower().startswith(PREFIX)


def menagerie_file(source: str) -> Path:
    """Return the MJCF file of a Menagerie robot. It is downloaded once, unless MENAGERIE_ROOT is set."""
    menagerie = import_optional("mujoco_menagerie", "menagerie", f"the robot {source}")
    name, _, entry = source[len(PREFIX) :].strip().lower().partition("/")
    quadrupeds = {robot.name: robot for robot in menagerie.robots("quadruped")}
    if name not in quadrupeds:
        problem = (
            f"it is not a quadruped. Choose from: {', '.join(quadrupeds)}"
            if name in menagerie.names()
            else unknown_name("Menagerie quadruped", name, quadrupeds)
        )
        raise InputError(f"{source}: {problem}")
    robot = quadrupeds[name]
    entry = entry or robot.default_model
    if entry not in robot.entry_names:
        raise InputError(f"{source}: {unknown_name('model', entry, robot.entry_names)}")
    fix = "a clone of github.com/google-deepmind/mujoco_menagerie"
    try:
        path: Path = robot.xml(entry).absolute()
    except (menagerie.DownloadError, HTTPException, OSError, ValueError) as error:
        raise InputError(
            f"{source}: the download failed ({error}). Try again, or set MENAGERIE_ROOT to {fix}"
        ) from None
    except menagerie.MenagerieError as error:
        raise InputError(f"{source}: {error}. MENAGERIE_ROOT, if set, must be {fix}") from None
    if not path.is_file():
        raise InputError(f"{source}: {path} is missing. MENAGERIE_ROOT, if set, must be {fix}")
    return path
