"""Show episodes in a window, or render them to a video."""
