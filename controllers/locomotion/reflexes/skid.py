"""The skid: when a push is too strong for step recovery, take one long step with all feet, and slide.

The ground reaction force of a sliding foot leans back by the friction angle, which is unknown. The robot does
not tip as long as the line of the total force through its CoM meets the ground between its feet. So it
crouches, and puts the leading feet far ahead while the trailing ones stay behind the CoM. That posture is
stable on ice and on rubber. A foot that is behind its place lifts, since the ground would otherwise hold it.

A push also rotates the trunk, which is light. The legs on the rising side rotate with the trunk and beyond,
and so take up its angular momentum. Those on the falling side stay ahead, and stop the rotation as they land.

The WBC assumes that stance feet are at rest, so its output is replaced by a joint PD that holds the posture.
Positions are relative to the trunk and in the ground frame. The constants come from a search on Go2, and are
in units of the leg length and of `Scale.time`.
"""

import math

from ....assets.kinematics import leg_kinematics
from ....assets.robot import Robot
from ....common.arrays import Array
from ....common.constants import CONTROL_STEP, GRAVITY
from ....common.drivers import ANGLE, KD, KP, SPEED, TORQUE
from ....common.kernels.jit import kernel
from ....common.kernels.vectors import Mat3, Vec3, cross, mat3, norm, vec3
from ...error_model import HORIZON
from ..kinematics import Body, clip, clip_norm, leg_jacobian, solve_jacobian
from ..layout import LINEAR, NORMAL, Record, zeros
from ..mpc.plan import Plan
from ..observation import Sensed
from ..planning.footholds import Footholds
from ..planning.ground_plane import GroundPlane
from ..rigid_body import RigidBody
from ..settings import BalanceSettings, Scale
from ..wbc.relaxation import Wbc

FULL_SPEED = 1.8
"""The speed of a hip at which its foot is moved by the whole `skid_lean`, m/s."""
SIDEWAYS_LEAN, TRAILING_LEAN = 0.63, -0.4
"""The displacement of a leading foot to the side, and of a trailing one along the trunk, over `skid_lean`."""
SHORTENING, WIDENING = 0.08, 0.18
"""Change of each foot's distance from the centre of the stance, along and across the trunk."""
SPIN_WEIGHT = 0.6
"""The share of the yaw rate that counts in a hip's velocity."""
FALLING_SIDE, RISING_SIDE = (0.1, 0.14), (0.7, 1.0)
"""Displacement of a foot against the trunk's tilt, per radian of pitch and of roll."""
RISING_RATE = (0.01, 0.043)
"""The same per rad/s, on the rising side."""
EXTENSION = 0.75
"""The share of a falling hip's drop by which its foot reaches down. A rising hip takes its foot along."""
LAG, LIFT_RANGE, CLEARANCE = 0.18, 0.15, 0.3
"""A foot lifts once it is LAG behind its place, and by the whole CLEARANCE at LAG + LIFT_RANGE."""
REACH = 0.9
"""The greatest distance of a foot from its hip."""
POSTURE_TIME, MAX_FOOT_SPEED = 0.027, 6.0
"""Time constant with which the feet move to their places, s, and the limit on their speed, m/s."""


class Skid(Record):
    gains: Array  # [stiffness, damping] of the joint PD
    min_height: float
    lean: float  # `skid_lean`, in leg lengths
    leg_length: float
    time_scale: float
    joint_ranges: Array  # (12, 2)
    active: bool = False
    angles: Array = zeros(12)  # joint targets. The fields below are the kinematics at these angles
    feet_b: Array = zeros(4, 3)
    jacobians: Array = zeros(4, 3, 3)
    axes: Array = zeros(4, 3, 3)


def new_skid(robot: Robot, settings: BalanceSettings, size: Scale) -> Skid:
    stiffness = settings.skid_stiffness * robot.mass * GRAVITY * robot.leg_length
    return Skid.new(
        gains=[stiffness, 0.033 * size.time * stiffness],
        min_height=settings.skid_height * robot.stance_height,
        lean=settings.skid_lean * size.length / robot.leg_length,
        leg_length=robot.leg_length,
        time_scale=size.time,
        joint_ranges=robot.joint_ranges,
    )


@kernel
def start_skid(skid: Skid, sensed: Sensed) -> None:
    """Start a skid from the current joint angles."""
    skid.active = True
    for joint in range(12):
        skid.angles[joint] = sensed.joint_positions[joint]


@kernel
def _total_weight(rigid_body: RigidBody, plan: Plan) -> float:
    """Return the weight in N, including any load that an error model has identified or forecasts."""
    weight = rigid_body.loaded[LINEAR, LINEAR][NORMAL, NORMAL] * GRAVITY
    for wrench in plan.wrenches[:]:
        weight -= wrench[LINEAR][NORMAL] / HORIZON
    return weight


