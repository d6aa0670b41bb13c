"""`sirius-bench joints`: joint inertia, friction and delay from a log."""
