"""How constraints enter the ranking. A penalty gives each ant a score; the lowest is best."""

from collections.abc import Mapping

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.errors import UsageError
from pymoo_aco.hints import hint


class Penalty:
    """A subclass gives the `charge` that is added to the objective."""

    def setup(self, problem: Problem) -> None:
        """Called once, before the run."""

    def observe(self, ants: Colony, share_used: float) -> None:
        """Called once an iteration, with the ants that the algorithm learns from."""

    def charge(self, ants: Colony) -> np.ndarray:
        raise NotImplementedError

    def __call__(self, ants: Colony) -> np.ndarray:
        """Scores compare only within one call. Failed ants score infinity."""
        with np.errstate(invalid="ignore", over="ignore"):
            charges = self.charge(ants)
            if np.shape(charges) not in ((), (len(ants),)):
                checks.returned(self, charges, (len(ants),), "one charge an ant")
            return np.where(ants.cv < np.inf, ants.f + charges, np.inf)


def _spread(objectives: np.ndarray) -> float:
    """A positive scale for them: their range, or their size if they are all alike."""
    spread = objectives.max() - objectives.min()
    if spread == 0:
        spread = abs(objectives[0])
    if spread == 0:
        return 1.0
    return spread


class FeasibilityFirst(Penalty):
    """Feasible ants by objective, then the rest by violation (Deb's rule). It needs no tuning."""

    def __call__(self, ants: Colony) -> np.ndarray:
        scores = ants.f
        infeasible = (ants.cv > 0) & (ants.cv < np.inf)
        if np.count_nonzero(infeasible):
            feasible = scores[ants.cv == 0]
            worst = step = 1.0
            if len(feasible):
                worst = feasible.max()
                step = _spread(feasible)
            # Ranks, not amounts, so that one wild violation cannot flatten the others.
            violations = ants.cv[infeasible]
            ranks = np.sort(violations).searchsorted(violations)
            scores[infeasible] = worst + step * (1 + ranks / len(ranks))
        return scores


def cost_range(problem: Problem, needed_by: str) -> tuple[float, float]:
    """The costs of the cheapest and the dearest design."""
    costs = hint(problem, "option_costs")
    if costs is None:
        raise UsageError(
            f"This problem has no option_costs() hint, so give {needed_by} a number. For a preset, "
            "pass such as penalty=LargestDeficit(100), reward=None."
        )
    return float(np.nanmin(costs, axis=1).sum()), float(np.nanmax(costs, axis=1).sum())


class LargestDeficit(Penalty):
    """`factor` times the largest violation (Zecchin et al., equations 15 and 17).

    Without a factor, a violation of `deficit` costs as much as the whole range of design costs.
    """

    def __init__(self, factor: float | None = None, deficit: float = 0.01) -> None:
        if factor:
            checks.in_range("factor", factor, 0)
        self.factor = factor
        self.deficit = checks.in_range("deficit", deficit, 0, ends="()")

    def setup(self, problem: Problem) -> None:
        if self.factor is None:
            cheapest, dearest = cost_range(problem, "the penalty's factor")
            self.factor = (dearest - cheapest) / self.deficit

    def charge(self, ants: Colony) -> np.ndarray:
        return self.factor * ants.violations().max(axis=1, initial=0)


class SquaredViolations(Penalty):
    """`factor` times the sum of squared violations.

    With `relative`, each is first divided by its limit (Moeini and Moulaei, equation 14); without,
    this is equation 13 of Madadgar and Afshar. Without a factor, missing one limit by 0.1% costs as
    much as the dearest design.
    """

    def __init__(self, factor: float | None = None, relative: bool = True) -> None:
        if factor:
            checks.in_range("factor", factor, 0)
        self.factor = factor
        self.relative = relative

    def setup(self, problem: Problem) -> None:
        if self.factor is None:
            self.factor = 1e6 * cost_range(problem, "the penalty's factor")[1]
        self._scales = np.ones(problem.n_constr)
        if not self.relative:
            return
        scales = hint(problem, "constraint_scales")
        if scales is not None:
            self._scales[: len(scales)] = np.where(scales > 0, scales, 1.0)

    def charge(self, ants: Colony) -> np.ndarray:
        return self.factor * ((ants.violations() / self._scales) ** 2).sum(axis=1)


