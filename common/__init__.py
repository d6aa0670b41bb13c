"""What every package shares: errors, constants, file readers, the compiler and a policy's conventions."""

describe_fields = True
"""Whether models read their fields' docstrings, which is slow. A worker shows none, and turns this off."""
