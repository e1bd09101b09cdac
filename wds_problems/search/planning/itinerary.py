"""How a run is shared out: what each walk aims at, for how long, and at what temperatures."""

import math
from collections import Counter
from typing import NamedTuple

import moocore
import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.search.planning.merit import Aim
from wds_problems.search.planning.trials import SolvedPlan

# As shares of the value that is aimed at.
FIRST_TEMPERATURE = 3e-3
LAST_TEMPERATURE = 5e-5
SMALL_TEMPERATURE = 0.3  # the first at least, shared among the variables
REHEATED = 0.3  # times the first, for a walk from a good plan
EVALUATIONS_A_VARIABLE = 1000  # in one walk; a longer run has several
# Of a front.
FIRST_SHARE = 0.25
END_SHARE = 0.15
N_BETWEEN = 7
TIE_BREAK = 0.01  # the weight of the other objectives
NEAR_END = 0.2  # likewise; a walk that buys whatever helps a little is slow to get there
USUAL_PURCHASES = 10


class Leg(NamedTuple):
    """One walk, which takes this `share` of the evaluations that are left when it starts."""

    aim: Aim
    share: float
    first_temperature: float

    def temperature(self, progress: float) -> float:
        return self.first_temperature * (LAST_TEMPERATURE / self.first_temperature) ** progress


class Itinerary:
    """One objective gets walks of one aim. A front gets its ends, and then points between them."""

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self._n_variables = int(np.count_nonzero(definition.n_options > 1))
        self._n_legs = 0
        self._tries: Counter[bytes] = Counter()  # by the ends of a gap
        self._least_cost = np.nanmin(definition.costs, axis=1).sum() + definition.fixed_cost
        self._usual_price = usual_price(definition)
        self.caps = np.full(len(definition.criteria), np.inf)
        if definition.budget is not None:
            self.caps[definition.column_of("cost")] = definition.budget

    def next_leg(self, plans: list[SolvedPlan], n_left: float, heat: float) -> Leg:
        """`plans` are the best that are known, and `n_left` the evaluations that are left."""
        number = self._n_legs
        self._n_legs += 1
        n_objectives = self._definition.n_stated_objectives
        temperature = heat * max(FIRST_TEMPERATURE, SMALL_TEMPERATURE / self._n_variables)
        F = np.array([each.F for each in plans])
        usual = EVALUATIONS_A_VARIABLE * self._n_variables
        if n_objectives == 1:
            share = 1 / max(n_left // usual, 1)
            return Leg(self.first_aim(F), share, temperature)
        if not number:
            return Leg(self.first_aim(F), min(FIRST_SHARE, usual / n_left), temperature)
        if number < n_objectives:
            share = min(END_SHARE / (n_objectives - 1), usual / n_left)
            return Leg(self._aim(number, F, NEAR_END), share, temperature)
        n_to_go = max(N_BETWEEN * (n_objectives - 1) - (number - n_objectives), 1)
        share = min(1 / n_to_go, usual / n_left)
        objective = 1 + number % (n_objectives - 1)
        turn = (number - n_objectives) // (n_objectives - 1)
        points = F[np.argsort(F[:, objective])][:, [0, objective]]
        # The first walk to this end stopped short of it, so turn 1 goes the rest of the way.
        if turn == 1 or len(points) < 2:
            return Leg(self._aim(objective, F), share, REHEATED * temperature)
        if turn % 2 == 0:
            return Leg(self._beyond_a_chord(F, points, objective), share, temperature)
        aim = self._into_a_gap(F, points, objective, caps_first=turn % 4 == 1)
        return Leg(aim, share, REHEATED * temperature)

    def is_unbeatable(self, plans: list[SolvedPlan]) -> bool:
        """Whether the first leg of a front has found that nothing need be bought."""
        definition = self._definition
        if (
            self._n_legs > 1
            or definition.n_stated_objectives == 1
            or definition.objectives[0] != "cost"
        ):
            return False
        return any(plan.F[0] <= self._least_cost for plan in plans)

    def scale(self, aim: Aim, plan: SolvedPlan) -> float:
        """What a walk at this plan measures its gains by."""
        return float(self._spans(plan.F[None]) @ aim.weights)

    def first_aim(self, F: np.ndarray) -> Aim:
        return self._aim(0, F)

    def _aim(self, objective: int, F: np.ndarray, others: float = TIE_BREAK) -> Aim:
        spans = self._spans(F)
        weights = np.zeros(len(spans))
        if objective or self._definition.hides_cost:
            weights[:] = others * spans[objective] / spans
        weights[objective] = 1.0
        return Aim(weights, self.caps.copy(), spans)

    def _spans(self, F: np.ndarray) -> np.ndarray:
        """Each objective's size. A cost of nothing is measured by the price of some changes."""
        definition = self._definition
        spans = np.abs(F).min(axis=0)
        if "cost" in definition.objectives:
            column = definition.column_of("cost")
            spans[column] = max(
                spans[column], USUAL_PURCHASES * self._usual_price, definition.budget or 0
            )
        return np.where(spans > 0, spans, np.maximum(np.abs(F).max(axis=0), 1.0))

    def _widest_gap(self, points: np.ndarray) -> np.ndarray:
        """Two neighbours with the most room between them, unless two legs have left it empty."""
        room = np.abs(np.diff(points, axis=0)).prod(axis=1)
        for row in np.argsort(-room, kind="stable").tolist():
            ends = points[row : row + 2]
            if self._tries[ends.tobytes()] < 2:
                break
        self._tries[ends.tobytes()] += 1
        return ends

    def _beyond_a_chord(self, F: np.ndarray, points: np.ndarray, objective: int) -> Aim:
        """The weighted sum in which two corners of the front's hull are equal."""
        aim = self._aim(objective, F)
        hull = _lower_hull(points)
        if len(hull) > 1:
            first, other = np.ptp(self._widest_gap(hull), axis=0)
            aim.weights[0] = other / first
        return aim

    def _into_a_gap(
        self, F: np.ndarray, points: np.ndarray, objective: int, caps_first: bool
    ) -> Aim:
        """The least of one objective, with the other held. This finds what no weights can."""
        middle = self._widest_gap(points).mean(axis=0)
        if caps_first:
            aim = self._aim(objective, F)
            aim.caps[0] = min(aim.caps[0], middle[0])
        else:
            aim = self.first_aim(F)
            aim.caps[objective] = min(aim.caps[objective], middle[1])
        return aim


def _lower_hull(points: np.ndarray) -> np.ndarray:
    """The points that are the least of some weighted sum, by their first objective."""
    hull: list[np.ndarray] = []
    for point in np.unique(moocore.filter_dominated(points), axis=0):
        while len(hull) > 1 and np.linalg.det([hull[-1] - hull[-2], point - hull[-2]]) <= 0:
            hull.pop()
        hull.append(point)
    return np.array(hull)


def usual_price(definition: Definition) -> float:
    """Of a variable's middling option above its cheapest; 0 if nothing has a price."""
    costs = definition.costs
    dearer = costs - np.nanmin(costs, axis=1)[:, None]
    if not (dearer > 0).any():
        return 0.0
    return math.exp(np.log(dearer[dearer > 0]).mean())
