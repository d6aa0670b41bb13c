"""Stage 3, measuring: from the truth over a span of an episode to numbers."""

from . import formulas, task, work  # noqa: F401 - each registers its metrics
