"""The data of the MPC problem over its horizon: the reference, the contacts and the force limits.

All vectors are in the ground frame at the start of the horizon. A *contact* is one foot in one step.
"""

import numpy as np

from ....assets.kinematics import pose_leg
from ....assets.robot import Robot
from ....common.arrays import Array
from ....common.constants import GRAVITY
from ....common.kernels.jit import kernel
from ....common.kernels.vectors import ZERO, Mat3, Vec3, mat3, norm, put, rotate_z, vec3
from ...error_model import HORIZON, MPC_STEP
from ..kinematics import Body, leg_jacobian, newton_step
from ..layout import ANGLES, LINEAR, NORMAL, OMEGA, POSITION, VELOCITY, YAW, YAW_RATE, Record, of_leg, zeros
from ..observation import Sensed
from ..planning.footholds import Footholds, foothold
from ..planning.gait import Gait, predict_contact
from ..planning.ground_plane import GroundPlane
from ..planning.reference import Reference
from ..settings import MpcSettings, Scale

FACES = 4
"""Faces of a friction pyramid."""


class Horizon(Record):
    """The quantities from which `problem.py` builds the MPC problem."""

    state_weights: Array  # (12,), on [θ, p, ω, v]
    force_weight: float
    feedforward_scale: float  # 1 if the force cost is centred on `feedforward`, and 0 if on zero
    nominal_friction: float
    friction: float  # `nominal_friction` times `friction_scale`
    limit_joints: bool
    f_max_scale: float  # 2 with joint limits, since an inclined force can load the joints less. Otherwise 1
    regularisation: Array  # (6,), see `least_norm_forces`
    friction_scale: float = 1.0  # set by an error model
    faces: Array = zeros(FACES, 3)  # inward normals of the friction pyramid
    state: Array = zeros(12)  # measured [θ, p, ω, v]
    gravity: Array = zeros(6)  # as a spatial acceleration
    targets: Array = zeros(HORIZON, 12)  # reference state at the end of each step
    travel: Array = zeros(HORIZON, 3)  # reference displacement of the trunk at the middle of each step
    contact_fraction: Array = zeros(HORIZON, 4)  # the fraction of each step that a foot is in stance
    moment_arms: Array = zeros(HORIZON, 4, 3)  # from the trunk to the contact point
    responses: Array = zeros(HORIZON, 4, 3, 6)  # trunk acceleration per N of each force component
    joint_loading: Array = zeros(HORIZON, 4, 3, 3)  # Jᵀ / τ_max: [step, leg, joint, axis], 1/N
    f_max: Array = zeros(HORIZON, 4)  # the largest purely normal force that the joints can hold
    feedforward: Array = zeros(HORIZON, 4, 3)  # the forces that balance gravity and the forecast
    gram: Array = zeros(6, 6)  # this field and the next are workspace for `least_norm_forces`
    acceleration: Array = zeros(6)


def new_horizon(robot: Robot, settings: MpcSettings, size: Scale) -> Horizon:
    s = settings
    pose = [s.tilt_weight, s.tilt_weight, s.yaw_weight, s.position_weight, s.position_weight, s.height_weight]
    rates = [s.tilt_rate_weight] * 2 + [s.yaw_rate_weight] + [s.velocity_weight] * 2 + [s.height_rate_weight]
    units = np.repeat([1, size.length, 1 / size.time, size.length / size.time], 3)
    tolerance = np.array([0.03, 0.03, 0.03, 0.1, 0.1, 0.003]) / (robot.mass * np.repeat([size.length, 1], 3))
    return Horizon.new(
        state_weights=np.array(pose + rates) / units**2,
        force_weight=s.force_weight / size.mass**2,
        feedforward_scale=s.force_cost == "deviation",
        nominal_friction=s.friction,
        friction=s.friction,
        limit_joints=s.joint_limits,
        f_max_scale=2 if s.joint_limits else 1,
        regularisation=tolerance**2,
    )


