"""Taking from another design those parts of it that are cheaper, and work in this one too.

Districts of a network hardly affect one another. So a design that is dearer as a whole, from a walk
or from another lineage, is often better in some.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.arrays import NetworkGraph, RankedOptions
from wds_problems.search.descent.method import Descent, ImproveCall
from wds_problems.search.descent.subproblem import SolvedDesign
from wds_problems.search.protocols import Leader, SearchProblem

DRAWS = 4 * WIDTH  # of regions, for one round
MOST_IDLE = 2  # rounds without a gain
MOST_ROUNDS = 10
LEFT_ROUNDS = 8  # of the budget, for the walk that follows


class GraftingDescent(Descent):
    """A lineage's descent. When it adopts a design, it grafts its own best onto that."""

    least_rounds = 2 * LEFT_ROUNDS

    def __init__(self, problem: SearchProblem) -> None:
        super().__init__(problem)
        self._replaced: Leader | None = None

    def adopt(self, leader: Leader) -> None:
        own = self._best
        super().adopt(leader)
        if self._best is not own:
            self._replaced = own

    def _start(self, X: np.ndarray, row: int, call: ImproveCall) -> np.ndarray:
        """Among many loads a graft has met only some, so the next walk must check and mend it."""
        replaced = self._replaced
        self._replaced = None
        if self._best is not None and replaced is not None:
            grafted = self._with_grafts(self._best, replaced, call)
            if not self.loads.is_partial:
                self._best = grafted
            elif grafted is not self._best:
                return grafted.x
        return self._usual_start(X, row, call)

    def _usual_start(self, X: np.ndarray, row: int, call: ImproveCall) -> np.ndarray:
        return super()._start(X, row, call)

    def _with_grafts(self, better: Leader, worse: Leader, call: ImproveCall) -> Leader:
        """`better` itself if none takes."""
        violation, _ = better.score
        if violation > 0:
            return better
        loads = self.loads
        solve = partial(loads.subproblem.solve, budget=call.budget)
        n_rounds = min(MOST_ROUNDS, call.budget.left // WIDTH - LEFT_ROUNDS)
        graph = loads.network.graph
        found = graft(graph, loads.options, better.x, worse.x, solve, n_rounds, call.random)
        if found is None or found.score >= better.score:  # its energy may cost more
            return better
        return Leader(found.score, found.x)


def graft(
    graph: NetworkGraph,
    options: RankedOptions,
    x: np.ndarray,
    other: np.ndarray,
    solve: Callable[[np.ndarray], list[SolvedDesign]],
    n_rounds: int,
    random: np.random.Generator,
) -> SolvedDesign | None:
    """The feasible `x` with regions as in the `other`. None if no such design is cheaper."""
    from scipy.sparse import csgraph, csr_array

    variables = np.arange(len(x))
    n_nodes = len(graph.place)
    matrix = csr_array((np.ones(len(graph.ends)), tuple(graph.ends.T)), shape=(n_nodes, n_nodes))
    ends = np.zeros((len(x), 2), int)  # of one pipe of each variable; equipment has none
    ends[graph.variable[options.links]] = graph.ends[options.links]
    other_costs = options.costs[variables, options.rank[variables, other]]
    best = None
    tried: set[bytes] = set()
    n_idle = 0
    for _ in range(n_rounds):
        savings = options.costs[variables, options.rank[variables, x]] - other_costs
        differing = np.flatnonzero(x != other)
        gains = np.maximum(savings[differing], 0)
        if n_idle >= MOST_IDLE or not gains.any():
            break
        centres = random.choice(differing, DRAWS, p=gains / gains.sum())
        hops = csgraph.dijkstra(matrix, False, ends[centres], unweighted=True).min(axis=1)
        rows: list[np.ndarray] = []
        for from_centre in hops[:, ends[differing]].sum(axis=2):
            size = round(np.exp(random.uniform(0, np.log(len(differing)))))
            region = differing[np.argsort(from_centre, kind="stable")[:size]]
            row = x.copy()
            row[region] = other[region]
            if savings[region].sum() > 0 and row.tobytes() not in tried and len(rows) < WIDTH:
                tried.add(row.tobytes())
                rows.append(row)
        if not rows:
            break
        found = min(solve(np.array(rows)), key=lambda each: each.score)
        n_idle += 1
        if found.is_feasible:
            best = found
            x = found.x
            n_idle = 0
    return best
