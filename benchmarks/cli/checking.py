"""Validation of each kind of user file, for `sirius-bench check`. Each check returns a short summary."""

import re
import shlex
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ...assets.loading import BUILTIN_ROBOTS, ROBOT_SUFFIXES, load_robot, robot_notes
from ...assets.menagerie import is_menagerie
from ...common.errors import InputError
from ...common.files.documents import Document, read_document
from ...controllers.policies.description import Description, description_text
from ...controllers.policies.reading import read_policy, resembles_policy_config
from ...controllers.policies.robots import BUILT_IN, ImpossiblePose
from ...controllers.programs.settings import is_program_file
from ...scenarios import Disturbance, Scenario, load_suite
from ...scenarios.hardware import Hardware, load_hardware
from ..controller_specs.parsing import controllers_in, parse_specs
from ..controller_specs.programs import ProgramSpec, program_spec
from ..controller_specs.settings_file import is_settings
from ..controller_specs.spec import ControllerSpec, is_policy_target
from ..controller_specs.user_code.plugins import classes_in, load_plugins
from ..runner import DEFAULT_TIMEOUT
from ..runner.run_plan import PlantOverrides
from .program_check import check_program


def is_code(target: str) -> bool:
    """Whether `target` is `file.py`, `file.py:Class` or `module:Class`."""
    return target.lower().endswith(".py") or (
        re.search(r":[\w.]+$", target) is not None and not Path(target).is_file()
    )


def check(
    target: str,
    robot: str | None = None,
    sets: Sequence[str] = (),
    hardware: str | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> str:
    """Validate one file as `run` would, and return a summary. A policy must walk, and a program is run.

    Args:
        target: A file path, `file.py:Class`, `module:Class` or a built-in scenario or suite name.
        robot: The value of `--robot`.
        sets: The values of `--set`.
        hardware: The value of `--hardware`.
        timeout: The value of `--timeout`.

    Raises:
        InputError: If the file is invalid, or the policy fails the walking test.
    """
    if target.lower().endswith(".py"):
        return _check_plugin(target)
    if is_program_file(target):
        (program,) = parse_specs([program_spec(target)], sets)
        assert isinstance(program, ProgramSpec)
        return check_program(program, robot, hardware, timeout)
    if target.lower() in BUILTIN_ROBOTS or is_menagerie(target):
        return _check_robot(target)
    if is_code(target):
        return _check_specs(target, robot, sets)
    if target.lower().endswith(ROBOT_SUFFIXES):
        return _check_robot(target)
    if is_policy_target(target):
        return _check_policy(target, robot or BUILT_IN, sets, hardware)
    document = read_document(target) if Path(target).suffix else Document(None, Path(target))
    if document.keys & {"hardest", "easiest", "field"}:
        from ..studies.limits.axis_file import check_axis

        return check_axis(target, robot, hardware)
    if is_settings(document):
        return _check_specs(target, robot, sets)
    of_hardware = Hardware.model_fields.keys() - Scenario.model_fields.keys()
    if document.keys & of_hardware and not document.keys & {"duration", "scenarios"}:
        return f"hardware, based on the preset '{load_hardware(Path(target)).base}'"
    if resembles_policy_config(document) and not document.keys & {"duration", "scenarios", "disturbances"}:
        return _check_specs(target, robot, sets)
    return _check_suite(target, robot, hardware)


def policy_text(spec: ControllerSpec) -> str:
    """Return the description of an exported policy, as the text of `NAME.policy.yaml`."""
    description = spec.validated_settings()
    assert isinstance(description, Description)
    framework = read_policy(Path(spec.target)).framework
    return f"# Read from {framework}: {description.width} inputs.\n{description_text(description)}"


def _check_robot(target: str) -> str:
    found = load_robot(target)
    limits = ", ".join(f"{limit:g}" for limit in found.torque_limits[:3])
    about = f"a quadruped of {found.mass:.1f} kg at a stance height of {found.stance_height:.2f} m"
    return "\n".join([f"{about}, with torque limits of {limits} N·m", *robot_notes(target)])


def _check_policy(target: str, robot: str, sets: Sequence[str], hardware: str | None) -> str:
    from .policy_check import check_walking, walking_scenario

    (spec,) = parse_specs([target], sets)
    if not spec.is_exported:
        return _check_specs(target, robot, sets)
    print(f"{target} is read as:\n{textwrap.indent(policy_text(spec), '  ')}", flush=True)
    found = load_robot(robot)
    with suppress(ImpossiblePose):  # The walking test raises it again, and finds the cause.
        spec.check_on_robot(found)
    summary = check_walking(spec, walking_scenario(robot, hardware))
    return "\n".join([f"policy '{spec.label}' on {found.name} {summary}", *spec.warnings()])


def _check_specs(target: str, robot: str | None, sets: Sequence[str]) -> str:
    specs = parse_specs([target], sets)
    for spec in specs:
        spec.check_on_robot(load_robot(robot or BUILT_IN))
    found = ", ".join(f"controller '{spec.label}' ({spec.target})" for spec in specs)
    programs = [spec.target for spec in specs if isinstance(spec, ProgramSpec)]
    notes = [f"The program was not run. To run it: sirius-bench check {shlex.quote(t)}" for t in programs]
    return "\n".join([found, *dict.fromkeys(notes), *(text for spec in specs for text in spec.warnings())])


def _check_plugin(file: str) -> str:
    module = load_plugins([file])[0]
    found = [f"controller {kind.__name__}" for kind in controllers_in(module)]
    warnings = []
    for kind in controllers_in(module):
        spec = ControllerSpec(kind.__name__, f"{file}:{kind.__name__}")
        if not any(field.is_required() for field in spec.load_class().Settings.model_fields.values()):
            warnings += spec.checked().warnings()
    types = [kind.type for kind in classes_in(module) if issubclass(kind, Disturbance) and kind.type]
    found += [f"disturbance type '{name}'" for name in types]
    if not found:
        raise InputError(
            f"{file} defines nothing usable: no Controller with `act`, no ErrorModel with `forecast` and no "
            "Disturbance with a `type`. `sirius-bench new` writes a starter."
        )
    return "\n".join([", ".join(found), *warnings])


def _check_suite(target: str, robot: str | None, hardware: str | None) -> str:
    suite, overrides = load_suite(target), PlantOverrides(robot, hardware)
    scenarios = [overrides.adapt(scenario) for scenario in suite.scenarios]
    names = [scenario.name for scenario in scenarios]
    if names == [suite.name]:
        found = (
            f"scenario '{suite.name}', {scenarios[0].duration:g} s, windows {', '.join(scenarios[0].windows)}"
        )
    else:
        found = f"suite '{suite.name}', {suite.seeds} seeds of {', '.join(names)}"
    return "\n".join([found, *overrides.notes])
