"""Settings of the shared locomotion stack.

Values are for Sirius-Belt. For another robot they are scaled by dynamic similarity: see `Scale`.
"""

import math
from typing import Literal, NamedTuple

from pydantic import Field, NonNegativeFloat

from ...assets.robot import Robot
from ..settings import Settings

Signal = Literal["rates", "literal", "tracking"]
SolverName = Literal["daqp", "osqp", "cvxpy"]


class Scale(NamedTuple):
    """A robot's size as a ratio to Sirius-Belt's. Time scales with the square root of length."""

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
    """Weight on roll and pitch."""
    yaw_weight: float = Field(default=30.0, ge=0)
    position_weight: float = Field(default=10.0, ge=0)
    """Weight on forward and lateral position."""
    height_weight: float = Field(default=800.0, ge=0)
    """Calibrated once, so that the baseline sags about 2 mm per kg as the paper's hardware does."""
    tilt_rate_weight: float = Field(default=0.3, ge=0)
    yaw_rate_weight: float = Field(default=0.3, ge=0)
    velocity_weight: float = Field(default=1.0, ge=0)
    height_rate_weight: float = Field(default=1.0, ge=0)
    force_weight: float = Field(default=4e-5, gt=0)
    """Weight on the deviation from the feedforward forces, which balance gravity and the forecast."""
    force_cost: Literal["deviation", "whole"] = "deviation"
    """`whole` puts `force_weight` on the whole force instead, as MIT's Cheetah-Software does."""
    friction: float = Field(default=0.4, gt=0)
    """Friction coefficient of the friction pyramid. The controller does not know the true one."""
    joint_limits: bool = False
    """Constrain each joint's torque in the QP, instead of the normal force limit derived from them."""


class WbcSettings(Settings):
    """Gains are in 1/s² and 1/s, except those of the joints."""

    tilt_stiffness: float = Field(default=1000.0, ge=0)
    """Stiffness of the orientation task. It is high because the roll dynamics are fast for a 30 ms MPC."""
    tilt_damping: float = Field(default=50.0, ge=0)
    body_stiffness: float = Field(default=100.0, ge=0)
    body_damping: float = Field(default=10.0, ge=0)
    foot_stiffness: float = Field(default=900.0, ge=0)
    foot_damping: float = Field(default=45.0, ge=0)
    joint_stiffness: float = Field(default=3.0, ge=0)
    """Stiffness of the joint PD, N·m/rad."""
    joint_damping: float = Field(default=0.2, ge=0)
    """Damping of the joint PD, N·m·s/rad."""
    abduction_damping: NonNegativeFloat | None = None
    """Replaces `joint_damping` for the abduction joints, N·m·s/rad."""
    body_weight: float = Field(default=0.1, gt=0)
    """Relaxation QP weight on the trunk's linear acceleration error. The weight on force changes is 1."""
    tilt_weight: float = Field(default=0.5, gt=0)
    """Relaxation QP weight on the trunk's angular acceleration error."""


class SteppingSettings(Settings):
    swing_height: float = Field(default=0.06, gt=0)
    """Swing height, m. It is reduced in proportion for swings shorter than `full_swing`."""
    full_swing: float = Field(default=0.18, gt=0)
    """Shortest swing duration that uses the full swing height, s."""
    velocity_gain: float = Field(default=0.1, ge=0)
    """Raibert feedback gain: extra step length in m per m/s of velocity error."""
    narrowing: float = Field(default=0.8, ge=0, le=1)
    """Fraction by which the feet of one side move inward when they land together, as in a pace."""
    shortening: float = Field(default=0.3, ge=0, le=1)
    """Fraction by which the front or rear feet move inward when they land together, as in a bound."""
    acceleration: float = Field(default=2.0, gt=0)
    """Acceleration limit of the reference after a new velocity command, m/s²."""
    ground_time: float = Field(default=0.12, gt=0)
    """Time constant of the ground slope estimate, s."""


class DelaySettings(Settings):
    compensate: bool = False
    """Estimate the actuator delay, and compensate it with a Smith predictor."""
    swing_servo: float = Field(default=1.0, ge=0)
    """Gain of the drivers' PD for swing legs, in multiples of the foot task's gains times joint inertia."""
    stance_servo: float = Field(default=1.0, ge=0)
    """The same gain for stance legs."""
    smoothing: float = Field(default=0.2, ge=0.01)
    """Time constant of the predictor's estimate of unplanned acceleration, s."""


