"""Distribution of a desired trunk acceleration over the stance feet, by unconstrained least squares."""

from ....common.arrays import Array
from ....common.kernels.cholesky import factor, substitute
from ....common.kernels.jit import kernel
from ...error_model import HORIZON
from ..planning.gait import Gait
from .horizon import Horizon


@kernel
def least_norm_forces(horizon: Horizon, k: int, contact: Array, acceleration: Array, forces: Array) -> None:
    """Write f = Gᵀ (G C Gᵀ + Λ)⁻¹ a, the smallest forces that give the acceleration a in step `k`.

    G is `horizon.responses`. Two feet cannot produce every wrench, so the diagonal Λ, which is
    `horizon.regularisation`, lets them give up the horizontal part first, as an inverted pendulum does.

    Args:
        contact: C, each foot's contact fraction, shape (4,).
        acceleration: a, shape (6,), ground frame. It is overwritten.
        forces: The result, shape (4, 3), in N, ground frame.
    """
    gram = horizon.gram[:]
    for i in range(6):
        for j in range(i + 1):
            gram[i, j] = horizon.regularisation[i] if i == j else 0.0
    for leg in range(4):
        for axis in range(3 if contact[leg] > 0 else 0):
            response = horizon.responses[k, leg, axis]
            for i in range(6):
                for j in range(i + 1):
                    gram[i, j] += contact[leg] * response[i] * response[j]
    factor(gram)
    substitute(gram, acceleration)
    for leg in range(4):
        for axis in range(3):
            forces[leg, axis] = 0.0
            for i in range(6 if contact[leg] > 0 else 0):
                forces[leg, axis] += horizon.responses[k, leg, axis, i] * acceleration[i]


@kernel
def feedforward_forces(horizon: Horizon, disturbance: Array) -> None:
    """Compute u_ff, the forces that cancel gravity and the forecast `disturbance`, shape (HORIZON, 6)."""
    acceleration = horizon.acceleration[:]
    for k in range(HORIZON):
        for i in range(6):
            acceleration[i] = -horizon.gravity[i] - disturbance[k, i]
        least_norm_forces(horizon, k, horizon.contact_fraction[k], acceleration, horizon.feedforward[k])


@kernel
def distribute_forces(planned: Array, horizon: Horizon, gait: Gait, forces: Array) -> None:
    """Write this tick's `forces` from those `planned` for the current MPC step. Both have shape (4, 3).

    If a foot lands or lifts within the step, the other feet keep the total wrench constant.
    """
    missing, contacts_change = horizon.acceleration[:], False
    for i in range(6):
        missing[i] = 0.0
    for leg in range(4):
        absent = horizon.contact_fraction[0, leg] - gait.stance[leg]
        contacts_change |= absent != 0
        for axis in range(3):
            forces[leg, axis] = 0.0
            for i in range(6):
                missing[i] += absent * horizon.responses[0, leg, axis, i] * planned[leg, axis]
    if contacts_change and gait.duty >= 0.5:  # In a gait with a flight phase there may be no other feet.
        least_norm_forces(horizon, 0, gait.stance[:], missing, forces)
    for leg in range(4):
        for axis in range(3):
            forces[leg, axis] += gait.stance[leg] * planned[leg, axis]
