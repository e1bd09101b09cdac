"""Where `AntAlgorithm` was first released."""

from pymoo_aco.core.base import AntAlgorithm

__all__ = ["AntAlgorithm"]
