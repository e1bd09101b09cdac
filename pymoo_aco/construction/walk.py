"""A colony's ants building their solutions side by side, one step of each at a time."""

from typing import NamedTuple

import numpy as np

from pymoo_aco.construction.protocol import NO_MOVE, PartialSolutions
from pymoo_aco.construction.rules import ConstructionRules
from pymoo_aco.errors import UsageError

MOST_MARKS = 50_000_000  # ants x trails, in one walk
LEAST_PATIENCE = 30  # steps back, before an ant is left behind by others that have arrived
MOST_RETRIES = 10  # steps back for each move of a row, by an ant that forgets
LEAP_PERIOD = 5  # steps back, after which such an ant leaps back
MOST_FAILURES = 1000  # ants in a row, before a construction is given up
MOST_ROUNDS = 5  # of walks, to replace the ants that have failed
USUAL_BETA = 2.0


class ChoiceRule(NamedTuple):
    """A move's weight is tau^alpha eta^beta. `q0`, `phi` and `tau0` are those of ACS."""

    alpha: float
    beta: float
    q0: float = 0.0
    phi: float = 0.0
    tau0: float = 1.0


class Walk:
    """Each array has a row an ant.

    solutions, taken, lengths: its moves so far, their trails, and how many they are.
    marks: what it knows of each trail; see `step`.
    in_origin, departures: the moves of the solution that it set out from, and how many moves off
        that solution's trails it has yet to make, before it follows them again.
    forgets: whether it now and then leaps back to a random step, and forgets its dead ends. That
        suits moves which depend on all before them. On a graph, an ant must remember to get out.
    """

    def __init__(
        self, rules: ConstructionRules, tau: np.ndarray, rule: ChoiceRule, n_ants: int
    ) -> None:
        self.rules = rules
        self.tau = tau
        self.rule = rule
        self.solutions = np.full((n_ants, rules.n_var), NO_MOVE, np.int64)
        self.taken = np.zeros(self.solutions.shape, np.int64)
        self.lengths = np.zeros(n_ants, np.int64)
        self.marks = np.zeros((n_ants, rules.n_trails), np.int8)
        self.in_origin = np.zeros((n_ants, rules.n_moves), bool)
        self.departures = np.zeros(n_ants, np.int64)
        self.betas = np.full(n_ants, float(rule.beta))
        self.explores = np.zeros(n_ants, bool)
        self.forgets = np.zeros(n_ants, bool)
        self.has_arrived = np.zeros(n_ants, bool)
        self.n_steps = self.n_options = 0  # of all ants together
        self._is_under_way = np.ones(n_ants, bool)
        self._steps_back = np.zeros(n_ants, int)

    def branch_off(
        self, ant: int, origin: np.ndarray, trails: np.ndarray, place: int, departures: int
    ) -> None:
        """The ant keeps its origin's moves before this place, and shuns the next one's trail."""
        from pymoo_aco.construction.step import mark_origin

        self.solutions[ant, :place] = origin[:place]
        self.taken[ant, :place] = trails[:place]
        self.lengths[ant] = place
        self.in_origin[ant, origin[place : len(trails)]] = True
        mark_origin(self.marks[ant], trails[place:])
        self.departures[ant] = departures

    def run(self, random_state: np.random.Generator, most_steps: float = np.inf) -> None:
        """Until every ant `has_arrived`, or has given up."""
        from pymoo_aco.construction.step import step

        alpha, _, q0, phi, tau0 = self.rule
        tau_max = 0.0
        if self.explores.any():
            tau_max = self.tau.max()
        rule = np.array([alpha, q0, phi, tau0, tau_max], float)
        while most_steps > 0 and self._is_under_way.any():
            most_steps -= 1
            ants, partial = self._still_building(random_state)
            if not len(ants):
                continue
            moves, desirability = self.offer(ants, partial)
            trails = self.rules.trails(partial, moves, desirability)
            stuck, is_usable = step(
                ants,
                moves,
                desirability,
                trails,
                self.tau,
                rule,
                self.explores,
                self.betas,
                self.marks,
                self.in_origin,
                self.departures,
                random_state.random((len(ants), 2)),
                self.solutions,
                self.taken,
                self.lengths,
            )
            if not is_usable:
                self.rules.check_offer(moves, desirability, trails)
            self.n_steps += len(ants) - len(stuck)
            self.n_options += int(np.count_nonzero(desirability))
            if len(stuck):
                self._end_or_step_back(stuck, random_state)

    def offer(self, ants: np.ndarray, partial: PartialSolutions) -> tuple[np.ndarray, np.ndarray]:
        """The moves among which these ants choose, and their desirability."""
        return self.rules.moves(partial)

    def _still_building(
        self, random_state: np.random.Generator
    ) -> tuple[np.ndarray, PartialSolutions]:
        """The ants that need a move, once those that are whole or full have been seen to."""
        ants = np.flatnonzero(self._is_under_way)
        partial = self._partial(ants)
        goes_on = partial.lengths < self.rules.n_var
        is_whole = np.zeros(len(ants), bool)
        if self.rules.has_goal:
            is_whole = self.rules.is_whole(partial)
        if goes_on.all() and not is_whole.any():
            return ants, partial
        self._arrive(ants[is_whole])
        self._end_or_step_back(ants[~is_whole & ~goes_on], random_state)
        ants = ants[goes_on & ~is_whole]
        return ants, self._partial(ants)

    def _partial(self, ants: np.ndarray) -> PartialSolutions:
        return PartialSolutions(self.solutions, ants, self.lengths[ants], self.rules.n_moves)

    def _arrive(self, ants: np.ndarray) -> None:
        self.has_arrived[ants] = True
        self._is_under_way[ants] = False

    def _end_or_step_back(self, ants: np.ndarray, random_state: np.random.Generator) -> None:
        """For ants that have no move to make."""
        from pymoo_aco.construction.step import DEAD_END

        if not self.rules.has_goal:
            self._arrive(ants)
            return
        gives_up = self.lengths[ants] == 0
        gives_up |= self.forgets[ants] & (self._steps_back[ants] >= MOST_RETRIES * self.rules.n_var)
        if self.has_arrived.any():  # the colony does not wait long for a few that are lost
            patience = max(LEAST_PATIENCE, self.lengths[self.has_arrived].max())
            gives_up |= self._steps_back[ants] >= patience
        self._is_under_way[ants[gives_up]] = False
        ants = ants[~gives_up]
        self._steps_back[ants] += 1
        self.lengths[ants] -= 1
        self.solutions[ants, self.lengths[ants]] = NO_MOVE
        self.marks[ants, self.taken[ants, self.lengths[ants]]] = DEAD_END
        for ant in ants[self.forgets[ants] & (self._steps_back[ants] % LEAP_PERIOD == 0)]:
            self.lengths[ant] = random_state.integers(self.lengths[ant] + 1)
            self.solutions[ant, self.lengths[ant] :] = NO_MOVE
            self.marks[ant, self.marks[ant] == DEAD_END] = 0


