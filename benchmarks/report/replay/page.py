"""A 3D replay as one HTML page that works offline, recorded with viser.

A recording cannot move the camera. So each robot stays in place, and its terrain moves under it. Several
robots stand side by side, each on its own strip of terrain.
"""

import math
import socket
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
import rich
import viser
from viser.transforms import SE3, SO3

from ....assets.model import HIDDEN_GROUP, RobotModel
from ....common.arrays import Array
from ....common.constants import GRAVITY
from ....common.errors import InputError, RunFailure
from ...metrics.falls import diagnose_fall
from ...storage.trace import Trace
from ..style import distinct_colours
from ..templating import render
from .episode import Replay
from .meshes import Colour, Mesh, Region, geom_meshes, is_rough_ground, merge, yaw_rotation

LOOPBACK = "127.0.0.1"
MAX_ROBOTS = 9
FRAME_TIME = 0.02  # s
MAX_POSES = 6000
"""Limit on the frames of all robots together. A longer replay has a lower frame rate."""
LABEL_TIME = 0.1  # s between updates of the text
FOLLOW_TIME = 0.8  # s over which the view's centre is averaged
HOLD_TIME = 1.0  # s for which the last pose is shown
ARROW_COLOURS = {"foot force": "#0a8f2e", "external force": "#e61a1a", "external torque": "#1a4de6"}

_HEAD = (
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'unsafe-inline' 'unsafe-eval' data: blob:\" />"
    "<title>Sirius Bench replay</title>"
)


def replay_page(traces: Sequence[Trace], last: float | None = None, colours: Sequence[str] = ()) -> str:
    """Return the HTML of a replay.

    Args:
        traces: The episodes, which are shown side by side.
        last: Show only about this many seconds at the end. By default, show everything.
        colours: The colour of each trunk. By default, the controllers' colours.

    Raises:
        InputError: A trace holds no poses, or its scenario cannot be rebuilt.
    """
    check_count(len(traces))
    replays = [Replay(trace) for trace in traces]
    colours = colours or distinct_colours([trace.controller for trace in traces])
    end = max(replay.end for replay in replays)
    start = 0 if last is None else max(0, math.floor(end - last))
    step = FRAME_TIME * max(1, math.ceil((end - start) / FRAME_TIME * len(replays) / MAX_POSES))
    times = start + step * np.arange(math.ceil((end - start) / step - 1e-6) + 1)
    lanes = [_Lane(replay, times, step, alone=len(replays) == 1) for replay in replays]
    gaps = [0.1 + np.max(right.left_width + left.right_width) for left, right in pairwise(lanes)]
    offsets = sum(gaps) / 2 - np.cumsum([0.0, *gaps])

    with _recording_server() as server:
        _set_camera(server, max(replay.env.robot.leg_length for replay in replays), sum(gaps))
        for index, lane in enumerate(lanes):
            lane.add_to(server.scene, f"/robot {index + 1}", colours[index], offsets[index])
            lane.show(0)
        recording = server.get_scene_serializer()
        for frame in range(1, len(times)):
            recording.insert_sleep(step)
            for lane in lanes:
                lane.show(frame)
        recording.insert_sleep(HOLD_TIME)
        page = recording.as_html()

    episodes = [(t, colour, diagnose_fall(t)) for t, colour in zip(traces, colours, strict=False)]
    legend = render("replay.html", {}, {}, episodes=episodes, arrows=ARROW_COLOURS, start=start)
    head, _, tail = page.replace("<title>Viser</title>", _HEAD, 1).rpartition("</body>")
    return f"{head}{legend}</body>{tail}"


def check_count(episodes: int) -> None:
    """Raise `InputError` if one page cannot show so many episodes."""
    if episodes > MAX_ROBOTS:
        raise InputError(f"{episodes} episodes are more than the limit of {MAX_ROBOTS}. Choose some with -c.")


@contextmanager
def _recording_server() -> Iterator[viser.ViserServer]:
    """Run a silent server on a free loopback port, because viser cannot record a scene without one."""
    try:
        socket.create_server((LOOPBACK, 0)).close()  # If this is not allowed, viser would wait forever.
    except OSError as error:
        raise RunFailure(f"recording a replay needs a port on {LOOPBACK}: {error}") from None
    console = rich.get_console()
    was_quiet, console.quiet = console.quiet, True
    try:
        server = viser.ViserServer(LOOPBACK, 0, verbose=False)
        try:
            yield server
        finally:
            server.stop()
    finally:
        console.quiet = was_quiet


