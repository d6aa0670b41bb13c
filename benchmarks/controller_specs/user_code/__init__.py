"""Users' Python files: loading them, finding what they import, and saying where in them a fault lies."""
