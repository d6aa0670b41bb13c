"""`sirius-bench limits`: the level of each disturbance that each controller survives."""
