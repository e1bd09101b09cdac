"""The castes of `ACO` and `MOACO`: each is one way to build an ant from archived solutions."""

from pymoo_aco.operators.castes.base import Caste, Guides
from pymoo_aco.operators.castes.moves import DifferenceAnts, ExchangeAnts, ScoutAnts, TrailAnts
from pymoo_aco.operators.castes.sampling import CasteSampling

__all__ = [
    "Caste",
    "CasteSampling",
    "DifferenceAnts",
    "ExchangeAnts",
    "Guides",
    "ScoutAnts",
    "TrailAnts",
]
