"""`inertial-id`: a Kalman filter for mass and CoM, after Haack et al., arXiv:2506.13432.

`docs/controllers.md` lists where it differs from their published code.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...common.arrays import Array
from ...common.constants import GRAVITY
from ...common.kernels.vectors import Vec3
from ..error_model import HORIZON, ErrorModel, Sample
from ..locomotion.rigid_body import point_inertia
from ..locomotion.settings import Scale, StackSettings
from ..settings import Tunable


class InertialIdSettings(StackSettings):
    """Noise standard deviations, for Sirius-Belt. Process noise is per MPC step.

    Drifts of 0.032 and 0.00042 match the bandwidth of the published filter, and tuning searches up to ten
    times those. A much faster filter tracks each step's forces instead of a mass.
    """

    mass_drift: Annotated[float, Field(gt=0), Tunable(0.01, 0.32, log=True)] = 0.32
    """Process noise of the mass, kg."""
    moment_drift: Annotated[float, Field(gt=0), Tunable(0.00013, 0.0042, log=True)] = 0.0019
    """Process noise of the mass times the horizontal CoM, kg·m."""
    force_noise: float = Field(default=15.0, gt=0)
    """Measurement noise of the force, N. Only the ratio of drift to noise matters, so it is not tuned."""
    torque_noise: float = Field(default=0.63, gt=0)
    """Measurement noise of the torque, N·m."""
    gate: float | None = Field(default=2.0, gt=0)
    """An estimate enters the model only while its variance is below this multiple of the steady-state
    variance at rest. Null accepts every estimate."""


def regressor(acceleration: Array) -> Array:
    """Return the Newton-Euler wrench per unit of mass and of horizontal first moment, shape (6, 3)."""
    wx, wy, wz, ax, ay, az = acceleration
    return np.array([[0, 0, az], [0, -az, 0], [0, ay, -ax], [ax, 0, -wz], [ay, wz, 0], [az, -wy, wx]])


def steady_state_variance(drift: Array, noise: Array) -> Array:
    """Solve the scalar Riccati equation for the posterior variance of a mass measured by its weight."""
    return drift * (np.sqrt(drift**2 + (2 * noise / GRAVITY) ** 2) - drift) / 2


class InertialId(ErrorModel):
    """Estimates the mass and the horizontal first moment that the nominal model lacks, and adds them."""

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
        self.threshold = (s.gate or np.inf) * steady_state_variance(drift, noise)
        self.estimate, self.covariance = np.zeros(3), np.diag(units**2)
        self.accepted = np.zeros(3)  # the estimate that the model uses

    def forecast(self, sample: Sample) -> Array:
        self._filter(regressor(sample.acceleration), sample.exerted - sample.inertia @ sample.acceleration)
        self.accepted = np.where(self.covariance.diagonal() < self.threshold, self.estimate, self.accepted)
        self._update_model(sample.inertia)
        return np.zeros((HORIZON, len(self.channels)))

    def _filter(self, regressor: Array, residual: Array) -> None:
        covariance = self.covariance + self.process
        cross_covariance = regressor @ covariance
        gain = np.linalg.solve(cross_covariance @ regressor.T + self.noise, cross_covariance).T
        self.estimate += gain @ (residual - regressor @ self.estimate)
        self.covariance = covariance - gain @ cross_covariance

    def _update_model(self, nominal: Array) -> None:
        """Update the body's mass and CoM, keeping its inertia about the CoM."""
        mass, moment = nominal[5, 5], np.array([nominal[2, 4], nominal[0, 5], nominal[1, 3]])
        total = max(mass + self.accepted[0], mass / 4)
        com = (moment + np.append(self.accepted[1:], 0)) / total
        before, after = np.empty((6, 6)), np.empty((6, 6))
        point_inertia(mass, Vec3(*moment / mass), before)
        point_inertia(total, Vec3(*com), after)
        self.adjustments.load = after - before
        self.adjustments.foot_shift = (com - moment / mass)[:2]
