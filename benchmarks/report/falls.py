"""Explain falls: a table of their causes, and for each one a chart of its last seconds and a 3D replay."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pandas as pd

from ...assets.robot import LEGS
from ...common.arrays import Array, BoolArray
from ..comparison.scoring import EPISODE
from ..controller_specs.user_code.tracebacks import describe_error
from ..metrics.display import MISSING
from ..metrics.falls import diagnose_fall, torque_usage
from ..storage.trace import Trace
from .cells import name_cell
from .charts import Chart, Cross, LineStyle, Panel, Series, padded_range
from .episode_charts import event_marks
from .output import file_stem
from .style import GUIDE, controller_colours, printable
from .tables import Cell, Table

MAX_CHARTS = 20
MAX_REPLAYS = 6
CHART_SPAN = 3.0  # s
REPLAY_SPAN = 4.0  # s

_INK, _PALE = "#1c2128", "#c5d3e3"
_JOINT_COLOURS = {"abduction": "#00976c", "hip": "#e69f00", "knee": "#8a4fc7"}


@dataclass(frozen=True)
class FallSection:
    """What a page shows of one episode. The macro `falls` of `parts.html` renders a list of these."""

    title: str
    cause: str  # empty if the robot did not fall
    evidence: str
    summary: str
    chart: Chart | None
    replay: str  # the path of its page, or empty
    note: str  # why there is no replay


@dataclass(frozen=True)
class Falls:
    """The sections of a page, and the replays that they link to, by path relative to the page."""

    sections: list[FallSection] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)


def fall_sections(
    traces: Mapping[str, Trace], folder: str = "replays", colours: Mapping[str, str] | None = None
) -> Falls:
    """Explain the first `MAX_CHARTS` episodes, and record a replay of the first `MAX_REPLAYS`.

    Args:
        traces: The episodes by title, most important first. They need not end in a fall.
        folder: The folder of the replays, relative to the page.
        colours: The controllers' colours, by label.
    """
    falls = Falls()
    colours = colours or controller_colours(trace.controller for trace in traces.values())
    for index, (title, trace) in enumerate(islice(traces.items(), MAX_CHARTS)):
        path, note = (
            "",
            f"Only the first {MAX_REPLAYS} have a replay. `sirius-bench view --web` shows any episode.",
        )
        if index < MAX_REPLAYS:
            try:
                from .replay.page import replay_page

                page = replay_page([trace], REPLAY_SPAN, [colours[trace.controller]])
            except Exception as error:  # It reads the user's files and runs their disturbances' `build`.
                note = f"No replay: {printable(describe_error(error), 400)}"
            else:
                path, note = f"{folder}/{file_stem(title)}.html", ""
                falls.files[path] = page
        chart = fall_chart(trace) if len(trace.truth) > 1 else None
        cause, evidence = diagnose_fall(trace)
        falls.sections.append(FallSection(title, cause, evidence, describe_ending(trace), chart, path, note))
    return falls


def describe_ending(trace: Trace) -> str:
    """Say how an episode ended, as in "fell at 3.20 s. Likely cause: slip (the feet slid ...)."."""
    if trace.status == "fell":
        cause, evidence = diagnose_fall(trace)
        return f"fell at {trace.fall_time:.2f} s. Likely cause: {cause} ({evidence})."
    end = trace.truth["time"][-1] if len(trace.truth) else 0.0
    return f"{'stayed up until' if trace.status == 'ok' else 'ended in an error at'} {end:.2f} s."


def fall_chart(trace: Trace) -> Chart:
    """Chart the last seconds of an episode. Panels are left out if an older trace lacks their fields."""
    end = trace.fall_time or float(trace.truth["time"][-1])
    shown = trace.truth["time"] >= end - CHART_SPAN
    truth, fields = trace.truth[shown], trace.truth.dtype.names or ()
    time = truth["time"]

    contacts = [_bars("foot on the ground", _INK, time, truth["foot_forces"] > 0, "bars")]
    if "contact_command" in fields:
        contacts.insert(0, _bars("commanded stance", _PALE, time, truth["contact_command"] > 0, "wide"))
    panels = [Panel("Contacts", contacts, (-0.6, 3.6), LEGS[::-1])]

    if "torque_limits" in fields:
        label, torques = "Torque, % of limit", 100 * torque_usage(truth)
        limit = [Series("torque limit", GUIDE, time[[0, -1]], np.full(2, 100.0), style="dashed")]
    else:
        label, torques, limit = "Torque, N·m", np.abs(truth["torques"]), []
    joints = [
        Series(name, colour, time, torques[:, index::3].max(axis=1))
        for index, (name, colour) in enumerate(_JOINT_COLOURS.items())
    ]
    panels.append(Panel(label, [*joints, *limit], (-5.0, 110.0) if limit else None))
    if "temperatures" in fields and truth["temperatures"].any():
        panels.append(
            Panel("Hottest winding, °C", [Series("", _INK, time, truth["temperatures"].max(axis=1))])
        )
    slip = Series("", _INK, time, truth["slip"])
    panels.append(Panel("Slip, m/s", [slip], padded_range([slip.y, np.array([0, 0.2])])))
    tilts = [Series(n, c, time, np.degrees(truth[n])) for n, c in (("roll", "#d1401f"), ("pitch", "#0f6fc6"))]
    panels.append(Panel("Tilt, °", tilts))
    height = Series("", _INK, time, truth["height"])
    command = Series("", GUIDE, time, truth["height_command"], style="dashed")
    panels.append(Panel("Height, m", [height, command]))

    return Chart(
        f"{trace.controller}: the last {end - time[0]:.1f} s",
        "Time, s",
        (float(time[0]), end + 0.01 * CHART_SPAN),
        panels,
        event_marks(trace),
        [Cross(end, trace.controller, _INK)] if trace.status == "fell" else [],
        "Torques are the largest of the four legs. The dashed height is the command.",
    )


def _bars(label: str, colour: str, time: Array, active: BoolArray, style: LineStyle) -> Series:
    """Draw a bar while each leg is `active` (samples, 4). The first leg is at the top."""
    edges = np.diff(active.T, prepend=False, append=False)
    legs, samples = (indices.reshape(-1, 2) for indices in np.nonzero(edges))
    gaps = np.full((len(legs), 1), np.nan)
    x, y = np.append(time, time[-1])[samples], 3.0 - legs
    return Series(label, colour, np.hstack([x, gaps]).ravel(), np.hstack([y, gaps]).ravel(), style=style)


def group_falls(episodes: pd.DataFrame) -> pd.DataFrame:
    """Return the first fall of each scenario, controller and cause, with their number as `falls`."""
    fallen = episodes[episodes["status"] == "fell"].drop_duplicates(EPISODE)
    groups = fallen.groupby(["scenario", "controller", "fall_cause"], sort=False)["seed"]
    columns = ["scenario", "controller", "fall_cause", "falls", "seed", "fall_time", "fall_evidence"]
    return fallen.assign(falls=groups.transform("size"))[groups.cumcount() == 0][columns]


def falls_table(episodes: pd.DataFrame) -> Table:
    """Tabulate the likely causes of the falls. Those with the same cause share a row."""
    data = group_falls(episodes)
    rows: list[list[str | Cell]] = [
        [
            row.scenario,
            name_cell(row.controller),
            Cell(f"{row.fall_cause or MISSING} ({row.falls})", "bad"),
            f"Seed {row.seed} fell at {row.fall_time:.2f} s: {row.fall_evidence}".removesuffix(": "),
        ]
        for row in data.itertuples()
    ]
    notes = ["An earlier release stored no cause for some falls."] if (data["fall_cause"] == "").any() else []
    columns = ["Scenario", "Controller", "Cause (falls)", "Evidence"]
    return Table("Falls and their likely causes", columns, rows, notes, 4, data, grouped=True)
