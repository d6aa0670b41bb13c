"""Off-screen renderer and viewer window."""

import atexit
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any, Self

import mujoco
import numpy as np
from numpy.typing import NDArray

from .opengl import make_context, require_window
from .scenery import CAMERA

Decorate = Callable[[mujoco.MjvScene], None]

FRAME_TIME = 1 / 50
"""Simulated seconds between updates of the window."""


class Renderer:
    """Off-screen renderer for one model. Unlike `mujoco.Renderer`, it selects the GL backend at run time."""

    def __init__(self, model: mujoco.MjModel, width: int, height: int) -> None:
        self.model, self.width, self.height = model, width, height
        self._gl = make_context(width, height)
        self._gl.make_current()
        model.vis.global_.offwidth, model.vis.global_.offheight = width, height
        self._context = mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_150)
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self._context)
        self.scene = mujoco.MjvScene(model, maxgeom=model.ngeom + 1000)
        atexit.register(self.close)  # Runs before the GL library is shut down.

    def update_scene(
        self, data: mujoco.MjData, camera: Any = CAMERA, scene_option: mujoco.MjvOption | None = None
    ) -> None:
        """Fill `scene` as seen by `camera`: an `MjvCamera`, or the name of a camera in the model."""
        if isinstance(camera, str):
            name, camera = camera, mujoco.MjvCamera()
            camera.type, camera.fixedcamid = mujoco.mjtCamera.mjCAMERA_FIXED, self.model.camera(name).id
        option, everything = scene_option or mujoco.MjvOption(), mujoco.mjtCatBit.mjCAT_ALL
        mujoco.mjv_updateScene(self.model, data, option, None, camera, everything, self.scene)

    def render(self) -> NDArray[np.uint8]:
        """Return an image of `scene`, shape (height, width, 3)."""
        self._gl.make_current()
        viewport = mujoco.MjrRect(0, 0, self.width, self.height)
        image = np.empty((self.height, self.width, 3), np.uint8)
        mujoco.mjr_render(viewport, self.scene, self._context)
        mujoco.mjr_readPixels(image, None, viewport, self._context)
        return image[::-1].copy()

    def close(self) -> None:
        """Free the GL context."""
        if self._gl is not None:
            atexit.unregister(self.close)
            self._gl.make_current()
            self._context.free()
            self._gl.free()
            self._gl = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_renderer(model: mujoco.MjModel, width: int, height: int) -> Renderer:
    """Return an off-screen renderer. Raises `RenderingUnavailable` if no OpenGL backend works."""
    return Renderer(model, width, height)


class Camera:
    """Image source for `rgb_array`. The renderer is opened on first use, and a copy opens its own."""

    def __init__(self, width: int, height: int) -> None:
        self.size = (width, height)
        self._renderer: Renderer | None = None

    def render(self, model: mujoco.MjModel, data: mujoco.MjData, decorate: Decorate) -> NDArray[np.uint8]:
        """Return an image from the camera that follows the robot."""
        if self._renderer is None or self._renderer.model is not model:
            self.close()
            self._renderer = open_renderer(model, *self.size)
        self._renderer.update_scene(data)
        decorate(self._renderer.scene)
        return self._renderer.render()

    def close(self) -> None:
        """Free the renderer."""
        if self._renderer:
            self._renderer.close()
            self._renderer = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Camera, self.size


class Window:
    """MuJoCo's viewer for `human`, limited to real time. Without a display it only warns, once."""

    def __init__(self, on_key: Callable[[int], None] | None = None) -> None:
        self._on_key = on_key
        self._viewer: Any = None
        self._threads: set[threading.Thread] = set()
        self._model: mujoco.MjModel | None = None
        self._available = True
        self._shown_time = self._shown_at = 0.0

    @property
    def is_open(self) -> bool:
        """Whether the window has been opened, and not closed since."""
        return self._viewer is not None and self._viewer.is_running()

    def is_due(self, now: float) -> bool:
        """Return whether a new frame is due at the simulated time `now`."""
        return self._available and now - self._shown_time >= FRAME_TIME - 1e-9

    def update(
        self, model: mujoco.MjModel, data: mujoco.MjData, now: float, decorate: Decorate, caption: str = ""
    ) -> None:
        """Show `data`. The viewer gets a copy, so that user input in the window cannot change the episode."""
        if self._available and model is not self._model:
            self._open(model)
        if not self.is_open:
            return
        time.sleep(max(0.0, min(now - self._shown_time, 1.0) - (time.monotonic() - self._shown_at)))
        self._shown_time, self._shown_at = now, time.monotonic()
        with self._viewer.lock():
            mujoco.mj_copyData(self._data, model, data)
            self._viewer.user_scn.ngeom = 0
            decorate(self._viewer.user_scn)
        if caption:
            self._viewer.set_texts((None, mujoco.mjtGridPos.mjGRID_TOPLEFT, caption, ""))
        self._viewer.sync()

    def _open(self, model: mujoco.MjModel) -> None:
        self.close()
        try:
            require_window()
            from mujoco.viewer import launch_passive

            self._model, self._data, before = model, mujoco.MjData(model), set(threading.enumerate())
            self._viewer = launch_passive(
                model, self._data, show_left_ui=False, show_right_ui=False, key_callback=self._on_key
            )
        except RuntimeError as error:  # MuJoCo raises this too, on macOS without mjpython.
            self._available = False
            warnings.warn(f"{error} The episode runs without one.", RuntimeWarning, stacklevel=4)
            return
        self._threads = set(threading.enumerate()) - before
        atexit.register(self.close)
        camera = self._viewer.cam
        camera.type, camera.trackbodyid = mujoco.mjtCamera.mjCAMERA_TRACKING, 1
        camera.distance, camera.azimuth, camera.elevation = 0.8 * model.stat.extent, 120, -15

    def close(self) -> None:
        """Close the window and join its thread, which would crash the interpreter if it ran at exit."""
        if self._viewer is not None:
            atexit.unregister(self.close)
            self._viewer.close()
            for thread in self._threads:
                thread.join(timeout=10)
            self._viewer = self._model = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Window, ()
