"""One design's descent: predict, move all switches at once within their reach, and solve again."""

from dataclasses import dataclass

import numpy as np

from wds_problems.hydraulics.model.operations import DAY
from wds_problems.hydraulics.model.solution import Steps
from wds_problems.search.schedules.goal import Goal
from wds_problems.search.schedules.linear_programme import Rows, best_moves, joined
from wds_problems.search.schedules.prediction import NEAR, Day, Moves, Prediction, Predictor
from wds_problems.search.schedules.rows import junction_rows, order_rows, tank_rows
from wds_problems.search.schedules.spells import edges_of, n_slots, put_edges
from wds_problems.search.schedules.trials import Trial
from wds_problems.words import HOUR
import os
def P(n, d): return float(os.environ.get(n, d))

FADE = P("FADE", 0.85)  # of the greatest reach, in each round
GROWTH = 1.2  # of a switch's reach, while it moves one way
SHRINKAGE = 0.5  # and when it turns
INSIDE = 0.002  # m that a tank keeps from its top and bottom
WATCHED = 4  # limits on junctions' heads that are predicted
NEAR_LIMIT = 3.0  # m
# Costs are in hours of the dearest move.
SLACK_COST = P("SC", 30.0)  # of a metre
BROKEN_COST = P("BR", 3.0)  # of an hour in which a limit is broken
IDLE_COST = 1e-4  # of an hour's move, so that none is made for nothing
LEAST_MENDING = 600  # seconds that a switch may move to mend a limit
BARRED_ROUNDS = int(P("BA", 3))  # for which it may not then move back
LOWER_PEAK = 0.9


@dataclass
class _Switch:
    """`slot` may lie outside the day. `reach` is in seconds, and `heading` is its last move."""

    slot: int
    reach: float
    heading: int = 0
    barred_rounds: int = 0

    def move(self, slots: int, is_mending: bool) -> None:
        self.slot += slots
        self.barred_rounds = max(self.barred_rounds - 1, 0)
        if is_mending and slots:
            self.barred_rounds = BARRED_ROUNDS
        if slots * self.heading < 0:
            self.reach *= SHRINKAGE
        elif slots * self.heading > 0:
            self.reach *= GROWTH
        self.heading = slots or self.heading


