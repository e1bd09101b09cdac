"""Ant colony optimisation for pymoo. Start with `ACO`, or `MOACO` for several objectives."""

from pymoo_aco import moved, presets
from pymoo_aco.algorithms.aco import ACO
from pymoo_aco.algorithms.acor import ACOR, IACOR, MIACOR
from pymoo_aco.algorithms.acs import ACS
from pymoo_aco.algorithms.ant_system import AntSystem, ElitistAntSystem, RankAntSystem
from pymoo_aco.algorithms.mmas import ERMMAS, MMAS
from pymoo_aco.algorithms.moaco import MOACO
from pymoo_aco.study import compare

__all__ = [
    "ACO",
    "ACOR",
    "ACS",
    "ERMMAS",
    "IACOR",
    "MIACOR",
    "MMAS",
    "MOACO",
    "AntSystem",
    "ElitistAntSystem",
    "RankAntSystem",
    "compare",
    "presets",
]

moved.keep_former_names()
