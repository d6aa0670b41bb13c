"""Compiling with Numba, and the small algebra that kernels share."""
