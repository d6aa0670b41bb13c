"""The tables that `sirius-bench fit` prints, and the files that it writes."""

import math
import shlex
from pathlib import Path

import pandas as pd

from ....common.errors import InputError
from ....controllers.error_model import HORIZON, MPC_STEP
from ...metrics.display import number
from ...report.output import print_written, write_files
from ...report.tables import Table, print_table, table_files, to_markdown
from ..readers.recording import POSE
from ..readers.sampling import RAW_COLUMNS
from .figures import figures
from .fitting import LogFit

MODEL_FILE = "model.json"
EXACT = 1e-4
"""The persistence forecast counts as exact if its error is below this fraction of the mean forecast's."""


def publish(fit: LogFit, notes: list[str], folder: Path) -> None:
    """Write the model, the tables and the figures into `folder`, and print the tables."""
    tables = {
        "overview": _overview_table(fit, notes),
        "order": _order_table(fit),
        "autocorrelation": _autocorrelation_table(fit),
    }
    tables |= {"forecast": _forecast_table(fit)}
    tables = {stem: table for stem, table in tables.items() if table.rows}
    files: dict[str, bytes | str] = {MODEL_FILE: fit.fitted.text(), **figures(fit)}
    for stem, table in list(tables.items())[1:]:
        files |= table_files(table, stem)
    images = [f"![{name[:-4]}]({name})\n" for name in files if name.endswith(".png")]
    files["fit.md"] = "\n".join([*map(to_markdown, tables.values()), *images])
    written = write_files(folder, files, group="fit")
    for table in tables.values():
        print_table(table)
    closing = f"Wrote {written[MODEL_FILE]}, and {written['fit.md']} with the tables and figures."
    print_written(folder, written, closing, _usage_hint(fit, written[MODEL_FILE]))


def _format_order(order: tuple[int, int]) -> str:
    return f"({order[0]}, {order[1]})"


def _overview_table(fit: LogFit, notes: list[str]) -> Table:
    series, model = fit.series, fit.fitted.model

    def span(first: int, end: int) -> str:
        return f"{series.time[first]:.2f} to {series.time[end - 1]:.2f} s, {end - first} samples"

    rows = [
        ("Signal", f"{series.signal}, every {series.sample_time:g} s"),
        ("Channels", ", ".join(series.channels)),
        ("Inputs", "foot forces" if model.inputs else "none"),
        ("Fitted", span(fit.first, fit.split)),
        ("Held out", span(fit.split, len(series.time))),
        ("Model", f"ARMAV{_format_order(model.order)}, stable and invertible"),
    ]
    return Table("Fit", ("Log", fit.fitted.source), rows, [*notes, *fit.notes], labels=2)


def _order_table(fit: LogFit) -> Table:
    rows = [
        (
            step.stage,
            *map(_format_order, (step.smaller, step.larger)),
            *map(number, (step.smaller_rss, step.larger_rss, step.f, step.critical)),
            _format_order(step.kept),
        )
        for step in fit.steps
    ]
    columns = ("Step", "Smaller", "Larger", "RSS smaller", "RSS larger", "F", "Critical", "Kept")
    data = pd.DataFrame([step._asdict() | {"kept": step.kept} for step in fit.steps])
    note = "The larger order (n, m) is kept where F exceeds the critical value."
    return Table("Order selection by the F-test", columns, rows, [note], labels=3, data=data)


def _autocorrelation_table(fit: LogFit) -> Table:
    check, sizes = fit.check, abs(fit.check.values)
    rows = [
        (name, f"{(size > check.bound).sum()} of {len(size)}", number(size.max()), str(size.argmax() + 1))
        for (name, _), size in zip(fit.labels, sizes.T, strict=True)
    ]
    verdict = (
        "The residuals are consistent with white noise."
        if check.white
        else "The residuals are not white: the model does not explain all of the signal's structure."
    )
    data = pd.DataFrame(
        {"channel": name, "lag": lag + 1, "autocorrelation": value, "bound": check.bound}
        for (name, _), values in zip(fit.labels, check.values.T, strict=True)
        for lag, value in enumerate(values)
    )
    notes = [f"The bound ±2/√N is ±{number(check.bound)}. About 1 lag in 22 lies outside by chance.", verdict]
    return Table(
        "Residual autocorrelation", ("Channel", "Lags outside", "Largest", "At lag"), rows, notes, data=data
    )


def _forecast_table(fit: LogFit) -> Table:
    rows, records = [], []
    repeats = fit.errors["persistence"] < EXACT * fit.errors["mean"]
    for index, (name, unit) in enumerate(fit.labels):
        scale, label = (1e3, f"{name} (m{unit})") if unit else (1.0, name)
        for step in range(HORIZON):
            errors = {method: error[step, index] for method, error in fit.errors.items()}
            best = min(errors["persistence"], errors["mean"])
            ratio = math.nan if repeats[step, index] or not best else errors["ARMAV"] / best
            cells = [number(scale * error) for error in errors.values()]
            rows.append(("" if step else label, str(step + 1), *cells, number(ratio)))
            records.append({"channel": name, "unit": unit, "steps": step + 1} | errors)
    notes = ["Ratio: the ARMAV error divided by the smaller of the other two. Below 1, ARMAV is better."]
    if repeats.any():
        notes.append(
            "Where persistence makes no error there is no ratio: the signal repeats exactly, as in a "
            "simulation with ideal sensing. Such a signal has no noise, so its residuals need not be white."
        )
    notes += ["The recorded foot forces are used as the future inputs."] * bool(fit.fitted.inputs)
    columns = ("Channel", "Steps ahead", "ARMAV", "Persistence", "Mean", "Ratio")
    data = pd.DataFrame(records).rename(columns=str.lower)
    return Table("Forecast error on held-out data (RMS)", columns, rows, notes, data=data)


def _usage_hint(fit: LogFit, path: Path) -> str:
    signal = fit.fitted.signal
    try:
        fit.fitted.require("tracking" if signal == RAW_COLUMNS else signal, MPC_STEP, POSE)
    except InputError:
        return f"`armav` cannot use this model: it needs errors of {', '.join(POSE)} every {MPC_STEP} s."
    words = ["--set", f"model={path}", *(["--set", f"signal={signal}"] if signal != "rates" else [])]
    return f"To start from it: sirius-bench run -c armav {shlex.join(words)}"
