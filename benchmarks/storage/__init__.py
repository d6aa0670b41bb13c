"""Stage 4, storing: the results folder, written and read."""
