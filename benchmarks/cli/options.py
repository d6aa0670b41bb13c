"""The arguments and options that several commands share: `def command(seeds: options.Seeds = None)`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import runner

MAX_JOBS = 1024
DEFAULT_OUT, DEFAULT_TIMEOUT = runner.DEFAULT_OUT, runner.DEFAULT_TIMEOUT


def _bound_imports(context: typer.Context, timeout: float) -> float:
    from ..contestants.user_code.patience import import_timeout

    context.with_resource(import_timeout(timeout, may_exit=True))
    return timeout


Targets = Annotated[
    list[str] | None,
    typer.Argument(metavar="TARGET", help="Suites, scenarios or YAML files.", show_default=False),
]
Target = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario's name or YAML file.", show_default=False)
]
Controllers = Annotated[
    list[str] | None,
    typer.Option(
        "--controller",
        "-c",
        metavar="[LABEL=]CONTROLLER",
        help="A name, `file.py:Class`, `module:Class`, a YAML file of settings, or an exported policy's "
        "config, ONNX or `NAME.policy.yaml` file. Repeat for several.",
        show_default=False,
    ),
]
Sets = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="[LABEL:]KEY=VALUE",
        help="Change a setting of one controller, or of all that have it. Repeat for several.",
        show_default=False,
    ),
]
Seeds = Annotated[
    int | None,
    typer.Option(
        "--seeds",
        metavar="N",
        min=1,
        max=runner.MAX_SEEDS,
        help="Run seeds 0 to N-1.",
        show_default="the suite's",
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        "--jobs", "-j", metavar="N", min=1, max=MAX_JOBS, help="Worker processes.", show_default="all cores"
    ),
]
Out = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder for the results.")]
Robot = Annotated[
    str | None,
    typer.Option(
        "--robot",
        metavar="FILE",
        help="Use this robot (MJCF or URDF), with loads and heights scaled to it.",
        show_default=False,
    ),
]
Hardware = Annotated[
    str | None,
    typer.Option(
        "--hardware",
        metavar="NAME",
        help="The motors, delays and sensors: `ideal`, `realistic`, `go2` or a YAML file.",
        show_default="the scenario's",
    ),
]
Plugins = Annotated[
    list[str] | None,
    typer.Option(
        "--plugin",
        metavar="FILE.py",
        help="A Python file or module that defines disturbance types. Repeat for several.",
        show_default=False,
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on the Dask cluster with this scheduler address or scheduler file.",
        show_default=False,
    ),
]
Timeout = Annotated[
    float,
    typer.Option(
        "--timeout",
        metavar="SECONDS",
        callback=_bound_imports,
        help="End an episode as an error when one tick takes this long. It also bounds a plug-in's import.",
    ),
]
