"""Pheromone trails: on the options of independent variables, or on a layered graph."""

from collections.abc import Iterator

import numpy as np

from pymoo_aco.construction.walk import ChoiceRule
from pymoo_aco.errors import UsageError
from pymoo_aco.hints import Layers

FREE_OPTION_COST = 1 / 3  # of the variable's cheapest paid option, so that 1 / cost is finite


class Trails:
    """`tau[variable, option]`, with the desirability `eta`, which is 0 beyond the last option.

    Given a mask of the `promising` options, only those exist.

    Update rules need only `evaporate`, `deposit` and `tau`; samplers `choices` and `follow`.
    `alpha` is the power to which the ants raise `tau`.
    """

    alpha = 1.0

    def __init__(
        self,
        n_options: np.ndarray,
        costs: np.ndarray | None = None,
        *,
        promising: np.ndarray | None = None,
    ) -> None:
        if not n_options.all():
            raise UsageError("Trails lie on options, so every variable must be discrete.")
        self.n_var = len(n_options)
        self.exists = np.arange(n_options.max()) < n_options[:, None]
        if promising is not None:
            self.exists &= promising
        self.mean_options = float(self.exists.sum(axis=1).mean())
        self.tau: np.ndarray = np.ones(self.exists.shape)
        self.eta = self.exists.astype(float)
        if costs is not None:
            self.eta = np.where(self.exists, _inverse_costs(costs, self.exists), 0.0)
        self.variables = np.arange(self.n_var)
        # Zecchin's 0.5 starves the dear options of a wide price list, so the bias stops at 3 to 1.
        spreads = np.log(self.eta.max(axis=1) / np.where(self.exists, self.eta, np.inf).min(axis=1))
        self.usual_beta = min(0.5, np.log(3) / max(spreads.mean(), 1e-9))

    def slots(self, options: np.ndarray) -> np.ndarray:
        """The column of `tau` that each of these ants uses at each variable; -1 off the graph."""
        return options

    def evaporate(self, rho: float) -> None:
        self.tau *= rho

    def deposit(self, options: np.ndarray, amounts: np.ndarray | float) -> None:
        """Each ant, a row of `options`, lays its amount along its path."""
        slots = self.slots(options)
        laid = np.where(slots >= 0, np.reshape(amounts, (-1, 1)), 0.0)
        np.add.at(self.tau, (self.variables, slots), laid)

    def path(self, options: np.ndarray) -> tuple[np.ndarray, ...]:
        """The index into `tau` of one ant's path."""
        slots = self.slots(options[None])[0]
        return self.variables[slots >= 0], slots[slots >= 0]

    def steps(self, n_ants: int, in_turn: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """(ants, variables) pairs that can choose at once. `in_turn`: each ant after the last."""
        for ant in range(n_ants):
            yield np.full(self.n_var, ant), self.variables

    def choices(self, variables: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slot and the desirability of every option, one row a (variable, state) pair."""
        return np.arange(len(self.tau[0]))[None], self.eta[variables]

    def follow(self, variables: np.ndarray, states: np.ndarray, options: np.ndarray) -> np.ndarray:
        return states


class StepwiseTrails(Trails):
    """Trails on which an ant's earlier choices limit its later ones, so they lead it themselves."""

    def construct(
        self, rule: ChoiceRule, n_ants: int, explorers: int, random_state: np.random.Generator
    ) -> np.ndarray:
        """Option indices, a row an ant."""
        raise NotImplementedError


def _inverse_costs(costs: np.ndarray, exists: np.ndarray) -> np.ndarray:
    if np.shape(costs) != exists.shape or not (np.asarray(costs)[exists] >= 0).all():
        raise UsageError(f"option_costs() must be of shape {exists.shape}, with no negative cost.")
    paid = np.where(exists & (costs > 0), costs, np.inf)
    cheapest = np.nan_to_num(paid.min(axis=1, keepdims=True), posinf=1.0)
    return FREE_OPTION_COST * cheapest / np.where(paid < np.inf, paid, FREE_OPTION_COST * cheapest)


class GraphTrails(Trails):
    """Trails on the edges or the nodes of `Hints.layered_graph` (Afshar, Abbasi and Jalali).

    Options that lead only to dead ends are struck out first, so every ant reaches the last layer.
    Desirability is their equation 10: one less the option's share of the allowed options' cost.
    """

    def __init__(self, n_options: np.ndarray, layers: Layers, on_nodes: bool) -> None:
        super().__init__(n_options)
        n_states = max(max(len(following), following.max() + 1) for following, _ in layers)
        # The last state is a sink for ants that have left the graph.
        shape = (self.n_var, n_states + 1, n_options.max())
        self.following = np.full(shape, -1)
        self.eta = np.zeros(shape)
        alive = np.arange(n_states + 1) < n_states
        for layer, (following, costs) in reversed(list(enumerate(layers))):
            allowed = alive[following]
            costs = np.where(allowed, costs, 0.0)
            shares = costs / np.maximum(costs.sum(axis=1, keepdims=True), 1e-300)
            rows, columns = following.shape
            self.following[layer, :rows, :columns] = np.where(allowed, following, -1)
            self.eta[layer, :rows, :columns] = np.where(allowed, np.maximum(1 - shares, 1e-6), 0.0)
            alive = (self.following[layer] >= 0).any(axis=1)
        if not alive[0]:
            raise UsageError("No path crosses the problem's layered graph. Relax its limits.")
        self._nearest = _nearest_allowed(self.following >= 0)
        self._slots = self.following
        if not on_nodes:
            edges = np.arange(shape[1] * shape[2]).reshape(shape[1:])
            self._slots = np.where(self.following >= 0, edges, -1)
        self.exists = np.zeros((self.n_var, self._slots.max() + 1), bool)
        for exists, slots in zip(self.exists, self._slots, strict=True):
            exists[slots[slots >= 0]] = True
        self.tau = np.ones(self.exists.shape)

    def slots(self, options: np.ndarray) -> np.ndarray:
        slots = np.empty_like(options)
        states = np.zeros(len(options), int)
        for layer, chosen in enumerate(options.T):
            slots[:, layer] = self._slots[layer, states, chosen]
            states = self.following[layer, states, chosen]
        return slots

    def onto_graph(self, options: np.ndarray) -> np.ndarray:
        """Each ant's options, with the nearest allowed one wherever it would leave the graph."""
        allowed = np.empty_like(options)
        states = np.zeros(len(options), int)
        for layer, wanted in enumerate(options.T):
            allowed[:, layer] = self._nearest[layer, states, wanted]
            states = self.following[layer, states, allowed[:, layer]]
        return allowed

    def steps(self, n_ants: int, in_turn: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        if not in_turn:
            for layer in range(self.n_var):
                yield np.arange(n_ants), np.full(n_ants, layer)
            return
        # Each layer has trails of its own, so an ant can follow just one layer behind the last.
        for time in range(n_ants + self.n_var - 1):
            ants = np.arange(max(0, time - self.n_var + 1), min(n_ants, time + 1))
            yield ants, time - ants

    def choices(self, variables: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._slots[variables, states], self.eta[variables, states]

    def follow(self, variables: np.ndarray, states: np.ndarray, options: np.ndarray) -> np.ndarray:
        return self.following[variables, states, options]


def _nearest_allowed(allowed: np.ndarray) -> np.ndarray:
    """For each option, along the last axis, the nearest that is allowed; of two, the higher."""
    width = allowed.shape[-1]
    options = np.arange(width, dtype=np.int32)
    below = np.maximum.accumulate(np.where(allowed, options, -2 * width), axis=-1)
    from_the_top = np.where(allowed, options, 3 * width)[..., ::-1]
    above = np.minimum.accumulate(from_the_top, axis=-1)[..., ::-1]
    return np.where(above - options <= options - below, above, below)
