"""What moving each switch would do to the tanks, the pressures and the bill: equations 11 to 13."""

from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.hydraulics.model.operations import DAY
from wds_problems.hydraulics.model.programmes import TimedSpells
from wds_problems.hydraulics.model.solution import Steps
from wds_problems.hydraulics.model.tariff import Tariff
from wds_problems.search.descent.tables import AdjointRoom, period_network
from wds_problems.search.schedules.response import fill_responses
from wds_problems.search.schedules.toggles import Toggles

AT_END = 1e-4  # m from a tank's top or bottom
STILL = 1e-9  # m/s
NEAR = 2  # seconds within which EPANET takes a switch, or reaches a level
LEAST_SPAN = 600  # seconds; shorter steps share their response
GREATEST_JUMP = 4.0  # metres of one tank's level for each metre of the tank that switches


class Day(NamedTuple):
    """One design's steps, as (step, tank or pump). A `rate` is a tank's rise in metres a second.

    `state` and `effect` are as in `Toggles`, with the effect counted from nothing.
    """

    time: np.ndarray
    span: np.ndarray
    head: np.ndarray
    area: np.ndarray
    rate: np.ndarray
    is_full: np.ndarray
    is_empty: np.ndarray
    state: np.ndarray
    effect: np.ndarray


class Moves(NamedTuple):
    """Each moves one switch, for one day of the period: later if `direction` is 1, else earlier.

    It changes the `step` beside `time` by its `effect`, as in `Toggles`, which may be a guess.
    """

    column: np.ndarray
    direction: np.ndarray
    time: np.ndarray
    step: np.ndarray
    effect: np.ndarray
    is_guess: np.ndarray


class Stops(NamedTuple):
    """By tank, whether it may sit full, and whether empty. Else it is followed past that end."""

    at_top: np.ndarray
    at_bottom: np.ndarray

    def are_holding(self, day: Day) -> np.ndarray:
        """As (step, tank)."""
        return (day.is_full & self.at_top) | (day.is_empty & self.at_bottom)


class Prediction(NamedTuple):
    """For a second of each column's move.

    levels: as (step, tank, column). heads: as (step, junction, column).
    cost: by column, apart from the power of the move itself.
    """

    levels: np.ndarray
    heads: np.ndarray
    cost: np.ndarray


