"""`sirius-bench limits`: the hardest level that each controller passes on each axis."""
