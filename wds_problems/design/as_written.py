"""Holding a design to its limits as its own file has it, without the equipment that it leaves out.

The model has all that is on offer, with what is not built shut. That changes only the last digits,
but controls that switch on a knife edge can make a different week of those.
"""

from dataclasses import replace

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import FIRM_KINDS
from wds_problems.definition.limits.limit_set import Block, LimitSet
from wds_problems.design.design_file import with_choices
from wds_problems.evaluation.faults import fault_violation
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.hydraulics.model.equipment import as_held, raised_floors
from wds_problems.hydraulics.model.model import Case, as_built


class WrittenDesign:
    """In the periods that start as the file does, and the events that take those up."""

    def __init__(self, definition: Definition, x: np.ndarray) -> None:
        self._definition = definition
        self._x = x
        whole = definition.model.network
        network = read_network(with_choices(definition, x).edited())
        self.network = replace(
            network, forced=tuple(each for each in whole.forced if each in network.link_index)
        )
        self._nodes = np.array([network.node_index.get(name, -1) for name in whole.node_ids])
        self._links = np.array([network.link_index.get(name, -1) for name in whole.link_ids])

    def holds(self, engine: str, cores: int = 1) -> bool:
        """`engine` is one of `ENGINES`."""
        stated = self._definition.model.cases
        indices = [
            k
            for k, case in enumerate(stated)
            if case.duration and not (case.levels or case.draws_nothing)
        ]
        if not indices:
            return True
        model = as_built(self.network, [self._case(stated[index]) for index in indices])
        model.watches_pressure = self._definition.model.watches_pressure
        solver = Engine(model, engine, cores)
        options = np.zeros((1, WIDTH), np.int16)
        for cases in model.blocks:
            solution, _ = solver.solve(options, 1, cases=cases)
            if not solution.solved[0] or fault_violation(solution)[0]:
                return False
            block = Block(model, cases, solution, options)
            for case in cases:
                for limits in self._definition.limits.sets_in([indices[case]]):
                    if limits.name in FIRM_KINDS:  # which need the price list's tables
                        continue
                    if (block.excess(self._limits(limits, case))[:, 0] > 0).any():
                        return False
        return True

    def _case(self, case: Case) -> Case:
        case = as_held(self._definition.model, case, self._x)
        origin = None
        if case.origin:
            origin = self._case(case.origin)
        return case._replace(
            replaced=self._by_node(case.replaced),
            added=self._by_node(case.added),
            excused=_there(self._nodes, case.excused),
            closed=_there(self._links, case.closed),
            opened=_there(self._links, case.opened),
            level_caps=tuple(self._by_node(dict(case.level_caps)).items()),
            origin=origin,
        )

    def _by_node(self, values: dict[int, float]) -> dict[int, float]:
        return {
            int(self._nodes[node]): own for node, own in values.items() if self._nodes[node] >= 0
        }

    def _limits(self, limits: LimitSet, case: int) -> LimitSet:
        model = self._definition.model
        if limits.kind.element == "tank" and limits.kind.scale.above_ground:
            raised = raised_floors(model, limits.elements, self._x[:, None])[:, 0]
            limits = limits._replace(bound=limits.bound + raised, datum=limits.datum + raised)
        elements = self._nodes
        if limits.kind.is_on_links:
            elements = self._links
        elements = elements[limits.elements]
        return limits._replace(case=case, elements=elements).only(elements >= 0)


def _there(places: np.ndarray, indices: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(int(places[index]) for index in indices if places[index] >= 0)
