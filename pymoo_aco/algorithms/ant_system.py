"""Ant System and its two elitist forms, as in Zecchin, Maier and Simpson (2007)."""

from typing import Unpack

from pymoo_aco.core.trail import TrailAlgorithm, TrailKeywords
from pymoo_aco.operators.trails.update import AntSystemUpdate, ElitistUpdate, RankUpdate, Update


class AntSystem(TrailAlgorithm):
    """Every ant deposits. Other keywords are those of `TrailAlgorithm`."""

    def __init__(
        self, *, rho: float = 0.98, update: Update | None = None, **kwargs: Unpack[TrailKeywords]
    ) -> None:
        super().__init__(update=update or AntSystemUpdate(rho), **kwargs)


class ElitistAntSystem(TrailAlgorithm):
    """Every ant deposits, and `sigma` more follow the best solution so far."""

    def __init__(
        self,
        *,
        rho: float = 0.98,
        sigma: int = 8,
        update: Update | None = None,
        **kwargs: Unpack[TrailKeywords],
    ) -> None:
        super().__init__(update=update or ElitistUpdate(rho, sigma), **kwargs)


class RankAntSystem(TrailAlgorithm):
    """The best `sigma - 1` ants deposit by rank, and `sigma` follow the best solution so far."""

    def __init__(
        self,
        *,
        rho: float = 0.98,
        sigma: int = 8,
        update: Update | None = None,
        **kwargs: Unpack[TrailKeywords],
    ) -> None:
        super().__init__(update=update or RankUpdate(rho, sigma), **kwargs)
