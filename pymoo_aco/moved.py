"""Modules that were released under another name, and still import under it."""

import sys
from importlib import import_module

MOVED = {
    "algorithms.base": "core.base",
    "algorithms.trail": "core.trail",
    "operators.local_search": "operators.trails.local_search",
    "operators.permutation_castes": "operators.castes.permutation",
    "operators.pheromone_castes": "operators.castes.pheromone",
    "operators.sampling": "operators.trails.sampling",
    "operators.surrogate": "operators.castes.surrogate",
    "operators.update": "operators.trails.update",
}


def keep_former_names() -> None:
    for former, present in MOVED.items():
        module = import_module(f"pymoo_aco.{present}")
        package, name = former.split(".")
        sys.modules[f"pymoo_aco.{former}"] = module
        setattr(import_module(f"pymoo_aco.{package}"), name, module)
