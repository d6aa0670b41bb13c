"""Validating each kind of file that a user writes. Every check returns a few words on what it found."""

import re
from pathlib import Path

from ...assets.loading import load_robot
from ...common.errors import InputError
from ...common.files.documents import read_document
from ...scenarios import Disturbance, load_suite
from ...scenarios.scaling import on_robot
from ..contestants.contestant import Contestant
from ..contestants.selection import controllers_in, parse_contestants
from ..contestants.settings_file import is_settings
from ..contestants.user_code.plugins import classes_in, load_plugins
from ..runner.lineup import try_building


def is_code(target: str) -> bool:
    """Whether `target` is `file.py`, `file.py:Class` or `module:Class`."""
    return target.lower().endswith(".py") or (
        re.search(r":[\w.]+$", target) is not None and not Path(target).is_file()
    )


def check(target: str, robot: str | None = None) -> str:
    """Raise `InputError` unless `run` would accept `target`."""
    if is_code(target):
        return _check_plugin(target) if target.lower().endswith(".py") else _check_contestants(target)
    if target.lower().endswith(".xml"):
        found = load_robot(target)
        return f"a quadruped of {found.mass:.1f} kg that stands {found.stance_height:.2f} m high"
    if Path(target).suffix and is_settings(read_document(target)):
        return _check_contestants(target)
    return _check_suite(target, robot)


def _check_contestants(target: str) -> str:
    contestants = parse_contestants([target])
    for contestant in contestants:
        try_building(contestant)
    return ", ".join(f"controller '{contestant.label}' ({contestant.target})" for contestant in contestants)


def _check_plugin(file: str) -> str:
    module = load_plugins([file])[0]
    found = [f"controller {kind.__name__}" for kind in controllers_in(module)]
    for kind in controllers_in(module):
        contestant = Contestant(kind.__name__, f"{file}:{kind.__name__}")
        if not any(field.is_required() for field in contestant.load_class().Settings.model_fields.values()):
            contestant.checked()
    types = [kind.type for kind in classes_in(module) if issubclass(kind, Disturbance) and kind.type]
    found += [f"disturbance type '{name}'" for name in types]
    if not found:
        raise InputError(
            f"{file} defines nothing to use: no Controller with `act`, no ErrorModel with `forecast` and no "
            "Disturbance with a `type`. `sirius-bench new` writes a starter."
        )
    return ", ".join(found)


def _check_suite(target: str, robot: str | None) -> str:
    suite = load_suite(target)
    scenarios = [on_robot(scenario, robot)[0] for scenario in suite.scenarios] if robot else suite.scenarios
    if [scenario.name for scenario in scenarios] == [suite.name]:
        return (
            f"scenario '{suite.name}', {scenarios[0].duration:g} s, windows {', '.join(scenarios[0].windows)}"
        )
    return (
        f"suite '{suite.name}', {suite.seeds} seeds of {', '.join(scenario.name for scenario in scenarios)}"
    )
