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
from pymoo_aco.operators.kernels import Adaptation, KernelSampling
from pymoo_aco.operators.local_search import SectionSwap
from pymoo_aco.operators.pareto import ParetoUpdate
from pymoo_aco.operators.penalty import (
    AdaptivePenalty,
    FeasibilityFirst,
    LargestDeficit,
    Penalty,
    SquaredViolations,
    WeightedViolations,
)
from pymoo_aco.operators.permutation_castes import (
    InsertionAnts,
    PositionAnts,
    ReversalAnts,
    SuccessorAnts,
    SwapAnts,
    TourAnts,
)
from pymoo_aco.operators.pheromone_castes import KernelAnts, PheromoneAnts
from pymoo_aco.operators.sampling import GreedySampling, ProportionalSampling
from pymoo_aco.operators.surrogate import SurrogateAnts
from pymoo_aco.operators.trails import Trails
from pymoo_aco.operators.update import (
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
