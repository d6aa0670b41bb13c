"""The one-step residuals of the MPC's single rigid body, computed from a log of pose and contact forces."""

import numpy as np
from scipy.spatial.transform import Rotation

from ....assets.robot import Robot
from ....common.arrays import Array
from ....common.constants import GRAVITY
from ....controllers.locomotion.rigid_body import rotational_inertia, stance_feet
from ....controllers.locomotion.wbc.dynamics import Dynamics
from ..readers.sampling import Frames


def one_step_residuals(frames: Frames, time: Array, robot: Robot) -> dict[str, Array]:
    """Return the signals `rates` and `literal`, each of shape (len(time) − 1, 4). `time` is evenly spaced."""
    values, step = frames.values, time[1] - time[0]
    pose = np.column_stack([values[channel] for channel in ("roll", "pitch", "yaw", "height")])
    orientation = Rotation.from_euler("xyz", pose[:, :3])
    rates_w = frames.at(time, _rates(frames, orientation))
    pose = frames.at(time, pose)
    to_heading = Rotation.from_euler("z", -pose[:-1, 2:3])

    def in_heading_frame(rates: Array) -> Array:
        return np.column_stack([to_heading.apply(rates[:, :3]), rates[:, 3]])

    expected = in_heading_frame(frames.integrate_intervals(time, _accelerations(frames, orientation, robot)))
    return {
        "rates": in_heading_frame(np.diff(rates_w, axis=0)) - expected,
        "literal": np.diff(pose, axis=0) - step * (in_heading_frame(rates_w[:-1]) + expected / 2),
    }


def _rates(frames: Frames, orientation: Rotation) -> Array:
    """Return world angular velocity and vertical speed, as logged or by central differences."""
    values, time = frames.values, frames.time
    if "gyro" in values:
        omega_w = orientation.apply(values["gyro"])
    else:
        increments = (orientation[1:] * orientation[:-1].inv()).as_rotvec()
        omega_w = np.gradient(np.vstack([np.zeros(3), np.cumsum(increments, axis=0)]), time, axis=0)
    climb = values["climb"] if "climb" in values else np.gradient(values["height"], time)
    return np.column_stack([omega_w, climb])


def _accelerations(frames: Frames, orientation: Rotation, robot: Robot) -> Array:
    """Return the model's angular acceleration in the world frame, and the trunk's vertical acceleration."""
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
        arm_w = orientation.apply(feet_b[:, leg] - com_b) - (0, 0, robot.foot_radius)
        torque_w += np.cross(arm_w, forces_w[:, leg])
    alpha_b = np.linalg.solve(rotational_inertia(robot), orientation.inv().apply(torque_w).T).T
    from_rotation = orientation.apply(np.cross(com_b, alpha_b))[:, 2]
    vertical = forces_w[:, :, 2].sum(axis=1) / robot.mass - GRAVITY + from_rotation
    return np.column_stack([orientation.apply(alpha_b), vertical])


def _centre_of_mass(robot: Robot) -> Array:
    """Return the CoM of the whole standing robot, in the trunk frame."""
    dynamics = Dynamics(robot)
    dynamics.positions[7:] = robot.stance_angles
    mass_matrix, _ = dynamics.terms()
    return np.array([mass_matrix[1, 5], mass_matrix[2, 3], mass_matrix[0, 4]]) / robot.mass
