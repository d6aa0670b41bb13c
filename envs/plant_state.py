"""State shared by the per-tick kernels. One record is faster to pass to a kernel than many arrays."""

from typing import Any

import numpy as np

from ..assets.kinematics import leg_geometry
from ..assets.robot import Robot
from ..common.arrays import Array
from ..scenarios import Scenario

FALLEN_HEIGHT = 0.5
"""Fall threshold, as a fraction of the lowest commanded height or, if lower, the stance height."""

PLANT_STATE = np.dtype(
    [
        # Constant during an episode.
        ("legs", "f8", (4, 7, 3)),
        ("foot_radius", "f8"),  # m
        ("torque_limits", "f8", (12,)),  # N·m
        ("inertias", "f8", (12,)),  # kg·m², from `min_joint_inertias`
        ("fallen_height", "f8"),  # m
        ("load_joints", "i8"),  # number of payload joints
        # Set by the plant when it changes.
        ("mass", "f8"),  # kg, with payloads
        # The tick that just ended.
        ("torque_offsets", "f8", (12,)),  # N·m, added to the joint PD by user-defined disturbances
        ("zeroed", "i8", (12,)),  # 1 where they set the torque to zero
        ("requests", "f8", (12,)),  # N·m, see `joint_pd`
        ("lags", "f8", (12,)),  # kg·m², see `joint_pd`
        ("slopes", "f8", (12,)),  # d(torque) / d(request)
        ("torques", "f8", (12,)),  # N·m, as applied
        ("available_torques", "f8", (12,)),  # N·m, the most that each motor could have applied
        ("saturated", "f8"),  # 1 if any motor was at its limit
        ("wrench", "f8", (6,)),  # external force and torque, world frame
        # The previous measurement.
        ("velocity", "f8", (3,)),  # m/s, world frame
        ("yaw", "f8"),  # rad, unwrapped
        ("yaw_command", "f8"),
        ("yaw_rate_command", "f8"),
        ("low_ticks", "i8"),  # consecutive ticks beyond the fall thresholds
        # Motors, set by `init_motors`. Fields named as in a hardware file have the same meaning.
        ("max_gains", "f8", (2,)),  # kp and kd
        ("peak_gains", "f8", (2,)),  # the highest kp and kd that have reached the drivers
        ("has_speed_curve", "?"),
        ("driving_torque", "f8"),
        ("corner", "f8"),
        ("no_load_speeds", "f8", (12,)),
        ("has_thermal_model", "?"),
        ("trips", "?"),
        ("heating", "f8", (12,)),  # steady-state rise per squared torque at the 25 °C resistance, K/(N·m)²
        ("derating_temperature", "f8"),
        ("max_temperature", "f8"),
        ("ambient_temperature", "f8"),
        ("winding_time", "f8"),
        ("case_time", "f8"),
        ("winding_share", "f8"),
        ("temperatures", "f8", (12,)),  # °C, of the windings
        ("case_temperatures", "f8", (12,)),  # °C
        ("thermal_limits", "f8", (12,)),  # fraction of the torque limit that the thermal protection allows
        # Workspace for `leg_kinematics`.
        ("feet", "f8", (4, 3)),
        ("jacobians", "f8", (4, 3, 3)),
        ("axes", "f8", (4, 3, 3)),
    ],
    align=True,
)

PlantState = Any
"""An array of one `PLANT_STATE` record."""
Record = Any
"""One element of a structured array. Inside a kernel, its fields are attributes."""


def make_plant_state(scenario: Scenario, robot: Robot, inertias: Array, load_joints: int) -> PlantState:
    """Return the record for the start of an episode of the drawn `scenario`, without the motor fields."""
    state = np.zeros(1, PLANT_STATE)
    heights = [command.height for command in scenario.commands if command.height]
    state["legs"] = leg_geometry(robot)
    state["foot_radius"] = robot.foot_radius
    state["torque_limits"] = state["available_torques"] = robot.torque_limits
    state["inertias"] = inertias
    state["fallen_height"] = FALLEN_HEIGHT * min([robot.stance_height, *heights])
    state["load_joints"] = load_joints
    state["yaw"] = state["yaw_command"] = scenario.initial_yaw
    return state
