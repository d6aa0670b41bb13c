"""The built-in error models, one per file."""
