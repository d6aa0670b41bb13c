"""Video frames: the panels in a grid, above a chart of each robot's height error."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageDraw

from ..report.setup_caption import setup_caption
from ..report.style import GUIDE, plain, styled
from .panel import Panel

GAP = 4  # pixels


class Frames:
    """Frames of the span from `start` to `stop`. Their `size` is even, as H.264 needs."""

    def __init__(self, panels: Sequence[Panel], size: tuple[int, int], start: float, stop: float) -> None:
        self._panels, self._span = panels, (start, stop)
        columns = len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)))
        step = size[0] + GAP, size[1] + GAP
        self._corners = [(i % columns * step[0], i // columns * step[1]) for i in range(len(panels))]
        self._top = self._corners[-1][1] + size[1]
        chart = self._chart(columns * step[0] - GAP, round(0.4 * size[1]))
        self.size = (2 * math.ceil(chart.width / 2), 2 * math.ceil((self._top + chart.height) / 2))
        self._background = Image.new("RGB", self.size, "white")
        self._background.paste(chart, (0, self._top))

    def at(self, time: float) -> Image.Image:
        frame = self._background.copy()
        for panel, corner in zip(self._panels, self._corners, strict=True):
            frame.paste(panel.picture(time), corner)
        left, top, right, bottom = self._plot
        x = float(np.interp(time, self._span, (left, right)))
        ImageDraw.Draw(frame).line((x, self._top + top, x, self._top + bottom), GUIDE, 2)
        return frame

    def _chart(self, width: int, height: int) -> Image.Image:
        start, stop = self._span
        scenarios = [panel.replay.env.scenario for panel in self._panels]
        names = dict.fromkeys(scenario.name for scenario in scenarios)
        dpi = min(height / 1.5, width / 4)
        with styled():
            figure = Figure(figsize=(width / dpi, height / dpi), dpi=dpi, layout="constrained")
            canvas, axes = FigureCanvasAgg(figure), figure.add_subplot()
            for panel in self._panels:
                truth = panel.replay.trace.truth
                truth = truth[(truth["time"] >= start) & (truth["time"] <= stop)]
                axes.plot(truth["time"], 1000 * (truth["height"] - truth["height_command"]), panel.colour)
            axes.set(xlim=self._span, title=f"{plain(', '.join(names), 30)}: height error (mm)")
            axes.set_xlabel(plain(setup_caption(scenarios), 70), loc="right", fontsize="small", labelpad=1)
            axes.xaxis.set_major_formatter("{x:g} s")
            canvas.draw()
        box = axes.get_window_extent()
        self._plot = (box.x0, height - box.y1, box.x1, height - box.y0)
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
