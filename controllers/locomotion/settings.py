"""Settings of the shared locomotion stack.

Figures are for Sirius-Belt. On another robot they are scaled to the same dynamics: see `Scale`.
"""

import math
from typing import Literal, NamedTuple

from pydantic import Field, NonNegativeFloat

from ...assets.robot import Robot
from ..settings import Settings

Signal = Literal["rates", "literal", "tracking"]
SolverName = Literal["daqp", "osqp", "cvxpy"]


class Scale(NamedTuple):
    """A robot's size over Sirius-Belt's. Time follows length as a pendulum's period does."""

    mass: float
    length: float
    time: float

    @classmethod
    def of(cls, robot: Robot) -> "Scale":
        length = robot.leg_length / 0.54
        return cls(robot.mass / 23.7, length, math.sqrt(length))


class MpcSettings(Settings):
    """Weights are on squared errors in SI units."""

    solver: SolverName = "daqp"
    tilt_weight: float = Field(default=15.0, ge=0)
    """On roll and pitch."""
    yaw_weight: float = Field(default=30.0, ge=0)
    position_weight: float = Field(default=10.0, ge=0)
    """On forward and lateral position."""
    height_weight: float = Field(default=800.0, ge=0)
    """Calibrated once, so that the baseline sags about 2 mm per kg as the paper's hardware does."""
    tilt_rate_weight: float = Field(default=0.3, ge=0)
    yaw_rate_weight: float = Field(default=0.3, ge=0)
    velocity_weight: float = Field(default=1.0, ge=0)
    height_rate_weight: float = Field(default=1.0, ge=0)
    force_weight: float = Field(default=4e-5, gt=0)
    """On the departure from the forces that carry the load."""
    friction: float = Field(default=0.4, gt=0)
    """Of the friction pyramid. The real coefficient is unknown to the controller."""
    joint_limits: bool = False
    """Limit each joint's torque in the QP, in place of the cap on the normal force that follows from them."""


class WbcSettings(Settings):
    """Gains are in 1/s² and 1/s, except those of the joints."""

    tilt_stiffness: float = Field(default=1000.0, ge=0)
    """Of the orientation task. Stiff, because a trunk this light in roll outruns a 30 ms MPC."""
    tilt_damping: float = Field(default=50.0, ge=0)
    body_stiffness: float = Field(default=100.0, ge=0)
    body_damping: float = Field(default=10.0, ge=0)
    foot_stiffness: float = Field(default=900.0, ge=0)
    foot_damping: float = Field(default=45.0, ge=0)
    joint_stiffness: float = Field(default=3.0, ge=0)
    """N·m/rad, toward the joint targets."""
    joint_damping: float = Field(default=0.2, ge=0)
    """N·m·s/rad."""
    body_weight: float = Field(default=0.1, gt=0)
    """In the relaxation QP, on giving up trunk acceleration. That on changing the MPC's forces is 1."""
    tilt_weight: float = Field(default=0.5, gt=0)
    """The same for angular acceleration."""


class SteppingSettings(Settings):
    swing_height: float = Field(default=0.06, gt=0)
    """Metres. Lower in proportion where the swing is shorter than `full_swing`."""
    full_swing: float = Field(default=0.18, gt=0)
    """Seconds."""
    velocity_gain: float = Field(default=0.1, ge=0)
    """Metres of extra step per m/s of velocity error."""
    narrowing: float = Field(default=0.8, ge=0, le=1)
    """How far toward the middle the feet of one side move when they land together, as in a pace."""
    shortening: float = Field(default=0.3, ge=0, le=1)
    """The same for the feet of one end, as in a bound."""
    acceleration: float = Field(default=2.0, gt=0)
    """m/s², at which the reference follows a new speed command."""
    ground_time: float = Field(default=0.12, gt=0)
    """Seconds over which the ground's slope is averaged."""


