"""Find a working OpenGL backend. Each is tested in a child process, because a bad one can crash Python."""

import functools
import importlib
import os
import subprocess
import sys
from typing import Any

PROBE_SECONDS = 60
INSTALL_HINT = (
    "On Debian or Ubuntu, run `apt install libegl1 libgl1 libgl1-mesa-dri` or `apt install libosmesa6`. "
    "Leave MUJOCO_GL and PYOPENGL_PLATFORM unset, or set MUJOCO_GL to egl, osmesa or glfw."
)

_OFFSCREEN = """
import mujoco
context = mujoco.GLContext(8, 8)
context.make_current()
mujoco.MjrContext(mujoco.MjModel.from_xml_string("<mujoco/>"), 100).free()
context.free()
"""
_WINDOW = """
import glfw
assert glfw.init()
glfw.window_hint(glfw.VISIBLE, False)
assert glfw.create_window(8, 8, "", None, None)
"""


class RenderingUnavailable(RuntimeError):
    """Rendering is not possible on this machine. The message says what to install."""


def _succeeds(script: str, **variables: str) -> bool:
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", script],
            env=os.environ | variables,
            capture_output=True,
            timeout=PROBE_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return child.returncode == 0


def _has_display() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


@functools.cache
def _backend(chosen: str, display: bool) -> str | None:
    if chosen:
        candidates = [chosen]
    elif sys.platform == "linux":
        candidates = ["glfw"] * display + ["egl", "osmesa"]
    else:
        candidates = ["cgl" if sys.platform == "darwin" else "glfw"]
    return next((name for name in candidates if _succeeds(_OFFSCREEN, MUJOCO_GL=name)), None)


def make_context(width: int, height: int) -> Any:
    """Create an off-screen GL context with the backend that MUJOCO_GL names, or the first that works."""
    chosen = os.environ.get("MUJOCO_GL", "").strip().lower()
    name = _backend(chosen, _has_display())
    if name is None:
        tried = f"MUJOCO_GL={chosen} does not work here" if chosen else "no working OpenGL was found"
        raise RenderingUnavailable(f"Cannot render: {tried}. {INSTALL_HINT}")
    module = name if name in ("egl", "osmesa", "cgl") else "glfw"
    return importlib.import_module(f"mujoco.{module}").GLContext(width, height)


def require_window() -> None:
    """Raise `RenderingUnavailable` unless a window can be opened."""
    if not _has_display():
        raise RenderingUnavailable("Cannot open a window: there is no display. Render to a file or an array.")
    if not _succeeds(_WINDOW):
        raise RenderingUnavailable(
            "Cannot open a window: the display does not respond, or has no OpenGL. "
            "On Debian or Ubuntu, run `apt install libgl1 libglx-mesa0 libgl1-mesa-dri`."
        )
