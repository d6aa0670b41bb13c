"""The record that the per-tick kernels share. One argument costs less to pass than a dozen."""

from typing import Any

import numpy as np

from ..assets.kinematics import leg_geometry
from ..assets.robot import Robot
from ..common.arrays import Array
from ..scenarios import Scenario
from ..scenarios.hardware import Unit
from ..scenarios.quantities import ticks
from .actuators.motors import MOTORS, fit_motors

MAX_DELAY_TICKS = ticks(0.5)
"""Overlapping delays add up, to this at most."""

FALLEN_HEIGHT = 0.5
"""Of the lowest height that the scenario commands, or of the stance height if that is lower."""

RIG = np.dtype(
    [
        # Constant during an episode.
        ("legs", "f8", (4, 7, 3)),
        ("foot_radius", "f8"),
        ("torque_limits", "f8", (12,)),
        ("inertias", "f8", (12,)),
        ("fallen_height", "f8"),
        ("load_joints", "i8"),
        # Set by the environment when it changes.
        ("mass", "f8"),
        # The tick that just ended.
        ("edits", "f8", (12,)),  # what users' disturbances add to the drivers' requests
        ("cut", "i8", (12,)),  # where they set a request to zero
        ("requests", "f8", (12,)),
        ("lags", "f8", (12,)),
        ("slopes", "f8", (12,)),  # of each torque against its request
        ("torques", "f8", (12,)),
        ("saturated", "f8"),
        ("wrench", "f8", (6,)),
        # The previous measurement.
        ("velocity", "f8", (3,)),
        ("yaw", "f8"),
        ("yaw_command", "f8"),
        ("yaw_rate_command", "f8"),
        ("low_ticks", "i8"),  # for which the trunk has been too close to the ground
        *MOTORS,
        # Room for the legs' kinematics.
        ("feet", "f8", (4, 3)),
        ("jacobians", "f8", (4, 3, 3)),
        ("axes", "f8", (4, 3, 3)),
    ],
    align=True,
)

Rig = Any
"""An array of one `RIG` record."""


def make_rig(scenario: Scenario, robot: Robot, unit: Unit, inertias: Array, load_joints: int) -> Rig:
    """The record at the start of an episode of the drawn `scenario`."""
    rig = np.zeros(1, RIG)
    heights = [command.height for command in scenario.commands if command.height]
    rig["legs"] = leg_geometry(robot)
    rig["foot_radius"] = robot.foot_radius
    rig["torque_limits"] = robot.torque_limits
    rig["inertias"] = inertias
    rig["fallen_height"] = FALLEN_HEIGHT * min([robot.stance_height, *heights])
    rig["load_joints"] = load_joints
    rig["yaw"] = rig["yaw_command"] = scenario.initial_yaw
    fit_motors(rig, unit)
    return rig
