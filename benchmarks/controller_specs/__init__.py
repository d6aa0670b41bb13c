"""Stage 1 of a run: parse `-c` and `--set` into labelled controllers with their settings."""
