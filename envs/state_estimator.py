"""The state estimator of `sensing: onboard`, for use outside the environment."""

import numpy as np
from numpy.typing import ArrayLike

from ..assets.robot import Robot
from ..common.arrays import Array
from ..common.kernels.binding import bind
from .sensing.estimator import POSITION, estimate, make_filter
from .sensing.layout import OBSERVATION_SIZE, unpack


class StateEstimator:
    """Estimates the trunk's position and velocity from the IMU, the joint encoders and the foot contacts.

    It is a Kalman filter after that of MIT's Cheetah, and assumes that the robot starts at rest on its feet.
    Nothing measures the position, so it drifts, including the height. `sensing/estimator.py` has the model.

    Args:
        robot: The nominal robot.
        position: (3,), the initial position of the trunk's CoM, m. Default: (0, 0, stance height).
    """

    def __init__(self, robot: Robot, position: ArrayLike | None = None) -> None:
        self._filter = make_filter(robot)
        start = (0, 0, robot.stance_height) if position is None else position
        self._filter["state"][0, POSITION] = _checked("position", start, 3)

    def update(
        self,
        *,
        orientation: ArrayLike,
        angular_velocity: ArrayLike,
        acceleration: ArrayLike,
        joint_positions: ArrayLike,
        joint_velocities: ArrayLike,
        foot_contacts: ArrayLike,
    ) -> tuple[Array, Array]:
        """Advance the filter by one tick. Call it every 2 ms. The arguments are as in the observation.

        Args:
            orientation: (4,), unit quaternion w, x, y, z, from the trunk frame to the world frame.
            angular_velocity: (3,), rad/s, trunk frame.
            acceleration: (3,), an accelerometer at the trunk's CoM, m/s², trunk frame: +9.81 in z at rest.
            joint_positions: (12,), rad, with the legs in the order FL, FR, RL, RR.
            joint_velocities: (12,), rad/s.
            foot_contacts: (4,), 1 on the ground and 0 in the air.

        Returns:
            The position (m) and the velocity (m/s) of the trunk's CoM, each (3,), in the world frame.

        Raises:
            ValueError: If a reading has the wrong shape or is not finite. The filter is then unchanged.
        """
        readings = {
            "orientation": orientation,
            "angular_velocity": angular_velocity,
            "acceleration": acceleration,
            "joint_positions": joint_positions,
            "joint_velocities": joint_velocities,
            "foot_contacts": foot_contacts,
        }
        flat = np.zeros(OBSERVATION_SIZE)
        fields: dict[str, Array] = unpack(flat)  # type: ignore[assignment]
        for name, reading in readings.items():
            fields[name][:] = _checked(name, reading, len(fields[name]))
        bind(estimate, self._filter, rest=(flat,))(flat)
        return fields["position"], fields["linear_velocity"]


def _checked(name: str, values: ArrayLike, size: int) -> Array:
    array = np.asarray(values, dtype=float)
    if array.shape != (size,) or not np.isfinite(array).all():
        raise ValueError(f"{name} must be {size} finite numbers, not {array}")
    return array
