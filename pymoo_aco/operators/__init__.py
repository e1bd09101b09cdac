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
from pymoo_aco.operators.castes.climbing import ClimbingAnts
from pymoo_aco.operators.castes.construction import BranchingAnts, ImprovingAnts
from pymoo_aco.operators.castes.covariance import CovarianceAnts
from pymoo_aco.operators.castes.lines import LineAnts
from pymoo_aco.operators.castes.permutation import (
    EndAnts,
    InsertionAnts,
    PositionAnts,
    ReversalAnts,
    StretchAnts,
    SuccessorAnts,
    SwapAnts,
    TourAnts,
)
from pymoo_aco.operators.castes.pheromone import KernelAnts, PheromoneAnts
from pymoo_aco.operators.castes.spells import SpellAnts
from pymoo_aco.operators.castes.surrogate import SurrogateAnts
from pymoo_aco.operators.castes.sweeps import SweepAnts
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
    "BranchingAnts",
    "Caste",
    "CasteSampling",
    "ClimbingAnts",
    "Colony",
    "ColonySystemUpdate",
    "CovarianceAnts",
    "DifferenceAnts",
    "ElitistUpdate",
    "EndAnts",
    "ExchangeAnts",
    "FeasibilityFirst",
    "GreedySampling",
    "Guides",
    "ImprovingAnts",
    "InsertionAnts",
    "Iteration",
    "KernelAnts",
    "KernelSampling",
    "LargestDeficit",
    "LineAnts",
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
    "SpellAnts",
    "SquaredViolations",
    "StretchAnts",
    "SuccessorAnts",
    "SurrogateAnts",
    "SwapAnts",
    "SweepAnts",
    "TourAnts",
    "TrailAnts",
    "Trails",
    "Update",
    "WeightedViolations",
]
