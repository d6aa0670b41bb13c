"""The paper's plots of an error model, and the forecast error against the horizon. One panel per channel."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....controllers.error_model import HORIZON
from ...report.style import GUIDE, PALETTE, SHADE, figure_files, plain, styled
from .fitting import LogFit

TRUTH, MODEL = "#222222", PALETTE[1]
RIVALS = {"ARMAV": MODEL, "persistence": PALETTE[3], "mean": GUIDE}
SHOWN = 200
"""Held-out samples in the plot of forecasts."""


def figures(fit: LogFit) -> dict[str, bytes]:
    """The files of every figure."""
    panels: dict[str, tuple[str, Callable[[Axes, LogFit, int], None]]] = {
        "signal": (f"Error signal: {fit.series.signal}", _signal),
        "autocorrelation": ("Autocorrelation of the residuals", _autocorrelation),
        "forecast": (f"{HORIZON}-step forecast of held-out data", _forecast),
        "forecast-error": ("Forecast error on held-out data", _forecast_error),
    }
    files: dict[str, bytes] = {}
    count = len(fit.varying)
    columns = min(count, 2)
    rows = -(-count // columns)
    with styled():
        for stem, (title, draw) in panels.items():
            figure = Figure(figsize=(9, 0.8 + 2.3 * rows), layout="constrained")
            figure.suptitle(title)
            for index, (name, _) in enumerate(fit.labels):
                axes = figure.add_subplot(rows, columns, index + 1, title=plain(name, 50))
                draw(axes, fit, index)
            figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
            files |= figure_files(figure, stem)
    return files


def _display(fit: LogFit, index: int) -> tuple[float, str]:
    """The scale and name of the unit to plot in."""
    unit = fit.labels[index][1]
    return (1e3, f"m{unit}") if unit else (1.0, "")


def _signal(axes: Axes, fit: LogFit, index: int) -> None:
    time, (scale, unit) = fit.series.time[fit.first :], _display(fit, index)
    axes.plot(time, scale * fit.series.error[fit.first :, fit.varying[index]], color=TRUTH, linewidth=0.7)
    axes.axvspan(fit.series.time[fit.split], time[-1], color=SHADE, zorder=0, label="held out")
    axes.set(xlabel="time (s)", ylabel=unit)


def _autocorrelation(axes: Axes, fit: LogFit, index: int) -> None:
    values, bound = fit.check.values[:, index], fit.check.bound
    axes.bar(np.arange(1, len(values) + 1), values, width=0.5, color=TRUTH)
    axes.axhline(bound, color=MODEL, label="±2/√N")
    axes.axhline(-bound, color=MODEL)
    reach = 1.15 * max(2 * bound, np.abs(fit.check.values).max())
    axes.set(xlabel="lag (samples)", ylim=(-reach, reach))
    axes.locator_params(axis="x", integer=True)


def _forecast(axes: Axes, fit: LogFit, index: int) -> None:
    scale, unit = _display(fit, index)
    forecast = fit.forecasts[:SHOWN, -1, index]
    rows = fit.split + HORIZON - 1 + np.arange(len(forecast))
    time, series = fit.series.time[rows], fit.series
    axes.plot(time, scale * series.error[rows, fit.varying[index]], color=TRUTH, label="measured")
    axes.plot(
        time, scale * forecast, color=MODEL, label=f"forecast {HORIZON * series.sample_time:.3g} s earlier"
    )
    axes.set(xlabel="time (s)", ylabel=unit)


def _forecast_error(axes: Axes, fit: LogFit, index: int) -> None:
    (scale, unit), steps = _display(fit, index), np.arange(1, HORIZON + 1)
    for name, error in fit.errors.items():
        axes.plot(steps, scale * error[:, index], color=RIVALS[name], marker=".", label=name)
    axes.set(xlabel="steps ahead", ylabel=f"RMS error ({unit})" if unit else "RMS error", xticks=steps)
    axes.set_ylim(bottom=0)
