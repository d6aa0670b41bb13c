"""The two figures that plant and controllers agree on."""

GRAVITY = 9.81
CONTROL_STEP = 0.002
"""Seconds per control tick: 500 Hz."""
