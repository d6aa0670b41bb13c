"""What a controller is given on every tick."""

from typing import NotRequired, TypedDict

from ..common.arrays import Array


class Observation(TypedDict):
    """What a robot could know, and the command. Values are contiguous float64 arrays in SI units.

    The world frame has z against gravity. With onboard sensing, `position` drifts, its height included.
    """

    time: Array  # (1,), since reset
    position: Array  # (3,), of the trunk's CoM, world frame
    orientation: Array  # (4,), trunk to world, quaternion w, x, y, z
    linear_velocity: Array  # (3,), of the trunk's CoM, world frame
    angular_velocity: Array  # (3,), trunk frame
    acceleration: Array  # (3,), an accelerometer at the trunk's CoM, trunk frame: +9.81 in z at rest
    joint_positions: Array  # (12,)
    joint_velocities: Array  # (12,)
    foot_contacts: Array  # (4,), 1 on the ground and 0 in the air
    command: Array  # (4,): height above the ground, forward speed, lateral speed, yaw rate
    gait: Array  # (6,): period, duty factor (1 stands), and the phase in [0, 1) at which each leg lands
    tilt_command: NotRequired[Array]  # (2,): roll and pitch against the ground, if the scenario commands one
