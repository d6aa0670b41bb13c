"""Compilation with Numba, and the linear algebra that kernels share."""
