"""Pipe sizing led by hydraulic sensitivities."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.repair import Repair

from wds_problems.design.limits import UNSOLVED
from wds_problems.errors import InputError
from wds_problems.operators.annealing import Settings, Walker, anneal
from wds_problems.operators.layout import lay_out
from wds_problems.operators.sensitivity import empty_prediction

if TYPE_CHECKING:
    from wds_problems.design.problem import NetworkDesign

Q = dict(steps=40, sweeps=8, prop=1.0, strain=0.5, pairs=0.5, rise=1.2, fall=0.95, hi=3.0, lo=0.05, end=0.02, price=3.0, region=0, rshare=0.7, tail=0.15, work=4e7, mot=1.0, floor=1e-3, fup=1.0)


class HydraulicSearch:
    def __init__(self, problem: "NetworkDesign") -> None:
        self.problem = problem
        self.layout = lay_out(problem)
        self._units = problem._by_column("unit")
        self.prices = None; self.calls = 0

    @staticmethod
    def why_not(problem: "NetworkDesign") -> str:
        return ""

    @property
    def evaluations(self): return Q["steps"]

    def share(self, budget):
        return min(1, Q["work"] / len(self.layout.graph.ends) / budget) if self.problem.engine == "batch" else 1

    def improve(self, X, weights, evaluate, budget, random_state):
        problem, layout = self.problem, self.layout
        moves = layout.moves
        x, n = np.rint(X).astype(np.int64), len(X)
        # Costs are measured in typical steps between neighbouring cheap options.
        unit = np.mean(np.abs(moves.costs[moves.movable, 1] - moves.costs[moves.movable, 0]))
        layout = layout._replace(moves=moves._replace(costs=moves.costs / unit))
        if self.prices is None:
            self.prices = np.full(problem.n_ieq_constr, Q["price"])
        worth = np.zeros(n)
        if problem.n_obj > 1:
            worth = weights[:, 1] / weights[:, 0] / unit
        focus = np.tile(moves.movable, (n, 1))
        if Q["region"] and random_state.random() < Q["rshare"] and self.calls > 1:
            from scipy.sparse.csgraph import dijkstra
            from scipy.sparse import coo_array
            e = layout.graph.ends; N = e.max()+1
            A = coo_array((random_state.random(len(e))+0.1, (e[:,0].astype(np.int32), e[:,1].astype(np.int32))), shape=(N,N))
            d = dijkstra(A, directed=False, indices=random_state.integers(N, size=n))
            d = d[:, e[moves.links[moves.start[moves.movable]], 0]]
            focus = np.ascontiguousarray(moves.movable[np.argsort(d, axis=1)[:, :Q["region"]]])
        self.calls += 1
        walkers = Walker(x, np.tile(self.prices, (n, 1)), np.zeros(n), worth, np.zeros(n), focus, np.zeros(n, np.int64))
        hot = Q["lo"] * (Q["hi"] / Q["lo"]) ** random_state.random(n)
        hot = hot * np.maximum(1, worth * Q["mot"] / len(moves.movable))
        prediction = empty_prediction(layout)
        best, best_cv, best_value = x.copy(), np.full(n, np.inf), np.full(n, np.inf)
        steps = budget // n
        for step in range(steps):
            out = evaluate(x, "head", "flow")
            cv = np.maximum(out["G"], 0).sum(axis=1)
            value = out["F"][:, 0] / unit + (worth * out["F"][:, 1] if problem.n_obj > 1 else 0)
            better = (cv < best_cv) | ((cv == best_cv) & (value < best_value))
            best[better], best_cv[better], best_value[better] = x[better], cv[better], value[better]
            if step == steps - 1:
                break
            progress = step / max(steps - 2, 1)
            late = progress > 1 - Q["tail"]
            if not late:
                learnt = np.exp(np.log(walkers.prices).mean(axis=0))
            walkers.temperature[:] = hot * (Q["end"] / hot) ** progress
            walkers.to_beat[:] = np.where(best_cv == 0, best_value - value, 1e30 if late else -1e30)
            walkers.seed[:] = random_state.integers(2**63, size=n)
            settings = Settings(Q["sweeps"], max(50, int(Q["prop"] * focus.shape[1])), Q["strain"], Q["pairs"], Q["rise"], 1.0 if late else Q["fall"], Q["floor"]*Q["fup"]**progress, True)
            heads = np.ascontiguousarray(out["head"]) * problem.units.length
            flows = np.ascontiguousarray(out["flow"]) * problem.units.flow
            anneal(layout, settings, tuple(walkers), heads, flows, np.ascontiguousarray(out["G"]) * self._units, out["G"][:, 0] < UNSOLVED, prediction)
        if steps > 2:
            self.prices = learnt
        return best


class HydraulicRepair(Repair):
    pass
