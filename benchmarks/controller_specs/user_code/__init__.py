"""Users' Python files: loading them, finding their dependencies, and locating their errors."""
