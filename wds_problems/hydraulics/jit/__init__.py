"""Tools for numba, the just-in-time compiler. Nothing here knows of water."""