class Walk:
    """It takes every step, good or bad, and keeps its `best`. No move is longer than `reach`."""

    def __init__(
        self,
        predictor: Predictor,
        goal: Goal,
        start: Trial,
        may_fill: np.ndarray,
        reach: float,
        random: np.random.Generator,
    ) -> None:
        self.goal = goal
        self.best = start
        self.reach = reach
        self.n_rounds = 0
        self.fall = 0.0  # of the score in a round, lately
        self.latest = start
        self._predictor = predictor
        self._may_fill = may_fill
        self._random = random
        self._switches: list[list[_Switch]] = [[] for _ in predictor.timetables]
        self._greatest_power = np.inf
        if goal.tariff.demand_charge and start.steps is not None:
            share = random.choice((LOWER_PEAK, 1.02))
            self._greatest_power = share * start.steps.power.sum(axis=1).max()

    def take(self, trial: Trial) -> None:
        """That which it proposed. After one that could not be followed, it goes back."""
        goal = self.goal
        if goal.standing(trial) < goal.standing(self.best):
            self.best = trial
        if trial.steps is None:
            self.latest = self.best
            self.reach *= FADE**2
            return
        self.fall += 0.4 * (abs((self.latest.F - trial.F) @ goal.weights) - self.fall)
        self.latest = trial

    def propose(self) -> np.ndarray | None:
        """None if there is no way on."""
        trial = self.latest
        if trial.steps is None:
            return None
        timetables = self._predictor.timetables
        for index in range(len(timetables)):
            self._switches[index] = self._renewed(index, trial.x)
        if not any(self._switches):
            return None
        slots, is_mending = self._best_moves(trial, trial.steps)
        moves = zip(slots.tolist(), is_mending.tolist(), strict=True)
        x = trial.x.copy()
        for timetable, switches in zip(timetables, self._switches, strict=True):
            for switch in switches:
                switch.move(*next(moves))
            if switches:
                put_edges(timetable, np.array([each.slot for each in switches]), x)
        self.n_rounds += 1
        self.reach *= FADE
        if np.array_equal(x, trial.x):
            return None
        return x

    def _renewed(self, index: int, x: np.ndarray) -> list[_Switch]:
        """On, off and so forth. Spare ones lie in pairs at random, where a spell could grow."""
        timetable = self._predictor.timetables[index]
        if not len(timetable.switches):
            return []
        day = n_slots(timetable)
        edges = edges_of(timetable, x)
        if (edges[1] - edges[0]) % day == 0:
            edges += self._random.integers(day)
        known = {each.slot % day: each for each in self._switches[index]}
        switches = []
        for slot in edges.tolist():
            switch = known.pop(slot % day, None) or _Switch(slot, self.reach)
            switch.slot = slot
            switches.append(switch)
        may_grow = self.goal.may_add_spells and not self.goal.columns.has_least_times
        while may_grow and len(switches) < len(timetable.switches):
            slot = switches[0].slot + int(self._random.integers(1, day))
            place = sum(each.slot <= slot for each in switches)
            switches[place:place] = _Switch(slot, self.reach), _Switch(slot, self.reach)
        return switches

    def _best_moves(self, trial: Trial, steps: Steps) -> tuple[np.ndarray, np.ndarray]:
        """For each switch: by how many slots it moves, and whether that is to mend a limit."""
        predictor = self._predictor
        columns = self.goal.columns
        edges = [np.array([each.slot for each in own], int) for own in self._switches]
        step_of = [each.step for each in predictor.timetables]
        seconds = np.repeat(step_of, [2 * len(own) for own in edges])  # in each column's slot
        day = predictor.day_of(trial.x, steps)
        moves = predictor.moves(day, edges)
        excess = self.goal.excess(trial)
        in_si = excess * columns.unit
        watched = np.flatnonzero(columns.is_head & (in_si > -NEAR_LIMIT))
        watched = watched[np.argsort(-in_si[watched])[:WATCHED]]
        prediction = predictor.predict(
            trial.x, steps, day, moves, len(seconds), columns.element[watched], self.goal.tariff,
            self._may_fill,
        )  # fmt: skip
        inside = INSIDE + self.goal.allowance.ends
        ends = predictor.bottom + inside[0], predictor.top - inside[1]
        parts = tank_rows(day, moves, prediction, columns.of_tanks(excess), ends, self._may_fill)
        for place, column in enumerate(watched):
            heads = steps.head[:, columns.element[column]]
            slopes = prediction.heads[:, place]
            parts.append(junction_rows(heads, slopes, columns.side[column], in_si[column]))
        rows = joined([*parts, self._order_rows(edges)])
        cost = self._costs(moves, prediction)
        room = self._room(day, moves, len(seconds))
        reach = np.minimum(np.maximum(self._reaches(), seconds), room) * self._is_free()
        is_broken = columns.broken_steps(excess, steps)
        is_broken |= steps.power.sum(axis=1) > self._greatest_power
        mending = _mending_moves(day, moves, is_broken, len(seconds))
        is_mending = mending > 0
        cost[is_mending] -= BROKEN_COST / HOUR
        reach[np.flatnonzero(is_mending) ^ 1] = 0
        most = np.minimum(room, max(self.reach, LEAST_MENDING))
        reach[is_mending] = np.minimum(mending, most)[is_mending]
        slots = best_moves(
            cost * seconds,
            np.ceil((reach - NEAR) / seconds),
            rows._replace(slopes=rows.slopes * seconds),
            SLACK_COST,
        ).astype(int)
        return slots[0::2] - slots[1::2], is_mending[0::2] | is_mending[1::2]

    def _costs(self, moves: Moves, prediction: Prediction) -> np.ndarray:
        """Of a second of each column."""
        prices = self.goal.tariff.prices_at(moves.time + NEAR * moves.direction).T
        own = (prices * moves.effect[:, len(self._may_fill) :]).sum(axis=1)
        cost = prediction.cost + np.bincount(moves.column, own, len(prediction.cost))
        return (cost / max(np.abs(cost).max(), 1e-30) + IDLE_COST) / HOUR

    def _reaches(self) -> np.ndarray:
        own = [each.reach for switches in self._switches for each in switches]
        return np.minimum(own, self.reach).repeat(2)

    def _is_free(self) -> np.ndarray:
        """By column, unless it would undo a mending."""
        is_free = []
        for switches in self._switches:
            for each in switches:
                is_free += [not each.barred_rounds or each.heading * way > 0 for way in (1, -1)]
        return np.array(is_free)

    def _room(self, day: Day, moves: Moves, n_columns: int) -> np.ndarray:
        """The seconds that each column has before a price changes, or the day ends."""
        ends = np.append(np.arange(0, day.time[-1], DAY), day.time[-1])
        bounds = np.union1d(self.goal.tariff.starts, ends)
        later = bounds.take(np.searchsorted(bounds, moves.time, "right"), mode="clip")
        earlier = bounds[np.searchsorted(bounds, moves.time) - 1]
        room = np.zeros(n_columns)
        room[moves.column] = np.inf
        to_go = np.where(moves.direction > 0, later - moves.time, moves.time - earlier)
        np.minimum.at(room, moves.column, to_go)
        return room

    def _order_rows(self, edges: list[np.ndarray]) -> Rows:
        gaps = []
        least = []
        following = []
        first = 0
        for timetable, own in zip(self._predictor.timetables, edges, strict=True):
            if not len(own):
                continue
            gaps.append(np.diff(own, append=own[0] + n_slots(timetable)) * timetable.step)
            seconds = np.resize(self.goal.columns.least_times(timetable), len(own))
            least.append(np.ceil(seconds / timetable.step) * timetable.step * np.sign(gaps[-1]))
            following.append(first + np.roll(np.arange(len(own)), -1))
            first += len(own)
        return order_rows(*map(np.concatenate, (gaps, least, following)))


def _mending_moves(day: Day, moves: Moves, is_broken: np.ndarray, n_columns: int) -> np.ndarray:
    """By column: the seconds to the end of the broken steps that begin at its switch; else 0."""
    is_broken = np.append(is_broken[:-1], False)
    seconds = np.zeros(n_columns)
    if not is_broken.any():
        return seconds
    at_switch = np.where(moves.direction > 0, moves.step, moves.step + 1)
    is_at_edge = np.abs(day.time[at_switch] - moves.time) <= NEAR
    is_at_edge &= is_broken[moves.step] & ~is_broken[moves.step - moves.direction]
    for column, step, direction in zip(
        moves.column[is_at_edge], moves.step[is_at_edge], moves.direction[is_at_edge], strict=True
    ):
        while is_broken[step]:
            seconds[column] += day.span[step]
            step += direction
    return seconds