@kernel
def update_friction_pyramid(horizon: Horizon, ground: GroundPlane) -> None:
    """Align the friction pyramid with the ground normal, or with gravity on stairs.

    A force f is inside the pyramid if face · f ≥ 0 for all four faces, that is |f_x|, |f_y| ≤ μ f_z.
    """
    mu = horizon.friction = horizon.friction_scale * horizon.nominal_friction
    up = Vec3(0.0, 0.0, 1.0)
    axis = ground.stairs * (mat3(ground.frame) @ up) + (1 - ground.stairs) * up
    axis /= norm(axis)
    forward, left = Vec3(axis.z, 0.0, -axis.x), Vec3(0.0, axis.z, -axis.y)
    put(horizon.faces[0], mu * axis + forward)
    put(horizon.faces[1], mu * axis - forward)
    put(horizon.faces[2], mu * axis + left)
    put(horizon.faces[3], mu * axis - left)


@kernel
def update_targets(horizon: Horizon, reference: Reference, ground: GroundPlane) -> None:
    """Copy the measured state, and extrapolate the reference at constant velocity and yaw rate."""
    put(horizon.gravity[LINEAR], mat3(ground.frame) @ Vec3(0.0, 0.0, -GRAVITY))
    for i in range(12):
        horizon.state[i] = reference.state[i]
    now, travel = reference.target, ZERO
    yaw_rate, velocity = now[YAW_RATE], vec3(now[VELOCITY])
    for k in range(HORIZON):
        middle_yaw, end_yaw = yaw_rate * (k + 0.5) * MPC_STEP, yaw_rate * (k + 1) * MPC_STEP
        stride = MPC_STEP * rotate_z(middle_yaw, velocity)
        put(horizon.travel[k], travel + stride / 2)
        travel += stride
        put(horizon.targets[k, ANGLES], Vec3(now[0], now[1], now[YAW] + end_yaw))
        put(horizon.targets[k, POSITION], vec3(now[POSITION]) + travel)
        put(horizon.targets[k, OMEGA], Vec3(0.0, 0.0, yaw_rate))
        put(horizon.targets[k, VELOCITY], rotate_z(end_yaw, velocity))


@kernel
def _update_force_limit(horizon: Horizon, k: int, leg: int, jacobian: Mat3, limits: Vec3, yaw: float) -> None:
    """Compute `joint_loading` and `f_max` of one contact, from the leg's torque `limits` in N·m."""
    worst = 0.0
    for joint in range(3):
        loading = rotate_z(yaw, jacobian.T[joint]) / limits[joint]
        put(horizon.joint_loading[k, leg, joint], loading)
        worst = max(worst, abs(loading[NORMAL]))
    horizon.f_max[k, leg] = 1 / worst


@kernel
def update_contacts(
    horizon: Horizon,
    sensed: Sensed,
    body: Body,
    gait: Gait,
    footholds: Footholds,
    ground: GroundPlane,
    centre_b: Vec3,
) -> None:
    """Predict each contact's duration, moment arm and force limit. Call `update_targets` first.

    The leg's joint angles in each step come from one Newton step from those of the previous step.
    """
    frame, position = mat3(ground.frame), vec3(sensed.position)
    angles, feet_b = sensed.joint_positions[:].copy(), body.feet_b[:].copy()
    jacobians, axes = body.jacobians[:].copy(), np.empty((4, 3, 3))
    for k in range(HORIZON):
        yaw = sensed.yaw_rate * (k + 0.5) * MPC_STEP
        for leg in range(4):
            fraction, landings = predict_contact(gait, leg, k)
            horizon.contact_fraction[k, leg] = fraction
            foot_w = vec3(body.feet_w[leg])
            if landings > 0:
                wait = (landings - gait.phase[leg]) * gait.period
                foot_w = foothold(footholds, ground, centre_b, leg, wait)
            foot = frame @ (foot_w - position) - vec3(horizon.travel[k])
            put(horizon.moment_arms[k, leg], foot - Vec3(0.0, 0.0, body.foot_radius))
            joints = of_leg(leg)
            if fraction > 0:
                error = rotate_z(-yaw, foot) - vec3(feet_b[leg])
                put(angles[joints], vec3(angles[joints]) + newton_step(leg_jacobian(jacobians, leg), error))
                pose_leg(leg, body.geometry[:], angles, feet_b, jacobians, axes)
            limits = vec3(body.torque_limits[joints])
            _update_force_limit(horizon, k, leg, leg_jacobian(jacobians, leg), limits, yaw)
