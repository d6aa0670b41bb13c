"""What a recorded fit is held to besides the data, so that the model is safe to feed back.

A plain fit of a clean, periodic signal is free to use huge gains between channels, and to forecast against a
changed load. On the data that costs nothing; in closed loop the robot falls.
"""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array

CROSS_FACTOR = 300.0
"""How much heavier the ridge is on another channel's lags than on a channel's own."""
MA_FACTOR = 100.0
"""How much heavier it is on Θ than on Φ: roots of Θ near the unit circle amplify whatever is new."""
LEAST_NOISE = 0.01
"""The residuals' variance counts as at least this, or a signal without noise would leave Θ free."""
DRIFT_FACTOR = 30.0
PERSISTENCE = 0.9
"""The share of a lasting deviation that a model is drawn to forecast, by the ridge times `DRIFT_FACTOR`."""


@dataclass(frozen=True)
class Prior:
    """A quadratic cost on each channel's weights. It counts as residual variance, where the series' is 1."""

    ridge: Array  # (r, columns), on each weight
    drift: Array  # (r, columns): made-up regressors in which one channel has kept a level deviation
    lasting: Array  # (r, r): the samples that follow them

    @classmethod
    def of(cls, n: int, m: int, noise: Array, inputs: int, ridge: float, input_ridge: float) -> "Prior":
        """For weights [Φ, Θ, C, intercept], where the residuals have about the variance `noise` (r,)."""
        own, size = np.eye(len(noise)), np.sqrt(DRIFT_FACTOR * ridge)
        on_phi = ridge * np.where(own, 1, CROSS_FACTOR)
        on_theta = ridge * np.where(own, MA_FACTOR * np.maximum(noise, LEAST_NOISE), CROSS_FACTOR)
        on_inputs = np.tile([*[input_ridge] * inputs, 0.0], (len(own), 1))
        drift = np.hstack([*[own] * n, *[(PERSISTENCE - 1) * own] * m, 0 * on_inputs])
        return cls(
            np.hstack([*[on_phi] * n, *[on_theta] * m, on_inputs]), size * drift, size * PERSISTENCE * own
        )

    def cost(self, weights: Array) -> Array:
        """(r,)."""
        return (self.ridge * weights**2).sum(axis=1) + ((self.lasting - weights @ self.drift.T) ** 2).sum(
            axis=1
        )

    def descent(self, weights: Array) -> Array:
        """Half the negative gradient of each channel's cost, (r, columns)."""
        return (self.lasting - weights @ self.drift.T) @ self.drift - self.ridge * weights

    def curvature(self, importance: Array) -> Array:
        """Half the Hessian, by the flattened weights, of the costs weighted by `importance` (r,)."""
        ridge = np.diag((importance[:, None] * self.ridge).ravel())
        return ridge + np.kron(np.diag(importance), self.drift.T @ self.drift)
