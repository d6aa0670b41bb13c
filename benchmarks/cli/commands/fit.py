"""`sirius-bench fit`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ...logs.options import (
    AngleUnit,
    ColumnOptions,
    FitOptions,
    Frame,
    LengthUnit,
    SignalName,
    SignalOptions,
    TimeUnit,
)
from .. import options


def _in_panel(panel: str) -> Any:
    def option(name: str, metavar: str | None, text: str, default: str | bool = True) -> Any:
        return typer.Option(
            *name.split(), metavar=metavar, help=text, rich_help_panel=panel, show_default=default
        )

    return option


_column, _signal, _model = map(
    _in_panel, ("Columns by name or number, where the log does not tell", "Signal", "Model")
)
Names = str | None
Number = float | None


def command(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="A table, a ROS bag, MCAP, .mat, .npz, or a trace of a run.")
    ],
    out: options.Out = Path("results/fit"),
    time: Annotated[Names, _column("--time", "COLUMN", "Time stamps.")] = None,
    angles: Annotated[Names, _column("--angles", "ROLL,PITCH,YAW", "Euler angles.")] = None,
    quaternion: Annotated[Names, _column("--quaternion", "X,Y,Z,W", "A quaternion, scalar last.")] = None,
    height: Annotated[Names, _column("--height", "COLUMN", "The trunk's height.")] = None,
    position: Annotated[Names, _column("--position", "X,Y,Z", "The trunk's position.")] = None,
    topic: Annotated[
        Names, _column("--topic --body", "NAME", "The topic, frame or rigid body, if there are several.")
    ] = None,
    up: Annotated[
        Names,
        _column(
            "--up --up-axis", "AXIS", "The world's axis that points up: y, -z, ...", "the format's, else z"
        ),
    ] = None,
    forward: Annotated[
        Names, _column("--forward", "AXIS", "The trunk's axis that points forward.", "x")
    ] = None,
    rotation: Annotated[
        Names,
        _column("--rotation", "KIND", "Take --angles as X,Y,Z of `helical`, or of an order such as `xyz`."),
    ] = None,
    forces: Annotated[
        Names,
        _column("--forces", "COLUMNS", "Foot forces in N, by FL, FR, RL, RR: 12, 4 vertical, or `none`."),
    ] = None,
    feet: Annotated[
        Names, _column("--feet", "COLUMNS", "The 12 foot coordinates in the trunk frame.")
    ] = None,
    columns: Annotated[Names, _column("--columns", "COLUMNS", "Fit these as they are, not a pose.")] = None,
    time_unit: Annotated[TimeUnit | None, _column("--time-unit", None, "Of the time stamps.")] = None,
    angle_unit: Annotated[AngleUnit | None, _column("--angle-unit", None, "Of the angles.")] = None,
    length_unit: Annotated[LengthUnit | None, _column("--length-unit", None, "Of the height.")] = None,
    force_frame: Annotated[Frame, _column("--force-frame", None, "The axes of the forces.")] = "world",
    signal: Annotated[
        SignalName | None, _signal("--signal", None, "The error to model.", "a trace's own, else tracking")
    ] = None,
    start: Annotated[Number, _signal("--start", "SECONDS", "Begin this long after the first row.")] = None,
    stop: Annotated[Number, _signal("--stop", "SECONDS", "End this long after the first row.")] = None,
    sample_time: Annotated[Number, _signal("--sample-time", "SECONDS", "The model's step.", "0.03")] = None,
    max_gap: Annotated[
        float, _signal("--max-gap", "SECONDS", "The longest gap to bridge.")
    ] = SignalOptions.max_gap,
    height_command: Annotated[Number, _signal("--height-command", "METRES", "The commanded height.")] = None,
    robot: Annotated[
        Names, _signal("--robot", "FILE", "The robot, for logs with forces.", "sirius-belt")
    ] = None,
    mass: Annotated[
        Number, _signal("--mass", "KG", "The mass its controller is told.", "the robot's")
    ] = None,
    order: Annotated[Names, _model("--order", "N,M", "Fit this order, without the F-test.")] = None,
    max_order: Annotated[int | None, _model("--max-order", "N", "The highest n to try.", "24")] = None,
    confidence: Annotated[float, _model("--confidence", "P", "Of the F-test.")] = FitOptions.confidence,
    holdout: Annotated[
        float, _model("--holdout", "SHARE", "The last part, kept for testing.")
    ] = FitOptions.holdout,
    ridge: Annotated[
        Number, _model("--ridge", "RIDGE", "Shrinks the model. 0 is the plain fit.", "0.003 at 0.03 s")
    ] = None,
    input_ridge: Annotated[
        float, _model("--input-ridge", "RIDGE", "How much to shrink the gain of the foot forces.")
    ] = FitOptions.input_ridge,
) -> None:
    """Fit an ARMAV error model to a robot's log or to a trace.

    Selects the order by the F-test, checks the residuals, tests the forecasts on held-out data, and writes
    `model.json`, which `armav` can start from.
    """
    layout = ColumnOptions(
        time,
        angles,
        quaternion,
        height,
        forces,
        feet,
        columns,
        time_unit,
        angle_unit,
        length_unit,
        force_frame,
        position,
        rotation,
        up,
        forward,
        topic,
    )
    wanted = SignalOptions(signal, start, stop, sample_time, max_gap, height_command, robot, mass)
    fitting = FitOptions(order, max_order, confidence, holdout, ridge, input_ridge)

    from rich.console import Console

    from ...logs.fitting import fit_series
    from ...logs.reading import read_log
    from ...logs.summary import publish
    from ...report.output import check_folder

    log, folder = log.expanduser(), out.expanduser()
    check_folder(folder)
    series, notes = read_log(log, layout, wanted, holdout)
    typer.echo(f"Fitting {len(series.time)} samples of {len(series.channels)} channel(s).", err=True)
    for note in notes:
        if note.startswith("Warning"):
            typer.echo(note, err=True)
    errors = Console(stderr=True)
    with errors.status("Fitting") as status:
        show = status.update if errors.is_terminal else partial(typer.echo, err=True)
        fit = fit_series(log, series, fitting, lambda order: show(f"Trying ARMAV{order}"))
    publish(fit, notes, folder, Console())
