"""Compiling loops with numba."""
