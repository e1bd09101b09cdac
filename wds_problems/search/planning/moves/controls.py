"""Moves of the levels at which pumps and valves switch."""

from functools import partial
from random import Random

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.hydraulics.model.equipment import shape_in
from wds_problems.hydraulics.model.programmes import TriggerLevels
from wds_problems.search.planning.moves.move import Change, Move, Standpoint, stride
from wds_problems.search.planning.trials import SolvedPlan
from wds_problems.search.schedules.starts import trigger_levels

TRIES = 3  # for a move that has an effect
BEYOND = 2  # options


class TriggerMoves:
    """The levels of a pump that is not built are left alone."""

    def __init__(self, definition: Definition) -> None:
        self._model = definition.model
        self.programmes = trigger_levels(definition)
        self.variables = [int(each) for own in self.programmes for each in own.variables.ravel()]
        self._row_of = {
            int(each): row
            for row, own in enumerate(self.programmes)
            for each in own.variables.ravel()
        }
        self._plan: SolvedPlan | None = None
        self._ranges: dict[int, np.ndarray] = {}

    def moves(self) -> dict[str, Move]:
        if not self.programmes:
            return {}
        moves: dict[str, Move] = {
            "one level": self.one_level,
            "one band": self.one_band,
            "all periods": self.all_periods,
            "whole station": self.whole_station,
            "as another": self.as_another,
        }
        return {name: partial(self._unless_idle, move) for name, move in moves.items()}

    def _unless_idle(self, move: Move, standpoint: Standpoint, random: Random) -> Change:
        """A level that the tank comes nowhere near can seldom matter, so it is seldom moved."""
        for _ in range(TRIES):
            change = move(standpoint, random)
            if self._has_effect(change, standpoint.plan):
                break
        return change

    def _has_effect(self, change: Change, plan: SolvedPlan) -> bool:
        if plan is not self._plan:
            self._plan = plan
            self._ranges = {}
        for row in {self._row_of[variable] for variable in change}:
            programme = self.programmes[row]
            if row not in self._ranges:
                self._ranges[row] = self._range_by_period(programme, plan)
            before = plan.x[programme.variables]
            after = [
                [change.get(each, plan.x[each]) for each in pair]
                for pair in programme.variables.tolist()
            ]
            lowest, highest = self._ranges[row]
            if (
                np.clip(np.sort(before), lowest, highest)
                != np.clip(np.sort(after), lowest, highest)
            ).any():
                return True
        return False

    def _range_by_period(self, programme: TriggerLevels, plan: SolvedPlan) -> np.ndarray:
        """The options just beyond its tank's least and greatest levels, as (2, period, 1)."""
        model = self._model
        floor = (
            model.network.elevation[programme.tank] + shape_in(model, programme.tank, plan.x).raised
        )
        levels = (plan.trace.head[:, programme.source] - floor) / programme.unit
        options = np.searchsorted(programme.levels, levels)
        periods = programme.periods.at(plan.trace.time)
        found = np.zeros((2, len(programme.variables), 1), int)
        for period in np.unique(periods).tolist():
            own = options[periods == period]
            found[:, period, 0] = own.min() - BEYOND, own.max() + BEYOND
        return found

    def at_work(self, x: np.ndarray) -> list[TriggerLevels]:
        model = self._model
        found = []
        for each in self.programmes:
            link = each.links[0]
            if link not in model.is_built or model.is_built[link][x[model.link_variable[link]]]:
                found.append(each)
        return found or self.programmes

    def beside(self, programme: TriggerLevels, x: np.ndarray) -> list[TriggerLevels]:
        """Those at work on the same tank, in the same periods."""
        return [
            each
            for each in self.at_work(x)
            if each.tank == programme.tank
            and each.variables.shape == programme.variables.shape
            and len(each.levels) == len(programme.levels)
        ]

    def _pick(self, x: np.ndarray, random: Random) -> tuple[TriggerLevels, int]:
        programme = random.choice(self.at_work(x))
        return programme, random.randrange(len(programme.variables))

    def one_level(self, standpoint: Standpoint, random: Random) -> Change:
        x = standpoint.plan.x
        programme, period = self._pick(x, random)
        variable = programme.variables[period, random.randrange(2)]
        return shifted(programme, [variable], stride(len(programme.levels), random), x)

    def one_band(self, standpoint: Standpoint, random: Random) -> Change:
        """Both levels of a period, by a little or to anywhere."""
        x = standpoint.plan.x
        programme, period = self._pick(x, random)
        by = stride(len(programme.levels), random)
        if random.random() < 0.25:
            by = random.randrange(len(programme.levels)) - x[programme.variables[period, 0]]
        return shifted(programme, programme.variables[period], by, x)

    def all_periods(self, standpoint: Standpoint, random: Random) -> Change:
        x = standpoint.plan.x
        programme, _ = self._pick(x, random)
        return shifted(
            programme, programme.variables.ravel(), stride(len(programme.levels), random), x
        )

    def whole_station(self, standpoint: Standpoint, random: Random) -> Change:
        """All that fill one tank, in one period or two."""
        x = standpoint.plan.x
        programme, period = self._pick(x, random)
        periods = [period, period - random.randrange(2)]
        by = stride(len(programme.levels), random)
        change: Change = {}
        for each in self.beside(programme, x):
            change |= shifted(each, each.variables[periods].ravel(), by, x)
        return change

    def as_another(self, standpoint: Standpoint, random: Random) -> Change:
        """A band is copied from another period or pump, or two pumps change places."""
        x = standpoint.plan.x
        programme, period = self._pick(x, random)
        other = random.choice(self.beside(programme, x) or [programme])
        own = programme.variables[period]
        if other is programme:
            return copied(programme.variables[random.randrange(len(programme.variables))], own, x)
        theirs = other.variables[period]
        kind = random.random()
        if kind < 0.5:
            return copied(theirs, own, x)
        if kind < 0.75:
            own = programme.variables.ravel()
            theirs = other.variables.ravel()
        return copied(theirs, own, x) | copied(own, theirs, x)


def shifted(
    programme: TriggerLevels, variables: list | np.ndarray, by: int, x: np.ndarray
) -> Change:
    top = len(programme.levels) - 2
    return {int(each): int(min(max(x[each] + by, 0), top)) for each in variables}


def copied(source: np.ndarray, target: np.ndarray, x: np.ndarray) -> Change:
    return dict(zip(target.tolist(), x[source].tolist(), strict=True))
