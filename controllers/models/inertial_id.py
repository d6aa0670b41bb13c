"""`inertial-id`: a Kalman filter for mass and CoM, after Haack et al., arXiv:2506.13432."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...common.arrays import Array
from ..error_model import HORIZON, ErrorModel, Sample
from ..locomotion.rigid_body import point_inertia
from ..settings import Tunable
from ..stack_settings import Scale, StackSettings

Drift = Annotated[float, Field(gt=0), Tunable(0.001, 10, log=True)]


class InertialIdSettings(StackSettings):
    """Standard deviations, for Sirius-Belt. Those of the process are per MPC step."""

    mass_drift: Drift = 9.9
    """kg."""
    moment_drift: Annotated[float, Field(gt=0), Tunable(0.0003, 1, log=True)] = 0.0037
    """kg·m, of the mass times the horizontal CoM."""
    force_noise: float = Field(default=15.0, gt=0)
    """N. Only the ratios matter, so this one is not searched."""
    torque_noise: Annotated[float, Field(gt=0), Tunable(0.3, 30, log=True)] = 0.63
    """N·m."""


class InertialId(ErrorModel):
    """Estimates the mass and the horizontal first moment that the model lacks, and puts them into it."""

    Settings = InertialIdSettings
    settings: InertialIdSettings
    signals = ("rates",)

    def reset(self) -> None:
        s, size = self.settings, Scale.of(self.robot)
        moment = size.mass * size.length
        self.process = np.diag(np.square([s.mass_drift * size.mass, *[s.moment_drift * moment] * 2]))
        self.noise = np.diag(np.repeat([s.torque_noise * moment, s.force_noise * size.mass], 3) ** 2)
        self.estimate, self.covariance = np.zeros(3), 100 * self.process

    def forecast(self, sample: Sample) -> Array:
        # The Newton-Euler equations are linear in the mass and the first moment.
        (wx, wy, wz), (ax, ay, az) = sample.acceleration[:3], sample.acceleration[3:]
        regressor = np.array(
            [[0, 0, az], [0, -az, 0], [0, ay, -ax], [ax, 0, -wz], [ay, wz, 0], [az, -wy, wx]]
        )
        unexplained = sample.wrench - sample.inertia @ sample.acceleration

        covariance = self.covariance + self.process
        spread = regressor @ covariance
        gain = np.linalg.solve(spread @ regressor.T + self.noise, spread).T
        self.estimate += gain @ (unexplained - regressor @ self.estimate)
        self.covariance = covariance - gain @ spread
        self._update_model(sample.inertia)
        return np.zeros((HORIZON, len(self.channels)))

    def _update_model(self, nominal: Array) -> None:
        """Move the body's mass and CoM. Its inertia about the CoM stays."""
        mass, moment = nominal[5, 5], np.array([nominal[2, 4], nominal[0, 5], nominal[1, 3]])
        total = max(mass + self.estimate[0], mass / 4)
        com = (moment + np.append(self.estimate[1:], 0)) / total
        before, after = np.empty((6, 6)), np.empty((6, 6))
        point_inertia(mass, tuple(moment / mass), before)
        point_inertia(total, tuple(com), after)
        self.adjustments.load = after - before
        self.adjustments.foot_shift = (com - moment / mass)[:2]
