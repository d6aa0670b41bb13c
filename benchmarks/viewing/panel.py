"""One controller's part of a video frame: the robot, under a label."""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import matplotlib
import mujoco
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ...assets.model import RobotModel
from ...envs.rendering import draw_wrench, open_renderer
from .replay import Replay


class Look(NamedTuple):
    shadow_size: int  # 0 for none
    samples: int  # per pixel; 0 for no smoothing
    slices: int  # around a round shape


LOOKS = {"fast": Look(0, 0, 12), "normal": Look(1024, 0, 12), "best": Look(4096, 4, 28)}

AZIMUTH, ELEVATION = 122.0, -16.0
"""Degrees. The camera stands to the right of the initial heading, a little ahead."""


class Panel:
    """The camera follows the robot over the ground but not up and down, so that a sag shows."""

    def __init__(self, replay: Replay, colour: str, size: tuple[int, int], look: Look) -> None:
        self.replay, self.colour, self.look = replay, colour, look
        env = replay.env
        quality = env.model.vis.quality
        quality.shadowsize, quality.offsamples = look.shadow_size, look.samples
        quality.numslices, quality.numstacks, quality.numquads = look.slices, look.slices // 2, 1
        env.model.vis.global_.fovy = 30
        self._renderer = open_renderer(env.model, *size)
        self._camera = mujoco.MjvCamera()
        self._camera.azimuth = AZIMUTH + math.degrees(env.scenario.initial_yaw)
        self._camera.elevation = ELEVATION
        reach = env.robot.leg_length + np.abs(env.robot.joint_anchors[..., 0]).max()
        replay.show(0.0)
        carried = env.model.body_rootid[env.model.geom_bodyid] == env.model.body(RobotModel.trunk).id
        top = max(env.data.geom_xpos[carried, 2].max(), env.robot.stance_height + 0.35 * env.robot.leg_length)
        self._aim = 0.55 * top
        self._camera.distance = max(2.4 * reach * max(1.0, 4 / 3 * size[1] / size[0]), 3.4 * top)

    def picture(self, time: float) -> Image.Image:
        replay, renderer = self.replay, self._renderer
        status, row = replay.show(time), replay.row(time)
        self._camera.lookat = row["position"] + (0, 0, self._aim - row["height"])
        renderer.update_scene(replay.env.data, self._camera)
        # Arrows start above the trunk, which would hide one that points away from the camera.
        origin = row["position"] + (0, 0, 0.3 * replay.env.robot.leg_length)
        wrench = np.concatenate([row["external_force"], row["external_torque"]])
        draw_wrench(renderer.scene, origin, wrench, replay.env.robot)
        renderer.scene.flags[mujoco.mjtRndFlag.mjRND_SHADOW] = self.look.shadow_size > 0
        picture = Image.fromarray(renderer.render())
        self._caption(picture, status)
        return picture

    def _caption(self, picture: Image.Image, status: str) -> None:
        draw, (width, height) = ImageDraw.Draw(picture, "RGBA"), picture.size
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
