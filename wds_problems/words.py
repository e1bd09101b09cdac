"""Small pieces of the sentences that users read: lists, times and sums of money."""

from collections.abc import Sequence
from typing import NamedTuple

HOUR = 3600
DAY = 24 * HOUR


class Caution(NamedTuple):
    """Something to know about a design, and what to do about it."""

    kind: str
    message: str
    cure: str

    def __str__(self) -> str:
        return f"{self.message} {self.cure}"


def listed(noun: str, names: Sequence[str], most: int = 6) -> str:
    """As in 'pipe A', or 'pipes A, B and 7 more'."""
    if len(names) == 1:
        return f"{noun} {names[0]}"
    shown = names
    if len(names) > most:
        shown = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return f"{noun}s {in_a_row(shown)}"


def in_a_row(names: Sequence[str]) -> str:
    """As in 'A, B and C'."""
    if len(names) == 1:
        return names[0]
    return f"{', '.join(names[:-1])} and {names[-1]}"


def listed_with_verb(noun: str, names: Sequence[str], singular: str, plural: str) -> str:
    """As in 'pipe A is', or 'pipes A and B are'."""
    if len(names) == 1:
        return f"{listed(noun, names)} {singular}"
    return f"{listed(noun, names)} {plural}"


def clock(seconds: int) -> str:
    """A time from the start as EPANET shows it, with the seconds only if there are any."""
    return f"{seconds // HOUR}:{seconds // 60 % 60:02}:{seconds % 60:02}".removesuffix(":00")


def time_of_day(seconds: int) -> str:
    seconds %= DAY
    if seconds == 0:
        return "midnight, 00:00"
    if seconds == 12 * HOUR:
        return "noon, 12:00"
    return clock(seconds)


def moment(seconds: int, start_clock: int) -> str:
    """A time from the start, and by the clock too unless the file starts at midnight."""
    if not start_clock:
        return clock(seconds)
    return f"{clock(seconds)} from the start ({time_of_day(start_clock + seconds)} by the clock)"


def money(value: float) -> str:
    return f"{value:,.2f}"


def counted(count: int, noun: str) -> str:
    """As in '1 site', or '1,200 sites'."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"
