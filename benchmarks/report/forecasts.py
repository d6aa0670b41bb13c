"""The charts of a controller's error model: the order that it selected, and the paper's two checks."""

import numpy as np

from ..claims.forecasts import LAGS, ForecastCheck
from .charts import Chart, Panel, Series, padded_range
from .figures import Episodes
from .style import GUIDE

FORECAST_SPAN = 3.0  # s


def order_chart(episodes: Episodes) -> Chart | None:
    """The (n, m) that drove the robot, for each controller that has one."""
    logs = {label: trace.log for label, trace in episodes.traces.items() if trace.log is not None}
    orders = {label: log.order for label, log in logs.items() if log.order is not None and log.order.any()}
    panels, finals = [], [f"{label} ({order[-1, 0]}, {order[-1, 1]})" for label, order in orders.items()]
    for column, name in enumerate(("AR order n", "MA order m")):
        series = []
        for label, order in orders.items():
            changes = np.flatnonzero(np.diff(order[:, column], prepend=-1))
            edges = logs[label].time[[*changes, -1]]
            levels = order[changes, column].astype(float)
            series.append(Series(label, episodes.colours[label], edges.repeat(2)[1:-1], levels.repeat(2)))
        highest = max([2.0, *(curve.y.max() for curve in series)]) + 1
        panels.append(Panel(name, series, (-0.06 * highest, highest)))
    whole, caption = (0.0, episodes.record.duration), f"At the end: {', '.join(finals)}."
    return episodes.chart("order of the error model", whole, panels, caption) if orders else None


def forecast_charts(episodes: Episodes, controller: str, window: str) -> dict[str, Chart]:
    """The paper's checks of a controller's error model. Empty if it made no forecasts in `window`."""
    log, colour = episodes.traces[controller].log, episodes.colours[controller]
    check = ForecastCheck.of(log, episodes.record.windows[window])
    if log is None or check is None:
        return {}
    lags, edges = np.arange(1.0, LAGS + 1), np.array([0, LAGS + 1, np.nan, 0, LAGS + 1])
    bounds = Series("±2/√N", GUIDE, edges, check.bound * np.array([1, 1, np.nan, -1, -1]), style="dashed")
    rho, late = check.autocorrelation(), check.time >= check.time[-1] - FORECAST_SPAN
    limits, time = padded_range([rho.ravel(), -rho.ravel(), bounds.y]), check.time[late]
    correlations, forecasts = [], []
    for index, (channel, unit) in enumerate(zip(log.channels, log.units, strict=True)):
        stems = Series(controller, colour, lags, rho[:, index], style="stems")
        correlations.append(Panel(channel.title(), [stems, bounds], limits))
        truth = Series("measured error", GUIDE, time, check.error[late, index])
        forecast = Series(f"{controller}'s forecast", colour, time, check.full_horizon[late, index])
        forecasts.append(Panel(f"{channel.title()}, {unit}", [truth, forecast]))
    where = f"Window {window}, seed {episodes.seed}"
    explained = ", ".join(f"{c} {r:.2f}" for c, r in zip(log.channels, check.explained(), strict=True))
    return {
        "autocorrelation": Chart(
            f"{episodes.scenario}: autocorrelation of {controller}'s residuals",
            f"Lag, steps of {log.sample_time:g} s",
            (0, LAGS + 1),
            correlations,
            caption=f"{where}. One-step residuals of the model as it ran, N = {len(check.time)}.",
        ),
        "forecast": Chart(
            f"{episodes.scenario}: {controller}'s 12-step forecast",
            "Time, s",
            (float(time[0]), float(time[-1])),
            forecasts,
            caption=f"{where}, error signal '{log.signal}'. R² over the window: {explained}.",
        ),
    }
