"""Times of day, weekdays, and the week's prices that a list of periods makes."""

import datetime
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputError, did_you_mean
from wds_problems.words import clock

MINUTES_A_DAY = 24 * 60
PARTS_OF_A_DAY = 24, 48, 96
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
EVERY_DAY = tuple(range(len(WEEKDAYS)))
_GROUPS = {"weekday": (0, 1, 2, 3, 4), "workday": (0, 1, 2, 3, 4), "weekend": (5, 6)}
_PERIOD_KEYS = ("from", "to", "price", "days")
_TIME = re.compile(r"(?:he ?)?(\d{1,2})(?:[:h](\d\d)(?::00)?|\.0+)?\s*(?:([ap])\.?m\.?|h|hrs|uhr)?")
_NAMED_TIMES = {"noon": "12:00", "midday": "12:00", "midnight": "0:00"}


class PricePeriod(NamedTuple):
    """In minutes past midnight. Without an `end`, it lasts until the next of its `days` starts."""

    start: int
    end: int | None
    price: float
    days: tuple[int, ...] = EVERY_DAY


def minute_of_day(value: object, name: str) -> int:
    """From 7, "7:30", "7:30 pm" or a time. Midnight may be 24:00."""
    if isinstance(value, datetime.time):
        return 60 * value.hour + value.minute
    text = str(value).strip().lower()
    match = _TIME.fullmatch(_NAMED_TIMES.get(text.removeprefix("12 "), text))
    if match:
        hours = int(match[1])
        minutes = int(match[2] or 0)
        if match[3] and 1 <= hours <= 12:
            hours %= 12
            if match[3] == "p":
                hours += 12
        if minutes < 60 and 60 * hours + minutes <= MINUTES_A_DAY:
            return (60 * hours + minutes) % MINUTES_A_DAY
    raise InputError(f'{name}: cannot read the time of day {value!r}. Write it as in "07:30".')


def days_named(text: object) -> tuple[int, ...]:
    """From "Sat", "Mon-Fri", "Sat, Sun" or "weekend", with Monday as 0. Else none."""
    days: list[int] = []
    for part in re.split(r"\s*(?:[,/&+]|\band\b)\s*", str(text).strip().lower()):
        if days and re.fullmatch(r"((public|bank) )?holidays?", part):  # which no week has
            continue
        if part.removesuffix("s") in _GROUPS:
            days += _GROUPS[part.removesuffix("s")]
            continue
        ends = [_weekday(word) for word in re.split(r"\s*(?:[-–]|\bto\b)\s*", part)]
        if len(ends) > 2 or min(ends) < 0:
            return ()
        days += [(ends[0] + ahead) % 7 for ahead in range((ends[-1] - ends[0]) % 7 + 1)]
    return tuple(days)


def _weekday(word: str) -> int:
    word = word.rstrip(".").replace("days", "day")
    for day, name in enumerate(WEEKDAYS):
        if len(word) > 1 and name.lower().startswith(word):
            return day
    return -1


def week_of(periods: Sequence[PricePeriod], name: str) -> np.ndarray:
    """Prices as (weekday, minute). Periods with an end lie over the others, the shortest on top.

    One that passes midnight goes on from 0:00 of the same day, as in a printed tariff.
    """
    week = np.full((len(WEEKDAYS), MINUTES_A_DAY), np.nan)
    cells = {}
    for period in periods:
        end = period.end
        if end is None:
            end = _next_start(period, periods, name)
        minutes = (period.start + np.arange(_length(period.start, end))) % MINUTES_A_DAY
        cells[period] = np.ix_(np.array(period.days), minutes)
    for period in sorted(periods, key=_layer):
        week[cells[period]] = period.price
    for period in periods:
        if period.end is not None and not (week[cells[period]] == period.price).any():
            raise InputError(
                f"{name}: the price {period.price:g} from {clock(60 * period.start)} never holds, "
                "as others cover its whole period. Keep one price for each time."
            )
    if np.isnan(week).any():
        day, minute = np.argwhere(np.isnan(week))[0].tolist()
        raise InputError(
            f"{name} has no price for {WEEKDAYS[day]} at {clock(60 * minute)}. Add one."
        )
    return week


def _length(start: int, end: int) -> int:
    return (end - start - 1) % MINUTES_A_DAY + 1


def _layer(period: PricePeriod) -> tuple[float, int]:
    """Of two that are as long, that for fewer days lies on top."""
    if period.end is None:
        return -np.inf, -len(period.days)
    return -_length(period.start, period.end), -len(period.days)


def _next_start(period: PricePeriod, periods: Sequence[PricePeriod], name: str) -> int:
    starts = [each.start for each in periods if each.days == period.days and each.end is None]
    if starts.count(period.start) > 1:
        raise InputError(f"{name} has two prices from {clock(60 * period.start)}. Keep one.")
    return min(starts, key=lambda start: _length(period.start, start))


def listed_prices(given: Sequence[object], name: str) -> np.ndarray:
    """As `week_of`, from periods, from equal parts of a day, or from 7 rows of such parts."""
    if len(given) and all(isinstance(each, Mapping) for each in given):
        periods = [_period(each, f"{name}[{place}]") for place, each in enumerate(given, 1)]
        return week_of(periods, name)
    try:
        table = np.atleast_2d(np.array(given, float))
    except (TypeError, ValueError):
        table = np.zeros((0, 0))
    if table.ndim == 2 and table.shape[1] == len(WEEKDAYS):
        table = table.T
    fits = table.ndim == 2 and len(table) in (1, 7) and table.shape[1] in PARTS_OF_A_DAY
    if not (fits and np.isfinite(table).all()):
        raise InputError(
            f'{name} must list periods such as {{from = "07:00", price = 0.12}}, or the prices of '
            "24 hours from midnight, or 7 such lists from Monday."
        )
    by_minute = np.repeat(table, MINUTES_A_DAY // table.shape[1], axis=1)
    return np.broadcast_to(by_minute, (len(WEEKDAYS), MINUTES_A_DAY))


def _period(given: object, name: str) -> PricePeriod:
    assert isinstance(given, Mapping)
    for key in given:
        if key not in _PERIOD_KEYS:
            cure = did_you_mean(str(key), _PERIOD_KEYS) or f" Use {', '.join(_PERIOD_KEYS)}."
            raise InputError(f"{name} has the unknown key {key!r}.{cure}")
    price = given.get("price")
    if isinstance(price, bool) or not isinstance(price, Real) or not np.isfinite(float(price)):
        raise InputError(f"{name} needs a price: a number, for a kWh.")
    end = None
    if "to" in given:
        end = minute_of_day(given["to"], name)
    days = EVERY_DAY
    if "days" in given:
        named = given["days"]
        if isinstance(named, list | tuple):
            named = ",".join(map(str, named))
        days = days_named(named)
        if not days:
            raise InputError(f'{name}: cannot read the days {named!r}. Write "Mon-Fri" or "Sat".')
    return PricePeriod(minute_of_day(given.get("from", 0), name), end, float(price), days)


def is_table_file(source: object) -> bool:
    return isinstance(source, Path) or (isinstance(source, str) and source != "file")
