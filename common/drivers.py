"""What a motor driver is sent: five numbers a joint, as the rows of an array of shape (5, 12)."""

from .arrays import Array

ANGLE, SPEED, KP, KD, TORQUE = range(5)
"""Target angle (rad) and speed (rad/s), gains (N·m/rad, N·m·s/rad) and feed-forward torque (N·m)."""
COMMAND_SHAPE = (5, 12)


def driver_torques(command: Array, angles: Array, speeds: Array) -> Array:
    """The 12 torques that `command` asks for at these joint angles and speeds, before any limit."""
    return command[TORQUE] + command[KP] * (command[ANGLE] - angles) + command[KD] * (command[SPEED] - speeds)
