"""The one-step residuals of the MPC's single rigid body, worked out from a log of pose and foot forces."""

import numpy as np
from scipy.spatial.transform import Rotation

from ....assets.robot import Robot
from ....common.arrays import Array
from ....common.constants import GRAVITY
from ....controllers.locomotion.dynamics import Dynamics
from ....controllers.locomotion.rigid_body import rotational_inertia, stance_feet
from ..readers.sampling import Frames


def one_step_residuals(frames: Frames, time: Array, robot: Robot) -> dict[str, Array]:
    """The signals `rates` and `literal`, (samples − 1, 4), for the steps between the evenly spaced `time`."""
    values, step = frames.values, time[1] - time[0]
    pose = np.column_stack([values[channel] for channel in ("roll", "pitch", "yaw", "height")])
    orientation = Rotation.from_euler("xyz", pose[:, :3])
    rates_w = frames.at(time, _rates(frames, orientation))
    pose = frames.at(time, pose)
    to_heading = Rotation.from_euler("z", -pose[:-1, 2:3])

    def turned(rates: Array) -> Array:
        return np.column_stack([to_heading.apply(rates[:, :3]), rates[:, 3]])

    expected = turned(frames.change_of_integral(time, _accelerations(frames, orientation, robot)))
    return {
        "rates": turned(np.diff(rates_w, axis=0)) - expected,
        "literal": np.diff(pose, axis=0) - step * (turned(rates_w[:-1]) + expected / 2),
    }


def _rates(frames: Frames, orientation: Rotation) -> Array:
    """Angular velocity in the world frame and vertical speed: as logged, or else by central differences."""
    values, time = frames.values, frames.time
    if "gyro" in values:
        omega_w = orientation.apply(values["gyro"])
    else:
        turns = (orientation[1:] * orientation[:-1].inv()).as_rotvec()
        omega_w = np.gradient(np.vstack([np.zeros(3), np.cumsum(turns, axis=0)]), time, axis=0)
    climb = values["climb"] if "climb" in values else np.gradient(values["height"], time)
    return np.column_stack([omega_w, climb])


def _accelerations(frames: Frames, orientation: Rotation, robot: Robot) -> Array:
    """The model's angular acceleration in the world frame, and the trunk's vertical acceleration."""
    count = len(frames.time)
    if "feet" not in frames.values:
        frames.notes.append(
            f"The log has no foot positions, so those of {robot.name} standing are used. Unless the robot "
            "steps in place, that spoils roll and pitch: name the columns with --feet."
        )
    feet_b = frames.values.get("feet", np.tile(stance_feet(robot).ravel(), (count, 1))).reshape(count, 4, 3)
    forces_w, com_b = frames.values["forces"].reshape(count, 4, 3), _centre_of_mass(robot)
    torque_w = np.zeros((count, 3))
    for leg in range(4):
        lever_w = orientation.apply(feet_b[:, leg] - com_b) - (0, 0, robot.foot_radius)
        torque_w += np.cross(lever_w, forces_w[:, leg])
    alpha_b = np.linalg.solve(rotational_inertia(robot), orientation.inv().apply(torque_w).T).T
    swing = orientation.apply(np.cross(com_b, alpha_b))[:, 2]
    vertical = forces_w[:, :, 2].sum(axis=1) / robot.mass - GRAVITY + swing
    return np.column_stack([orientation.apply(alpha_b), vertical])


def _centre_of_mass(robot: Robot) -> Array:
    """Of the whole robot as it stands, in the trunk frame."""
    dynamics = Dynamics(robot)
    dynamics.positions[7:] = robot.stance_angles
    mass_matrix, _ = dynamics.terms()
    return np.array([mass_matrix[1, 5], mass_matrix[2, 3], mass_matrix[0, 4]]) / robot.mass
