"""Figures of a fit, with one panel per channel: the paper's plots, and forecast error against horizon."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import StrMethodFormatter

from ....controllers.error_model import HORIZON
from ...report.style import GUIDE, PALETTE, SHADE, figure_files, figure_style, printable
from .fitting import LogFit

TRUTH, MODEL = "#222222", PALETTE[1]
METHOD_COLOURS = {"ARMAV": MODEL, "persistence": PALETTE[3], "mean": GUIDE}
WIDTH = 9.0
"""The width of a figure, in inches."""
MARGIN = 1.1
"""The part of a panel's width that is reserved for its axis labels, in inches."""
SHOWN = 200
"""The number of held-out samples in the plot of forecasts."""


def figures(fit: LogFit) -> dict[str, bytes]:
    """Draw every figure, and return the contents by file name."""
    panels: dict[str, tuple[str, Callable[[Axes, LogFit, int], None]]] = {
        "signal": (f"Error signal: {fit.series.signal}", _plot_signal),
        "autocorrelation": ("Autocorrelation of the residuals", _plot_autocorrelation),
        "forecast": (f"{HORIZON}-step forecast of held-out data", _plot_forecast),
        "forecast-error": ("Forecast error on held-out data", _plot_forecast_error),
    }
    files: dict[str, bytes] = {}
    count = len(fit.varying)
    columns = min(count, 2)
    rows = -(-count // columns)
    with figure_style():
        for stem, (title, draw) in panels.items():
            figure = Figure(figsize=(WIDTH, 0.8 + 2.3 * rows), layout="constrained")
            figure.suptitle(title)
            for index, (name, _) in enumerate(fit.labels):
                axes = figure.add_subplot(rows, columns, index + 1)
                _shorten_to_fit(axes.set_title(name), WIDTH / columns - MARGIN)
                axes.yaxis.set_major_formatter(
                    StrMethodFormatter("{x:.8g}")
                )  # A common exponent would overlap the title.
                draw(axes, fit, index)
            figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
            files |= figure_files(figure, stem)
    return files


def _shorten_to_fit(text: Text, inches: float) -> None:
    """Remove characters from the middle of `text` until it is at most `inches` wide."""
    name = text.get_text()
    for length in range(min(len(name), 120), 0, -2):
        text.set_text(printable(name, length))
        if text.get_window_extent().width <= inches * text.figure.dpi:
            return


def _display_unit(fit: LogFit, index: int) -> tuple[float, str]:
    """The scale and name of the unit to plot in."""
    unit = fit.labels[index][1]
    return (1e3, f"m{unit}") if unit else (1.0, "")


def _plot_signal(axes: Axes, fit: LogFit, index: int) -> None:
    time, (scale, unit) = fit.series.time[fit.first :], _display_unit(fit, index)
    axes.plot(time, scale * fit.series.error[fit.first :, fit.varying[index]], color=TRUTH, linewidth=0.7)
    axes.axvspan(fit.series.time[fit.split], time[-1], color=SHADE, zorder=0, label="held out")
    axes.set(xlabel="time (s)", ylabel=unit)


def _plot_autocorrelation(axes: Axes, fit: LogFit, index: int) -> None:
    values, bound = fit.check.values[:, index], fit.check.bound
    axes.bar(np.arange(1, len(values) + 1), values, width=0.5, color=TRUTH)
    axes.axhline(bound, color=MODEL, label="±2/√N")
    axes.axhline(-bound, color=MODEL)
    limit = 1.15 * max(2 * bound, np.abs(fit.check.values).max())
    axes.set(xlabel="lag (samples)", ylim=(-limit, limit))
    axes.locator_params(axis="x", integer=True)


def _plot_forecast(axes: Axes, fit: LogFit, index: int) -> None:
    scale, unit = _display_unit(fit, index)
    forecast = fit.forecasts[:SHOWN, -1, index]
    rows = fit.split + HORIZON - 1 + np.arange(len(forecast))
    time, series = fit.series.time[rows], fit.series
    axes.plot(time, scale * series.error[rows, fit.varying[index]], color=TRUTH, label="measured")
    axes.plot(
        time, scale * forecast, color=MODEL, label=f"forecast {HORIZON * series.sample_time:.3g} s earlier"
    )
    axes.set(xlabel="time (s)", ylabel=unit)


def _plot_forecast_error(axes: Axes, fit: LogFit, index: int) -> None:
    (scale, unit), steps = _display_unit(fit, index), np.arange(1, HORIZON + 1)
    for name, error in fit.errors.items():
        axes.plot(steps, scale * error[:, index], color=METHOD_COLOURS[name], marker=".", label=name)
    axes.set(xlabel="steps ahead", ylabel=f"RMS error ({unit})" if unit else "RMS error", xticks=steps)
    axes.set_ylim(bottom=0)
