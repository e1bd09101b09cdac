"""Solving a few designs, to see which limits all of them miss."""

from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import Block, LimitSet
from wds_problems.design.equipment import without_fittings
from wds_problems.evaluation.sweep import solve_designs
from wds_problems.hydraulics.engine import Engine

NOISE = 1e-3  # m, or what counts as so much; the engines can differ by it


class CommonMiss(NamedTuple):
    """One limit of one element, in the case where the best of the probes is furthest from it.

    limits: of that element alone.
    excess: of that `probe`, in the network's units. `metres` is what that counts as.
    n_cases: in how many cases every probe misses it.
    """

    limits: LimitSet
    probe: int
    excess: float
    metres: float
    n_cases: int


class _Worst:
    """By element, the greatest common miss so far of one kind of limit."""

    def __init__(self, n_elements: int) -> None:
        self.metres = np.zeros(n_elements)
        self.n_cases = np.zeros(n_elements, int)
        self.found: dict[int, tuple[LimitSet, int, int, float]] = {}

    def take(self, limits: LimitSet, excess: np.ndarray) -> None:
        least = excess.min(axis=1)
        metres = least * limits.metres
        is_missed = metres > NOISE
        self.n_cases[limits.elements[is_missed]] += 1
        for row in np.flatnonzero(is_missed & (metres > self.metres[limits.elements])).tolist():
            element = int(limits.elements[row])
            self.metres[element] = metres[row]
            self.found[element] = limits, row, int(excess[row].argmin()), float(least[row])

    def misses(self) -> list[CommonMiss]:
        misses = []
        for element, (limits, row, probe, excess) in self.found.items():
            alone = limits.only(slice(row, row + 1))
            metres = float(self.metres[element])
            misses.append(CommonMiss(alone, probe, excess, metres, int(self.n_cases[element])))
        return misses


class Probes:
    """The designs `X`, solved. `G` is theirs, and `misses` are those of all, the worst first."""

    def __init__(self, definition: Definition, engine: str, X: np.ndarray) -> None:
        self.definition = definition
        self.X = X
        self._worst: dict[str, _Worst] = {}
        solver = Engine(definition.model, engine, 1)
        self.G = solve_designs(
            definition, solver, definition.options(X), len(X), watch=self._take
        ).G
        misses = [each for worst in self._worst.values() for each in worst.misses()]
        self.misses = sorted(misses, key=lambda each: -each.metres)

    def _take(self, block: Block) -> None:
        network = block.model.network
        n_elements = max(len(network.node_ids), len(network.link_ids))
        is_sound = block.solution.is_sound[:, : len(self.X)]
        for stated in self.definition.limits.sets_in(block.cases):
            limits = without_fittings(stated, network)
            counts = is_sound[block.row(limits.case)]
            if not counts.any():
                continue
            if limits.name not in self._worst:
                self._worst[limits.name] = _Worst(n_elements)
            excess = np.where(counts, block.excess(limits)[:, : len(self.X)], np.inf)
            self._worst[limits.name].take(limits, excess)
