"""ACO for continuous domains, and the improved and mixed forms of Madadgar and Afshar (2011)."""

from collections.abc import Callable
from typing import ClassVar, Unpack

import numpy as np

from pymoo_aco.colony import Colony
from pymoo_aco.core.base import AntAlgorithm
from pymoo_aco.core.settings.attributes import Checked, Slot, penalty_slot
from pymoo_aco.core.settings.common import CommonKeywords
from pymoo_aco.core.settings.tuning import Ranges
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.kernels import Adaptation, KernelSampling
from pymoo_aco.operators.pareto import ParetoUpdate
from pymoo_aco.operators.penalty import AdaptivePenalty, FeasibilityFirst, Penalty
from pymoo_aco.operators.restart import Collapse, Stagnation
from pymoo_aco.operators.trails.update import Update

PATIENCE = 20  # evaluations without a new best, per variable and archived solution


class ACOR(AntAlgorithm):
    """Ants draw from Gaussian kernels around an archive of the best solutions.

    q: small values favour the archive's best.
    xi: the kernels' width.
    update: `update(q, scores)` gives the next q; by default q stays.
    restarts: start afresh when the archive has collapsed, or has long taken no better solution.
        By default only where all variables are discrete.

    Discrete variables are archived at their option, so they can freeze early; `MIACOR` avoids that.
    """

    tuning_ranges: ClassVar[Ranges] = {
        "archive_size": (10, 100),
        "q": (0.01, 1.0),
        "xi": (0.5, 1.2),
        "restarts": (False, True),
    }

    rounds_archive = True
    update = Slot[Adaptation | None]("an Adaptation", 2, never=(Update, ParetoUpdate))
    sampling = Slot[Callable[..., np.ndarray]](
        "initial solutions, or a KernelSampling", 5, family=KernelSampling
    )
    penalty = penalty_slot()
    archive_size = Checked[int]()
    q = Checked[float]()

    def __init__(
        self,
        *,
        archive_size: int = 50,
        q: float = 0.1,
        xi: float = 0.85,
        penalty: Penalty | None = None,
        update: Adaptation | None = None,
        restarts: bool | None = None,
        **kwargs: Unpack[CommonKeywords],
    ) -> None:
        super().__init__(**kwargs)
        self.pop_size = self.pop_size or self.n_offsprings or 50
        if not self._sampling_given:
            self.sampling = KernelSampling(xi)
        self.archive_size = archive_size
        self.q = q
        if penalty is None:
            penalty = FeasibilityFirst()
        self.penalty = penalty
        self.update = update
        self.restarts = restarts

    def _prepare(self) -> None:
        if self.space.is_permutation:
            raise UsageError(f"{type(self).__name__} cannot build permutations. Use ACO or MMAS.")
        if self.space.construction:
            raise UsageError(
                f"{type(self).__name__} cannot follow a construction. Use ACO or MMAS."
            )
        self._first_q = self.q
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.penalty.setup(self.problem)
        self.q = self._first_q
        self._collapsed = Collapse(1e-3)
        if self.space.discrete.any():  # other options may gain more than further digits
            self._collapsed = Collapse(1e-3, depth=1e-3)
        self._stagnant = Stagnation(PATIENCE * (self.space.n_var + self.archive_size))
        self.solutions: Colony | None = None  # `archive` is a keyword of pymoo's

    def _build(self) -> np.ndarray:
        n_ants = self.n_ants
        if self.solutions is None or len(self.solutions) < self.archive_size:
            if not self.n_offsprings:
                n_ants = max(self.archive_size, n_ants)
            return self.space.random(n_ants, self.random_state)
        archive = self.solutions.positions
        if self.rounds_archive and self.space.discrete.any():
            archive = self.space.floor(archive) + np.where(self.space.discrete, 0.5, 0.0)
        return self.sampling(archive, self.q, n_ants, self.space, self.random_state)

    def _learn(self, colony: Colony, as_built: bool) -> None:
        # New ants come first and so win ties, which lets the archive cross a plateau.
        pool = Colony.join(colony, self.solutions)
        self.penalty.observe(self.judged(self.solutions or colony), self.share_used)
        scores = self.penalty(self.judged(pool))
        n_kept = min(self.archive_size, np.isfinite(scores).sum())
        kept = np.argsort(scores, kind="stable")[:n_kept]
        self.solutions = pool[kept]
        if self.update:
            self.q = self.update(self.q, scores[kept])
        restarts = self.restarts
        if restarts is None:
            restarts = self.space.is_discrete
        if restarts and len(kept) > 1:
            # Kernels between two options never collapse, and never find anything new either.
            can_stall = self.space.is_discrete and self.rounds_archive
            is_stagnant = can_stall and self._stagnant(self.solutions, len(colony))
            assert self.best is not None
            if is_stagnant or self._collapsed(self.solutions, self.best):
                self._start_afresh()


class _IACORKeywords(CommonKeywords, total=False):
    archive_size: int
    penalty: Penalty | None
    restarts: bool | None


class IACOR(ACOR):
    """ACOR with the adaptation operator, which shrinks q, and explorer ants, which mutate."""

    def __init__(
        self,
        *,
        q: float = 0.3,
        xi: float = 0.9,
        explorers: int | None = None,
        update: Adaptation | None = None,
        **kwargs: Unpack[_IACORKeywords],
    ) -> None:
        kwargs["pop_size"] = kwargs.get("pop_size") or kwargs.get("n_offsprings") or 30
        super().__init__(q=q, update=update or Adaptation(), **kwargs)
        if explorers is None:
            explorers = round(0.4 * self.pop_size)
        if not self._sampling_given:
            self.sampling = KernelSampling(xi, explorers)


class _MIACORKeywords(CommonKeywords, total=False):
    xi: float
    explorers: int | None
    update: Adaptation | None


class MIACOR(IACOR):
    """IACOR for mixed variables.

    Discrete ones live on a continuous scale, floored for evaluation and archived unrounded. Where
    the problem has `optional_variables()`, `zero_solutions` let a component be absent. Unlike the
    paper, it adapts its penalty and restarts by default; `presets.madadgar` does not restart.
    """

    rounds_archive = False

    def __init__(
        self,
        *,
        archive_size: int = 30,
        q: float = 1.0,
        zero_solutions: int = 3,
        penalty: Penalty | None = None,
        restarts: bool = True,
        **kwargs: Unpack[_MIACORKeywords],
    ) -> None:
        penalty = penalty or AdaptivePenalty()
        super().__init__(
            archive_size=archive_size, q=q, penalty=penalty, restarts=restarts, **kwargs
        )
        if not self._sampling_given:
            self.zero_solutions = zero_solutions  # which the sampling holds
