"""One number for each limit of each load, however many cases that load has."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import Block, LimitSet
from wds_problems.definition.loads.hours import load_name
from wds_problems.hydraulics.model.model import Case
from wds_problems.hydraulics.model.solution import Solution
from wds_problems.search.planning.distances import nearest_tanks

UNSEEN = -1e3  # m; the excess of a limit in a load that has not been solved
HOPELESS = 30.0  # m; a limit that is missed by more says no more


def stated_load(case: Case) -> str:
    """The name of its load, or of the load that it repeats at a second accuracy."""
    return load_name(case).removesuffix(f" at accuracy {case.accuracy:g}")


class Blame(NamedTuple):
    """`worst_case` is (slot, design). `by_tank` is the first design's worst excess.

    That is (case, tank), with a last column for the slots that have no tank.
    """

    worst_case: np.ndarray
    by_tank: np.ndarray


class LimitSlots:
    """A slot is a load, a kind of limit and an element. Its excess is in metres, or as good as.

    Definitions that differ only in how they number their links have the same slots.
    `node` has by slot the junction whose least head it holds, or -1. `tank` has the place of the
    tank whose water would mend it, or -1.
    """

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        cases = definition.model.cases
        slots: dict[tuple[str, str, int], int] = {}
        self._places: dict[tuple[str, str, bytes], np.ndarray] = {}
        self._sets: list[list[tuple[LimitSet, np.ndarray, np.ndarray]]] = []
        nodes = []
        tanks = []
        nearest = nearest_tanks(definition.model.network)
        for index, case in enumerate(cases):
            load = stated_load(case)
            self._sets.append([])
            for limits in definition.limits.sets_in([index]):
                key = load, limits.name, limits.elements.tobytes()
                if key not in self._places:
                    for element in limits.elements.tolist():
                        if (load, limits.name, element) not in slots:
                            slots[load, limits.name, element] = len(slots)
                            nodes.append(_node_of(limits, element))
                            tanks.append(-1)
                            if not limits.kind.is_on_links and limits.kind.side < 0:
                                tanks[-1] = nearest[element]
                    own = [slots[load, limits.name, each] for each in limits.elements.tolist()]
                    self._places[key] = np.array(own)
                self._sets[-1].append((limits, self._places[key], limits.metres[:, None]))
        self.size = len(slots)
        self.node = np.array(nodes, int)
        self.tank = np.array(tanks, int)
        self.names = list(slots)

    def empty(self, n_lanes: int) -> np.ndarray:
        return np.full((self.size, n_lanes), UNSEEN)

    def no_blame(self, n_lanes: int) -> Blame:
        model = self.definition.model
        by_tank = np.full((len(model.cases), len(model.network.tanks) + 1), UNSEEN)
        return Blame(np.zeros((self.size, n_lanes), int), by_tank)

    def take(
        self,
        solution: Solution,
        cases: Sequence[int],
        options: np.ndarray,
        excess: np.ndarray,
        blame: Blame | None = None,
    ) -> None:
        """Raises `excess[slot, design]` to that in these cases, which the solution has rows for."""
        model = self.definition.model
        for row, case in enumerate(cases):
            block = Block(model, range(case - row, case + 1), solution, options)
            is_solved = solution.failure[row] == 0
            for limits, slots, metres in self._sets[case]:
                own = np.minimum(block.excess(limits) * metres, HOPELESS)
                if not is_solved.all():
                    own[:, ~is_solved] = UNSEEN
                before = excess[slots]
                if blame is not None:
                    blame.worst_case[slots] = np.where(own > before, case, blame.worst_case[slots])
                    np.maximum.at(blame.by_tank[case], self.tank[slots], own[:, 0])
                excess[slots] = np.maximum(before, own)


def _node_of(limits: LimitSet, element: int) -> int:
    if limits.kind.element == "junction" and limits.kind.side < 0:
        return element
    return -1
