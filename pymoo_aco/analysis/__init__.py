"""Seeing a search: a light trace, colony distance, search phases and plots."""

from pymoo_aco.analysis.distance import colony_distance
from pymoo_aco.analysis.phases import Phases, search_phases
from pymoo_aco.analysis.plots import (
    plot_convergence,
    plot_critical_difference,
    plot_distance,
    plot_phases,
    plot_pheromone,
    plot_success,
    plot_tour,
)
from pymoo_aco.analysis.preferences import favourites, preferences
from pymoo_aco.analysis.trace import Trace

__all__ = [
    "Phases",
    "Trace",
    "colony_distance",
    "favourites",
    "plot_convergence",
    "plot_critical_difference",
    "plot_distance",
    "plot_phases",
    "plot_pheromone",
    "plot_success",
    "plot_tour",
    "preferences",
    "search_phases",
]
