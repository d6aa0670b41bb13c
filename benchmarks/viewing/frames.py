"""Video frames: a grid with one panel per controller, above a chart of the height errors."""

import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import matplotlib
import mujoco
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont

from ...assets.model import RobotModel
from ...envs.rendering import draw_wrench, open_renderer
from ..report.figures import text_width
from ..report.replay.episode import Replay
from ..report.setup_caption import setup_caption
from ..report.style import GUIDE, figure_style, printable

GAP = 4  # pixels between panels


class RenderQuality(NamedTuple):
    """MuJoCo's rendering settings for one value of `--quality`."""

    shadow_size: int  # 0 for none
    samples: int  # per pixel; 0 turns anti-aliasing off
    slices: int  # around a round shape


QUALITIES = {
    "fast": RenderQuality(0, 0, 12),
    "normal": RenderQuality(1024, 0, 12),
    "best": RenderQuality(4096, 4, 28),
}

AZIMUTH, ELEVATION = 122.0, -16.0
"""Degrees. The camera is to the right of the initial heading, a little ahead."""


class Panel:
    """One controller's part of a frame: the robot, a label and a status line.

    The camera follows the robot horizontally at a fixed height above the ground, so that a sag is visible.
    """

    def __init__(self, replay: Replay, colour: str, size: tuple[int, int], rendering: RenderQuality) -> None:
        self.replay, self.colour, self.rendering = replay, colour, rendering
        env = replay.env
        quality = env.model.vis.quality
        quality.shadowsize, quality.offsamples = rendering.shadow_size, rendering.samples
        quality.numslices, quality.numstacks, quality.numquads = rendering.slices, rendering.slices // 2, 1
        env.model.vis.global_.fovy = 30
        self._renderer = open_renderer(env.model, *size)
        self._camera = mujoco.MjvCamera()
        self._camera.azimuth = AZIMUTH + math.degrees(env.scenario.initial_yaw)
        self._camera.elevation = ELEVATION
        reach = env.robot.leg_length + np.abs(env.robot.joint_anchors[..., 0]).max()
        replay.show(0.0)
        carried = env.model.body_rootid[env.model.geom_bodyid] == env.model.body(RobotModel.trunk).id
        top = max(env.data.geom_xpos[carried, 2].max(), env.robot.stance_height + 0.35 * env.robot.leg_length)
        self._target_height = 0.55 * top
        self._camera.distance = max(2.4 * reach * max(1.0, 4 / 3 * size[1] / size[0]), 3.4 * top)

    def image(self, time: float) -> Image.Image:
        replay, renderer = self.replay, self._renderer
        status, row = replay.show(time), replay.row(time)
        self._camera.lookat = row["position"] + (0, 0, self._target_height - row["height"])
        renderer.update_scene(replay.env.data, self._camera)
        # Arrows start above the trunk, which would hide one that points away from the camera.
        origin = row["position"] + (0, 0, 0.3 * replay.env.robot.leg_length)
        wrench = np.concatenate([row["external_force"], row["external_torque"]])
        draw_wrench(renderer.scene, origin, wrench, replay.env.robot)
        renderer.scene.flags[mujoco.mjtRndFlag.mjRND_SHADOW] = self.rendering.shadow_size > 0
        image = Image.fromarray(renderer.render())
        self._caption(image, status)
        return image

    def _caption(self, image: Image.Image, status: str) -> None:
        draw, (width, height) = ImageDraw.Draw(image, "RGBA"), image.size
        unit = min(width / 28, height / 21)
        draw.rectangle((0, 0, width, 1.8 * unit), fill=self.colour)
        draw.rectangle((0, height - 1.6 * unit, width, height), fill=(255, 255, 255, 200))
        for text, y, colour, face, size in (
            (self.replay.label, 0.9 * unit, "white", "DejaVuSans-Bold", unit),
            (status, height - 0.8 * unit, "black", "DejaVuSans", 0.85 * unit),
        ):
            size *= min(1.0, (width - unit) / max(1.0, _font(face, round(size)).getlength(text)))
            draw.text((unit / 2, y), text, colour, _font(face, int(size)), anchor="lm")

    def close(self) -> None:
        self._renderer.close()


@cache
def _font(face: str, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{face}.ttf"), max(1, size))


class Frames:
    """The frames from `start` to `stop`, s. Their width and height are even, as H.264 requires."""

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
            frame.paste(panel.image(time), corner)
        left, top, right, bottom = self._plot
        x = float(np.interp(time, self._span, (left, right)))
        ImageDraw.Draw(frame).line((x, self._top + top, x, self._top + bottom), GUIDE, 2)
        return frame

    def _chart(self, width: int, height: int) -> Image.Image:
        start, stop = self._span
        scenarios = [panel.replay.env.scenario for panel in self._panels]
        names = dict.fromkeys(scenario.name for scenario in scenarios)
        dpi = min(height / 1.5, width / 4)
        room = width / dpi - 0.8  # inches, without the y axis labels
        with figure_style():
            figure = Figure(figsize=(width / dpi, height / dpi), dpi=dpi, layout="constrained")
            canvas, axes = FigureCanvasAgg(figure), figure.add_subplot()
            for panel in self._panels:
                truth = panel.replay.trace.truth
                truth = truth[(truth["time"] >= start) & (truth["time"] <= stop)]
                axes.plot(truth["time"], 1000 * (truth["height"] - truth["height_command"]), panel.colour)
            axes.set(xlim=self._span, title=_shorten(f"{', '.join(names)}: height error (mm)", room, 10))
            axes.set_xlabel(_shorten(setup_caption(scenarios), room, 7.5), loc="right", size=7.5, labelpad=1)
            axes.xaxis.set_major_formatter("{x:g} s")
            canvas.draw()
        box = axes.get_window_extent()
        self._plot = (box.x0, height - box.y1, box.x1, height - box.y0)
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _shorten(text: str, width: float, size: float) -> str:
    """Shorten `text` in the middle until it fits into `width` inches at a font of `size` points."""
    lines = (printable(text, limit) for limit in range(120, 0, -1))
    return next(line for line in lines if text_width(line, size) <= width)
