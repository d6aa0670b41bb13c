"""The sensorless gait `open-loop`: the reference that a feedback controller should beat.

Foot trajectories are computed from the time, the command and the gait. Inverse kinematics turn them into
targets for the motor drivers' joint PD, which is the only feedback.
"""

import math
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from ..assets.kinematics import leg_geometry, pose_leg
from ..assets.robot import Robot
from ..assets.stance import leg_points
from ..common.arrays import Array
from ..common.constants import CONTROL_STEP, GRAVITY
from ..common.drivers import ANGLE, COMMAND_SHAPE, KD, KP, SPEED, TORQUE, driver_torques
from ..common.kernels.jit import kernel
from ..common.kernels.vectors import Vec3, cross, norm, put, vec3
from . import settings as base
from .base import Controller
from .settings import Tunable

if TYPE_CHECKING:
    from ..envs.observation import Observation

MAX_KP = 500.0  # N·m/rad, the most that common motor drivers accept
MAX_KD = 5.0  # N·m·s/rad, likewise
MAX_ACCELERATION = 2.0  # m/s² and rad/s², of the velocity command
MAX_FOOT_SPEED = 10.0  # leg lengths per second; smooths the targets when the gait changes
START_TIME = 0.4  # s, in which the feet move from under the hips to their place around the CoM
IK_DAMPING = 1e-3  # keeps the inverse kinematics finite for a straight leg
LOAD_RAMP = 0.1  # fraction of the stance phase in which a foot takes up or gives up its load


class OpenLoop(Controller):
    """A sensorless gait, played into the motor drivers' joint PD."""

    class Settings(base.Settings):
        stiffness: Annotated[float, Field(gt=0, le=100), Tunable(0.5, 8, log=True)] = 3.0
        """The drivers' kp, in weight × leg length per rad. It is limited to 500 N·m/rad."""
        damping: Annotated[float, Field(ge=0, le=1), Tunable(0.005, 0.1, log=True)] = 0.04
        """The drivers' kd divided by kp, s. kd is limited to 5 N·m·s/rad."""
        swing_height: Annotated[float, Field(ge=0, le=0.5), Tunable(0.04, 0.25)] = 0.14
        """Foot lift, as a fraction of the leg length."""
        stance_width: Annotated[float, Field(ge=0.2, le=2), Tunable(0.6, 1.5)] = 1.25
        """Lateral distance between the feet, as a ratio to that between the hips."""
        weight_support: Annotated[float, Field(ge=0, le=2), Tunable(0, 1.2)] = 1.0
        """Fraction of the nominal weight that feed-forward torques carry."""

    def reset(self) -> None:
        robot, settings = self.robot, self.settings
        self._geometry = leg_geometry(robot)
        self._hips = robot.joint_anchors[:, 1].copy()
        self._neutral = self._hips * (1, settings.stance_width, 1)
        self._neutral[:, :2] += _standing_com(robot)[:2] - self._neutral[:, :2].mean(axis=0)
        self._velocity, self._feet, self._loads = np.zeros(3), np.zeros((4, 3)), np.zeros(4)
        self._kinematics = np.zeros((4, 3)), np.zeros((4, 3, 3)), np.zeros((4, 3, 3))
        self._command = np.zeros(COMMAND_SHAPE)
        self._command[ANGLE] = robot.stance_angles
        self._command[KP] = min(settings.stiffness * robot.mass * GRAVITY * robot.leg_length, MAX_KP)
        self._command[KD] = np.minimum(settings.damping * self._command[KP], MAX_KD)
        self._supported = settings.weight_support * robot.mass * GRAVITY
        self._explicit_gains = _stable_gains(robot, self._command)
        self._has_started = False

    def drive(self, observation: "Observation") -> Array:
        """Return the driver command. It depends only on `time`, `command` and `gait`."""
        robot, command = self.robot, observation["command"]
        _plan_feet(
            observation["time"][0],
            command,
            observation["gait"],
            self._hips,
            self._neutral,
            self.settings.swing_height * robot.leg_length,
            robot.foot_radius,
            self._velocity,
            self._feet,
            self._loads,
        )
        # The robot starts at the commanded height, so the first tick iterates until the targets match it.
        for _ in range(1 if self._has_started else 30):
            _track_feet(
                self._geometry,
                robot.joint_ranges,
                robot.leg_length,
                self._feet,
                self._loads,
                self._supported,
                *self._kinematics,
                self._command,
            )
        self._has_started = True
        return self._command.copy()

    def act(self, observation: "Observation") -> Array:
        """Return the torques of the drivers' PD, computed from the joint readings."""
        command, limits = self.drive(observation), self.robot.torque_limits
        command[[KP, KD]] = self._explicit_gains
        torques = driver_torques(command, observation["joint_positions"], observation["joint_velocities"])
        return torques.clip(-limits, limits)


def _standing_com(robot: Robot) -> Array:
    """Approximate the whole robot's CoM in stance: shape (3,), m, trunk frame.

    Each link's CoM is taken to lie on the line from its joint to the next joint, or to the foot.
    """
    at_zero = np.diff(leg_points(robot, np.zeros((4, 3)))[0], axis=1)
    lengths = np.maximum(np.square(at_zero).sum(axis=-1), 1e-12)
    fractions = ((robot.link_coms - robot.joint_anchors) * at_zero).sum(axis=-1) / lengths
    points = leg_points(robot, robot.stance_angles.reshape(4, 3))[0]
    coms = points[:, :3] + fractions[..., None] * np.diff(points, axis=1)
    return (robot.trunk_mass * robot.trunk_com + np.tensordot(robot.link_masses, coms)) / robot.mass


