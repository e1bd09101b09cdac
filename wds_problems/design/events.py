"""The cases of events, of which there is one for each start."""

from collections.abc import Iterable

from wds_problems.design.summary import Margin
from wds_problems.hydraulics.model.model import Case, Model


def by_event(model: Model, cases: Iterable[int]) -> list[list[int]]:
    """In the order given. Cases that differ only in their starts are together; others are alone."""
    groups: dict[object, list[int]] = {}
    for index in cases:
        case = model.cases[index]
        key: object = index
        if case.origin:
            key = case.load, tuple(case.added), case.closed
        groups.setdefault(key, []).append(index)
    return list(groups.values())


def at_worst_starts(margins: list[Margin], model: Model) -> list[Margin]:
    """Of an event, each limit at each place once, or its starts would crowd all else out."""
    event_of: dict[str, int] = {}
    for starts in by_event(model, model.all_cases):
        if len(starts) > 1:
            event_of |= {model.cases[case].name: starts[0] for case in starts}
    worst: dict[tuple[int, str, str], Margin] = {}
    for each in margins:
        if each.load in event_of:
            key = event_of[each.load], each.limit, each.where
            worst[key] = min(worst.get(key, each), each, key=lambda margin: margin.margin)
    return [each for each in margins if each.load not in event_of] + list(worst.values())


def steps_alone(model: Model, case: Case) -> int:
    """That it takes to solve by itself: an event needs its normal run too."""
    steps = model.regular_steps(case)
    if case.origin:
        steps += model.regular_steps(case.origin)
    return steps
