"""Keeps the simulator usable where MUJOCO_GL names a kind of OpenGL that is unknown or not installed."""

import os
import sys
from importlib import import_module


def tolerate_broken_gl() -> None:
    """Call before the first `import mujoco`, which would raise. Only rendering then fails, and says why."""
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
