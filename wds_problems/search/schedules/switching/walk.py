"""One design's descent: predict, move all switches at once within their reach, and solve again."""

from dataclasses import dataclass

import numpy as np

from wds_problems.hydraulics.model.operations import DAY
from wds_problems.hydraulics.model.solution import Steps
from wds_problems.search.schedules.goal import Goal, Standing
from wds_problems.search.schedules.prediction import (
    NEAR,
    Day,
    Moves,
    Prediction,
    Stops,
    SwitchPredictor,
)
from wds_problems.search.schedules.spells import edges_of, n_slots, put_edges, put_states
from wds_problems.search.schedules.switching.linear_programme import Rows, best_moves, joined
from wds_problems.search.schedules.switching.rows import junction_rows, order_rows, tank_rows
from wds_problems.search.schedules.trials import Trial
from wds_problems.words import HOUR

FADE = 0.85  # of the greatest reach, in each round
GROWTH = 1.2  # of a switch's reach, while it moves one way
SHRINKAGE = 0.5  # and when it turns
INSIDE = 0.002  # m that a tank keeps from its top and bottom
WATCHED = 4  # limits on junctions' heads that are predicted
NEAR_LIMIT = 3.0  # m
# Costs are in hours of the dearest move.
SLACK_COST = 30.0  # of a metre
BROKEN_COST = 3.0  # of an hour in which a limit is broken
IDLE_COST = 1e-4  # of an hour's move, so that none is made for nothing
LEAST_MENDING = 600  # seconds that a switch may move to mend a limit
BARRED_ROUNDS = 3  # for which it may not then move back
LOWER_PEAK = 0.9
FEW_TO_MOVE = 3  # timetables
BEARING = 0.3  # of a pump's greatest effect on any tank
GUESSED_REACH = 240  # seconds
MUCH_WORSE = 1.5  # in violation, beyond which a local walk takes a step back
MOST_RETRIES = 3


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


