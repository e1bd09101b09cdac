"""What the tanks of one design do over weeks: repeat a cycle, stay in a band, or drift."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.model.rhythm import Rhythm
from wds_problems.words import DAY

SAME_LEVEL = 1e-4  # m for each day of a cycle, up to a week's worth
SPAN_DAYS = 14  # at least, over which a tank's band is taken
SLOWING = 0.9  # of a tank's move in a span, as a share of its move in the one before
SEEPAGE = 5e-4  # m a day; a steady drift under this is what EPANET lets through closed links
LEAST_DRIFT = 0.005  # m that a tank must have yet to move, to count as drifting


class TankTrace(NamedTuple):
    """Each step's `time`, the tanks' `level`, and the devices' `status` and `setting`.

    A level counts from the design's own floor.
    """

    time: np.ndarray
    level: np.ndarray
    status: np.ndarray
    setting: np.ndarray

    def step_at(self, time: int) -> int:
        """The one that is in force then."""
        return max(int(np.searchsorted(self.time, time, "right")) - 1, 0)

    def levels_at(self, times: np.ndarray) -> np.ndarray:
        """As (time, tank)."""
        columns = [np.interp(times, self.time, level) for level in self.level.T]
        return np.reshape(columns, (len(columns), len(times))).T

    def band(self, first_day: int, last_day: int) -> np.ndarray:
        """Each tank's least and greatest level between the two, as (2, tank)."""
        levels = self.level[self.step_at(first_day * DAY) : self.step_at(last_day * DAY) + 1]
        return np.array([levels.min(axis=0), levels.max(axis=0)])


def joined(parts: list[TankTrace]) -> TankTrace:
    return TankTrace(*map(np.concatenate, zip(*parts, strict=True)))


class CycleFinder:
    """Sees the state at the start of each day, and tells when the network has been so before."""

    def __init__(self, rhythm: Rhythm) -> None:
        self._rhythm = rhythm
        self._day = -1
        # Only days on which all else is the same are compared by their levels.
        self._alike: dict[tuple, tuple[np.ndarray, np.ndarray]] = {}

    def next_day(self, trace: TankTrace) -> int:
        """The days of the cycle, or 0. The last step of the trace is the first of the next day."""
        self._day += 1
        if self._day * DAY < self._rhythm.last_timer:
            return 0
        level = trace.level[-1]
        phase = self._day % self._rhythm.days, trace.time[-1] % DAY
        key = phase, trace.status[-1].tobytes(), trace.setting[-1].tobytes()
        days, levels = self._alike.get(key, (np.zeros(0, int), trace.level[:0]))
        self._alike[key] = np.append(days, self._day), np.concatenate([levels, level[None]])
        lags = self._day - days
        is_same = np.abs(levels - level).max(axis=1, initial=0) <= SAME_LEVEL * np.minimum(lags, 7)
        if not is_same.any():
            return 0
        return int(lags[is_same][-1])


def span_days(rhythm: Rhythm) -> int:
    """Whole rounds of the patterns."""
    return -(-SPAN_DAYS // rhythm.days) * rhythm.days


def drift(trace: TankTrace, days: int, rhythm: Rhythm) -> np.ndarray:
    """By tank, how far its band has moved in a day of late, if it has not come to rest; else 0.

    A tank drifts if both ends of its band have moved one way in each of the last spans. It has come
    to rest if, slowing as it has, it has next to nothing left to move.
    """
    span = span_days(rhythm)
    if days < 3 * span:
        return np.zeros(trace.level.shape[1])
    bands = [trace.band(days - back * span, days - (back - 1) * span) for back in (3, 2, 1)]
    moves = np.diff(bands, axis=0)
    is_steady = (moves > 0).all(axis=(0, 1)) | (moves < 0).all(axis=(0, 1))
    earlier, later = moves.mean(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.minimum(later / earlier, 0.99)
        still_to_move = np.abs(later) * ratio / (1 - ratio)
    is_drifting = is_steady & (still_to_move > LEAST_DRIFT) & (np.abs(later) > SAME_LEVEL * span)
    is_drifting &= (ratio < SLOWING) | (np.abs(later) > SEEPAGE * span)
    return np.where(is_drifting, later / span, 0.0)


def settled_levels(trace: TankTrace, days: int, cycle: int, hour: int) -> np.ndarray:
    """Each tank's least at this time of day, in the last cycle, or else the run's last half."""
    n_days = cycle or max(days // 2, 1)
    return trace.levels_at(np.arange(days - n_days, days) * DAY + hour).min(axis=0)
