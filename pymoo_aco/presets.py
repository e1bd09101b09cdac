"""Each paper's own settings, as ready algorithms. `overrides` replace any of them.

Where a paper is silent, `docs/algorithms.md` says what we chose.
"""

from collections import deque
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.termination import Termination

from pymoo_aco import checks
from pymoo_aco.algorithms.acor import MIACOR
from pymoo_aco.algorithms.acs import ACS
from pymoo_aco.algorithms.ant_system import AntSystem, ElitistAntSystem, RankAntSystem
from pymoo_aco.algorithms.mmas import ERMMAS, MMAS
from pymoo_aco.core.base import AntAlgorithm
from pymoo_aco.core.settings.holders import usual_slot
from pymoo_aco.core.settings.overriding import given_operators
from pymoo_aco.hints import hint
from pymoo_aco.operators.kernels import Adaptation, KernelSampling
from pymoo_aco.operators.penalty import (
    AdaptivePenalty,
    LargestDeficit,
    SquaredViolations,
    WeightedViolations,
    cost_range,
)
from pymoo_aco.operators.trails.update import BestAntUpdate

__all__ = ["afshar", "baker", "madadgar", "moeini", "zecchin"]

Variant = TypeVar("Variant", bound=AntAlgorithm)
Keywords = dict[str, Any]


class _ZecchinCase(NamedTuple):
    ants: int
    iterations: int
    tau0: float
    elitist_sigma: int
    rank_sigma: int
    p_best: float
    delta: float
    # The paper does not give these two.
    deficit: float  # our calibrated delta H in the case's units: 0.1 m, or 0.01 m in feet
    n_options: int  # of all variables together


_ZECCHIN = {
    "two_reservoir": _ZecchinCase(25, 400, 27, 4, 10, 0.5, 1e-6, 0.1, 70),
    "new_york": _ZecchinCase(90, 500, 140, 8, 8, 0.05, 5e-5, 0.0328, 336),
    "hanoi": _ZecchinCase(80, 1500, 26, 40, 20, 0.5, 0.0, 0.1, 204),
    "new_york_doubled": _ZecchinCase(170, 3000, 200, 3, 8, 0.001, 0.0, 0.0328, 672),
}
# ants, archive, q, xi, explorers
_MADADGAR = {
    "minlp_1": (3, 10, 0.1, 1.0, 1),
    "minlp_2": (5, 20, 0.1, 1.0, 2),
    "minlp_2_decoded": (5, 20, 0.1, 1.0, 2),
    "minlp_3": (5, 20, 0.1, 1.0, 2),
    "forced_main": (20, 20, 0.3, 1.1, 5),
}


def zecchin(variant: type[Variant], case: str, **overrides: Any) -> Variant:
    """Zecchin, Maier and Simpson (2007), calibrated for each of their four cases."""
    paper = _ZECCHIN[checks.one_of("case", case, _ZECCHIN)]
    elitists = overrides.get("sigma", paper.elitist_sigma)  # tau0 follows sigma
    ranks = overrides.get("sigma", paper.rank_sigma)
    own: dict[type, Keywords] = {
        AntSystem: {"tau0": paper.tau0},
        ElitistAntSystem: {"tau0": paper.tau0 * elitists, "sigma": elitists},
        RankAntSystem: {"tau0": paper.tau0 * ranks, "sigma": ranks},
        MMAS: {"p_best": paper.p_best, "delta": paper.delta, "schedule": "periodic", "period": 10},
        ACS: {"reward": None, "tau0": 1 / paper.n_options},
    }
    shared = {
        "pop_size": paper.ants,
        "alpha": 1.0,
        "beta": 0.5,
        "rho": 0.98,
        "reward": "max_cost",
        "penalty": LargestDeficit(deficit=paper.deficit),
        "termination": ("n_gen", paper.iterations),
    }
    return _made(variant, shared | own[checks.one_of("variant", variant, own)], overrides)


def _made(variant: type[Variant], settings: Keywords, overrides: Keywords) -> Variant:
    """An operator among the overrides replaces the paper's keywords for it."""
    replaced = given_operators(variant, overrides)
    kept = {
        name: value for name, value in settings.items() if usual_slot(variant, name) not in replaced
    }
    return variant(**kept | overrides)


