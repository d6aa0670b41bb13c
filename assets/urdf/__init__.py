"""Repairs a published URDF so that MuJoCo reads it correctly, and reports each repair."""
