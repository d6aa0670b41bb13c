"""`inertial-id`: a Kalman filter for mass and CoM, after Haack et al., arXiv:2506.13432.

`docs/rivals.md` lists where it differs from their published code.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...common.arrays import Array
from ...common.constants import GRAVITY
from ..error_model import HORIZON, ErrorModel, Sample
from ..locomotion.rigid_body import point_inertia
from ..locomotion.settings import Scale, StackSettings
from ..settings import Tunable


class InertialIdSettings(StackSettings):
    """Standard deviations, for Sirius-Belt. Those of the process are per MPC step.

    The source's filter is as quick as this one with drifts of 0.032 and 0.00042, and the search goes to ten
    times those. Much quicker, it follows each step's forces rather than a mass.
    """

    mass_drift: Annotated[float, Field(gt=0), Tunable(0.01, 0.32, log=True)] = 0.32
    """kg."""
    moment_drift: Annotated[float, Field(gt=0), Tunable(0.00013, 0.0042, log=True)] = 0.0019
    """kg·m, of the mass times the horizontal CoM."""
    force_noise: float = Field(default=15.0, gt=0)
    """N. Only the ratios of drift to noise matter, so the noises are not searched."""
    torque_noise: float = Field(default=0.63, gt=0)
    """N·m."""
    gate: float | None = Field(default=2.0, gt=0)
    """An estimate enters the model only while its variance is under this many times that to which it
    settles at rest. Null lets every estimate in."""


def regressor(acceleration: Array) -> Array:
    """The Newton-Euler equations' wrench per unit of mass and of forward and lateral first moment."""
    wx, wy, wz, ax, ay, az = acceleration
    return np.array([[0, 0, az], [0, -az, 0], [0, ay, -ax], [ax, 0, -wz], [ay, wz, 0], [az, -wy, wx]])


def settled_variance(drift: Array, noise: Array) -> Array:
    """Of a random walk that is measured through gravity, after each update: the scalar Riccati equation."""
    return drift * (np.sqrt(drift**2 + (2 * noise / GRAVITY) ** 2) - drift) / 2


class InertialId(ErrorModel):
    """Estimates the mass and the horizontal first moment that the model lacks, and puts them into it."""

    Settings = InertialIdSettings
    settings: InertialIdSettings
    signals = ("rates",)

    def reset(self) -> None:
        s, size = self.settings, Scale.of(self.robot)
        units = size.mass * np.array([1, size.length, size.length])
        drift = units * [s.mass_drift, s.moment_drift, s.moment_drift]
        noise = units * [s.force_noise, s.torque_noise, s.torque_noise]
        self.process = np.diag(drift**2)
        self.noise = np.diag(np.repeat([noise[1], noise[0]], 3) ** 2)
        self.threshold = (s.gate or np.inf) * settled_variance(drift, noise)
        self.estimate, self.covariance = np.zeros(3), np.diag(units**2)
        self.accepted = np.zeros(3)  # what the model holds

    def forecast(self, sample: Sample) -> Array:
        self._filter(regressor(sample.acceleration), sample.exerted - sample.inertia @ sample.acceleration)
        self.accepted = np.where(self.covariance.diagonal() < self.threshold, self.estimate, self.accepted)
        self._update_model(sample.inertia)
        return np.zeros((HORIZON, len(self.channels)))

    def _filter(self, regressor: Array, unexplained: Array) -> None:
        covariance = self.covariance + self.process
        spread = regressor @ covariance
        gain = np.linalg.solve(spread @ regressor.T + self.noise, spread).T
        self.estimate += gain @ (unexplained - regressor @ self.estimate)
        self.covariance = covariance - gain @ spread

    def _update_model(self, nominal: Array) -> None:
        """Move the body's mass and CoM. Its inertia about the CoM stays."""
        mass, moment = nominal[5, 5], np.array([nominal[2, 4], nominal[0, 5], nominal[1, 3]])
        total = max(mass + self.accepted[0], mass / 4)
        com = (moment + np.append(self.accepted[1:], 0)) / total
        before, after = np.empty((6, 6)), np.empty((6, 6))
        point_inertia(mass, tuple(moment / mass), before)
        point_inertia(total, tuple(com), after)
        self.adjustments.load = after - before
        self.adjustments.foot_shift = (com - moment / mass)[:2]
