"""What an engine is given (a `Model`) and what it returns (a `Solution`), in SI units.

Arrays of designs keep the design as their last axis, so that loops over it vectorise.
"""

from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.network import Network, Pump


class Case(NamedTuple):
    """One demand case. `replaced` and `added` map junctions to constant flows."""

    name: str
    duration: int
    multiplier: float
    replaced: dict[int, float]
    added: dict[int, float]

    def start_demand(self, network: Network) -> np.ndarray:
        demand = network.start_demand * network.demand_multiplier * self.multiplier
        demand[list(self.replaced)] = list(self.replaced.values())
        demand[list(self.added)] += list(self.added.values())
        return demand


@dataclass(eq=False)
class Model:
    """A network, its demand cases, and what each option of each variable does to it.

    `diameter[link, option]` is 0 for a closed pipe. A link that no variable sets has
    `link_variable` -1 and the same value in every column. Valve settings are in the file's units.
    """

    network: Network
    cases: list[Case]
    link_variable: np.ndarray
    diameter: np.ndarray
    roughness: np.ndarray
    pumps: dict[int, list[Pump]] = field(default_factory=dict)
    valve_settings: dict[int, list[float]] = field(default_factory=dict)
    tank_diameters: dict[int, tuple[int, list[float]]] = field(default_factory=dict)
    needs_power: bool = False

    @property
    def is_steady(self) -> bool:
        return not any(case.duration for case in self.cases)

    def diameters(self, options: np.ndarray, links: np.ndarray) -> np.ndarray:
        """The diameter of these links in each design, as (link, design)."""
        starts = links[:, None] * self.diameter.shape[1]
        return self.diameter.take(starts + options[self.link_variable[links]])


@dataclass(eq=False)
class Solution:
    """Heads as (case, node, design) and flows as (case, link, design).

    Over an extended period `head` and `flow` are those at the peak of total demand; the others
    are the extremes over all steps (flows by magnitude) and the last step. In a steady state they
    are all the same arrays. `power` is the pumps' mean draw in kW, as (case, design).
    """

    head: np.ndarray
    flow: np.ndarray
    head_low: np.ndarray
    head_high: np.ndarray
    head_end: np.ndarray
    flow_low: np.ndarray
    flow_high: np.ndarray
    power: np.ndarray
    solved: np.ndarray

    @classmethod
    def empty(cls, model: Model, n_designs: int) -> "Solution":
        cases, network = len(model.cases), model.network

        def arrays(count: int, rows: int) -> list[np.ndarray]:
            if model.is_steady:
                return [np.empty((cases, rows, n_designs))] * count
            return [np.empty((cases, rows, n_designs)) for _ in range(count)]

        head, *heads = arrays(4, len(network.node_ids))
        flow, *flows = arrays(3, len(network.link_ids))
        rest = [np.zeros((cases, n_designs)), np.zeros(n_designs, bool)]
        return cls(head, flow, *heads, *flows, *rest)

    def arrays(self) -> tuple[np.ndarray, ...]:
        return tuple(getattr(self, each.name) for each in fields(self))

    def put(self, designs: np.ndarray, other: "Solution") -> None:
        for mine, theirs in zip(self.arrays(), other.arrays(), strict=True):
            mine[..., designs] = theirs

    def padded_to(self, n_designs: int) -> "Solution":
        """With the last design repeated."""
        if n_designs == len(self.solved):
            return self
        columns = np.minimum(np.arange(n_designs), len(self.solved) - 1)
        distinct = {id(array): array for array in self.arrays()}
        padded = {key: array.take(columns, axis=-1) for key, array in distinct.items()}
        return Solution(*(padded[id(array)] for array in self.arrays()))