def _set_camera(server: viser.ViserServer, leg_length: float, spread: float) -> None:
    """Look at one robot from its right side, and at a row that is `spread` m wide from behind."""
    direction = np.array([-0.62, -0.58, 0.53] if spread else [0.45, -0.83, 0.33])
    target = np.array([0, -0.06 * spread, 0.65 * leg_length])
    server.initial_camera.look_at = target
    server.initial_camera.position = target + (4.6 * leg_length + 0.85 * spread) * direction
    server.initial_camera.fov = math.radians(40)


class _Lane:
    """One robot on its terrain.

    Args:
        replay: The episode.
        times: (frames,), the episode time of each frame, s.
        step: Time between frames, s.
        alone: Whether there is no other robot, so that the terrain can be wide.
    """

    def __init__(self, replay: Replay, times: Array, step: float, alone: bool) -> None:
        self._replay, self._times, self._label_every = replay, times, math.ceil(LABEL_TIME / step - 1e-6)
        model, data, robot = replay.env.model, replay.env.data, replay.env.robot
        feet, floor = [model.geom(name).id for name in RobotModel.feet], model.geom("floor").id
        poses, visible, soles, normals, self._statuses = [], [], [], [], []
        for time in times:
            self._statuses.append(replay.show(time))
            poses.append(np.hstack([data.xquat, data.xpos]))
            visible.append((model.geom_group < HIDDEN_GROUP) & (model.geom_rgba[:, 3] > 0))
            normals.append(data.geom_xmat[floor, 2::3].copy())
            soles.append(data.geom_xpos[feet] - robot.foot_radius * normals[-1])
        self._poses, self._visible = np.array(poses), np.array(visible)  # by frame, then by body or geom
        rough = [geom for geom in range(model.ngeom) if is_rough_ground(model, geom)]
        self._visible[:, floor] = ~self._visible[:, rough].any(axis=1)
        parents = SE3(self._poses[:, model.body_parentid])
        self._local_poses = (parents.inverse() @ SE3(self._poses)).wxyz_xyz.round(5)

        self._rows = rows = np.array([replay.row(time) for time in times])
        self._arrows = _arrows(replay, rows, np.array(soles), np.array(normals))
        self._yaw = replay.env.scenario.initial_yaw
        self._margin = robot.leg_length * (np.array([5.0, 4.0]) if alone else np.array([2.5, 1.1]))
        ground = (rows["position"] - np.outer(rows["height"], [0, 0, 1])) @ yaw_rotation(self._yaw)
        self._centres = _moving_average(ground, round(FOLLOW_TIME / step / 2))  # along the initial heading
        self.left_width = ground[:, 1].max() + self._margin[1] - self._centres[:, 1]
        self.right_width = self._centres[:, 1] - ground[:, 1].min() + self._margin[1]

    def add_to(self, scene: viser.SceneApi, name: str, colour: str, offset: float) -> None:
        """Add the nodes under `name`, with the trunk in `colour` and `offset` m to the left of the origin."""
        model, leg = self._replay.env.model, self._replay.env.robot.leg_length
        self._offset = np.array([0, offset, 0])
        self._root = scene.add_frame(name, show_axes=False, wxyz=SO3.from_z_radians(-self._yaw).wxyz)
        self._bodies, paths = {}, [name]
        for body in range(1, model.nbody):
            paths.append(f"{paths[model.body_parentid[body]]}/body {body}")
            self._bodies[body] = scene.add_frame(paths[body], show_axes=False)
        self._parts = []
        for index, (geom, own_colour, mesh) in enumerate(self._meshes()):
            body = model.geom_bodyid[geom]
            is_terrain = self._is_terrain(body)
            node = scene.add_mesh_simple(
                f"{paths[body]}/mesh {index}",
                mesh.vertices,
                mesh.faces,
                color=_rgb(colour) if body == model.body(RobotModel.trunk).id else own_colour,
                flat_shading=is_terrain,
                cast_shadow=geom != model.geom("floor").id,
            )
            self._parts.append((geom, node))
        self._arrow_nodes = {
            kind: scene.add_arrows(
                f"{name}/{kind}",
                np.zeros((1, 2, 3)),
                _rgb(ARROW_COLOURS[kind], gamma=2.2),  # Viser reads the colours of arrows as linear.
                shaft_radius=leg * width,
                head_radius=2.4 * leg * width,
                head_length=5 * leg * width,
            )
            for kind, width in zip(ARROW_COLOURS, (0.016, 0.03, 0.03), strict=True)
        }
        place = self._offset + np.array([0, 0, 1.55 * leg])
        self._label = scene.add_label(
            f"{name} status", self._replay.label, position=place, anchor="bottom-center"
        )

    def show(self, frame: int) -> None:
        """Update the nodes. Viser records only the values that change."""
        self._root.position = self._offset - self._centres[frame]
        changed = self._local_poses[frame] != (self._local_poses[frame - 1] if frame else np.nan)
        for body in (np.flatnonzero(changed[1:, :4].any(axis=1)) + 1).tolist():
            self._bodies[body].wxyz = self._local_poses[frame, body, :4]
        for body in (np.flatnonzero(changed[1:, 4:].any(axis=1)) + 1).tolist():
            self._bodies[body].position = self._local_poses[frame, body, 4:]
        for geom, node in self._parts:
            node.visible = bool(self._visible[frame, geom])
        for kind, arrows in self._arrow_nodes.items():
            points = self._arrows[kind][frame]
            points = points[np.linalg.norm(points[:, 1] - points[:, 0], axis=1) > 0]
            arrows.visible = bool(len(points))
            if len(points):
                arrows.points = points.astype(np.float32)
        if frame % self._label_every == 0 or frame == len(self._times) - 1:
            time = min(self._times[frame], self._replay.end)
            status = self._statuses[frame].replace("   ", "\n")
            self._label.text = f"{self._replay.label}, {time:.1f} s\n{status}"

    def _is_terrain(self, body: int) -> bool:
        model = self._replay.env.model
        return not model.body_dofnum[model.body_rootid[body]]

    def _meshes(self) -> Iterator[tuple[int, Colour, Mesh]]:
        """Yield a geom, a colour and a mesh for each group of geoms that look and move alike."""
        model = self._replay.env.model
        groups: dict[tuple[int, Colour, bytes], list[tuple[int, Mesh]]] = defaultdict(list)
        regions = {body: self._region(body) for body in range(model.nbody) if self._is_terrain(body)}
        for geom in np.flatnonzero(self._visible.any(axis=0)).tolist():
            body = model.geom_bodyid[geom]
            for colour, mesh in geom_meshes(model, geom, regions.get(body)):
                groups[body, colour, self._visible[:, geom].tobytes()].append((geom, mesh))
        for (_, colour, _), members in groups.items():
            yield members[0][0], colour, merge([mesh for _, mesh in members])

    def _region(self, body: int) -> Region:
        """Return the rectangle around the robot's path, in the frame of `body`."""
        path = (SE3(self._poses[:, body]).inverse() @ self._rows["position"] @ yaw_rotation(self._yaw))[:, :2]
        return Region(path.min(axis=0) - self._margin, path.max(axis=0) + self._margin, self._yaw)


