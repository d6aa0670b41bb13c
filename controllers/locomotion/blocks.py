"""Where each quantity sits in the stack's vectors. To a kernel these are constants, and cost nothing."""

from ...common.kernels.jit import kernel

ANGULAR, LINEAR = slice(0, 3), slice(3, 6)
"""Of a wrench, an acceleration or a spatial inertia, in the MPC's order: that of `CHANNELS`."""

ANGLES, POSITION, SPIN, VELOCITY = slice(0, 3), slice(3, 6), slice(6, 9), slice(9, 12)
"""Of the MPC's state x = [θ, p, ω, v]."""
RATES = 6
"""x[RATES + i] is the rate of x[i]."""
YAW, YAW_RATE = 2, 8
NORMAL = 2
"""Of a force or a position in the ground frame."""

TRANSLATION, ROTATION, JOINTS = slice(0, 3), slice(3, 6), slice(6, 18)
"""Of q̇ and q̈, and of the rows of M and b, in Pinocchio's order."""
TRUNK, COORDINATES = 6, 18
"""How many of those belong to the trunk, and how many there are."""
JOINT_ANGLES = slice(7, 19)
"""Of Pinocchio's q, which has a quaternion."""


@kernel
def of_leg(leg: int) -> slice:
    """A leg's three of 12 joints, or of 12 force components."""
    return slice(3 * leg, 3 * leg + 3)


@kernel
def other_order(index: int) -> int:
    """From an index in the MPC's order to that in Pinocchio's, and back."""
    return (index + 3) % 6
