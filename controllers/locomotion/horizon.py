"""What the MPC is asked: the state, the reference and, for each coming step, the feet that can push.

All is in the ground frame of this instant. A *contact* is one foot in one step.
"""

import math

import numpy as np

from ...assets.kinematics import pose_leg
from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.constants import GRAVITY
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, dot, put, rotate, scale, sub, turn, vector
from ..error_model import HORIZON, MPC_STEP
from .algebra import joint_motion, rows, shorten
from .blocks import ANGLES, LINEAR, NORMAL, POSITION, SPIN, VELOCITY, YAW, YAW_RATE, of_leg
from .footholds import foothold
from .gait import stance_share
from .qp import FACES, pyramid_face
from .records import Record, record, zeros
from .rigid_body import force_response
from .settings import MpcSettings, Scale


def new_horizon(robot: Robot, settings: MpcSettings, size: Scale) -> Record:
    s = settings
    pose = [s.tilt_weight, s.tilt_weight, s.yaw_weight, s.position_weight, s.position_weight, s.height_weight]
    rates = [s.tilt_rate_weight] * 2 + [s.yaw_rate_weight] + [s.velocity_weight] * 2 + [s.height_rate_weight]
    units = np.repeat([1, size.length, 1 / size.time, size.length / size.time], 3)
    tolerance = np.array([0.03, 0.03, 0.03, 0.1, 0.1, 0.003]) / (robot.mass * np.repeat([size.length, 1], 3))
    return record(
        weights=np.array(pose + rates) / units**2,
        force_weight=s.force_weight / size.mass**2,
        friction=s.friction,
        assumed_friction=s.friction,
        grip=1,  # the share of that which an error model counts on
        faces=zeros(FACES, 3),  # of the friction pyramid
        softness=tolerance**2,  # see `distribute`, whose workspace the next two are
        gram=zeros(6, 6),
        wanted=zeros(6),
        state=zeros(12),
        gravity=zeros(6),
        targets=zeros(HORIZON, 12),  # for the end of each step
        forecast=zeros(HORIZON, 6),  # of the errors in the rates of the CoM
        disturbance=zeros(HORIZON, 6),  # the same, as the trunk's acceleration during each step
        offsets=zeros(HORIZON, 6),  # the forecast, as an addition to each step's predicted pose
        shares=zeros(HORIZON, 4),  # of the step that a foot stands
        levers=zeros(HORIZON, 4, 3),  # from the trunk to the foot's point of contact
        responses=zeros(HORIZON, 4, 3, 6),
        caps=zeros(HORIZON, 4),  # on the normal force
        headroom=2 if s.joint_limits else 1,  # times the cap: a slanted force can load the joints less
        limit_joints=s.joint_limits,
        loading=zeros(HORIZON, 4, 3, 3),  # each joint's share of its torque limit, per newton of force
        carrying=zeros(HORIZON, 4, 3),  # the forces about which the cost is taken
    )


@kernel
def limit_force(horizon: Record, k: int, leg: int, jacobian: Array, limits: Array, yaw: float) -> None:
    """Find how a force loads the leg's joints, and the most that they hold of a normal force alone."""
    worst = 0.0
    for joint in range(3):
        put(horizon.loading[k, leg, joint], scale(1 / limits[joint], turn(yaw, vector(jacobian[joint]))))
        worst = max(worst, abs(horizon.loading[k, leg, joint, NORMAL]))
    horizon.caps[k, leg] = 1 / worst


@kernel
def _raise_pyramid(horizon: Record, ground: Record) -> None:
    """It stands on the plane's normal, and upright as far as the ground is made of level treads."""
    horizon.friction = horizon.grip * horizon.assumed_friction
    upright = rotate(rows(ground.frame[:]), (0.0, 0.0, ground.level))
    axis = add(upright, (0.0, 0.0, 1 - ground.level))
    axis = scale(1 / math.sqrt(dot(axis, axis)), axis)
    for face in range(FACES):
        put(horizon.faces[face], pyramid_face(face, horizon.friction, axis))


@kernel
def look_ahead(stack: Record) -> None:
    """Fill in the reference and the contacts. Legs are posed for each step by a Newton step from the last."""
    horizon, body, gait, reference = stack.horizon, stack.body, stack.gait, stack.reference
    frame, sensed = rows(stack.ground.frame[:]), stack.sensed
    position = vector(sensed.position)
    _raise_pyramid(horizon, stack.ground)
    put(horizon.gravity[LINEAR], rotate(frame, (0.0, 0.0, -GRAVITY)))
    for i in range(12):
        horizon.state[i] = reference.state[i]
    yaw_rate, velocity = reference.target[YAW_RATE], vector(reference.target[VELOCITY])
    target, travel = vector(reference.target[POSITION]), (0.0, 0.0, 0.0)

    angles, feet = sensed.joint_positions[:].copy(), body.feet_b[:].copy()
    jacobians, axes = body.jacobians[:].copy(), np.empty((4, 3, 3))
    for k in range(HORIZON):
        yaw, end_yaw = yaw_rate * (k + 0.5) * MPC_STEP, yaw_rate * (k + 1) * MPC_STEP
        stride = scale(MPC_STEP, turn(yaw, velocity))
        middle, travel = add(travel, scale(0.5, stride)), add(travel, stride)
        put(horizon.targets[k, ANGLES], (sensed.tilt[0], sensed.tilt[1], reference.target[YAW] + end_yaw))
        put(horizon.targets[k, POSITION], add(target, travel))
        put(horizon.targets[k, SPIN], (0.0, 0.0, yaw_rate))
        put(horizon.targets[k, VELOCITY], turn(end_yaw, velocity))
        for leg in range(4):
            share, landings = stance_share(gait, leg, k)
            horizon.shares[k, leg] = share
            foot = vector(body.feet_w[leg])
            if landings > 0:
                foot = foothold(stack, leg, (landings - gait.phase[leg]) * gait.period)
            foot = sub(rotate(frame, sub(foot, position)), middle)
            put(horizon.levers[k, leg], sub(foot, (0.0, 0.0, body.foot_radius)))
            force_response(
                stack.rigid_body.mobility[:], vector(horizon.levers[k, leg]), horizon.responses[k, leg]
            )
            if share > 0:
                miss = sub(turn(-yaw, foot), vector(feet[leg]))
                move = shorten(joint_motion(rows(jacobians[leg]), miss), 0.5)
                put(angles[of_leg(leg)], add(vector(angles[of_leg(leg)]), move))
                pose_leg(leg, body.geometry[:], angles, feet, jacobians, axes)
            limit_force(horizon, k, leg, jacobians[leg], body.torque_limits[of_leg(leg)], yaw)