def in_groups(rules: ConstructionRules, n_ants: int) -> list[np.ndarray]:
    """The ants, in as few walks as memory allows."""
    most_ants = max(MOST_MARKS // max(rules.n_trails, rules.n_moves, 16 * rules.n_var), 1)
    return np.array_split(np.arange(n_ants), max(-(-n_ants // most_ants), 1))


def fresh_walks(
    rules: ConstructionRules,
    tau: np.ndarray,
    rule: ChoiceRule,
    explores: np.ndarray,
    random_state: np.random.Generator,
) -> list[Walk]:
    """Of ants that start from nothing, one for each of `explores`. Some may fail, but not all."""
    walks: list[Walk] = []
    waiting = explores
    n_tried = 0
    forgets = False
    while True:
        failed = []
        for group in in_groups(rules, len(waiting)):
            walk = Walk(rules, tau, rule, len(group))
            walk.explores[:] = waiting[group]
            walk.forgets[:] = forgets
            walk.run(random_state)
            walks.append(walk)
            failed.append(walk.explores[~walk.has_arrived])
        n_tried += len(waiting)
        forgets = not forgets
        waiting = np.concatenate(failed)
        has_some = len(waiting) < len(explores)
        if not len(waiting) or (has_some and n_tried >= MOST_ROUNDS * len(explores)):
            return walks
        if not has_some and n_tried >= MOST_FAILURES:
            raise UsageError(
                f"None of {n_tried:,} ants could build a solution that is_whole() accepts, in at "
                f"most {rules.n_var} moves (n_var). If there is one, let ants end wherever they "
                "are stuck: leave is_whole() out, and state what is missing as a constraint."
            )


def arrivals(walks: list[Walk]) -> np.ndarray:
    """Their whole solutions, as rows of X."""
    return np.vstack([walk.solutions[walk.has_arrived] for walk in walks])


def random_solutions(
    rules: ConstructionRules,
    n_ants: int,
    random_state: np.random.Generator,
    beta: float = USUAL_BETA,
) -> np.ndarray:
    """Up to so many, built by desirability alone."""
    tau = np.ones(rules.n_trails)
    explores = np.zeros(n_ants, bool)
    return arrivals(fresh_walks(rules, tau, ChoiceRule(0.0, beta), explores, random_state))
