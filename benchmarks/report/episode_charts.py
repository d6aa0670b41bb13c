"""Charts of one scenario and seed: the robot's motion, and the behaviour of the error models."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Array
from ..claims.forecast_checks import LAGS, ForecastCheck
from ..storage.manifest import ScenarioRecord
from ..storage.trace import Trace
from .charts import Chart, Cross, Mark, Panel, Range, Series, downsample, padded_range
from .style import GUIDE

MAX_OVERLAID = 3
"""With more controllers than this, raw curves overlap too much, so each is averaged over a gait cycle."""
FORCE_SPAN = 1.5  # s, duration of the foot force chart

Signal = Callable[[Any], Array]  # extracts a signal from a trace's ground truth

FORECAST_SPAN = 3.0  # s, duration of the forecast chart


@dataclass(frozen=True)
class Episodes:
    """Each controller's trace of the same scenario and seed."""

    scenario: str
    record: ScenarioRecord
    seed: int
    traces: Mapping[str, Trace]
    colours: Mapping[str, str]

    def charts(self) -> dict[str, Chart]:
        """Build the height, foot force, motion and (if modelled) temperature charts, by file stem."""
        full_span = (0.0, self.record.duration)
        height = self._panel("Height, m", full_span, lambda t: t["height"], lambda t: t["height_command"])
        motion = [
            self._panel(
                "Roll, mrad", full_span, lambda t: 1e3 * t["roll"], self._angle_command("roll_command")
            ),
            self._panel(
                "Pitch, mrad", full_span, lambda t: 1e3 * t["pitch"], self._angle_command("pitch_command")
            ),
            self._panel(
                "Forward speed, m/s",
                full_span,
                lambda t: t["velocity"][:, 0],
                lambda t: t["velocity_command"][:, 0],
            ),
        ]
        force_span = self._force_span()
        force = self._panel("Vertical force, N", force_span, lambda t: t["foot_forces"][:, 0])
        charts = {
            "height": self.chart("height", full_span, [height]),
            "force": self.chart("ground reaction force, left front foot", force_span, [force]),
            "motion": self.chart("attitude and speed", full_span, motion),
        }
        if self._has("temperatures"):
            temperature = self._panel(
                "Hottest winding, °C", full_span, lambda t: t["temperatures"].max(axis=1)
            )
            charts["temperature"] = self.chart("winding temperature", full_span, [temperature])
        return charts

    def _has(self, name: str) -> bool:
        """Return whether a ground truth field is ever nonzero. Older traces lack some fields."""
        truths = [trace.truth for trace in self.traces.values()]
        return all(name in (t.dtype.names or ()) for t in truths) and any(t[name].any() for t in truths)

    def _angle_command(self, name: str) -> Signal | None:
        return (lambda truth: 1e3 * truth[name]) if self._has(name) else None

    def _force_span(self) -> Range:
        """Return the end of the headline window or, if all fell earlier, a span up to the last fall."""
        stop = self.record.windows[self.record.headline][1]
        last = max(float(trace.truth["time"][-1]) for trace in self.traces.values())
        length = min(FORCE_SPAN / (2 if len(self.traces) > MAX_OVERLAID else 1), self.record.duration)
        stop = max(length, stop if last >= stop - 0.02 else last + 0.01)
        return (stop - length, stop)

    def chart(self, subject: str, span: Range, panels: list[Panel], remark: str = "") -> Chart:
        """Build a chart with the disturbances and falls marked. `remark` is added to the caption."""
        marks = event_marks(next(iter(self.traces.values())))
        falls = {
            label: trace.fall_time for label, trace in self.traces.items() if trace.fall_time is not None
        }
        crosses = [
            Cross(time, label, self.colours[label])
            for label, time in falls.items()
            if span[0] <= time <= span[1] + 0.02
        ]
        caption = [f"Seed {self.seed}.", *(f"{label} fell at {time:.2f} s." for label, time in falls.items())]
        caption += [f"{label} ended in an error." for label, t in self.traces.items() if t.status == "error"]
        if remark:
            caption.append(remark)
        elif self._is_averaged(span):
            caption.append(
                "Lines are means over the preceding gait cycle, and bands show the range within it."
            )
        return Chart(
            f"{self.scenario}: {subject}", "Time, s", span, panels, marks, crosses, " ".join(caption)
        )

    def _is_averaged(self, span: Range) -> bool:
        return len(self.traces) > MAX_OVERLAID and span[1] - span[0] > 2 * FORCE_SPAN

    def _panel(self, label: str, span: Range, signal: Signal, command: Signal | None = None) -> Panel:
        series = []
        for controller, trace in self.traces.items():
            truth = trace.truth[(trace.truth["time"] >= span[0]) & (trace.truth["time"] <= span[1])]
            time, values = truth["time"], signal(truth).astype(float)
            if self._is_averaged(span) and len(time) > 1:
                period = _gait_period(trace)
                series.append(
                    Series(controller, self.colours[controller], *_cycle_statistics(time, values, period))
                )
            else:
                series.append(Series(controller, self.colours[controller], *downsample(time, values)))
        if command is not None:
            longest = max((trace.truth for trace in self.traces.values()), key=len)
            series.append(
                Series("command", GUIDE, *downsample(longest["time"], command(longest), 200), style="dashed")
            )
        return Panel(label, series)


def _gait_period(trace: Trace) -> float:
    """Return the median commanded gait period, s."""
    if "gait" in (trace.truth.dtype.names or ()):
        return float(np.median(trace.truth["gait"][:, 0]))
    return trace.scenario.get("gait", {}).get("period") or 0.36


def _cycle_statistics(time: Array, values: Array, period: float) -> tuple[Array, Array, tuple[Array, Array]]:
    """Return (times, means, (minima, maxima)) over the preceding gait cycle, at up to 300 times."""
    length = int(np.clip(round(period / (time[1] - time[0])), 1, len(time)))
    stride = -(-len(time) // 300)
    kept = slice((len(time) - length) % stride, None, stride)  # The last cycle is kept: it may hold a fall.
    times, cycles = (np.lib.stride_tricks.sliding_window_view(a, length)[kept] for a in (time, values))
    return times[:, -1], cycles.mean(axis=1), (cycles.min(axis=1), cycles.max(axis=1))


def event_marks(trace: Trace) -> list[Mark]:
    """Return a mark for each disturbance of the episode."""
    return [Mark(event.start, event.stop, _event_text(*event)) for event in trace.events]


def _event_text(start: float, stop: float | None, label: str) -> str:
    return f"{label} from {start:.3g} s" if stop is None else f"{label}, {start:.3g} to {stop:.3g} s"


def order_chart(episodes: Episodes) -> Chart | None:
    """Build a chart of each controller's model order (n, m) over time. None if no controller has one."""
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
    full_span, caption = (0.0, episodes.record.duration), f"Final order (n, m): {', '.join(finals)}."
    return episodes.chart("order of the error model", full_span, panels, caption) if orders else None


def forecast_charts(episodes: Episodes, controller: str, window: str) -> dict[str, Chart]:
    """Build the paper's autocorrelation and forecast charts. Empty if `window` has no forecasts."""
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
            caption=f"{where}. One-step residuals of the online model, N = {len(check.time)}.",
        ),
        "forecast": Chart(
            f"{episodes.scenario}: {controller}'s 12-step forecast",
            "Time, s",
            (float(time[0]), float(time[-1])),
            forecasts,
            caption=f"{where}, error signal '{log.signal}'. R² over the window: {explained}.",
        ),
    }
