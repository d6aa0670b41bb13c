"""Metrics, computed from the ground truth in a window of an episode."""

from . import formulas  # noqa: F401 - registers the metrics
