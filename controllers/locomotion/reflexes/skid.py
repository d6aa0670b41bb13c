"""The skid: when a push is too strong for step recovery, slide on four feet, low and with the legs ahead.

The WBC assumes that stance feet are at rest, so its output is replaced by a joint PD that holds the posture.
"""

import math

from ....assets.kinematics import leg_kinematics
from ....assets.robot import Robot
from ....common.arrays import Array
from ....common.constants import CONTROL_STEP, GRAVITY
from ....common.drivers import ANGLE, KD, KP, SPEED, TORQUE
from ....common.kernels.jit import kernel
from ....common.kernels.vectors import Vec3, mat3, put, vec3
from ...error_model import HORIZON
from ..kinematics import Body, clip, clip_norm, leg_jacobian, solve_jacobian
from ..layout import LINEAR, NORMAL, Record, of_leg, zeros
from ..mpc.plan import Plan
from ..observation import Sensed
from ..planning.footholds import Footholds
from ..rigid_body import RigidBody
from ..settings import BalanceSettings, Scale
from ..wbc.relaxation import Wbc

POSTURE_TIME = 0.025
"""Time constant with which the feet move to the skid posture, s."""


class Skid(Record):
    gains: Array  # [stiffness, damping] of the joint PD
    min_height: float
    lean: float  # distance by which the feet are ahead of the trunk
    max_foot_speed: float
    active: bool = False
    angles: Array = zeros(12)  # joint targets. The fields below are the kinematics at these angles
    feet_b: Array = zeros(4, 3)
    jacobians: Array = zeros(4, 3, 3)
    axes: Array = zeros(4, 3, 3)


def new_skid(robot: Robot, settings: BalanceSettings, size: Scale) -> Skid:
    stiffness = settings.skid_stiffness * robot.mass * GRAVITY * robot.leg_length
    return Skid.new(
        gains=[stiffness, 0.06 * size.time * stiffness],
        min_height=settings.skid_height * robot.stance_height,
        lean=settings.skid_lean * size.length,
        max_foot_speed=4.0 * size.time,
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
def hold_posture(
    skid: Skid,
    wbc: Wbc,
    sensed: Sensed,
    body: Body,
    footholds: Footholds,
    rigid_body: RigidBody,
    plan: Plan,
    friction: float,
) -> None:
    """Replace the WBC's torques and command. A loaded robot crouches less, to spare its knees."""
    leg_kinematics(body.geometry[:], skid.angles[:], skid.feet_b[:], skid.jacobians[:], skid.axes[:])
    rotation, command = mat3(body.rotation), wbc.command
    v, up = rotation.T @ vec3(sensed.linear_velocity), rotation[2]
    ahead = Vec3(v.x, v.y, 0.0) / max(math.hypot(v.x, v.y), 1e-6)
    weight = _total_weight(rigid_body, plan)
    load_ratio = min(1.0, max(0.0, weight / (rigid_body.mass * GRAVITY) - 1))
    height = skid.min_height + (sensed.height - skid.min_height) * load_ratio
    lean = skid.lean * ahead - height * Vec3(up.x, up.y, 0.0)  # The feet also move the way the trunk tilts.
    for leg in range(4):
        nominal, jacobian = vec3(footholds.nominal[leg]), leg_jacobian(skid.jacobians[:], leg)
        goal = Vec3(nominal.x, footholds.width * nominal.y, body.foot_radius - height) + lean
        step = CONTROL_STEP / POSTURE_TIME * (goal - vec3(skid.feet_b[leg]))
        step = clip_norm(step, skid.max_foot_speed * CONTROL_STEP)
        move = clip_norm(solve_jacobian(jacobian, step), 0.05)
        put(skid.angles[of_leg(leg)], vec3(skid.angles[of_leg(leg)]) + move)
        force = weight / 4 * sensed.foot_contacts[leg] * (Vec3(0.0, 0.0, 1.0) - friction * ahead)
        feedforward = -(jacobian.T @ force)
        for part in range(3):
            joint = 3 * leg + part
            command[ANGLE, joint], command[SPEED, joint] = skid.angles[joint], move[part] / CONTROL_STEP
            command[KP, joint], command[KD, joint] = skid.gains[0], skid.gains[1]
            torque = command[TORQUE, joint] = feedforward[part]
            torque += skid.gains[0] * (skid.angles[joint] - sensed.joint_positions[joint])
            torque += skid.gains[1] * (command[SPEED, joint] - sensed.joint_velocities[joint])
            wbc.torques[joint] = clip(torque, body.torque_limits[joint])
