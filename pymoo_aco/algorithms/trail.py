"""Where `TrailAlgorithm` was first released."""

from pymoo_aco.core.trail import TrailAlgorithm

__all__ = ["TrailAlgorithm"]
