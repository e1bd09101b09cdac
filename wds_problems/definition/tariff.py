"""From a user's `Energy` to each pump's prices through the simulation."""

import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from wds_problems.definition.selection import Selector
from wds_problems.definition.spec import Energy
from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.tariff.periods import WEEKDAYS, days_named, is_table_file, listed_prices
from wds_problems.formats.tariff.table import read_tariff_table
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.tariff import Tariff
from wds_problems.words import DAY, clock, listed

FILE = "file"
WEEK = 7 * DAY
MOST_PERIODS = 6  # of a day; a tariff with more has only a cheap and a dear time


class _Prices(NamedTuple):
    """Prices that repeat: one for each `step` seconds, from `offset` seconds before the start."""

    values: np.ndarray
    step: int
    offset: int

    def changes(self, horizon: int) -> np.ndarray:
        times = np.arange(-self.offset % self.step, horizon, self.step)
        return times[self.at(times) != self.at(times - 1)]

    def at(self, times: np.ndarray) -> np.ndarray:
        return self.values[(times + self.offset) // self.step % len(self.values)]


def has_own_prices(network: Network) -> bool:
    prices = network.energy_prices
    return any(prices.price) or prices.demand_charge > 0


def make_tariff(energy: Energy | None, network: Network, duration: int) -> Tariff | None:
    """None for a flat price alone. A steady state runs all the time, so it pays the mean price."""
    if energy is None or (energy.tariff is None and not energy.demand_charge):
        return None
    sources = sources_by_pump(energy, network)
    read = {id(source): source for source in sources if not _is_file(source)}
    weekly = {key: _weekly(source, energy, network, duration) for key, source in read.items()}
    by_pump = []
    for pump, source in enumerate(sources):
        if _is_file(source):
            by_pump.append(_of_file(network, pump))
        else:
            by_pump.append(weekly[id(source)])
    starts = np.zeros(1, np.int64)
    if duration:
        changes = [each.changes(max(duration, DAY)) for each in by_pump]
        starts = np.unique(np.concatenate([starts, *changes]))
        prices = [each.at(starts) for each in by_pump]
    else:
        prices = [each.values.mean(keepdims=True) for each in by_pump]
    demand_charge = energy.demand_charge
    if demand_charge is None:
        demand_charge = 0.0
        if any(map(_is_file, sources)):
            demand_charge = network.energy_prices.demand_charge
    return Tariff(starts, np.reshape(prices, (len(sources), len(starts))), float(demand_charge))


def _is_file(source: object) -> bool:
    return isinstance(source, str) and source == FILE


def sources_by_pump(energy: Energy, network: Network) -> list[object]:
    """What each pump's prices come from. Of several selectors that match it, the last counts."""
    given = energy.tariff
    if given is None:
        given = energy.price
    if not isinstance(given, Mapping):
        given = {"default": given}
    sources = dict.fromkeys(network.pumps, given.get("default"))
    for selector, source in given.items():
        if selector != "default":
            pumps = Selector(network, "pump").select([str(selector)], "tariff")
            sources |= dict.fromkeys(pumps, source)
    for new, old in network.pump_beside.items():
        sources[new] = sources[old]
    missing = [network.link_ids[link] for link, source in sources.items() if source is None]
    if missing:
        raise InputError(f"tariff has no prices for {listed('pump', missing)}. Add a default.")
    if any(map(_is_file, sources.values())) and not has_own_prices(network):
        raise InputError(
            f"{network.inp.name} has no price in its [ENERGY] section, so the tariff cannot be "
            '"file". Give a price, periods or a table.'
        )
    return list(sources.values())


def _of_file(network: Network, pump: int) -> _Prices:
    prices = network.energy_prices
    values = prices.price[pump] * network.patterns[prices.pattern[pump]]
    return _Prices(values, network.times.pattern_step, network.times.pattern_start)


def _weekly(source: object, energy: Energy, network: Network, duration: int) -> _Prices:
    """Less than a week, with no `first_day`, stands for any day: so it pays the mean of all."""
    week = _week_of(source)
    offset = network.times.start_clock
    if energy.first_day is not None:
        days = days_named(energy.first_day)
        if len(days) != 1:
            raise InputError(f"first_day must be one of {', '.join(WEEKDAYS)}.")
        offset += days[0] * DAY
    elif 0 < duration < WEEK and np.ptp(week, axis=0).any():
        week = week.mean(axis=0)
        warnings.warn(
            "The tariff differs from day to day, so each hour pays its mean price over the week. "
            "For one day's own prices, give first_day (--first-day Monday).",
            InputWarning,
            stacklevel=2,
        )
    return _Prices(week.ravel(), 60, offset)


def _week_of(source: object) -> np.ndarray:
    if is_table_file(source):
        return read_tariff_table(str(source))
    if isinstance(source, Real) and not isinstance(source, bool):
        return listed_prices([source] * 24, "tariff")
    if isinstance(source, Sequence | np.ndarray):
        return listed_prices(list(source), "tariff")
    raise InputError(
        f'tariff must be "file", a list of periods or prices, or a table\'s path, not a '
        f"{type(source).__name__}. Make a list of it, or save it as CSV."
    )


def table_files(energy: Energy | None) -> list[object]:
    if energy is None:
        return []
    sources = [energy.tariff]
    if isinstance(energy.tariff, Mapping):
        sources = list(energy.tariff.values())
    return [source for source in sources if is_table_file(source)]


def period_starts(tariff: Tariff | None, pumps: Sequence[int]) -> np.ndarray:
    """When these pumps' prices change in the first day, in seconds; or just 0.

    Prices that change more than `MOST_PERIODS` times count only as below their mean or not.
    """
    if tariff is None or not len(pumps):
        return np.zeros(1, np.int64)
    starts = tariff.starts[tariff.starts < DAY]
    prices = tariff.prices[list(pumps), : len(starts)].mean(axis=0)
    if np.count_nonzero(prices != np.roll(prices, 1)) > MOST_PERIODS:
        prices = prices < np.average(prices, weights=np.diff(starts, append=DAY))
    changes = starts[prices != np.roll(prices, 1)]
    if not len(changes):
        return starts[:1]
    return changes


def _first_day_in_words(tariff: Tariff, network: Network) -> str:
    """Its periods, if they are few and the same for every pump."""
    starts = tariff.starts[tariff.starts < DAY]
    prices = tariff.prices[0, : len(starts)]
    changes = prices != np.roll(prices, 1)
    if np.ptp(tariff.prices, axis=0).any() or not 0 < changes.sum() <= MOST_PERIODS:
        return ""
    times = (starts[changes] + network.times.start_clock) % DAY
    periods = sorted(zip(times.tolist(), prices[changes].tolist(), strict=True))
    text = ", ".join(f"{price:.4g} from {clock(time)}" for time, price in periods)
    if tariff.starts[-1] >= DAY:
        text += ", on the first day"
    return f" ({text})"


def tariff_in_words(energy: Energy, tariff: Tariff, network: Network) -> str:
    if not tariff.prices.size:
        return "Tariff: not used, as the network has no pump."
    low = tariff.prices.min()
    high = tariff.prices.max()
    text = f"Tariff: {low:.4g}"
    if high > low:
        text += f" to {high:.4g}"
    text += f" a kWh{_first_day_in_words(tariff, network)}"
    if all(map(_is_file, sources_by_pump(energy, network))):
        text += ", from the network's file"
    if tariff.demand_charge:
        text += f", and {tariff.demand_charge:g} a day for each kW of peak power"
    elif network.energy_prices.demand_charge and energy.demand_charge is None:
        text += ", without the file's demand charge"
    if energy.days == 1:
        return f"{text}. The cost is for one day."
    return f"{text}. The cost is for {energy.days:g} days."
