"""Ready problems whose solutions ants build move by move; see docs/constructions.md."""

from pymoo_aco.problems.job_shop.problem import JobShop, Operation
from pymoo_aco.problems.paths.grid import grid_path
from pymoo_aco.problems.paths.problem import ShortestPath
from pymoo_aco.problems.routing.problem import VehicleRouting

__all__ = ["JobShop", "Operation", "ShortestPath", "VehicleRouting", "grid_path"]