class SwitchPredictor:
    """For the `timetables` of a definition. It learns their toggles from each day it reads."""

    def __init__(self, definition: Definition, timetables: list[TimedSpells]) -> None:
        self.model = definition.model
        self.timetables = timetables
        network = self.model.network
        self.tanks = np.array(list(network.tanks), np.int64)
        ground = network.elevation[self.tanks]
        self.bottom = ground + [tank.min_level for tank in network.tanks.values()]
        self.top = ground + [tank.max_level for tank in network.tanks.values()]
        self._network = period_network(definition)
        self._work = AdjointRoom(self._network, max(len(self.tanks), 1)).for_limits(
            max(len(self.tanks), 1)
        )
        pumps = list(network.pumps)
        self.pumps_of = [
            [pumps.index(link) for link in each.links if link in pumps] for each in timetables
        ]
        self._toggles = [Toggles(own, len(self.tanks), len(pumps)) for own in self.pumps_of]
        self._pump_ends = network.ends[pumps]
        thresholds = self._network.thresholds
        nodes = thresholds["source"] + network.n_junctions
        self._threshold_tank = np.searchsorted(self.tanks, nodes)
        self._threshold_head = thresholds["head"]

    def day_of(self, x: np.ndarray, steps: Steps) -> Day:
        head = steps.head[:, self.tanks]
        area = self._areas(x, head)
        inflow = steps.demand[:, self.tanks]
        is_full = head > self.top - AT_END
        is_empty = head < self.bottom + AT_END
        return Day(
            time=steps.time,
            span=np.diff(steps.time, append=steps.time[-1]),
            head=head,
            area=area,
            rate=inflow / area,
            is_full=is_full,
            is_empty=is_empty,
            state=np.hstack([is_full | is_empty, steps.power > 0]).astype(float),
            effect=np.hstack([inflow, steps.power]),
        )

    def _areas(self, x: np.ndarray, head: np.ndarray) -> np.ndarray:
        network = self.model.network
        sources = self._network.sources
        rows = self.tanks - network.n_junctions
        options = self.model.table_options(x)[sources.rows["variable"][rows]]
        area = np.tile(sources.area[rows, options], (len(head), 1))
        for column, (node, tank) in enumerate(network.tanks.items()):
            if tank.volume_curve:
                levels, volumes = np.transpose(network.curves[tank.volume_curve])
                height = (head[:, column] - network.elevation[node]) / network.units.length
                piece = np.clip(np.searchsorted(levels, height) - 1, 0, len(levels) - 2)
                slopes = np.diff(volumes) / np.diff(levels) * network.units.length**2
                area[:, column] = np.maximum(slopes[piece], 1e-3)
        return area

    def moves(self, day: Day, edges: list[np.ndarray]) -> Moves:
        """Two columns for each of the `edges`, in order: later, then earlier."""
        duration = day.time[-1]
        is_clean = self._is_clean(day)
        parts = []
        first_column = 0
        for timetable, toggles, own, pumps in zip(
            self.timetables, self._toggles, edges, self.pumps_of, strict=True
        ):
            seconds = own * timetable.step % DAY
            columns = np.arange(2 * len(own))
            direction = 1 - 2 * (columns % 2)
            times = np.where(direction > 0, seconds.repeat(2), (seconds.repeat(2) - 1) % DAY + 1)
            days = np.arange(0, duration, DAY)
            columns = np.tile(columns, len(days))
            direction = np.tile(direction, len(days))
            times = (days[:, None] + times).ravel()
            step = np.searchsorted(day.time, times + NEAR * direction) - 1
            is_inside = step < len(day.time) - 1
            columns, direction, times, step = (
                each[is_inside] for each in (columns, direction, times, step)
            )
            effect, is_guess = self._toggle_effects(
                day, toggles, pumps, is_clean, times, step, direction
            )
            switches_on = columns // 2 % 2 == 0
            adds_pumping = np.where(switches_on, -direction, direction)
            effect *= adds_pumping[:, None]
            parts.append(Moves(first_column + columns, direction, times, step, effect, is_guess))
            first_column += 2 * len(own)
        return Moves(*map(np.concatenate, zip(*parts, strict=True)))

    def _is_clean(self, day: Day) -> np.ndarray:
        """By step, whether only one timetable has switched since the last, and no demand."""
        times = self.model.network.times
        period = (day.time + times.pattern_start) // times.pattern_step
        running = day.state[:, len(self.tanks) :]
        first_pumps = [own[0] for own in self.pumps_of]
        is_clean = np.zeros(len(day.time), bool)
        is_clean[1:] = np.abs(np.diff(running[:, first_pumps], axis=0)).sum(axis=1) == 1
        is_clean[1:] &= np.diff(period) == 0
        is_clean[1:] &= ~np.diff(day.state[:, : len(self.tanks)], axis=0).any(axis=1)
        return is_clean

    def _toggle_effects(
        self,
        day: Day,
        toggles: Toggles,
        pumps: list[int],
        is_clean: np.ndarray,
        times: np.ndarray,
        step: np.ndarray,
        direction: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of switching the pump on, in each of these steps; and which are guesses."""
        is_on = day.state[:, len(self.tanks) + pumps[0]]
        seen = {}
        for after in np.flatnonzero(np.diff(is_on[:-1]))[: len(times)] + 1:
            on, off = after, after - 1
            if is_on[off]:
                on, off = off, on
            effect = day.effect[on] - day.effect[off]
            toggles.note(day.time[after] % DAY, day.state[on], effect, is_clean[after])
            if is_clean[after]:
                seen[after] = effect
        effects, is_guess = toggles.likely(times % DAY, day.state[step])
        for move, after in enumerate(np.where(direction > 0, step, step + 1).tolist()):
            if after in seen and abs(day.time[after] - times[move]) <= NEAR:
                effects[move] = seen[after]
        return effects, is_guess

    def predict(
        self,
        x: np.ndarray,
        steps: Steps,
        day: Day,
        moves: Moves,
        n_columns: int,
        junctions: np.ndarray,
        tariff: Tariff,
        stops: Stops,
    ) -> Prediction:
        """`tariff` is the cost of a kW for a second."""
        n_tanks = len(self.tanks)
        n_steps = len(day.time)
        prices = tariff.prices_at(day.time).T
        shared, carried, power, heads = self._responses(x, steps, day, junctions)
        level_cost = np.einsum("sp,spt->st", prices * day.span[:, None], power[shared])
        rises = moves.effect[:, :n_tanks] / day.area[moves.step]
        added = np.zeros((n_steps, n_tanks, n_columns))
        np.add.at(added.transpose(0, 2, 1), (moves.step, moves.column), rises)
        events = self._level_events(steps, day, stops)
        levels = np.zeros((n_steps, n_tanks, n_columns))
        cost = np.zeros(n_columns)
        is_first = np.diff(shared, prepend=-1) > 0
        is_held = stops.are_holding(day) & (np.abs(day.rate) < STILL)
        now = levels[0]
        for step in range(n_steps - 1):
            now = now + added[step]
            if is_first[step]:
                now = carried[shared[step]] @ now
            if step in events:
                tank = events[step]
                sooner = now[tank] / day.rate[step, tank]
                jump = day.rate[step + 1] - day.rate[step]
                most = GREATEST_JUMP * abs(day.rate[step, tank])
                now = now + np.outer(np.clip(jump, -most, most), sooner)
                cost += sooner * (prices[step] @ (steps.power[step + 1] - steps.power[step]))
            now[is_held[step]] = 0.0
            levels[step + 1] = now
        cost += np.einsum("st,stc->c", level_cost, levels)
        return Prediction(levels, heads[shared] @ levels, cost)

    def _responses(
        self, x: np.ndarray, steps: Steps, day: Day, junctions: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """The response that each step shares; then those of the tanks, the power and the heads."""
        n_tanks = len(self.tanks)
        n_pumps = len(self._pump_ends)
        is_long = day.span >= LEAST_SPAN
        is_first = is_long | np.roll(is_long, 1) | (np.diff(day.time // LEAST_SPAN, prepend=-1) > 0)
        is_first[-1] = False
        chosen = np.flatnonzero(is_first)
        spans = np.diff(day.time[chosen], append=day.time[-1]).astype(float)
        watched = np.concatenate([self.tanks, self._pump_ends.T.ravel(), junctions])
        rises = np.empty((len(chosen), len(watched), n_tanks))
        conductance = np.empty((len(chosen), n_pumps))
        sources = self.tanks - self.model.network.n_junctions
        fill_responses(
            self._network, self.model.table_options(x), steps, chosen, spans, sources, watched,
            self._work, rises, conductance,
        )  # fmt: skip
        rises = np.clip(np.nan_to_num(rises), 0, 1)
        carried, suction, delivery, heads = np.split(
            rises, np.cumsum([n_tanks, n_pumps, n_pumps]), axis=1
        )
        flow = steps.flow[chosen][:, self._network.pumps]
        lift = np.diff(steps.head[chosen][:, self._pump_ends], axis=2)[..., 0]
        is_pumping = (flow > 1e-6) & (lift > 1e-3)
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.where(is_pumping, 1 / lift - conductance / flow, 0.0)
        power = (steps.power[chosen] * share)[..., None] * (delivery - suction)
        return np.cumsum(is_first) - 1, carried, power, heads

    def _level_events(self, steps: Steps, day: Day, stops: Stops) -> dict[int, int]:
        """By step, the tank that ended it by reaching a level that switches something."""
        tanks = self._threshold_tank
        heights = self._threshold_head
        is_top = heights > self.top[tanks] - AT_END
        is_bottom = heights < self.bottom[tanks] + AT_END
        counts = (stops.at_top[tanks] | ~is_top) & (stops.at_bottom[tanks] | ~is_bottom)
        tanks = tanks[counts]
        rate = day.rate[:-1, tanks]
        with np.errstate(all="ignore"):
            before = (heights[counts] - day.head[:-1, tanks]) / rate
            after = (heights[counts] - day.head[1:, tanks]) / rate
        is_reached = (np.abs(rate) > STILL) & (before > NEAR) & (after <= NEAR)
        is_reached &= np.diff(steps.status, axis=0).any(axis=1, keepdims=True)
        return {int(step): int(tanks[row]) for step, row in np.argwhere(is_reached)}
