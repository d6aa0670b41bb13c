"""The arguments and options that `compare`, `report`, `sweep` and `capacity` share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ..runner import MAX_SEEDS

Folders = Annotated[
    list[Path] | None, typer.Argument(metavar="[DIR]...", help="Result folders.", show_default="results")
]
Baseline = Annotated[
    str | None,
    typer.Option(
        metavar="LABEL", help="What the others are subtracted from.", show_default="mpc, or the first"
    ),
]
OnlyScenarios = Annotated[
    list[str] | None,
    typer.Option(
        "--scenario", metavar="NAME", help="Only this scenario. Repeat for several.", show_default=False
    ),
]
OnlyControllers = Annotated[
    list[str] | None,
    typer.Option(
        "--controller",
        "-c",
        metavar="LABEL",
        help="Only this controller. Repeat for several.",
        show_default=False,
    ),
]
Rule = Annotated[
    Literal["precision", "task"] | None,
    typer.Option(
        case_sensitive=False,
        help="Score by height, attitude, heading and gait too, or only by what any controller is told.",
        show_default="the strictest that fits all controllers",
    ),
]
StudySeeds = Annotated[
    int, typer.Option("--seeds", metavar="N", min=1, max=MAX_SEEDS, help="Run seeds 0 to N-1.")
]
