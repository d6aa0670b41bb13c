"""Constants that the plant and the controllers share."""

GRAVITY = 9.81
"""m/s²."""
CONTROL_STEP = 0.002
"""Seconds per control tick: 500 Hz."""