class SwitchWalk:
    """It takes steps for the worse too, and keeps its `best`. No move is longer than `reach`.

    One that `is_local` moves only the pumps that bear on one or two tanks.
    """

    def __init__(
        self,
        predictor: SwitchPredictor,
        goal: Goal,
        start: Trial,
        may_fill: np.ndarray,
        reach: float,
        random: np.random.Generator,
        is_local: bool = False,
    ) -> None:
        self.goal = goal
        self.best = start
        self.reach = reach
        self.n_rounds = 0
        self.n_idle = 0  # rounds since it last gained
        self.fall = 0.0  # of the score in a round, lately
        self.latest = start
        self._predictor = predictor
        self._may_fill = may_fill.copy()
        self._random = random
        self._switches: list[list[_Switch]] = [[] for _ in predictor.timetables]
        self._retry: np.ndarray | None = None
        self._n_retries = 0
        self._is_local = is_local
        self._is_moved: np.ndarray | None = None  # by timetable
        self._greatest_power = np.inf
        if goal.tariff.demand_charge and start.steps is not None:
            share = random.choice((LOWER_PEAK, 1.02))
            self._greatest_power = share * start.steps.power.sum(axis=1).max()

    @property
    def standing(self) -> Standing:
        return self.goal.standing(self.best)

    def take(self, trial: Trial) -> None:
        """That which it proposed. One that cannot be followed is taken back."""
        goal = self.goal
        standing = goal.standing(trial)
        self.n_idle += 1
        if standing < self.standing:
            if standing.violation < FADE * self.standing.violation or not standing.violation:
                self.n_idle = 0
            self.best = trial
        if trial.failed_at >= 0 and self._n_retries < MOST_RETRIES:
            self._retry = self._without_culprits(trial)
            self._n_retries += 1
            if self._retry is not None:
                return
        self._n_retries = 0
        is_much_worse = standing.violation > goal.standing(self.latest).violation + MUCH_WORSE
        if trial.steps is None or (is_much_worse and self._is_local):
            self.reach *= SHRINKAGE / FADE
            return
        self.fall += 0.4 * (abs((self.latest.F - trial.F) @ goal.weights) - self.fall)
        self.latest = trial

    def move_to(self, trial: Trial) -> None:
        """It goes on from there."""
        self.best = self.latest = trial
        self._retry = None

    def _without_culprits(self, failed: Trial) -> np.ndarray | None:
        """With the old spells of the pumps that were last switched before it failed to balance."""
        ago = {}
        for each in self._predictor.timetables:
            own = [each.first_state, *each.switches]
            if not np.array_equal(failed.x[own], self.latest.x[own]):
                slots = np.setxor1d(failed.x[each.switches], self.latest.x[each.switches])
                if failed.x[each.first_state] != self.latest.x[each.first_state]:
                    slots = np.append(slots, 0)
                slots = slots[slots < n_slots(each)]
                ago[tuple(own)] = ((failed.failed_at + NEAR - slots * each.step) % DAY).min(
                    initial=DAY
                )
        culprits = [own for own, seconds in ago.items() if seconds == min(ago.values())]
        if len(culprits) == len(ago):
            return None
        x = failed.x.copy()
        variables = np.concatenate(culprits)
        x[variables] = self.latest.x[variables]
        return x

    def propose(self) -> np.ndarray | None:
        """None if there is no way on."""
        if self._retry is not None:
            x, self._retry = self._retry, None
            return x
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
        self._stop_churning(trial, trial.steps, x)
        self.n_rounds += 1
        self.reach *= FADE
        if np.array_equal(x, trial.x):
            return None
        return x

    def _stop_churning(self, trial: Trial, steps: Steps, x: np.ndarray) -> None:
        """A pump that delivers nothing is switched off for that time, which changes no flow."""
        for timetable in self._predictor.timetables:
            is_churning = self.goal.columns.churning_steps(timetable, trial.excess, steps)
            if not is_churning.any():
                continue
            starts = np.arange(n_slots(timetable)) * timetable.step
            is_on = timetable.speed_at(x[:, None], starts[:, None])[:, 0] > 0
            for step in np.flatnonzero(is_churning[:-1]):
                first = (steps.time[step] + NEAR) // timetable.step
                end = (steps.time[step + 1] - NEAR) // timetable.step
                is_on[np.arange(first, end + 1) % len(is_on)] = False
            put_states(timetable, is_on, x, may_fill_rests=False)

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
        is_broken = columns.broken_steps(excess, steps)
        self._may_fill &= ~_breaks_on_filling(day, is_broken)
        may_empty = day.is_empty.any(axis=0) & columns.may_stay_empty(trial.G, trial.excess)
        stops = Stops(self._may_fill, may_empty)
        in_si = excess * columns.unit
        watched = np.flatnonzero(columns.is_head & (in_si > -NEAR_LIMIT))
        watched = watched[np.argsort(-in_si[watched])[:WATCHED]]
        prediction = predictor.predict(
            trial.x, steps, day, moves, len(seconds), columns.element[watched], self.goal.tariff,
            stops,
        )  # fmt: skip
        inside = INSIDE + self.goal.allowance.ends
        ends = predictor.bottom + inside[0], predictor.top - inside[1]
        parts = tank_rows(day, moves, prediction, columns.of_tanks(excess), ends, stops)
        for place, column in enumerate(watched):
            heads = steps.head[:, columns.element[column]]
            slopes = prediction.heads[:, place]
            parts.append(junction_rows(heads, slopes, columns.side[column], in_si[column]))
        rows = joined([*parts, self._order_rows(edges)])
        cost = self._costs(moves, prediction)
        room = self._room(day, moves, len(seconds))
        reach = self._reaches()
        guessed = moves.column[moves.is_guess]
        reach[guessed] = np.minimum(reach[guessed], GUESSED_REACH)
        reach = np.minimum(np.maximum(reach, seconds), room) * self._is_free()
        is_broken |= steps.power.sum(axis=1) > self._greatest_power
        mending = _mending_moves(day, moves, is_broken, len(seconds))
        is_mending = mending > 0
        cost[is_mending] -= BROKEN_COST / HOUR
        reach[np.flatnonzero(is_mending) ^ 1] = 0
        most = np.minimum(room, max(self.reach, LEAST_MENDING))
        reach[is_mending] = np.minimum(mending, most)[is_mending]
        reach *= np.repeat(self._moved_timetables(moves, edges), [2 * len(own) for own in edges])
        slots = best_moves(
            cost * seconds,
            np.ceil((reach - NEAR) / seconds),
            rows._replace(slopes=rows.slopes * seconds),
            SLACK_COST,
        ).astype(int)
        return slots[0::2] - slots[1::2], is_mending[0::2] | is_mending[1::2]

    def _moved_timetables(self, moves: Moves, edges: list[np.ndarray]) -> np.ndarray:
        """By timetable. A local walk takes one at random, and those that bear on its tanks."""
        if self._is_moved is not None:
            return self._is_moved
        self._is_moved = np.ones(len(edges), bool)
        n_tanks = len(self._may_fill)
        if self._is_local and len(edges) > FEW_TO_MOVE:
            owner = np.repeat(np.arange(len(edges)), [2 * len(own) for own in edges])
            flows = np.zeros((len(edges), n_tanks))
            np.maximum.at(flows, owner[moves.column], np.abs(moves.effect[:, :n_tanks]))
            bears_on = flows > BEARING * flows.max(axis=1, initial=0)[:, None]
            first = self._random.choice(len(edges), self._random.integers(1, 3))
            self._is_moved = bears_on[:, bears_on[first].any(axis=0)].any(axis=1)
            self._is_moved[first] = True
        return self._is_moved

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


def _breaks_on_filling(day: Day, is_broken: np.ndarray) -> np.ndarray:
    """By tank, whether a limit breaks just as it fills, as when its pump has no other outlet."""
    breaks = is_broken[1:] & ~is_broken[:-1]
    return (day.is_full[1:] & ~day.is_full[:-1])[breaks].any(axis=0)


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
