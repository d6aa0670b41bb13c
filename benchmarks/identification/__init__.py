"""`sirius-bench fit`: from a robot's log or one of our traces to a fitted error model."""
