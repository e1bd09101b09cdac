"""What one design has of the model's network, which also holds all that is only on offer."""

from dataclasses import replace

import numpy as np

from wds_problems.definition.decisions.decision import by_decision
from wds_problems.definition.decisions.new.new_equipment import NewEquipmentDecision
from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import LimitSet
from wds_problems.formats.inp_editor import InpEditor
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.model.equipment import absent_ids, first_levels, network_in
from wds_problems.hydraulics.model.model import Case, Model
from wds_problems.hydraulics.model.network import Network, NewEquipment, Tank


class Equipment:
    """`has_node` and `has_link` go by the model's numbers. A pipe that is not laid is there."""

    def __init__(self, model: Model, x: np.ndarray) -> None:
        network = model.network
        self._model = model
        self._x = x
        self.network = network_in(model, x)  # with the tanks' floors and ranges as chosen
        self.has_node = np.ones(len(network.node_ids), bool)
        self.has_link = np.ones(len(network.link_ids), bool)
        if network.new != NewEquipment():
            nodes, links = absent_ids(model, x)
            self.has_node[[network.node_index[name] for name in nodes]] = False
            self.has_link[[network.link_index[name] for name in links]] = False

    @property
    def tanks(self) -> dict[int, Tank]:
        return {node: tank for node, tank in self.network.tanks.items() if self.has_node[node]}

    def first_levels(self, case: Case) -> dict[int, float]:
        """Those that the case sets. A tank that it fills or empties is so in its own range."""
        model = replace(self._model, cases=[case])
        by_source = first_levels(model)[0]
        levels = {}
        for node, _ in case.levels:
            if self.has_node[node]:
                by_option = by_source[node - self.network.n_junctions]
                levels[node] = float(
                    by_option.take(self._x[model.tank_variable(node)], mode="clip")
                )
        return levels

    def has(self, limits: LimitSet) -> np.ndarray:
        """For each of their elements."""
        if limits.kind.is_on_links:
            return self.has_link[limits.elements]
        return self.has_node[limits.elements]

    def link_ids(self, links: tuple[int, ...] | list[int] | np.ndarray) -> list[str]:
        """Of those that it has."""
        return [self.network.link_ids[link] for link in links if self.has_link[link]]

    def node_ids(self, nodes: tuple[int, ...] | list[int] | np.ndarray) -> list[str]:
        return [self.network.node_ids[node] for node in nodes if self.has_node[node]]


def without_fittings(limits: LimitSet, network: Network) -> LimitSet:
    """For several designs at once: less the joints and stubs of valves, which not all have."""
    if not network.new.junctions:
        return limits
    fittings = [network.node_index[name] for name in network.new.junctions]
    if limits.kind.is_on_links:
        fittings = [network.link_index[name] for name in network.new.stubs]
    return limits.only(~np.isin(limits.elements, fittings))


def with_new_equipment(definition: Definition, X: np.ndarray) -> Network:
    """The user's network, with each tank, pump and valve that any of these designs builds."""
    network = definition.network
    editor = InpEditor(network.inp)
    for decision, variables in by_decision(definition.variables):
        if not isinstance(decision, NewEquipmentDecision):
            continue
        x = X[0].copy()
        for variable in variables:
            options = X[:, variable.position]
            distances = [
                decision.distance_from_built(variable.options[each], "", definition.context)
                for each in options
            ]
            x[variable.position] = options[np.argmax(distances)]
        decision.write_all(variables, x, editor, definition.context)
    edited = editor.edited()
    if edited.lines == network.inp.lines:
        return network
    return read_network(edited)
