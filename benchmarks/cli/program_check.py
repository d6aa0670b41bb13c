"""What `sirius-bench check` and `list` print for a program file. Only `check` runs the program."""

import shlex

from ...common.errors import InputError, join_names
from ...controllers.programs.base import command_of
from ...controllers.programs.process import time_limit
from ...scenarios import load_scenario
from ..controller_specs.programs import ProgramSpec
from ..runner.workers.heartbeat import EXTRA_TIMEOUT, open_heartbeat

DURATION = 1.0  # s


def describe_program(spec: ProgramSpec) -> str:
    """Describe what a program file would run."""
    settings, spec = spec.located_settings(), spec.checked()
    lines = {
        "command": shlex.join(command_of(settings)),
        "directory": settings.directory,
        "environment": shlex.join(f"{name}={value}" for name, value in settings.environment.items()),
        "protocol": settings.protocol,
        "follows": ", ".join(spec.commands()),
        "files in the resume key": join_names(spec.file_hashes, 12),
    } | {f"parameters.{name}": str(value) for name, value in settings.parameters.items()}
    return "\n".join(f"  {name}: {_escaped(text)}" for name, text in lines.items() if text)


def check_program(spec: ProgramSpec, robot: str | None, hardware: str | None, timeout: float) -> str:
    """Run the program for a short episode in this process. Raise `InputError` if that ends in an error."""
    from ..runner.episode import simulate
    from ..runner.run_plan import apply_overrides

    print(f"{spec.target}: running this program for {DURATION:g} simulated second:")
    print(describe_program(spec), flush=True)
    scenario, _ = apply_overrides(load_scenario({"name": "check", "duration": DURATION}), robot, hardware)
    heartbeat = open_heartbeat()
    with time_limit(lambda: timeout + heartbeat[EXTRA_TIMEOUT]):
        row = simulate(scenario, spec, seed=0, heartbeat=heartbeat).rows[0]
    if row["status"] == "error":
        raise InputError(f"{spec.target}: {row['message']}")
    ending = "stayed up" if row["status"] == "ok" else f"fell after {row['fall_time']:g} s"
    summary = f"program '{spec.label}' gave valid commands, and the robot {ending}"
    return "\n".join(filter(None, [summary, row["notes"]]))


def _escaped(text: str) -> str:
    """Show control characters, with which a file could hide a part of its command on a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
