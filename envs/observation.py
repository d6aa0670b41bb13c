"""The observation that a controller receives on every tick."""

from typing import NotRequired, TypedDict

from ..common.arrays import Array


class Observation(TypedDict):
    """The robot's measured or estimated state, and the command, as contiguous float64 arrays in SI units.

    The world frame has z pointing up. With onboard sensing, `position` drifts, including its height.
    """

    time: Array  # (1,), since reset
    position: Array  # (3,), trunk CoM, world frame
    orientation: Array  # (4,), trunk to world, quaternion w, x, y, z
    linear_velocity: Array  # (3,), trunk CoM, world frame
    angular_velocity: Array  # (3,), trunk frame
    acceleration: Array  # (3,), an accelerometer at the trunk's CoM, trunk frame: +9.81 in z at rest
    joint_positions: Array  # (12,)
    joint_velocities: Array  # (12,)
    foot_contacts: Array  # (4,), 1 on the ground and 0 in the air
    command: Array  # (4,): height above the ground, forward speed, lateral speed, yaw rate
    gait: Array  # (6,): period, duty factor (1 for standing), and each leg's touchdown phase in [0, 1)
    tilt_command: NotRequired[Array]  # (2,): roll and pitch relative to the ground, if commanded
    foot_forces: NotRequired[Array]  # (4,), normal ground reaction forces, on request
    joint_torques: NotRequired[Array]  # (12,), as applied during the last tick, on request