class BalanceSettings(Settings):
    recover: bool = False
    """Recover from pushes by stepping, also from a stand, and give up position tracking meanwhile. The gait
    then differs from the commanded one, which the results note."""
    trigger: float = Field(default=0.4, gt=0)
    """Horizontal velocity error that counts as a push, m/s."""
    hold: float = Field(default=0.4, gt=0)
    """Time for which the recovery continues after the push, s."""
    braking: float = Field(default=0.4, gt=0)
    """Maximum velocity error that is corrected, m/s. The reference absorbs the rest."""
    skid_speed: float = Field(default=1.6, gt=0)
    """Speed in excess of the command above which the robot skids instead of stepping, m/s."""
    skid_end: float = Field(default=0.6, gt=0)
    """Speed below which a skid ends, m/s."""
    skid_spin: float = Field(default=5.3, gt=0)
    """Angular speed of the trunk above which a pushed robot skids too, rad/s."""
    skid_height: float = Field(default=0.72, gt=0, le=1)
    """Trunk height in a skid, as a fraction of the stance height."""
    skid_lean: float = Field(default=0.26, ge=0)
    """Distance by which the leading feet reach ahead in a skid, m."""
    skid_stiffness: float = Field(default=1.25, gt=0)
    """Joint stiffness in a skid, in units of the robot's weight times its leg length per radian."""
    stride: float = Field(default=0.2, gt=0)
    """Maximum trunk travel during one stance, m. The step frequency rises to keep this limit."""
    shortest_swing: float = Field(default=0.09, gt=0)
    """Minimum swing duration during recovery, s."""
    crouch: float = Field(default=0.1, ge=0, le=0.5)
    """Relative reduction of the trunk height during recovery."""
    widening: float = Field(default=0.4, ge=0, le=1)
    """Relative increase of the stance width during recovery."""
    forget: bool = True
    """Filter pushes and stumbles out of the error model's input."""


class FootingSettings(Settings):
    feel: bool = False
    """Detect stumbles and missed steps, and then take steps suited to stairs. The results note this."""
    tolerance: float = Field(default=0.015, gt=0)
    """Tracking error above which a swing foot in contact counts as blocked, m."""
    clearance: float = Field(default=0.24, gt=0)
    """Height of the first high steps, m. Each further stumble can raise it."""
    tuck: float = Field(default=0.15, gt=0)
    """Minimum vertical distance between a foot and its hip, m."""
    range: float = Field(default=1.2, gt=0)
    """Distance after the last edge for which high steps continue, m."""
    pace: float = Field(default=0.63, gt=0, le=2)
    """Step frequency, as a ratio to the commanded one."""
    duty: float = Field(default=0.55, gt=0, lt=1)
    """Minimum duty factor during high steps."""
    slowing: float = Field(default=0.1, ge=0, le=1)
    """Relative reduction of the commanded speed during high steps."""
    pausing: float = Field(default=0.45, ge=0, le=1)
    """Further relative reduction of the speed, for `pause` seconds after a leading foot stumbles."""
    pause: float = Field(default=0.65, ge=0)
    """Duration of that further reduction, s."""
    pitch: float = Field(default=0.12, ge=0, le=0.5)
    """Nose-up pitch on the way up, rad. It lifts the head, and helps the hind legs to reach."""
    feedback: float = Field(default=0.5, ge=0)
    """The share of `stepping.velocity_gain` that is used on the way up."""
    drop: float | None = Field(default=0.025, gt=0)
    """A stance foot that falls this far below the expected ground reaches down for it, m. Null: never."""
    descent: float = Field(default=0.15, ge=0)
    """Depth that the feet expect of further steps down, until they meet a deeper one, m. Zero: none."""
    descent_pace: float = Field(default=0.9, gt=0, le=2)
    """Replaces `pace` on the way down."""


class StackSettings(Settings):
    """The settings of `mpc`, which every error model inherits."""

    mpc: MpcSettings = MpcSettings()
    wbc: WbcSettings = WbcSettings()
    stepping: SteppingSettings = SteppingSettings()
    delay: DelaySettings = DelaySettings()
    balance: BalanceSettings = BalanceSettings()
    footing: FootingSettings = FootingSettings()
    torque_swing: tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat] = (5.0, 30.0, 10.0)
    """Limit on the deviation of the roll, pitch and yaw forecasts from their mean over the horizon, N·m.
    With actuator delay the error repeats the MPC's own torques, which an unbounded forecast would amplify."""
    signal: Signal = "rates"
    """Definition of the paper's e_t. `rates`: one-step residual of the rates, propagated through the model.
    `literal`: one-step residual of angles and position, added to the predicted outputs. `tracking`: measured
    minus commanded, also added to the predicted outputs."""