def _arrows(replay: Replay, rows: Any, soles: Array, normals: Array) -> dict[str, Array]:
    """Return the start and end of each arrow, by kind: (frames, arrows, 2, 3), m, world frame.

    A foot force equal to the robot's weight is 1.5 leg lengths long. The length of the other arrows grows
    with the square root of the magnitude, as in videos. They start above the trunk, which would hide them.
    """
    leg, weight = replay.env.robot.leg_length, replay.env.robot.mass * GRAVITY
    lengths = leg * np.minimum(1.5 * rows["foot_forces"] / weight, 2.0)
    arrows = {"foot force": np.stack([soles, soles + lengths[..., None] * normals[:, None]], axis=2)}
    origins = rows["position"] + np.array([0, 0, 0.3 * leg])
    for kind, unit in (("external force", weight), ("external torque", weight * leg)):
        vectors = rows[kind.replace(" ", "_")] / unit
        sizes = np.linalg.norm(vectors, axis=1, keepdims=True)
        lengths = np.where(sizes > 1e-3, leg * np.minimum(0.3 + 1.5 * np.sqrt(sizes), 2.5), 0.0)
        arrows[kind] = np.stack([origins, origins + lengths * vectors / sizes.clip(1e-3)], axis=1)[:, None]
    return arrows


def _moving_average(values: Array, reach: int) -> Array:
    """Average each row of `values` with the `reach` rows on each side."""
    padded = np.pad(values, ((reach, reach), (0, 0)), mode="edge")
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=0).mean(axis=-1)


def _rgb(colour: str, gamma: float = 1.0) -> Colour:
    red, green, blue = (round(255 * (value / 255) ** gamma) for value in bytes.fromhex(colour[1:]))
    return red, green, blue
