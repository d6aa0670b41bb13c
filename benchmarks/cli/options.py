"""The arguments and options that several commands share: `def command(seeds: options.Seeds = None)`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ...common.files.text import expand_home
from .. import runner

MAX_JOBS = 1024
DEFAULT_OUT, DEFAULT_TIMEOUT = runner.DEFAULT_OUT, runner.DEFAULT_TIMEOUT

Text = str | None
Texts = list[str] | None
Number = float | None


def option(usage: str, text: str, default: str | bool = True, **more: Any) -> Any:
    """Declare an option. `usage` is written as in the help: `--jobs -j N`. `default` describes None."""
    flags = [word for word in usage.split() if word.startswith("-")]
    metavar = next((word for word in usage.split() if word not in flags), None)
    return typer.Option(*flags, metavar=metavar, help=text, show_default=default, **more)


def repeated(usage: str, text: str, default: str | bool = False) -> Any:
    return option(usage, f"{text} Repeat for several.", default)


def argument(metavar: str | None, text: str, default: str | bool = False, **more: Any) -> Any:
    return typer.Argument(metavar=metavar, help=text, show_default=default, **more)


def _set_import_timeout(context: typer.Context, timeout: float) -> float:
    from ..controller_specs.user_code.import_timeout import import_timeout

    context.with_resource(import_timeout(timeout, may_exit=True))
    return timeout


def _check_speed(speed: float) -> float:
    if not 0.01 <= speed <= 100:
        raise typer.BadParameter("it must be from 0.01 to 100.")
    return speed


def out_option(text: str, default: str | bool = True) -> Any:
    return option("--out -o DIR", text, default, callback=lambda path: path and expand_home(path))


def _seeds(default: str | bool) -> Any:
    return option("--seeds N", "Run seeds 0 to N-1.", default, min=1, max=runner.MAX_SEEDS)


# Selection of episodes.
Targets = Annotated[Texts, argument("TARGET", "Suites, scenarios or YAML files.")]
Controllers = Annotated[
    Texts,
    repeated(
        "--controller -c [LABEL=]CONTROLLER",
        "A name, `file.py:Class`, `module:Class`, a YAML file of settings, a `NAME.program.yaml` file, "
        "or an exported policy's config, ONNX or `NAME.policy.yaml` file.",
    ),
]
Sets = Annotated[
    Texts, repeated("--set [LABEL:]KEY=VALUE", "Change a setting of one controller, or of all that have it.")
]
Seeds = Annotated[int | None, _seeds("the suite's")]
StudySeeds = Annotated[int, _seeds(True)]
Robot = Annotated[
    Text, option("--robot FILE", "Use this robot (MJCF or URDF), with loads and heights scaled to it.")
]
Hardware = Annotated[
    Text,
    option(
        "--hardware NAME",
        "The simulated robot hardware (motors, delays, sensors and feet): `ideal`, `realistic`, `go2`, "
        "`own-contact` or a YAML file.",
        "the scenario's",
    ),
]
Plugins = Annotated[
    Texts,
    repeated(
        "--plugin FILE.py",
        "Load a Python file or module that defines disturbance types, or allow a YAML file to load this "
        "controller file, program file or TorchScript model.",
    ),
]

# Output and execution.
Out = Annotated[Path, out_option("The folder for the results.")]
Jobs = Annotated[int | None, option("--jobs -j N", "Worker processes.", "all cores", min=1, max=MAX_JOBS)]
Scheduler = Annotated[
    Text,
    option("--scheduler ADDRESS", "Run on the Dask cluster with this scheduler address or scheduler file."),
]
Timeout = Annotated[
    float,
    option(
        "--timeout SECONDS",
        "End an episode as an error when one tick takes this long. It also limits a plug-in's import time.",
        callback=_set_import_timeout,
    ),
]

# Comparison.
Folders = Annotated[list[Path] | None, argument("[DIR]...", "Result folders.", "results")]
Baseline = Annotated[
    Text, option("--baseline LABEL", "Baseline controller for paired differences.", "mpc, or the first")
]
OnlyScenarios = Annotated[Texts, repeated("--scenario NAME", "Only this scenario.")]
OnlyControllers = Annotated[Texts, repeated("--controller -c LABEL", "Only this controller.")]
Rule = Annotated[
    Literal["precision", "task"] | None,
    option(
        "--rule",
        "The scoring rule. `precision` includes height, attitude, heading and gait. `task` scores without "
        "the height, heading and gait commands.",
        "the strictest that fits all controllers",
        case_sensitive=False,
    ),
]

# Viewing.
ScenarioName = Annotated[
    Text, option("--scenario NAME", "The scenario to use from a suite or results folder.")
]
Seed = Annotated[int, option("--seed N", "The episode's seed.", min=0, max=2**63 - 1)]
Speed = Annotated[
    float, option("--speed FACTOR", "Playback speed. Below 1 is slow motion.", callback=_check_speed)
]
