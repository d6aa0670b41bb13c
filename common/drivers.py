"""The motor driver command: an array of shape (5, 12), with one row per quantity and one column per joint."""

from .arrays import Array

ANGLE, SPEED, KP, KD, TORQUE = range(5)
"""Target angle (rad) and speed (rad/s), gains (N·m/rad, N·m·s/rad) and feed-forward torque (N·m)."""
COMMAND_SHAPE = (5, 12)
MAX_GAINS = (1e6, 1e4)
"""Highest accepted kp (N·m/rad) and kd (N·m·s/rad)."""


def driver_torques(command: Array, angles: Array, speeds: Array) -> Array:
    """Compute the joint PD law, τ = τ_ff + kp (q_target − q) + kd (q̇_target − q̇), without torque limits.

    Args:
        command: Driver command, shape (5, 12).
        angles: Joint angles q, shape (12,), rad.
        speeds: Joint velocities q̇, shape (12,), rad/s.

    Returns:
        Joint torques, shape (12,), N·m.
    """
    return command[TORQUE] + command[KP] * (command[ANGLE] - angles) + command[KD] * (command[SPEED] - speeds)
