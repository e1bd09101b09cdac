"""Where a search for schedules starts: as the pumps run today, and when power is cheap."""

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.hydraulics.engine import steps_of
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.model.model import as_built
from wds_problems.hydraulics.model.programmes import TimedSpells, TriggerLevels
from wds_problems.search.schedules.spells import n_slots, put_states

SHARES_ON = 0.0, 0.35, 0.6, 0.8  # of the day
RESERVES = 0.05, 0.2, 0.4, 0.6  # of a tank's range, down to which the dearest period draws it
BAND = 0.15  # of that range, from the level for on to that for off
LEAST_DESIRABILITY = 0.2


def timed_spells(definition: Definition) -> list[TimedSpells]:
    return [each for each in definition.model.programmes if isinstance(each, TimedSpells)]


def trigger_levels(definition: Definition) -> list[TriggerLevels]:
    return [each for each in definition.model.programmes if isinstance(each, TriggerLevels)]


def _middles(timetable: TimedSpells) -> np.ndarray:
    return np.arange(n_slots(timetable)) * timetable.step + timetable.step // 2


def _pump_row(definition: Definition, programme: TimedSpells | TriggerLevels) -> int:
    """A valve goes by the first pump's prices."""
    pumps = list(definition.model.network.pumps)
    if programme.links[0] not in pumps:
        return 0
    return pumps.index(programme.links[0])


def _prices(definition: Definition, timetable: TimedSpells) -> np.ndarray:
    """By slot."""
    return definition.tariff.prices_at(_middles(timetable))[_pump_row(definition, timetable)]


def timetables(definition: Definition) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """As the hint of that name. A slot is as desirable as it is cheap."""
    found = []
    for each in timed_spells(definition):
        prices = _prices(definition, each)
        desirability = np.ones(len(prices))
        if np.ptp(prices):
            dearness = (prices - prices.min()) / np.abs(prices).max()
            desirability = np.maximum(1 - dearness, LEAST_DESIRABILITY)
        found.append((each.first_state, each.switches, desirability))
    return found


def schedule_starts(definition: Definition, built: np.ndarray) -> list[np.ndarray]:
    """Each is the design `built` with other spells, or other levels."""
    designs = _with_other_spells(definition, built)
    if not trigger_levels(definition):
        return designs
    as_today = next(iter(designs), built)
    return designs + [levels_by_price(definition, as_today, each) for each in RESERVES]


def levels_by_price(definition: Definition, built: np.ndarray, reserve: float) -> np.ndarray:
    """The tanks are kept full in the cheapest period, and the lower the dearer a period is."""
    design = built.copy()
    if not definition.model.network.pumps:
        return design
    for each in trigger_levels(definition):
        prices = definition.tariff.prices_at(each.periods.starts)[_pump_row(definition, each)]
        on = np.full(len(prices), 1.5 * reserve)
        on[prices == prices.min()] = 1 - BAND
        on[prices == prices.max()] = reserve
        shares = np.minimum(np.column_stack([on, on + BAND]), 1)
        design[each.variables] = np.rint(shares * (len(each.levels) - 2))
    return design


def _with_other_spells(definition: Definition, built: np.ndarray) -> list[np.ndarray]:
    spells = timed_spells(definition)
    if not spells:
        return []
    model = definition.today.model
    alone = EpanetEngine(as_built(model.network, model.cases[:1]))
    [today] = steps_of(alone, definition.today.options)
    designs = [built.copy() for _ in range(len(SHARES_ON) + 1)]
    for each in spells:
        if len(today.time):
            steps = np.searchsorted(today.time, _middles(each), "right") - 1
            put_states(each, today.power[steps, _pump_row(definition, each)] > 0, designs[0])
        cheapness = np.argsort(np.argsort(_prices(definition, each), kind="stable"))
        for design, share in zip(designs[1:], SHARES_ON, strict=True):
            put_states(each, cheapness < share * len(cheapness), design)
    return designs
