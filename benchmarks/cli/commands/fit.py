"""`sirius-bench fit`: fit an ARMAV error model to a log or a trace."""

from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ....common.files.text import expand_home
from ...identification.fit_options import (
    AngleUnit,
    ColumnOptions,
    FitOptions,
    Frame,
    LengthUnit,
    QuaternionOrder,
    SignalName,
    SignalOptions,
    TimeUnit,
)
from .. import options
from ..options import Number, Text, argument, option

_column = partial(option, rich_help_panel="Columns, by name or number, if they are not detected")
_signal = partial(option, rich_help_panel="Signal")
_model = partial(option, rich_help_panel="Model")


def _from_options(kind: Any, context: typer.Context) -> Any:
    """Build the dataclass `kind`, with each field taken from the option of the same name."""
    return kind(**{field.name: context.params[field.name] for field in fields(kind)})


def command(
    context: typer.Context,
    log: Annotated[Path, argument("LOG", "A table, a ROS bag, MCAP, .mat, .npz, or a trace of a run.")],
    out: options.Out = Path("results/fit"),
    time: Annotated[Text, _column("--time COLUMN", "Column of the time stamps.")] = None,
    angles: Annotated[Text, _column("--angles ROLL,PITCH,YAW", "Columns of the Euler angles.")] = None,
    quaternion: Annotated[
        Text, _column("--quaternion X,Y,Z,W", "Columns of the quaternion, scalar last.")
    ] = None,
    quaternion_order: Annotated[
        QuaternionOrder | None, _column("--quaternion-order", "Order of a quaternion that is an array.")
    ] = None,
    height: Annotated[Text, _column("--height COLUMN", "Column of the trunk height.")] = None,
    position: Annotated[Text, _column("--position X,Y,Z", "Columns of the trunk position.")] = None,
    topic: Annotated[
        Text, _column("--topic --body NAME", "The topic, frame or rigid body, if there are several.")
    ] = None,
    messages: Annotated[
        Text, _column("--messages FOLDER", "The .msg files of the types that a ROS 2 bag does not define.")
    ] = None,
    up: Annotated[
        Text,
        _column("--up --up-axis AXIS", "World axis that points up: y, -z, ...", "from the format, else z"),
    ] = None,
    forward: Annotated[Text, _column("--forward AXIS", "Trunk axis that points forward.", "x")] = None,
    rotation: Annotated[
        Text,
        _column("--rotation KIND", "Read --angles as X,Y,Z: `helical`, or an Euler order such as `xyz`."),
    ] = None,
    forces: Annotated[
        Text,
        _column(
            "--forces COLUMNS",
            "Ground reaction forces of FL, FR, RL, RR in N: 12 columns, 4 vertical, or `none`.",
        ),
    ] = None,
    feet: Annotated[Text, _column("--feet COLUMNS", "The 12 foot coordinates in the trunk frame.")] = None,
    columns: Annotated[
        Text, _column("--columns COLUMNS", "Fit these columns, unconverted, instead of a pose.")
    ] = None,
    time_unit: Annotated[TimeUnit | None, _column("--time-unit", "Unit of the time stamps.")] = None,
    angle_unit: Annotated[AngleUnit | None, _column("--angle-unit", "Unit of the angles.")] = None,
    length_unit: Annotated[LengthUnit | None, _column("--length-unit", "Unit of the height.")] = None,
    force_frame: Annotated[Frame, _column("--force-frame", "Coordinate frame of the forces.")] = "world",
    signal: Annotated[
        SignalName | None, _signal("--signal", "Error signal to model.", "the trace's signal, else tracking")
    ] = None,
    start: Annotated[Number, _signal("--start SECONDS", "Begin this long after the first row.")] = None,
    stop: Annotated[Number, _signal("--stop SECONDS", "End this long after the first row.")] = None,
    sample_time: Annotated[
        Number, _signal("--sample-time SECONDS", "Sample time of the model.", "0.03")
    ] = None,
    max_gap: Annotated[
        float, _signal("--max-gap SECONDS", "Longest gap to interpolate across.")
    ] = SignalOptions.max_gap,
    height_command: Annotated[Number, _signal("--height-command METRES", "The commanded height.")] = None,
    robot: Annotated[Text, _signal("--robot FILE", "The robot, for logs with forces.", "sirius-belt")] = None,
    mass: Annotated[
        Number, _signal("--mass KG", "Nominal mass in the controller's model.", "the robot's mass")
    ] = None,
    order: Annotated[Text, _model("--order N,M", "Fit this order, without the F-test.")] = None,
    max_order: Annotated[
        int | None, _model("--max-order N", "Highest autoregressive order to try.", "24")
    ] = None,
    confidence: Annotated[
        float, _model("--confidence P", "Confidence level of the F-test.")
    ] = FitOptions.confidence,
    holdout: Annotated[
        float, _model("--holdout FRACTION", "Fraction at the end that is held out for testing.")
    ] = FitOptions.holdout,
    ridge: Annotated[
        Number,
        _model("--ridge RIDGE", "Ridge regularisation of the model. 0 turns it off.", "0.003 at 0.03 s"),
    ] = None,
    input_ridge: Annotated[
        float, _model("--input-ridge RIDGE", "Ridge regularisation of the gain of the foot forces.")
    ] = FitOptions.input_ridge,
) -> None:
    """Fit an ARMAV error model to a robot's log or to a trace.

    Selects the order by the F-test, checks the residuals, tests the forecasts on held-out data, and writes
    `model.json`, which `armav` can start from.
    """
    column_options, signal_options, fit_options = (
        _from_options(k, context) for k in (ColumnOptions, SignalOptions, FitOptions)
    )

    from rich.console import Console

    from ...identification.armav.fitting import fit_series
    from ...identification.armav.report import publish
    from ...identification.armav.signals import read_log
    from ...report.output import check_folder

    log = expand_home(log)
    check_folder(out)
    series, notes = read_log(log, column_options, signal_options, holdout)
    typer.echo(f"Fitting {len(series.time)} samples of {len(series.channels)} channel(s).", err=True)
    for note in notes:
        if note.startswith("Warning"):
            typer.echo(note, err=True)
    console = Console(stderr=True)
    with console.status("Fitting") as status:
        show = status.update if console.is_terminal else partial(typer.echo, err=True)
        fit = fit_series(log, series, fit_options, lambda order: show(f"Trying ARMAV{order}"))
    publish(fit, notes, out)
