"""The best plans so far: those that seem to hold, those that were checked, and those proved."""

from itertools import takewhile

import moocore
import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.planning.merit import Aim
from wds_problems.search.planning.trials import SolvedPlan

MOST_HOPEFUL = 64
SAME = 1e-6  # plans whose objectives differ by less than this share have only idle options apart


class Records:
    """`hopeful` plans hold in the cases that bind, and `checked` ones in every case.

    Of one objective the best few are kept, and of several those that no other dominates.
    """

    def __init__(self, n_objectives: int) -> None:
        self._n_objectives = n_objectives
        self.hopeful: list[SolvedPlan] = []
        self.checked: list[SolvedPlan] = []
        self._proved: set[bytes] = set()
        self._refuted: set[bytes] = set()

    def _F(self, plans: list[SolvedPlan]) -> np.ndarray:
        return np.array([each.F for each in plans])

    def _improves(self, plan: SolvedPlan) -> bool:
        return not any((each.F <= plan.F).all() for each in self.checked)

    def note(self, plans: list[SolvedPlan], caps: np.ndarray, aim: Aim) -> None:
        for plan in plans:
            apart = SAME * np.abs(plan.F)
            is_new = plan.holds and all(
                (np.abs(plan.F - each.F) > apart).any() for each in self.hopeful
            )
            if (caps >= plan.F).all() and is_new and self._improves(plan):
                self.hopeful.append(plan)
        if len(self.hopeful) > 2 * MOST_HOPEFUL:
            self.hopeful = self._most_promising(self.hopeful, aim, MOST_HOPEFUL)

    def best(self, aim: Aim) -> SolvedPlan | None:
        """Of those that seem to hold."""
        return min([*self.checked, *self.hopeful], key=aim.standing, default=None)

    def _most_promising(self, plans: list[SolvedPlan], aim: Aim, count: int) -> list[SolvedPlan]:
        """The best for the aim; of a front, half of them spread along it."""
        ranked = sorted(plans, key=aim.standing)
        if self._n_objectives == 1 or len(ranked) <= count:
            return ranked[:count]
        rest = ranked[count // 2 :]
        F = self._F(rest)[:, : self._n_objectives]
        rows = np.flatnonzero(moocore.is_nondominated(F))
        rows = rows[np.argsort(F[rows, 0])]
        spread = np.unique(np.linspace(0, len(rows) - 1, count - count // 2).round().astype(int))
        return ranked[: count // 2] + [rest[row] for row in rows[spread]]

    def to_check(self, aim: Aim, count: int) -> list[SolvedPlan]:
        """The best hopeful plans tend to fail alike, so some less good go with them."""
        self.hopeful = [each for each in self.hopeful if self._improves(each)]
        ranked = self._most_promising(self.hopeful, aim, MOST_HOPEFUL)
        places = np.unique(np.geomspace(1, max(len(ranked), 1), count).round().astype(int) - 1)
        if len(ranked) <= count:
            places = np.arange(len(ranked))
        taken = [ranked[place] for place in places]
        self.hopeful = [each for each in ranked if not any(each is other for other in taken)]
        return taken

    def pass_check(self, plans: list[SolvedPlan]) -> None:
        """The next best stay behind the best, in case its proof should fail."""
        by_design = {each.x.tobytes(): each for each in (*self.checked, *plans)}
        pool = [each for key, each in by_design.items() if key not in self._refuted]
        if not pool:
            return
        F = self._F(pool)
        if self._n_objectives == 1:
            self.checked = [pool[row] for row in np.lexsort(F.T[::-1])[:WIDTH]]
        else:
            is_kept = moocore.is_nondominated(F[:, : self._n_objectives])
            self.checked = [each for each, kept in zip(pool, is_kept, strict=True) if kept]

    def unproved(self) -> list[SolvedPlan]:
        """Of one objective, only those that beat the best that is proved."""
        if self._n_objectives == 1:
            return list(takewhile(self._is_unproved, self.checked))
        return list(filter(self._is_unproved, reversed(self.checked)))

    def _is_unproved(self, plan: SolvedPlan) -> bool:
        return plan.x.tobytes() not in self._proved

    def note_proof(self, plan: SolvedPlan, passed: bool) -> None:
        if passed:
            self._proved.add(plan.x.tobytes())
        else:
            self._refuted.add(plan.x.tobytes())
            self.checked = [each for each in self.checked if each is not plan]
