"""Observation layouts: a flat array for kernels, and a dictionary and a space for Gymnasium."""

import numpy as np
from gymnasium import spaces

from ...common.arrays import Array
from ..observation import Observation

# Size and bounds of each field. The bounds on measurements are far beyond the values in any episode.
_FIELDS = {
    "time": (1, 0.0, 1e6),
    "position": (3, -1e6, 1e6),
    "orientation": (4, -1.0, 1.0),
    "linear_velocity": (3, -1e4, 1e4),
    "angular_velocity": (3, -1e4, 1e4),
    "acceleration": (3, -1e6, 1e6),
    "joint_positions": (12, -100.0, 100.0),
    "joint_velocities": (12, -1e4, 1e4),
    "foot_contacts": (4, 0.0, 1.0),
    "command": (4, -10.0, 10.0),
    "gait": (6, 0.0, 5.0),
}
EXTRA_FIELDS = {"foot_forces": (4, -1e8, 1e8), "joint_torques": (12, -1e6, 1e6)}
"""Fields that the observation has only on request."""

OBSERVATION = np.dtype([(name, "f8", (size,)) for name, (size, _, _) in _FIELDS.items()])
OBSERVATION_SIZE = OBSERVATION.itemsize // 8


def observation_space(tilts: bool = False, extra_sensors: tuple[str, ...] = ()) -> spaces.Dict:
    """Return the observation space. `tilts` adds `tilt_command`, and each extra sensor adds its field."""
    fields = _FIELDS | {name: EXTRA_FIELDS[name] for name in extra_sensors}
    boxes = [(name, spaces.Box(low, high, (size,), np.float64)) for name, (size, low, high) in fields.items()]
    if tilts:
        boxes.append(("tilt_command", spaces.Box(-1.0, 1.0, (2,), np.float64)))
    return spaces.Dict(boxes)


def unpack(flat: Array) -> Observation:
    """Return views of the fields of `flat`. Explicit slices take half the time of a loop."""
    return {
        "time": flat[0:1],
        "position": flat[1:4],
        "orientation": flat[4:8],
        "linear_velocity": flat[8:11],
        "angular_velocity": flat[11:14],
        "acceleration": flat[14:17],
        "joint_positions": flat[17:29],
        "joint_velocities": flat[29:41],
        "foot_contacts": flat[41:45],
        "command": flat[45:49],
        "gait": flat[49:55],
    }
