"""`sirius-bench fit`."""

from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ....common.files.text import from_home
from ...identification.fit_options import (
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
from ..options import Number, Text, argument, option

_column = partial(option, rich_help_panel="Columns by name or number, where the log does not tell")
_signal = partial(option, rich_help_panel="Signal")
_model = partial(option, rich_help_panel="Model")


def _gathered(kind: Any, context: typer.Context) -> Any:
    """The dataclass `kind`, with each field taken from the option of the same name."""
    return kind(**{field.name: context.params[field.name] for field in fields(kind)})


def command(
    context: typer.Context,
    log: Annotated[Path, argument("LOG", "A table, a ROS bag, MCAP, .mat, .npz, or a trace of a run.")],
    out: options.Out = Path("results/fit"),
    time: Annotated[Text, _column("--time COLUMN", "Time stamps.")] = None,
    angles: Annotated[Text, _column("--angles ROLL,PITCH,YAW", "Euler angles.")] = None,
    quaternion: Annotated[Text, _column("--quaternion X,Y,Z,W", "A quaternion, scalar last.")] = None,
    height: Annotated[Text, _column("--height COLUMN", "The trunk's height.")] = None,
    position: Annotated[Text, _column("--position X,Y,Z", "The trunk's position.")] = None,
    topic: Annotated[
        Text, _column("--topic --body NAME", "The topic, frame or rigid body, if there are several.")
    ] = None,
    up: Annotated[
        Text,
        _column("--up --up-axis AXIS", "The world's axis that points up: y, -z, ...", "the format's, else z"),
    ] = None,
    forward: Annotated[Text, _column("--forward AXIS", "The trunk's axis that points forward.", "x")] = None,
    rotation: Annotated[
        Text,
        _column("--rotation KIND", "Take --angles as X,Y,Z of `helical`, or of an order such as `xyz`."),
    ] = None,
    forces: Annotated[
        Text,
        _column("--forces COLUMNS", "Foot forces in N, by FL, FR, RL, RR: 12, 4 vertical, or `none`."),
    ] = None,
    feet: Annotated[Text, _column("--feet COLUMNS", "The 12 foot coordinates in the trunk frame.")] = None,
    columns: Annotated[Text, _column("--columns COLUMNS", "Fit these as they are, not a pose.")] = None,
    time_unit: Annotated[TimeUnit | None, _column("--time-unit", "Of the time stamps.")] = None,
    angle_unit: Annotated[AngleUnit | None, _column("--angle-unit", "Of the angles.")] = None,
    length_unit: Annotated[LengthUnit | None, _column("--length-unit", "Of the height.")] = None,
    force_frame: Annotated[Frame, _column("--force-frame", "The axes of the forces.")] = "world",
    signal: Annotated[
        SignalName | None, _signal("--signal", "The error to model.", "a trace's own, else tracking")
    ] = None,
    start: Annotated[Number, _signal("--start SECONDS", "Begin this long after the first row.")] = None,
    stop: Annotated[Number, _signal("--stop SECONDS", "End this long after the first row.")] = None,
    sample_time: Annotated[Number, _signal("--sample-time SECONDS", "The model's step.", "0.03")] = None,
    max_gap: Annotated[
        float, _signal("--max-gap SECONDS", "The longest gap to bridge.")
    ] = SignalOptions.max_gap,
    height_command: Annotated[Number, _signal("--height-command METRES", "The commanded height.")] = None,
    robot: Annotated[Text, _signal("--robot FILE", "The robot, for logs with forces.", "sirius-belt")] = None,
    mass: Annotated[Number, _signal("--mass KG", "The mass its controller is told.", "the robot's")] = None,
    order: Annotated[Text, _model("--order N,M", "Fit this order, without the F-test.")] = None,
    max_order: Annotated[int | None, _model("--max-order N", "The highest n to try.", "24")] = None,
    confidence: Annotated[float, _model("--confidence P", "Of the F-test.")] = FitOptions.confidence,
    holdout: Annotated[
        float, _model("--holdout SHARE", "The last part, kept for testing.")
    ] = FitOptions.holdout,
    ridge: Annotated[
        Number, _model("--ridge RIDGE", "Shrinks the model. 0 is the plain fit.", "0.003 at 0.03 s")
    ] = None,
    input_ridge: Annotated[
        float, _model("--input-ridge RIDGE", "How much to shrink the gain of the foot forces.")
    ] = FitOptions.input_ridge,
) -> None:
    """Fit an ARMAV error model to a robot's log or to a trace.

    Selects the order by the F-test, checks the residuals, tests the forecasts on held-out data, and writes
    `model.json`, which `armav` can start from.
    """
    layout, wanted, fitting = (_gathered(k, context) for k in (ColumnOptions, SignalOptions, FitOptions))

    from rich.console import Console

    from ...identification.armav.fitting import fit_series
    from ...identification.armav.log_or_trace import read_log
    from ...identification.armav.publish import publish
    from ...report.output import check_folder

    log = from_home(log)
    check_folder(out)
    series, notes = read_log(log, layout, wanted, holdout)
    typer.echo(f"Fitting {len(series.time)} samples of {len(series.channels)} channel(s).", err=True)
    for note in notes:
        if note.startswith("Warning"):
            typer.echo(note, err=True)
    errors = Console(stderr=True)
    with errors.status("Fitting") as status:
        show = status.update if errors.is_terminal else partial(typer.echo, err=True)
        fit = fit_series(log, series, fitting, lambda order: show(f"Trying ARMAV{order}"))
    publish(fit, notes, out)