class WeightedViolations(Penalty):
    """The sum of violations, each times the weight of its kind (Baker et al.).

    `weights` maps each label of `constraint_kinds()` to a weight, or is one weight for all. Without
    weights, each kind missed by one unit costs as much as the dearest design.
    """

    def __init__(self, weights: Mapping[str, float] | float | None = None) -> None:
        self.weights = weights

    def setup(self, problem: Problem) -> None:
        weights = self.weights
        if weights is None:
            weights = cost_range(problem, "weights")[1]
        if not isinstance(weights, Mapping):
            self._by_column = np.full(problem.n_constr, checks.in_range("weights", weights, 0))
            return
        kinds = [*(hint(problem, "constraint_kinds") or ["inequality"] * problem.n_ieq_constr)]
        kinds += ["equality"] * problem.n_eq_constr
        # A problem adds safeguards unasked, so a user need not know of them.
        weights = {"safeguard": max(weights.values(), default=1.0), **weights}
        missing = sorted(set(kinds) - set(weights))
        if missing:
            raise UsageError(f"weights must also name the kinds {', '.join(missing)}.")
        self._by_column = np.array([checks.in_range(kind, weights[kind], 0) for kind in kinds])

    def charge(self, ants: Colony) -> np.ndarray:
        return (ants.violations() * self._by_column).sum(axis=1)


class AdaptivePenalty(Penalty):
    """A price on violation that holds the best ants on the edge of feasibility.

    It rises while under a share `feasible` of them are feasible, and falls otherwise. Where
    the first ants show constraints of very unlike sizes, each counts relative to its own.
    """

    def __init__(self, feasible: float = 0.3, rate: float = 1.1) -> None:
        self.feasible = checks.in_range("feasible", feasible, 0, 1, "()")
        self.rate = checks.in_range("rate", rate, 1, ends="()")
        self.setup(None)

    def setup(self, problem: Problem) -> None:
        self.price: float | None = None
        # A problem that states its limits' sizes has put its constraints in comparable units.
        self._rescales = hint(problem, "constraint_scales") is None
        self._weights: np.ndarray | None = None
        self._first_price = 0.0
        self._share_used = 0.0
        self._met_feasible = False

    def observe(self, ants: Colony, share_used: float) -> None:
        ants = ants[ants.cv < np.inf]
        elapsed = share_used - self._share_used
        self._share_used = share_used
        if not ants.cv.any():
            if self.price:
                self.price = max(self.price / self.rate, self._first_price / 1e3)
        elif self.price is None:
            if np.ptp(ants.f) > 0:  # or nothing shows the objective's scale yet
                self._set_first_price(ants)
        else:
            highest = min(1e200 * self._first_price, 1e290)
            self.price = min(self.price * self._change(ants, elapsed), highest)

    def _set_first_price(self, ants: Colony) -> None:
        """So that a typical violation costs as much as the ants' objectives differ."""
        sizes = np.median(np.abs(np.hstack([ants.G, ants.H])), axis=0)
        usable = (sizes > 0) & (sizes < np.inf)
        if self._rescales and usable.any() and sizes[usable].max() > 100 * sizes[usable].min():
            self._weights = 1 / np.where(usable, sizes, np.median(sizes[usable]))
        typical = np.median(self._violation(ants)[ants.cv > 0]) or 1.0
        self.price = self._first_price = float(np.ptp(ants.f) / typical)

    def _change(self, ants: Colony, elapsed: float) -> float:
        """The factor on the price, after a further share `elapsed` of the run."""
        leaders = np.argsort(self(ants), kind="stable")[: max(2, len(ants) // 2)]
        share = np.mean(ants.cv[leaders] == 0)
        if share > 0:
            self._met_feasible = True
        if share >= self.feasible:
            return 1 / self.rate
        if self._met_feasible:
            return self.rate
        # A short run cannot wait for the price to creep up to the edge.
        return max(self.rate, np.exp(12 * elapsed))

    def __call__(self, ants: Colony) -> np.ndarray:
        if self.price is None:
            return FeasibilityFirst()(ants)
        return super().__call__(ants)

    def charge(self, ants: Colony) -> np.ndarray:
        return self.price * self._violation(ants)

    def _violation(self, ants: Colony) -> np.ndarray:
        if self._weights is None:
            return ants.cv
        return ants.violations() @ self._weights
