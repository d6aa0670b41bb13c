"""Lets MuJoCo be imported when MUJOCO_GL names an OpenGL backend that is unknown or not installed."""

import os
import sys
from importlib import import_module


def tolerate_broken_gl() -> None:
    """Import MuJoCo, without OpenGL if its backend fails. Call this before the first `import mujoco`.

    Simulation then works. Only rendering fails, with a message that gives the cause.
    """
    chosen = os.environ.get("MUJOCO_GL")
    if not chosen or "mujoco" in sys.modules:
        return
    try:
        import_module("mujoco")
    except Exception:  # Without its library, PyOpenGL raises AttributeError or OSError.
        os.environ["MUJOCO_GL"] = "disable"
        try:
            import_module("mujoco")
        finally:
            os.environ["MUJOCO_GL"] = chosen
