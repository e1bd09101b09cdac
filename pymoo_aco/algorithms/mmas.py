"""The Max-Min Ant System of Stützle and Hoos, and Baker et al.'s elitist-rank form."""

from typing import Unpack

from pymoo_aco.core.trail import TrailAlgorithm, TrailKeywords
from pymoo_aco.operators.trails.update import MaxMinUpdate, RankMaxMinUpdate, Update


class MMAS(TrailAlgorithm):
    """One ant deposits, and trails stay between bounds that follow the best solution so far.

    p_best: the chance that a converged colony's ant builds the best solution; sets the lower bound.
    delta: how far each trail is smoothed towards the upper bound.
    schedule, period: who deposits; see `MaxMinUpdate`.

    Other keywords are those of `TrailAlgorithm`.
    """

    def __init__(
        self,
        *,
        rho: float = 0.98,
        p_best: float = 0.5,
        delta: float = 0.0,
        schedule: str = "periodic",
        period: int = 10,
        update: Update | None = None,
        **kwargs: Unpack[TrailKeywords],
    ) -> None:
        update = update or MaxMinUpdate(rho, p_best, delta, schedule, period)
        super().__init__(update=update, **kwargs)


class ERMMAS(TrailAlgorithm):
    """MMAS in which the best `sigma` ants (a tenth of the colony) deposit, each over its rank."""

    def __init__(
        self,
        *,
        rho: float = 0.98,
        p_best: float = 0.5,
        delta: float = 0.0,
        schedule: str = "share",
        period: int = 10,
        sigma: int | None = None,
        update: Update | None = None,
        **kwargs: Unpack[TrailKeywords],
    ) -> None:
        update = update or RankMaxMinUpdate(rho, p_best, delta, schedule, period, sigma)
        super().__init__(update=update, **kwargs)
