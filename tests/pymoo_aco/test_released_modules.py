"""Each public name still imports from the module in which it was released."""

from importlib import import_module

import pytest

import pymoo_aco
from pymoo_aco import operators
from pymoo_aco.core.base import AntAlgorithm
from pymoo_aco.core.trail import TrailAlgorithm

OPERATORS = {
    "castes": "Caste CasteSampling DifferenceAnts ExchangeAnts Guides ScoutAnts TrailAnts",
    "kernels": "Adaptation KernelSampling",
    "local_search": "SectionSwap",
    "pareto": "ParetoUpdate",
    "penalty": "AdaptivePenalty FeasibilityFirst LargestDeficit Penalty SquaredViolations "
    "WeightedViolations",
    "permutation_castes": "InsertionAnts PositionAnts ReversalAnts SuccessorAnts SwapAnts TourAnts",
    "pheromone_castes": "KernelAnts PheromoneAnts",
    "sampling": "GreedySampling ProportionalSampling",
    "surrogate": "SurrogateAnts",
    "trails": "Trails",
    "update": "AntSystemUpdate BestAntUpdate ColonySystemUpdate ElitistUpdate Iteration "
    "MaxMinUpdate RankMaxMinUpdate RankUpdate Ranked Update",
}


@pytest.mark.parametrize("name", OPERATORS)
def test_operators(name):
    module = import_module(f"pymoo_aco.operators.{name}")
    assert getattr(operators, name) is module
    for each in OPERATORS[name].split():
        assert getattr(module, each) is getattr(operators, each)


def test_base_classes():
    assert import_module("pymoo_aco.algorithms.base").AntAlgorithm is AntAlgorithm
    assert import_module("pymoo_aco.algorithms.trail").TrailAlgorithm is TrailAlgorithm
    assert pymoo_aco.algorithms.trail.TrailAlgorithm is TrailAlgorithm
