"""Moves of pumps, valves, tanks and standby power, alone and with what must change beside them."""

from random import Random

import numpy as np

from wds_problems.definition.decisions.decision import Variable
from wds_problems.definition.definition import Definition
from wds_problems.search.planning.distances import links_apart, node_of
from wds_problems.search.planning.moves.controls import TriggerMoves, copied, shifted
from wds_problems.search.planning.moves.move import Change, Move, Standpoint, draw, stride

FEW_OPTIONS = 16  # of which any is worth trying


class EquipmentMoves:
    """For every variable that is no pipe's size and no schedule's."""

    def __init__(self, definition: Definition, triggers: TriggerMoves) -> None:
        self._model = model = definition.model
        self._triggers = triggers
        self._variables = [
            each
            for each in definition.variables
            if len(each.options) > 1 and each.decision.has_tables and not each.is_pipe_size
        ]
        nodes = [node_of(each, model.network) for each in self._variables]
        self._hops = links_apart(model.network, nodes)[:, nodes]
        self._traits = [[each.decision.traits(o) for o in each.options] for each in self._variables]
        self._pump_of = {variable: link for link, variable in model.standby.items()}
        self._programmes = {each.links[0]: each for each in triggers.programmes}
        self.variables = [each.position for each in self._variables]
        # Those that buy something, as against a setting.
        self.priced = {each.position for each in self._variables if np.ptp(each.costs)}
        self.priced.update(self._pump_of, model.link_variable[list(model.is_built)].tolist())

    def moves(self) -> dict[str, Move]:
        if not self._variables:
            return {}
        moves: dict[str, Move] = {"one piece": self.one_piece}
        if len(self._variables) > 1:
            moves["two pieces"] = self.two_pieces
        return moves

    def _weights(self, x: np.ndarray) -> np.ndarray:
        """Standby power is nothing to a pump that is not built."""
        model = self._model
        weights = np.ones(len(self._variables))
        for row, variable in enumerate(self.variables):
            link = self._pump_of.get(variable)
            if link in model.is_built and not model.is_built[link][x[model.link_variable[link]]]:
                weights[row] = 0.0
        return weights

    def one_piece(self, standpoint: Standpoint, random: Random) -> Change:
        x = standpoint.plan.x
        return self._changed(draw(self._weights(x), random), x, random)

    def purchase(self, standpoint: Standpoint, random: Random) -> Change:
        """One or two that are priced, as a start for other changes."""
        x = standpoint.plan.x
        weights = self._weights(x) * np.isin(self.variables, list(self.priced))
        first = draw(weights, random)
        change = self._changed(first, x, random)
        if first >= 0 and random.random() < 0.4:
            weights /= (1 + self._hops[first]) ** 2
            weights[first] = 0.0
            change |= self._changed(draw(weights, random), x, random)
        return change

    def two_pieces(self, standpoint: Standpoint, random: Random) -> Change:
        """Near one another, so that one may take the other's place."""
        x = standpoint.plan.x
        weights = self._weights(x)
        first = draw(weights, random)
        weights /= (1 + self._hops[first]) ** random.uniform(0.5, 2)
        weights[first] = 0.0
        return self._changed(first, x, random) | self._changed(draw(weights, random), x, random)

    def _changed(self, row: int, x: np.ndarray, random: Random) -> Change:
        if row < 0:
            return {}
        variable = self._variables[row]
        option = self._other_option(row, int(x[variable.position]), random)
        return self._with_controls(variable, option, x, random) | {variable.position: option}

    def _other_option(self, row: int, now: int, random: Random) -> int:
        traits = self._traits[row]
        costs = self._variables[row].costs
        count = len(traits)
        if costs[now] > costs.min() and random.random() < 0.15:
            return int(costs.argmin())
        if traits[now] and random.random() < 0.8:
            return _with_one_other_trait(traits, now, random)
        is_far_from_all = costs[now] == costs.min() < costs.max()
        if (count <= FEW_OPTIONS or is_far_from_all) and random.random() < 0.7:
            return (now + random.randrange(1, count)) % count
        by = stride(count, random)
        if not 0 <= now + by < count:
            by = -by
        return min(max(now + by, 0), count - 1)

    def _with_controls(
        self, variable: Variable, option: int, x: np.ndarray, random: Random
    ) -> Change:
        """A pump that is new runs as one beside it. One that loses standby keeps more in store."""
        model = self._model
        if variable.is_on_nodes:
            return {}
        link = model.network.link_index[variable.ids[0]]
        programme = self._programmes.get(link)
        if programme is None:
            return {}
        others = self._triggers.beside(programme, x)
        if variable.position in self._pump_of:
            change: Change = {}
            if not option and random.random() < 0.7:
                by = random.randrange(len(programme.levels))
                for each in others:
                    change |= shifted(each, each.variables.ravel(), by, x)
            return change
        if not others or programme in others:
            return {}
        change = copied(random.choice(others).variables.ravel(), programme.variables.ravel(), x)
        if link in model.standby:
            change[model.standby[link]] = random.choice((0, 0, 1))
        return change


def _with_one_other_trait(traits: list[tuple], now: int, random: Random) -> int:
    """The nearer in the order of the options, the likelier."""
    place = random.randrange(len(traits[now]))
    rest = traits[now][:place] + traits[now][place + 1 :]
    alike = [k for k, own in enumerate(traits) if own[:place] + own[place + 1 :] == rest and own]
    if len(alike) < 2:
        return (now + random.randrange(1, len(traits))) % len(traits)
    apart = np.abs(np.arange(len(alike)) - alike.index(now))
    return alike[draw(np.where(apart > 0, 1 / np.maximum(apart, 1) ** 2, 0), random)]