@kernel
def _lean(skid: Skid, nominal: Vec3, velocity: Vec3) -> Vec3:
    """Return a foot's displacement from its `nominal` place, in leg lengths, for its hip's `velocity`."""
    lean = skid.lean * clip_norm(velocity / (FULL_SPEED * skid.time_scale), 1.0)
    x = lean.x * (1.0 if lean.x * nominal.x > 0 else TRAILING_LEAN)
    y = lean.y * (SIDEWAYS_LEAN if lean.y * nominal.y > 0 else 0.0)
    return Vec3(x - math.copysign(SHORTENING, nominal.x), y + math.copysign(WIDENING, nominal.y), 0.0)


@kernel
def _against_tilt(axis: int, side: float, tilt: float, rate: float) -> float:
    """Return a foot's displacement on one `axis`, in leg lengths, as the trunk's top moves along it."""
    gain = FALLING_SIDE[axis] if tilt * side > 0 else RISING_SIDE[axis]
    return -gain * tilt - (0.0 if rate * side > 0 else RISING_RATE[axis] * rate)


@kernel
def _foot_place(skid: Skid, nominal: Vec3, velocity: Vec3, omega: Vec3, to_ground: Mat3) -> Vec3:
    """Return the place of a foot. Its z is relative to the feet of a level trunk."""
    up, rate = to_ground.T[2], skid.time_scale * Vec3(omega.y, -omega.x, 0.0)
    swing = Vec3(_against_tilt(0, nominal.x, up.x, rate.x), _against_tilt(1, nominal.y, up.y, rate.y), 0.0)
    rise = to_ground[NORMAL] @ nominal
    vertical = Vec3(0.0, 0.0, rise if rise > 0 else EXTENSION * rise)
    return nominal + skid.leg_length * (_lean(skid, nominal, velocity) + swing) + vertical


@kernel
def _drive_leg(skid: Skid, wbc: Wbc, sensed: Sensed, body: Body, leg: int, goal_b: Vec3, bias: Vec3) -> None:
    """Move a leg's joint targets toward the foot position `goal_b`, with the feedforward torques `bias`."""
    hip, command = vec3(body.hips_b[leg]), wbc.command
    error = hip + clip_norm(goal_b - hip, REACH * skid.leg_length) - vec3(skid.feet_b[leg])
    velocity = clip_norm(error / (POSTURE_TIME * skid.time_scale), MAX_FOOT_SPEED * skid.time_scale)
    move = clip_norm(solve_jacobian(leg_jacobian(skid.jacobians[:], leg), CONTROL_STEP * velocity), 0.05)
    for part in range(3):
        joint = 3 * leg + part
        angle = min(
            skid.joint_ranges[joint, 1], max(skid.joint_ranges[joint, 0], skid.angles[joint] + move[part])
        )
        speed, skid.angles[joint] = (angle - skid.angles[joint]) / CONTROL_STEP, angle
        command[ANGLE, joint], command[SPEED, joint], command[TORQUE, joint] = angle, speed, bias[part]
        command[KP, joint], command[KD, joint] = skid.gains[0], skid.gains[1]
        torque = bias[part] + skid.gains[0] * (angle - sensed.joint_positions[joint])
        torque += skid.gains[1] * (speed - sensed.joint_velocities[joint])
        wbc.torques[joint] = clip(torque, body.torque_limits[joint])


@kernel
def hold_posture(
    skid: Skid,
    wbc: Wbc,
    sensed: Sensed,
    body: Body,
    footholds: Footholds,
    ground: GroundPlane,
    rigid_body: RigidBody,
    plan: Plan,
) -> None:
    """Replace the WBC's torques and command. A loaded robot crouches less, to spare its knees."""
    leg_kinematics(body.geometry[:], skid.angles[:], skid.feet_b[:], skid.jacobians[:], skid.axes[:])
    to_ground, length = mat3(ground.frame) @ mat3(body.rotation), skid.leg_length
    v, omega = mat3(ground.frame) @ vec3(sensed.linear_velocity), to_ground @ vec3(sensed.angular_velocity)
    weight = _total_weight(rigid_body, plan)
    load_ratio = min(1.0, max(0.0, weight / (rigid_body.mass * GRAVITY) - 1))
    height = skid.min_height + (sensed.height - skid.min_height) * load_ratio
    centre = Vec3(plan.centre_b[0], plan.centre_b[1], body.foot_radius - height)
    for leg in range(4):
        nominal = vec3(footholds.nominal[leg])
        velocity = Vec3(v.x, v.y, 0.0) + cross(Vec3(0.0, 0.0, SPIN_WEIGHT * omega.z), nominal)
        goal = centre + _foot_place(skid, nominal, velocity, omega, to_ground)
        lag = (goal - to_ground @ vec3(body.feet_b[leg])) @ velocity / max(norm(velocity), 1e-6)
        lifted = min(1.0, max(0.0, (lag / length - LAG) / LIFT_RANGE))
        top = body.foot_radius - ground.height + CLEARANCE * length
        goal += Vec3(0.0, 0.0, lifted * max(0.0, top - goal.z))

        support = leg_jacobian(skid.jacobians[:], leg).T @ ((1 - lifted) * weight / 4 * to_ground[NORMAL])
        _drive_leg(skid, wbc, sensed, body, leg, to_ground.T @ goal, -support)
