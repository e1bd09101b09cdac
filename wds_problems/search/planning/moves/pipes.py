"""Moves of pipes, led by the head and the power that each loses."""

from random import Random

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.search.planning.moves.move import Change, Move, Standpoint, draw
from wds_problems.search.planning.trials import Plan
from wds_problems.search.starts import resistances

CLOSED = 1e15  # as a resistance
LEAST_FLOW = 1e-6  # m3/s
LEAST_LOSS = 1e-3  # m
BLIND_SHARE = 0.03  # of the widenings, which go by chance alone


class PipeMoves:
    """`definition` is the quick one, and `costs` are by option, as the search weighs them."""

    def __init__(self, definition: Definition, costs: np.ndarray) -> None:
        model = definition.model
        self._network = network = model.network
        has_choice = definition.is_pipe_size & (definition.n_options > 1)
        self.variables = np.flatnonzero(has_choice)
        own = [definition.variables[each] for each in self.variables]
        self._links = np.array([network.link_index[name] for each in own for name in each.ids], int)
        self._row_of = np.repeat(np.arange(len(own)), [len(each.ids) for each in own]).astype(int)
        self._place = np.full(len(network.link_ids), -1)
        self._place[self._links] = range(len(self._links))
        width = model.diameter.shape[1]
        self._resistance = np.minimum(resistances(definition)[self._links], CLOSED)
        usual = definition.usual_options[self.variables, :width]
        self._costs = np.where(usual, costs[self.variables, :width], np.nan)
        self._all_costs = costs[self.variables, :width]
        self._links_at: list[list[int]] = [[] for _ in network.node_ids]
        for link, ends in enumerate(network.ends.tolist()):
            for node in ends:
                self._links_at[node].append(link)
        self._plan: Plan | None = None

    def moves(self) -> dict[str, Move]:
        if not len(self.variables):
            return {}
        return {
            "widen": self.widen,
            "relieve": self.relieve,
            "narrow": self.narrow,
            "trade": self.trade,
        }

    def _look_at(self, plan: Plan) -> None:
        """Finds, as (pipe, option), what each option would cost and save beyond the present one."""
        if plan is self._plan:
            return
        self._plan = plan
        options = plan.x[self.variables]
        rows = np.arange(len(options))
        self._dearer = self._costs - self._all_costs[rows, options][:, None]
        flow = np.abs(plan.flow[self._links])[:, None]
        now = self._resistance[np.arange(len(self._links)), options[self._row_of]][:, None]
        self._share_saved = 1 - self._resistance / now  # of each link's loss
        loss = np.where(now < CLOSED, now * flow**2, 0.0)
        self._power_saved = np.zeros(self._costs.shape)
        np.add.at(self._power_saved, self._row_of, self._share_saved * loss * flow)
        self._loss = np.bincount(self._row_of, loss[:, 0], len(rows))
        self._saving = np.nan_to_num(-self._dearer).clip(0).max(axis=1)
        self._worth = np.nan_to_num(self._per_cost(self._power_saved, self._dearer, 1.0)).max(
            axis=1
        )

    @staticmethod
    def _per_cost(gain: np.ndarray, dearer: np.ndarray, thrift: float) -> np.ndarray:
        """0 for an option that gains nothing. With less `thrift`, larger pipes come out better."""
        price = np.where(dearer > 0, dearer, np.nan)
        return np.nan_to_num(gain.clip(0) / price**thrift)

    def _wider(self, row: int, gain: np.ndarray, random: Random) -> Change:
        worth = self._per_cost(gain, self._dearer[row], random.uniform(0.05, 1.0) ** 1.5)
        if not worth.any():
            return {}
        return {int(self.variables[row]): int(worth.argmax())}

    def widen(self, standpoint: Standpoint, random: Random) -> Change:
        """A pipe that wastes much power for what it would cost to widen."""
        self._look_at(standpoint.plan)
        row = draw(self._worth ** random.uniform(0.7, 1.5), random)
        if row >= 0 and random.random() > BLIND_SHARE:
            return self._wider(row, self._power_saved[row], random)
        row = random.randrange(len(self.variables))
        options = np.flatnonzero(np.isfinite(self._costs[row])).tolist()
        return {int(self.variables[row]): random.choice(options or [0])}

    def narrow(self, standpoint: Standpoint, random: Random) -> Change:
        """A pipe that costs much for the power that it saves."""
        self._look_at(standpoint.plan)
        weights = np.sqrt(self._saving) / (self._loss + 0.05) ** random.uniform(0, 0.7)
        return self._narrower(draw(weights, random), random)

    def _narrower(self, row: int, random: Random) -> Change:
        if row < 0:
            return {}
        cheaper = np.flatnonzero(self._dearer[row] < 0)
        cheaper = cheaper[np.argsort(-self._dearer[row, cheaper], kind="stable")].tolist()
        if not cheaper:
            return {}
        choices = cheaper[0], cheaper[0], cheaper[-1], cheaper[-1], random.choice(cheaper)
        return {int(self.variables[row]): random.choice(choices)}

    def _supply_path(self, node: int, plan: Plan, random: Random) -> list[int]:
        """The pipes on offer along one way by which water comes to the node, from there back."""
        network = self._network
        path = []
        seen = set()
        while node < network.n_junctions and node not in seen:
            seen.add(node)
            links = self._links_at[node]
            others = [int(network.ends[link].sum()) - node for link in links]
            weights = []
            for link, other in zip(links, others, strict=True):
                feeds = plan.head_low[other] >= plan.head_low[node] and network.is_pipe[link]
                is_delivery = not network.is_pipe[link] and network.ends[link, 1] == node
                weights.append(0.0)
                if other not in seen and (feeds or is_delivery):
                    weights[-1] = abs(plan.flow[link]) + LEAST_FLOW
            if not any(weights):
                break
            [step] = random.choices(range(len(links)), weights)
            if self._place[links[step]] >= 0:
                path.append(links[step])
            if network.kind[links[step]] == LinkKind.PUMP:
                break
            node = others[step]
        return path

    def _relief(self, path: list[int], plan: Plan, random: Random) -> Change:
        """Widens a pipe of the path that gains much head for its cost."""
        places = self._place[path]
        rows = self._row_of[places]
        heads = plan.head_low[self._network.ends[path]]
        loss = np.abs(heads[:, 0] - heads[:, 1]).clip(LEAST_LOSS, 100)
        gain = self._share_saved[places] * np.nan_to_num(loss)[:, None]
        worth = self._per_cost(gain, self._dearer[rows], 1.0).max(axis=1, initial=0)
        step = draw(worth ** random.uniform(1, 2), random)
        if step < 0:
            return {}
        return self._wider(rows[step], gain[step], random)

    def _pressed_path(self, standpoint: Standpoint, random: Random) -> list[int]:
        self._look_at(standpoint.plan)
        node = draw(standpoint.pressing, random)
        if node < 0:
            return []
        return self._supply_path(node, standpoint.plan, random)

    def relieve(self, standpoint: Standpoint, random: Random) -> Change:
        """One pipe or a few, on the way to a junction that is short of head."""
        path = self._pressed_path(standpoint, random)
        change: Change = {}
        if path:
            for _ in range(random.choice((1, 1, 2, 3))):
                change |= self._relief(path, standpoint.plan, random)
        return change

    def trade(self, standpoint: Standpoint, random: Random) -> Change:
        """On the way to such a junction, one pipe is narrowed and others are widened."""
        path = self._pressed_path(standpoint, random)
        if not path:
            return {}
        rows = self._row_of[self._place[path]]
        step = draw(np.sqrt(self._saving[rows]), random)
        if step < 0:
            return {}
        narrower = self._narrower(rows[step], random)
        if random.random() < 0.3:  # the water may as well come by another way
            path = self._pressed_path(standpoint, random) or path
        change: Change = {}
        for _ in range(random.choice((1, 1, 2))):
            change |= self._relief(path, standpoint.plan, random)
        return change | narrower
