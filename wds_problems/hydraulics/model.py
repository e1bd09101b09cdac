"""What an engine is given, in SI units."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.network import Convergence, Network, Pump

TIGHT_ACCURACY, TIGHT_TRIALS = 1e-7, 100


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
    `accuracy` replaces the file's own over an extended period.
    """

    network: Network
    cases: list[Case]
    link_variable: np.ndarray
    diameter: np.ndarray
    roughness: np.ndarray
    pumps: dict[int, list[Pump]] = field(default_factory=dict)
    valve_settings: dict[int, list[float]] = field(default_factory=dict)
    tank_diameters: dict[int, tuple[int, list[float]]] = field(default_factory=dict)
    accuracy: float | None = None

    @property
    def is_steady(self) -> bool:
        return not any(case.duration for case in self.cases)

    def convergence(self, case: Case) -> Convergence:
        """A period keeps the file's accuracy, so that its controls switch as the user sees."""
        own = self.network.convergence
        if case.duration and self.accuracy is None:
            return own
        accuracy = self.accuracy if case.duration else TIGHT_ACCURACY
        return own._replace(accuracy=accuracy or 0.0, trials=max(own.trials, TIGHT_TRIALS))

    def sets_speed(self, link: int) -> bool:
        """Whether some option runs this pump at another speed than the file does."""
        return any(p.speed != self.network.pumps[link].speed for p in self.pumps.get(link, ()))

    def diameters(self, options: np.ndarray, links: np.ndarray) -> np.ndarray:
        """The diameter of these links in each design, as (link, design)."""
        starts = links[:, None] * self.diameter.shape[1]
        return self.diameter.take(starts + options[self.link_variable[links]])
