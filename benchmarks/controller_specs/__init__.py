"""Stage 1, choosing: from `-c` and `--set` to controllers with settings, under labels."""
