"""Tables, charts and replays of `Results` that display themselves in a notebook."""

import html
import io
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from matplotlib.figure import Figure

from ...common.errors import InputError, join_names, unknown_name
from ...common.files.text import expand_home, write_atomically
from ..comparison import compare
from ..storage.results import Results
from ..storage.trace import Trace
from .episode_charts import Episodes
from .falls import describe_ending, fall_chart, falls_table
from .figures import draw_chart
from .leaderboard import ranking_table
from .style import apply_fallback_fonts, controller_colours, figure_style
from .tables import Table

MAX_ROWS = 30
REPLAY_HEIGHT = 520  # pixels


class InlineFigure(Figure):
    """A matplotlib figure that a notebook displays without pyplot, and that is saved in our style."""

    def savefig(self, *args: object, **kwargs: object) -> None:
        with figure_style():
            apply_fallback_fonts(self)
            super().savefig(*args, **kwargs)  # type: ignore[arg-type]

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


@dataclass(frozen=True)
class InlineReplay:
    """A 3D replay. `html` is a complete page that needs no network."""

    html: str = field(repr=False)

    def save(self, path: str | Path) -> Path:
        """Write the page to `path`, and return the path."""
        write_atomically(path := expand_home(path), self.html)
        return path

    def _repr_html_(self) -> str:
        size = f"width:100%;height:{REPLAY_HEIGHT}px;border:0"
        return f'<div><iframe title="Replay" style="{size}" srcdoc="{html.escape(self.html)}"></iframe></div>'


def results_html(results: Results) -> str:
    """Return the ranking and the causes of falls as HTML tables."""
    if results.episodes.empty:
        return f"<p>{html.escape(str(results.folder))} has no episode yet.</p>"
    tables = [ranking_table(compare(results)), falls_table(results.episodes)]
    return "".join(table_html(table) for table in tables if table.rows)


def table_html(table: Table) -> str:
    """Return the first `MAX_ROWS` rows as HTML without styles, so that the notebook's own apply."""
    table = table.shortened(MAX_ROWS, "")
    header, *rows = ([html.escape(text) for text in line] for line in table.texts())
    body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
    notes = "".join(f"<p><small>{html.escape(note)}</small></p>" for note in table.notes)
    return (
        f"<p><b>{html.escape(table.title)}</b></p><table><thead><tr><th>{'</th><th>'.join(header)}</th></tr>"
        f"</thead><tbody>{body}</tbody></table>{notes}"
    )


def plot(
    results: Results,
    scenario: str | None,
    controller: str | Sequence[str] | None,
    seed: int,
    kind: str | None,
) -> Figure:
    """Implement `Results.plot`."""
    name, traces = _select(results, scenario, controller, seed)
    if any(len(trace.truth) < 2 for trace in traces.values()):
        raise InputError(f"an episode of '{name}' with seed {seed} ended at its start, so there is no plot")
    fallen = [trace for trace in traces.values() if trace.status == "fell"]
    if kind == "fall" or (kind is None and fallen and len(traces) == 1):
        trace = (fallen or list(traces.values()))[0]
        chart = replace(fall_chart(trace), title=f"{trace.controller} in {name} {describe_ending(trace)}")
    else:
        colours = controller_colours(results.controllers)
        charts = Episodes(name, results.scenarios[name], seed, traces, colours).charts()
        if kind is not None and kind not in charts:
            raise InputError(unknown_name("kind of plot", kind, [*charts, "fall"]))
        chart = charts[kind or "height"]
    with figure_style():
        return draw_chart(chart, InlineFigure)


def replay(
    results: Results, scenario: str | None, controller: str | Sequence[str] | None, seed: int
) -> InlineReplay:
    """Implement `Results.replay`."""
    from .replay.page import replay_page

    _, traces = _select(results, scenario, controller, seed)
    colours = controller_colours(results.controllers)
    return InlineReplay(replay_page(list(traces.values()), colours=[colours[label] for label in traces]))


def _select(
    results: Results, scenario: str | None, controller: str | Sequence[str] | None, seed: int
) -> tuple[str, dict[str, Trace]]:
    """Return the scenario's name, and the traces by label."""
    episodes = results.episodes
    names = list(dict.fromkeys(episodes["scenario"]))
    if scenario is None and len(names) != 1:
        raise InputError(
            f"{results.folder}: name one of the scenarios: {join_names(names, 20) or 'none yet'}"
        )
    name = names[0] if scenario is None else scenario
    present = episodes.loc[(episodes["scenario"] == name) & (episodes["seed"] == seed), "controller"]
    # Without a match, `Results.trace` reports the unknown scenario or seed.
    labels = (
        [controller] if isinstance(controller, str) else controller or list(present) or results.controllers
    )
    return name, {n: replace(results.trace(name, n, seed), controller=n) for n in dict.fromkeys(labels)}
