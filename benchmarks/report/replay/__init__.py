"""Replay of stored episodes: their poses, their meshes, and the 3D page that shows them in a browser."""