class _MildSquares(SquaredViolations):
    """Calibrated: missing a typical limit by one unit costs 0.05% of the dearest design."""

    def setup(self, problem: Problem) -> None:
        if self.factor is None:
            scales = hint(problem, "constraint_scales")
            typical = 1.0
            if scales is not None and scales.any():
                typical = np.median(scales[scales > 0])
            self.factor = 5e-4 * cost_range(problem, "the penalty's factor")[1] * typical**2
        super().setup(problem)


def moeini(variant: type[Variant], **overrides: Any) -> Variant:
    """Moeini and Moulaei (2018): `AntSystem` or `MMAS`."""
    own: dict[type, dict] = {AntSystem: {}, MMAS: {"p_best": 0.2, "schedule": "iteration_best"}}
    shared = {
        "pop_size": 100, "alpha": 2.0, "beta": 0.2, "rho": 0.95, "tau0": 1.0, "reward": 1.0,
        "penalty": _MildSquares(), "termination": ("n_gen", 1000),
    }  # fmt: skip
    if variant is AntSystem:  # theirs is not Dorigo's: only the best ant deposits
        overrides.setdefault("update", BestAntUpdate(overrides.pop("rho", shared["rho"])))
    return _made(variant, shared | own[checks.one_of("variant", variant, own)], overrides)


def baker(variant: type[Variant], **overrides: Any) -> Variant:
    """Baker, Keedwell and Randall-Smith: `AntSystem`, `MMAS` or `ERMMAS`."""
    max_min = {"rho": 0.99, "schedule": "share"}
    own: dict[type, dict] = {AntSystem: {"rho": 0.85}, MMAS: max_min, ERMMAS: max_min}
    shared = {"pop_size": 100, "reward": "max_cost", "penalty": WeightedViolations()}
    return _made(variant, shared | own[checks.one_of("variant", variant, own)], overrides)


def afshar(**overrides: Any) -> ACS:
    """Afshar, Abbasi and Jalali: ACS with all of its additions."""
    settings: Keywords = {
        "trails_on": "nodes",
        "promotion": True,
        "explorers": 2,
        "local_search": True,
    }
    return _made(ACS, settings, overrides)


def madadgar(case: str, **overrides: Any) -> MIACOR:
    """Madadgar and Afshar (2011), for each of their four cases."""
    names = ("pop_size", "archive_size", "q", "xi", "explorers")
    settings: Keywords = dict(
        zip(names, _MADADGAR[checks.one_of("case", case, _MADADGAR)], strict=True)
    )
    settings |= {"restarts": False}
    size = (settings | overrides)["archive_size"]
    settings["update"] = Adaptation(m=size - 1, n=size)  # calibrated: q shrinks as slowly as it can
    if case == "forced_main":  # the count of zero solutions is calibrated
        settings |= {
            "termination": ("n_gen", 300), "penalty": SquaredViolations(1e5, relative=False),
            "zero_solutions": 5,
        }  # fmt: skip
        return _made(MIACOR, settings, overrides)
    settings |= {"termination": Stall(iterations=50, tolerance=1e-5), "zero_solutions": 1}
    # This, and the explorers below, are calibrated.
    settings |= {"penalty": AdaptivePenalty(feasible=0.2, rate=1.8)}
    ants = _made(MIACOR, settings, overrides)
    if "sampling" not in given_operators(MIACOR, overrides):
        assert isinstance(ants.sampling, KernelSampling)
        ants.sampling.mutation = 0.65
        ants.sampling.whole_domain = case == "minlp_2"
    return ants


class Stall(Termination):
    """Ends when the best has gained under `tolerance` in `iterations` (their equation 9)."""

    def __init__(self, iterations: int, tolerance: float) -> None:
        super().__init__()
        self.tolerance = tolerance
        self.bests: deque[tuple[float, float]] = deque(maxlen=iterations + 1)

    def _update(self, algorithm: AntAlgorithm) -> float:
        assert algorithm.best is not None
        self.bests.append((algorithm.best.cv[0], algorithm.best.f[0]))
        gains = [abs(old - new) for old, new in zip(self.bests[0], self.bests[-1], strict=True)]
        if len(self.bests) != self.bests.maxlen or max(gains) >= self.tolerance:
            return 0.0
        return 1.0
