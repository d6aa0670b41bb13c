"""Turns a URDF, as it ships, into one that MuJoCo reads rightly, and says what was repaired."""
