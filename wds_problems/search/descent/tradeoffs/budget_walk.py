"""A walk to the least shortfall that a sum buys.

Its merit is  cost + OVERSPENDING * max(cost - sum, 0) + price * shortfall,  with the usual
penalties on the limits that are firm. Each round sets the price anew, so that the changes which
would pay at it just use the sum up.
"""

from collections.abc import Callable

import numpy as np

from wds_problems.search.descent.arrays import WINDOW
from wds_problems.search.descent.subproblem import ENERGY, LoadSubproblem, LocalModel, SolvedDesign
from wds_problems.search.descent.walk import TrustRegionWalk
from wds_problems.search.protocols import SearchSettings

OVERSPENDING = 3.0
EAGERNESS = 2.0  # multiplies the price, so that the last of the sum is spent too
AT_RISK = 3.0  # m; a limit with less margin may be drawn to stand for others
DRAWN_SHARE = 0.75  # of the limits that are followed
NEGLIGIBLE = 1e-4  # as a share of the shortfall, a gain that sets no price
BISECTIONS = 16


class BudgetWalk(TrustRegionWalk):
    """`limit` is the sum, in steps of cost. `is_firm` marks the limits that may not be missed.

    With `forbids_faults` a fault is firm too, and otherwise it is a part of the shortfall.
    """

    def __init__(
        self,
        subproblem: LoadSubproblem,
        solve: Callable[[np.ndarray], list[SolvedDesign]],
        settings: SearchSettings,
        weights: np.ndarray,
        random: np.random.Generator,
        daring: float,
        limit: float,
        is_firm: np.ndarray,
        forbids_faults: bool,
    ) -> None:
        super().__init__(subproblem, solve, settings, weights, random, daring)
        definition = subproblem.definition
        self.limit = limit
        self.is_firm = is_firm
        self.forbids_faults = forbids_faults
        self.price = 1.0
        self._column = definition.column_of("shortfall")
        cases = definition.model.cases
        by_set = [definition.shortfall.weights(cases[s.case], s) for s in definition.limits.sets]
        self._demand = np.concatenate(by_set) * subproblem.metres  # for each unit of violation
        self._stands_for = self._demand  # the same, with that of the limits that are not followed

    def _firm_violation(self, design: SolvedDesign) -> float:
        violation = float(np.maximum(design.violation[self.is_firm], 0).sum())
        if self.forbids_faults or np.isinf(design.fault):
            return violation + design.fault
        return violation

    def _is_allowed(self, design: SolvedDesign) -> bool:
        return not self._firm_violation(design) and design.value <= self.limit

    def _score(self, design: SolvedDesign) -> tuple[float, ...]:
        violation = self._firm_violation(design) + max(design.value - self.limit, 0)
        return violation, design.F[self._column], design.value

    def _merit(self, design: SolvedDesign) -> float:
        merit = design.value + OVERSPENDING * max(design.value - self.limit, 0)
        merit += self.price * design.F[self._column]
        merit += (self.weights * np.maximum(design.violation, 0)) @ (design.governs & self.is_firm)
        if self.forbids_faults:
            merit += self.fault_weight * design.fault
        return merit

    def _predict(self, design: SolvedDesign, ranks: np.ndarray) -> LocalModel:
        """Of the limits that are missed or nearly so, it follows a sample, drawn by demand."""
        subproblem = self.subproblem
        excess = design.violation * subproblem.metres
        is_at_stake = ~self.is_firm & subproblem.can_change & (excess > -AT_RISK)
        at_stake = np.flatnonzero(is_at_stake)
        count = int(DRAWN_SHARE * subproblem.most_followed)
        chances = _inclusion_chances(self._demand[at_stake], count)
        marks = np.floor(np.cumsum(np.append(0, chances)) + self.random.random())
        drawn = at_stake[np.diff(marks) > 0]
        self._stands_for = self._demand.copy()
        self._stands_for[at_stake] /= chances
        others = design._replace(governs=design.governs & ~is_at_stake)
        tightest = subproblem.tightest(others, subproblem.most_followed - len(drawn))
        return subproblem.predict(design, ranks, np.concatenate([drawn, tightest]), is_at_stake)

    def _penalised(
        self, design: SolvedDesign, ranks: np.ndarray, model: LocalModel
    ) -> tuple[np.ndarray, np.ndarray]:
        """The sum is one more limit, in a spare row of the effects."""
        violation, weights = super()._penalised(design, ranks, model)
        is_firm = self.is_firm[model.followed] | (model.followed == ENERGY)
        demand = np.where(is_firm, 0.0, self._stands_for[model.followed])
        prediction = model.prediction
        windows = prediction.first[:, None] + np.arange(WINDOW)
        costs = self.options.costs
        rise = np.take_along_axis(costs, windows, axis=1) + model.running_cost
        rise -= costs[np.arange(len(ranks)), ranks][:, None]
        prediction.effect[:, :, len(violation)] = np.nan_to_num(rise)

        after = prediction.effect[:, :, : len(violation)] + violation.astype(np.float32)
        gain = np.maximum(violation, 0) @ demand - np.maximum(after, 0) @ demand.astype(np.float32)
        is_open = (windows < self.options.n_ranks[:, None]) & np.isfinite(gain + rise)
        is_open &= np.isfinite(prediction.risk[:, :WINDOW])
        least_gain = NEGLIGIBLE * design.F[self._column]
        price = _clearing_price(rise, gain, is_open, self.limit - design.value, least_gain)
        if price:
            self.price = EAGERNESS * price
        weights = np.where(is_firm, weights, self.price * demand)
        return np.append(violation, design.value - self.limit), np.append(weights, OVERSPENDING)


def _inclusion_chances(sizes: np.ndarray, count: int) -> np.ndarray:
    """In proportion to the sizes but at most 1, so that about `count` are drawn."""
    if len(sizes) <= count:
        return np.ones(len(sizes))
    falling = np.sort(sizes)[::-1]
    rest = np.cumsum(falling[::-1])[::-1]
    factors = (count - np.arange(count)) / rest[:count]
    n_certain = int(np.argmax(factors * falling[:count] <= 1))
    return np.minimum(factors[n_certain] * sizes, 1.0)


def _clearing_price(
    rise: np.ndarray, gain: np.ndarray, is_open: np.ndarray, room: float, least_gain: float
) -> float:
    """Of shortfall: the greatest at which the changes that pay fit the room. 0 if none matters.

    The first three are as (variable, place).
    """
    matters = is_open & (np.abs(gain) > least_gain) & (gain * rise > 0)
    if not matters.any():
        return 0.0
    ratios = rise[matters] / gain[matters]
    low = ratios.min() / (2 * EAGERNESS)
    high = ratios.max()
    rise = np.where(is_open, rise, 0.0)
    gain = np.where(is_open, gain, 0.0)
    variables = np.arange(len(rise))
    for _ in range(BISECTIONS):
        price = (low * high) ** 0.5
        if rise[variables, (rise - price * gain).argmin(axis=1)].sum() > room:
            high = price
        else:
            low = price
    return float(low)