class DelaySettings(Settings):
    compensate: bool = False
    """Find out how late the motors answer, and control the state that a command will meet."""
    swing_servo: float = Field(default=1.0, ge=0)
    """The drivers' PD about that state, in multiples of the foot task's gains on the joint's own inertia."""
    stance_servo: float = Field(default=1.0, ge=0)
    smoothing: float = Field(default=0.2, ge=0.01)
    """Seconds over which the prediction averages the acceleration that nobody planned."""


class BalanceSettings(Settings):
    recover: bool = False
    """Step with a push, also out of a stand, and give up position for it. The gait then departs from the
    commanded one, and the results say so."""
    trigger: float = Field(default=0.4, gt=0)
    """The error in horizontal velocity that counts as a push, m/s."""
    hold: float = Field(default=0.4, gt=0)
    """Seconds for which the recovery outlasts it."""
    braking: float = Field(default=0.4, gt=0)
    """The largest error in velocity that is fought, m/s. The reference gives way to the rest."""
    skid_speed: float = Field(default=1.6, gt=0)
    """m/s beyond the commanded speed that stepping keeps up with. Above it the feet skid."""
    skid_end: float = Field(default=0.6, gt=0)
    """m/s at which it steps again."""
    skid_height: float = Field(default=0.7, gt=0, le=1)
    """Share of the robot's stance height."""
    skid_lean: float = Field(default=0.06, ge=0)
    """Metres by which the feet lead."""
    skid_stiffness: float = Field(default=2.0, gt=0)
    """Of each joint, in the robot's weight times its leg length per radian."""
    stride: float = Field(default=0.2, gt=0)
    """Metres that the trunk may pass over a standing foot, before the gait quickens."""
    shortest_swing: float = Field(default=0.09, gt=0)
    """Seconds."""
    crouch: float = Field(default=0.1, ge=0, le=0.5)
    """Share of the height."""
    widening: float = Field(default=0.4, ge=0, le=1)
    """Share of the stance's width."""
    forget: bool = True
    """Keep a push, and a stumble, from the error model."""


class FootingSettings(Settings):
    feel: bool = False
    """After a stumble, step high and slowly, and expect ground with edges. The results say so."""
    tolerance: float = Field(default=0.015, gt=0)
    """Metres by which a foot that touches something may fall behind its path."""
    clearance: float = Field(default=0.22, gt=0)
    """Metres, of the first high steps. Each further stumble adds to it."""
    tuck: float = Field(default=0.12, gt=0)
    """Metres that a foot stays below its hip."""
    range: float = Field(default=1.2, gt=0)
    """Metres past the last edge for which it lasts."""
    pace: float = Field(default=0.65, gt=0, le=2)
    """Of the gait, over the commanded one."""
    duty: float = Field(default=0.55, gt=0, lt=1)
    """The least duty factor."""
    slowing: float = Field(default=0.2, ge=0, le=1)
    """The share of the commanded speed that is given up."""
    pausing: float = Field(default=0.45, ge=0, le=1)
    """The share of the rest that is given up for `pause` seconds after a leading foot stumbles."""
    pause: float = Field(default=0.65, ge=0)


class StackSettings(Settings):
    """The settings of `mpc`, which every error model inherits."""

    mpc: MpcSettings = MpcSettings()
    wbc: WbcSettings = WbcSettings()
    stepping: SteppingSettings = SteppingSettings()
    delay: DelaySettings = DelaySettings()
    balance: BalanceSettings = BalanceSettings()
    footing: FootingSettings = FootingSettings()
    torque_swing: tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat] = (5.0, 30.0, 10.0)
    """N·m by which a forecast of roll, pitch and yaw may depart from its mean over the horizon.
    Late motors make the error echo the MPC's own torques, and an unbounded forecast would amplify them."""
    signal: Signal = "rates"
    """The reading of the paper's e_t. `rates`: one-step residual of the rates, carried through the model.
    `literal`: one-step residual of angles and position, added to the predicted outputs. `tracking`: measured
    minus commanded, added likewise."""
