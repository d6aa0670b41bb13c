"""The ground: floor, slopes, height fields and steps."""