def _stable_gains(robot: Robot, command: Array) -> Array:
    """Limit the gains (2, 12) so that a PD evaluated once per tick is stable on the lightest link."""
    axes = robot.joint_axes
    arms = np.cross(axes, robot.link_coms - robot.joint_anchors)
    own = np.einsum("lji,ljik,ljk->lj", axes, robot.link_inertias, axes)
    inertia = ((own + robot.link_masses * np.square(arms).sum(axis=-1)).ravel() + robot.armature)[2::3].min()
    return np.minimum(command[[KP, KD]], 0.5 * inertia / np.array([[2 * CONTROL_STEP**2], [CONTROL_STEP]]))


@kernel
def _plan_feet(
    time: float,
    command: Array,
    gait: Array,
    hips: Array,
    neutral: Array,
    lift: float,
    foot_radius: float,
    velocity: Array,
    feet: Array,
    loads: Array,
) -> None:
    """Compute the foot targets. In stance a foot moves against the commanded velocity, about `neutral`.

    Args:
        time: Time since reset, s.
        command: As in the observation, shape (4,).
        gait: As in the observation, shape (6,).
        hips: Hip positions, where the feet start, shape (4, 3), m, trunk frame.
        neutral: Foot positions in the middle of stance, shape (4, 3), m, trunk frame. Only x and y are used.
        lift: Swing height, m.
        foot_radius: In m.
        velocity: Updated: the rate-limited command of forward speed, lateral speed and yaw rate, shape (3,).
        feet: Output: targets for the centres of the feet, shape (4, 3), m, trunk frame.
        loads: Output: each foot's relative share of the weight, from 0 to 1, shape (4,).
    """
    step = MAX_ACCELERATION * CONTROL_STEP
    for axis in range(3):
        velocity[axis] += min(max(command[1 + axis] - velocity[axis], -step), step)
    period, duty = gait[0], gait[1]
    for leg in range(4):
        phase = (time / period - gait[2 + leg]) % 1
        # `lead` is the foot's offset from neutral, in seconds of travel at the commanded velocity.
        if duty >= 1:
            lead, height, loads[leg] = 0.0, 0.0, 1.0
        elif phase < duty:
            s = phase / duty
            lead, height = (0.5 - s) * duty * period, 0.0
            loads[leg] = min(1.0, 1e-3 + min(s, 1 - s) / LOAD_RAMP)
        else:  # A cubic with zero ground speed at both ends.
            s = (phase - duty) / (1 - duty)
            lead = (s * s * (3 - 2 * s) - s * (1 - duty) - 0.5 * duty) * period
            height, loads[leg] = lift * math.sin(math.pi * s) ** 2, 0.0
        hip = vec3(hips[leg])
        x, y, _ = hip + min(1.0, time / START_TIME) * (vec3(neutral[leg]) - hip)
        travel = Vec3(velocity[0] - velocity[2] * y, velocity[1] + velocity[2] * x, 0.0)
        put(feet[leg], Vec3(x, y, height + foot_radius - command[0]) + lead * travel)


@kernel
def _track_feet(
    geometry: Array,
    ranges: Array,
    leg_length: float,
    targets: Array,
    loads: Array,
    weight: float,
    feet: Array,
    jacobians: Array,
    axes: Array,
    command: Array,
) -> None:
    """Take one Newton step of the inverse kinematics, Δq = J⁻¹ (target − foot), and set τ_ff = −Jᵀ f.

    Args:
        geometry: From `leg_geometry`, shape (4, 7, 3).
        ranges: Joint ranges, shape (12, 2), rad.
        leg_length: In m.
        targets: Foot targets, shape (4, 3), m, trunk frame.
        loads: Relative shares of `weight`, shape (4,).
        weight: The total vertical ground reaction force, N.
        feet: Work array for `pose_leg`, shape (4, 3).
        jacobians: Likewise, shape (4, 3, 3).
        axes: Likewise, shape (4, 3, 3).
        command: Updated: the driver command's angles, speeds and torques, shape (5, 12).
    """
    total = max(loads[0] + loads[1] + loads[2] + loads[3], 1e-9)
    for leg in range(4):
        pose_leg(leg, geometry, command[ANGLE], feet, jacobians, axes)
        error = vec3(targets[leg]) - vec3(feet[leg])
        error = min(1.0, MAX_FOOT_SPEED * leg_length * CONTROL_STEP / max(norm(error), 1e-12)) * error
        J = jacobians[leg]
        determinant = vec3(J[0]) @ cross(J[1], J[2])
        inverse = determinant / (determinant**2 + (IK_DAMPING * leg_length**3) ** 2)
        for joint in range(3):  # Cramer's rule.
            i = 3 * leg + joint
            change = inverse * (cross(J[(joint + 1) % 3], J[(joint + 2) % 3]) @ error)
            angle = min(max(command[ANGLE, i] + change, ranges[i, 0]), ranges[i, 1])
            command[SPEED, i] = (angle - command[ANGLE, i]) / CONTROL_STEP
            command[ANGLE, i] = angle
            command[TORQUE, i] = -J[joint, 2] * weight * loads[leg] / total
