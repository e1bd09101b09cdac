"""Ant Colony System, as in Afshar, Abbasi and Jalali."""

from typing import Unpack

from pymoo_aco.core.trail import TrailAlgorithm, TrailKeywords
from pymoo_aco.operators.trails.sampling import GreedySampling
from pymoo_aco.operators.trails.update import ColonySystemUpdate, Update


class ACS(TrailAlgorithm):
    """Mostly greedy ants that wear down the trails they use; only the best solution deposits.

    q0: the chance of a greedy choice.
    phi: the share by which an ant moves each trail that it uses back towards `tau0`.

    The paper's additions are the keywords `promotion`, `explorers`, `local_search` and `trails_on`
    of `TrailAlgorithm`, whose `alpha` and `beta` it takes too.
    """

    def __init__(
        self,
        *,
        rho: float = 0.9,
        q0: float = 0.7,
        phi: float = 0.01,
        update: Update | None = None,
        **kwargs: Unpack[TrailKeywords],
    ) -> None:
        super().__init__(update=update or ColonySystemUpdate(rho), **kwargs)
        if not self._sampling_given:
            self.sampling = GreedySampling(self.alpha, self.beta, q0, phi, self.explorers)
