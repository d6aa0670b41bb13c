"""Stage 3, measuring: from the truth over a span of an episode to numbers."""
