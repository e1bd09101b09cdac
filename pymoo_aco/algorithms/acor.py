"""ACO for continuous domains, and the improved and mixed forms of Madadgar and Afshar (2011)."""

from typing import Any

import numpy as np

from pymoo_aco import checks
from pymoo_aco.algorithms.base import AntAlgorithm
from pymoo_aco.colony import Colony
from pymoo_aco.operators.kernels import Adaptation, KernelSampling
from pymoo_aco.operators.penalty import AdaptivePenalty, FeasibilityFirst, Penalty
from pymoo_aco.operators.restart import Collapse


class ACOR(AntAlgorithm):
    """Ants draw from Gaussian kernels around an archive of the best solutions.

    q: small values favour the archive's best.
    xi: the kernels' width.
    update: `update(q, scores)` gives the next q; by default q stays.
    restarts: start afresh when the archive has collapsed.

    Discrete variables are archived at their option, so they can freeze early; `MIACOR` avoids that.
    """

    rounds_archive = True

    def __init__(
        self,
        *,
        pop_size: int = 50,
        archive_size: int = 50,
        q: float = 0.1,
        xi: float = 0.85,
        penalty: Penalty | None = None,
        update: Adaptation | None = None,
        restarts: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size=pop_size or 50, **kwargs)
        self.sampling = self.sampling or KernelSampling(xi)
        self.archive_size = checks.count("archive_size", archive_size, 2)
        self.q = self._first_q = checks.in_range("q", q, 0, ends="()")
        self.penalty, self.update, self.restarts = penalty or FeasibilityFirst(), update, restarts

    def _prepare(self) -> None:
        self.penalty.setup(self.problem)
        self.q, self._collapsed = self._first_q, Collapse(5e-4)
        self.solutions: Colony | None = None  # `archive` is a keyword of pymoo's

    def _build(self) -> np.ndarray:
        if self.solutions is None or len(self.solutions) < self.archive_size:
            return self.space.random(max(self.archive_size, self.pop_size), self.random_state)
        archive = self.solutions.positions
        if self.rounds_archive and self.space.discrete.any():
            archive = self.space.floor(archive) + 0.5 * self.space.discrete
        return self.sampling(archive, self.q, self.pop_size, self.space, self.random_state)

    def _learn(self, colony: Colony, as_built: bool) -> None:
        # New ants come first and so win ties, which lets the archive cross a plateau.
        pool = Colony.join(colony, self.solutions)
        self.penalty.observe(self.solutions or colony, self.share_used)
        scores = self.penalty(pool)
        kept = np.argsort(scores, kind="stable")[
            : min(self.archive_size, np.isfinite(scores).sum())
        ]
        self.solutions = pool[kept]
        if self.update:
            self.q = self.update(self.q, scores[kept])
        if self.restarts and len(kept) > 1 and self._collapsed(self.solutions.f, scores[kept]):
            self._prepare()


class IACOR(ACOR):
    """ACOR with the adaptation operator, which shrinks q, and explorer ants, which mutate."""

    def __init__(
        self,
        *,
        pop_size: int = 30,
        q: float = 0.3,
        xi: float = 0.9,
        explorers: int | None = None,
        update: Adaptation | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size=pop_size or 30, q=q, update=update or Adaptation(), **kwargs)
        if not self._sampling_given:
            self.sampling = KernelSampling(
                xi, round(0.4 * self.pop_size) if explorers is None else explorers
            )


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
        **kwargs: Any,
    ) -> None:
        penalty = penalty or AdaptivePenalty()
        super().__init__(
            archive_size=archive_size, q=q, penalty=penalty, restarts=restarts, **kwargs
        )
        if not self._sampling_given:
            self.sampling.zero_solutions = checks.count("zero_solutions", zero_solutions, 0)
