"""The trunk's reference motion, integrated from the command, and the trunk's measured state."""

from ....common.arrays import Array
from ....common.constants import CONTROL_STEP
from ....common.kernels.jit import kernel
from ....common.kernels.vectors import Mat3, Vec3, euler_angles, mat3, put, rotate_z, vec3, wrap
from ..kinematics import Body, clip, clip_norm
from ..layout import ANGLES, NORMAL, OMEGA, POSITION, VELOCITY, YAW, Record, zeros
from ..observation import Sensed
from ..settings import Scale, SteppingSettings
from .ground_plane import GroundPlane

MAX_YAW_ERROR = 0.3
"""The heading error is saturated at this value, rad."""


class Reference(Record):
    """The desired motion of the trunk."""

    max_acceleration: float
    max_position_error: float  # horizontal distance between the reference and the trunk
    max_height_rate: float
    speed: Array = zeros(3)  # the rate-limited velocity command, heading frame
    position_w: Array = zeros(3)
    velocity_w: Array = zeros(3)
    yaw: float = 0.0
    height: float = 0.0
    state: Array = zeros(12)  # measured [θ, p, ω, v], ground frame with its origin at the trunk
    target: Array = zeros(12)  # desired value of `state`


def new_reference(settings: SteppingSettings, size: Scale) -> Reference:
    return Reference.new(
        max_acceleration=settings.acceleration,
        max_position_error=0.1 * size.length,
        max_height_rate=0.3 * size.time,
    )


@kernel
def measure_state(sensed: Sensed, body: Body, frame: Mat3, origin: Vec3, state: Array) -> None:
    """Write [θ, p, ω, v] of equation (1) to `state`, shape (12,).

    Args:
        frame: Rotation from the world frame to the frame of the result.
        origin: The point from which p is measured, world frame.
    """
    rotation = frame @ mat3(body.rotation)
    put(state[ANGLES], euler_angles(rotation))
    put(state[POSITION], frame @ (vec3(sensed.position) - origin))
    put(state[OMEGA], rotation @ vec3(sensed.angular_velocity))
    put(state[VELOCITY], frame @ vec3(sensed.linear_velocity))


@kernel
def update_reference(
    reference: Reference, sensed: Sensed, body: Body, ground: GroundPlane, first: bool
) -> None:
    """Advance the reference by one tick, and express both it and the measured state in the ground frame."""
    position, frame = vec3(sensed.position), mat3(ground.frame)
    if first:
        put(reference.position_w, position)
        reference.yaw = ground.yaw
        error = clip(sensed.height - ground.height, reference.max_position_error / 10)
        reference.height = ground.height + error
    speed, command = vec3(reference.speed), Vec3(sensed.speed[0], sensed.speed[1], 0.0)
    speed += clip_norm(command - speed, reference.max_acceleration * CONTROL_STEP)
    put(reference.speed, speed)
    rise = clip(sensed.height - reference.height, reference.max_height_rate * CONTROL_STEP)
    reference.height += rise

    # The commanded velocity is horizontal. On a slope, add the vertical velocity that follows the ground.
    level, normal = rotate_z(ground.yaw, speed), frame[NORMAL]
    velocity = Vec3(level.x, level.y, (ground.drift - level @ normal) / normal.z)
    put(reference.velocity_w, velocity)
    ahead = frame @ (vec3(reference.position_w) - position)
    ahead = clip_norm(Vec3(ahead.x, ahead.y, 0.0), reference.max_position_error)
    put(reference.position_w, position + frame.T @ ahead + CONTROL_STEP * velocity)

    state, target = reference.state[:], reference.target[:]
    measure_state(sensed, body, frame, position, state)
    yaw = state[YAW] + clip(wrap(reference.yaw - ground.yaw), MAX_YAW_ERROR)
    put(target[ANGLES], Vec3(sensed.tilt[0], sensed.tilt[1], yaw))
    put(target[POSITION], Vec3(ahead.x, ahead.y, reference.height - ground.height))
    put(target[OMEGA], Vec3(0.0, 0.0, sensed.yaw_rate))
    put(target[VELOCITY], frame @ velocity + Vec3(0.0, 0.0, rise / CONTROL_STEP))
    reference.yaw = wrap(reference.yaw + sensed.yaw_rate * CONTROL_STEP)
