"""The external wrench of `armav-plus`, and the load, foothold shift and duty factor derived from it.

Wrenches are about the trunk's CoM in the ground frame, torque first, and include the weight of any load.
"""

import math

import numpy as np

from ...common.arrays import Array
from ...common.kernels.cholesky import factor, substitute
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import Vec3, cross, put, vec3
from ..error_model import MPC_STEP, Sample
from ..locomotion.kinematics import clip
from ..locomotion.layout import ANGULAR, LINEAR, VELOCITY
from ..locomotion.rigid_body import centre_of_mass, point_inertia

LOAD_HEIGHT, LOAD_RADIUS = 0.18, 0.2
"""The assumed height and radius of gyration of a load, in leg lengths. A trot cannot identify them."""
MAX_SHIFT = 0.22
"""Limit on the foothold shift, in leg lengths."""


@kernel
def measure_wrench(inertia: Array, load: Array, acceleration: Array, gravity: Array, feet: Array) -> Array:
    """Return the external wrench I a + I_load (a + g) − w_feet, shape (6,), which includes the load's weight.

    `inertia` and `load` are spatial inertias, shape (6, 6). `acceleration` is measured minus `gravity`.
    """
    wrench = -feet
    for i in range(6):
        for j in range(6):
            wrench[i] += inertia[i, j] * acceleration[j] + load[i, j] * (acceleration[j] + gravity[j])
    return wrench


@kernel
def load_inertia(mass: float, leg_length: float, load: Array) -> None:
    """Write the spatial inertia of `mass` to `load`. A negative mass means a trunk lighter than nominal."""
    point_inertia(mass, Vec3(0.0, 0.0, LOAD_HEIGHT * leg_length if mass > 0 else 0.0), load)
    for axis in range(3):
        load[axis, axis] += max(mass, 0.0) * (LOAD_RADIUS * leg_length) ** 2


@kernel
def wrenches_to_errors(wrenches: Array, inertia: Array, load: Array, gravity: Array) -> Array:
    """Return the `rates` signal that `wrenches`, shape (steps, 6), cause in a model that includes `load`."""
    lower = inertia + load
    com = centre_of_mass(lower)
    factor(lower)
    errors = np.empty_like(wrenches)
    for k in range(len(wrenches)):
        for i in range(6):
            errors[k, i] = MPC_STEP * wrenches[k, i]
            for j in range(6):
                errors[k, i] -= MPC_STEP * load[i, j] * gravity[j]
        substitute(lower, errors[k])
        put(errors[k, LINEAR], vec3(errors[k, LINEAR]) + cross(vec3(errors[k, ANGULAR]), com))
    return errors


@kernel
def zmp_shift(own: Array, wrench: Array, height: float, leg_length: float) -> tuple[float, float]:
    """Return the shift of the zero-moment point, in m, when `wrench` adds to the robot's `own` weight."""
    total, limit = own + wrench, MAX_SHIFT * leg_length
    own_torque, own_force, torque, force = own[ANGULAR], own[LINEAR], total[ANGULAR], total[LINEAR]
    down = min(force[2], own_force[2] / 4)
    forward = (own_torque[1] + height * own_force[0]) / own_force[2] - (torque[1] + height * force[0]) / down
    lateral = (torque[0] - height * force[1]) / down - (own_torque[0] - height * own_force[1]) / own_force[2]
    return clip(forward, limit), clip(lateral, limit)


def required_duty(legs_needed: float, period: float, shortest_swing: float) -> float:
    """Return the duty factor for `legs_needed` stance feet on average, with a swing of whole MPC steps."""
    steps = math.floor((1 - legs_needed / 4) * period / MPC_STEP)
    return 1 - max(steps, round(shortest_swing / MPC_STEP), 1) * MPC_STEP / period


class SwayGuard:
    """Fades the horizontal forecast to its low-pass part while the trunk keeps oscillating.

    Cancelling the force of a pendulum load removes its damping, and a late forecast excites it.
    """

    DRIFT_GAIN, SLOW_GAIN, ROCKING_GAIN = 0.15, 0.06, MPC_STEP / 2
    """Low-pass gains per step: of the velocity error, the force, and the mean square of the oscillation."""
    FADE_OUT, FADE_IN = 0.05, 0.001
    """Change per step of the fraction of the fast forecast that is kept."""

    def __init__(self, limit: float) -> None:
        self.limit, self.fraction, self.rocking = limit**2, 1.0, 0.0
        self.drift, self.slow = np.zeros(2), np.zeros(2)

    def attenuate(self, forces: Array, sample: Sample) -> None:
        """Modify the forecast `forces`, of shape (steps, 2), in place."""
        if not sample.upset:
            error = sample.deviation[VELOCITY][:2]
            self.drift += self.DRIFT_GAIN * (error - self.drift)
            sway = error - self.drift
            self.rocking += self.ROCKING_GAIN * (min(float(sway @ sway), 6 * self.limit) - self.rocking)
        change = -self.FADE_OUT if self.rocking > self.limit else self.FADE_IN
        self.fraction = min(1.0, max(0.0, self.fraction + change))
        self.slow += self.SLOW_GAIN * (np.add.reduce(forces) / len(forces) - self.slow)
        if self.fraction < 1:
            forces += (1 - self.fraction) * (self.slow - forces)
