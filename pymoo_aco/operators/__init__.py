"""The parts that the algorithms are built from; see docs/operators.md."""

from pymoo_aco.colony import Colony
from pymoo_aco.operators.castes import (
    Caste,
    CasteSampling,
    DifferenceAnts,
    ExchangeAnts,
    Guides,
    ScoutAnts,
    TrailAnts,
)
from pymoo_aco.operators.castes.permutation import (
    InsertionAnts,
    PositionAnts,
    ReversalAnts,
    SuccessorAnts,
    SwapAnts,
    TourAnts,
)
from pymoo_aco.operators.castes.pheromone import KernelAnts, PheromoneAnts
from pymoo_aco.operators.castes.surrogate import SurrogateAnts
from pymoo_aco.operators.kernels import Adaptation, KernelSampling
from pymoo_aco.operators.pareto import ParetoUpdate
from pymoo_aco.operators.penalty import (
    AdaptivePenalty,
    FeasibilityFirst,
    LargestDeficit,
    Penalty,
    SquaredViolations,
    WeightedViolations,
)
from pymoo_aco.operators.trails.local_search import SectionSwap
from pymoo_aco.operators.trails.options import Trails
from pymoo_aco.operators.trails.sampling import GreedySampling, ProportionalSampling
from pymoo_aco.operators.trails.update import (
    AntSystemUpdate,
    BestAntUpdate,
    ColonySystemUpdate,
    ElitistUpdate,
    Iteration,
    MaxMinUpdate,
    Ranked,
    RankMaxMinUpdate,
    RankUpdate,
    Update,
)

__all__ = [
    "Adaptation",
    "AdaptivePenalty",
    "AntSystemUpdate",
    "BestAntUpdate",
    "Caste",
    "CasteSampling",
    "Colony",
    "ColonySystemUpdate",
    "DifferenceAnts",
    "ElitistUpdate",
    "ExchangeAnts",
    "FeasibilityFirst",
    "GreedySampling",
    "Guides",
    "InsertionAnts",
    "Iteration",
    "KernelAnts",
    "KernelSampling",
    "LargestDeficit",
    "MaxMinUpdate",
    "ParetoUpdate",
    "Penalty",
    "PheromoneAnts",
    "PositionAnts",
    "ProportionalSampling",
    "RankMaxMinUpdate",
    "RankUpdate",
    "Ranked",
    "ReversalAnts",
    "ScoutAnts",
    "SectionSwap",
    "SquaredViolations",
    "SuccessorAnts",
    "SurrogateAnts",
    "SwapAnts",
    "TourAnts",
    "TrailAnts",
    "Trails",
    "Update",
    "WeightedViolations",
]
