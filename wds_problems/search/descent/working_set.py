"""Which loads the descent works on. Of many, it takes those that have failed or nearly have."""

from collections.abc import Hashable

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.rating_limits import classes_follow_design
from wds_problems.hydraulics.engine import Engine
from wds_problems.search.classes import draw_heads
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.descent.subproblem import USUALLY_FOLLOWED, LoadSubproblem
from wds_problems.search.descent.tables import network_by_rank, period_network, undominated_options
from wds_problems.search.descent.walk import PENALTY
from wds_problems.search.tables import nearest_ranked

FEW_LOADS = 12  # more are worked on a few at a time
MOST_LOADS = 128  # beyond so many, the idle ones are dropped
IDLE_MARGIN = 4.0  # m that an idle load has to spare
FOLLOWED_FOR_SHORTFALL = 200  # limits, as every one that is missed counts
MOST_LINK_CASES = 600_000  # that a walk works on, which bounds its memory


def has_many_loads(definition: Definition) -> bool:
    """Whether there are too many to work on at once, or some share a column of G."""
    return len(definition.model.cases) > FEW_LOADS or bool(definition.limits.is_pooled.any())


class WorkingSet:
    """The `cases` that walks work on, their `subproblem`, and their limits' penalty weights.

    Unless it `is_partial`, it always holds all of the problem's cases. The problem's G has a column
    for each of `n_long_runs` too. If it `holds_all`, it takes in every case that fails and drops
    none, as far as its memory allows.
    """

    def __init__(
        self, definition: Definition, engine: Engine, n_long_runs: int = 0, holds_all: bool = False
    ) -> None:
        self.holds_all = holds_all
        self.definition = definition
        self.engine = engine
        self.options = undominated_options(definition)
        self._by_option = period_network(definition)
        self.network = network_by_rank(definition, self._by_option, self.options)
        self._refits_classes = classes_follow_design(definition)
        self.is_partial = has_many_loads(definition) or n_long_runs > 0
        self._n_columns = definition.limits.size + n_long_runs
        self._weights: dict[
            Hashable, np.ndarray
        ] = {}  # by the key of each of the subproblem's cases
        if self.is_partial:
            self._work_on(self._first_cases())
        else:
            self.cases = list(definition.model.all_cases)
            self._keys: list[Hashable] = list(self.cases)
            self.subproblem = self._subproblem(definition, None)

    def _first_cases(self) -> list[int]:
        """Those that it always holds."""
        return self.definition.limits.first_cases

    def fit_classes(
        self, x: np.ndarray, budget: EvaluationBudget, random: np.random.Generator
    ) -> np.ndarray:
        """Ranks the pipes whose class suits this design's pressures, and gives it such pipes.

        Where pressures depend on the design, that takes one evaluation.
        """
        classes = self.definition.pipe_classes
        if classes is None:
            return x
        if self._refits_classes:
            [design] = self.subproblem.solve(x[None], budget)
            suitable = classes.usual
            if not design.fault:
                heads = self.subproblem.greatest_heads(design)
                suitable = classes.worthwhile(draw_heads(heads, random))
            options = undominated_options(self.definition, suitable, self.options.step_cost)
            if options.n_ranks.max() < 2:  # a walk needs something that it may change
                return nearest_ranked(options, x)
            self.options = options
            self.network = network_by_rank(self.definition, self._by_option, self.options)
            self.subproblem.options = self.options
            self.subproblem.network = self.network
        return nearest_ranked(self.options, x)

    def renew(self, G: np.ndarray, random: np.random.Generator) -> None:
        """Takes in cases that a design with this G fails, and drops some that it meets easily."""
        cases = self._renewed(G, random)
        if cases != self.cases:
            self._work_on(cases)

    def _renewed(self, G: np.ndarray, random: np.random.Generator) -> list[int]:
        worst = self.definition.limits.worst_by_case(G)
        failing = np.setdiff1d(np.flatnonzero(worst > 0), self.cases)
        failing = failing[np.argsort(-worst[failing])]
        count = max(len(self.cases) // 3, FEW_LOADS)
        if self.holds_all:
            count = len(failing)
        # The worst are often neighbours, which one pipe mends together, so as many go by chance.
        added = [*failing[:count], *random.permutation(failing[count:])[:count]]

        kept = sorted(self.cases, key=lambda case: -worst[case])
        n_tight = int(np.count_nonzero(worst[kept] > -IDLE_MARGIN))
        if not self.holds_all:
            kept = kept[: max(MOST_LOADS, n_tight)]

        most = max(MOST_LINK_CASES // len(self.definition.model.network.link_ids), FEW_LOADS)
        added = added[: max(most - len(kept), most // 3)]
        kept = kept[: most - len(added)]
        return sorted({*self._first_cases(), *kept, *map(int, added)})

    def _part(self, cases: list[int]) -> tuple[Definition, list[Hashable]]:
        """The problem on these cases, and a key for each of that one's."""
        return self.definition.restricted(cases), list(cases)

    def _work_on(self, cases: list[int]) -> None:
        self.cases = cases
        part, self._keys = self._part(cases)
        self._weights = {key: own for key, own in self._weights.items() if key in self._keys}
        self.subproblem = self._subproblem(part, self._n_columns)

    def _subproblem(self, part: Definition, n_columns: int | None) -> LoadSubproblem:
        engine = self.engine.for_model(part.model)
        engine.reuse_history()  # a walk predicts from a design before it solves the next
        n_followed = USUALLY_FOLLOWED
        if self.holds_all and self.definition.trades_limits:
            n_followed = FOLLOWED_FOR_SHORTFALL
        return LoadSubproblem(part, engine, self.network, self.options, n_columns, n_followed)

    def first_weights(self) -> np.ndarray:
        """By limit of the subproblem."""
        return PENALTY.first * self.subproblem.metres

    def kept_weights(self) -> np.ndarray:
        """As the last walk left them; the first weights for cases that have joined since."""
        weights = self.first_weights()
        for key, limits in zip(self._keys, self.subproblem.limits_of_case, strict=True):
            if key in self._weights:
                weights[limits] = self._weights[key]
        return weights

    def keep_weights(self, weights: np.ndarray) -> None:
        for key, limits in zip(self._keys, self.subproblem.limits_of_case, strict=True):
            self._weights[key] = weights[limits]
