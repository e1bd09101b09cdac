"""Pheromone trails: where they lie, how ants follow them, and how they learn."""

from pymoo_aco.operators.trails.options import GraphTrails, Trails

__all__ = ["GraphTrails", "Trails"]
