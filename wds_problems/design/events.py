"""The cases of events, of which there is one for each start."""

from collections.abc import Iterable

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


def steps_alone(model: Model, case: Case) -> int:
    """That it takes to solve by itself: an event needs its normal run too."""
    steps = model.regular_steps(case)
    if case.origin:
        steps += model.regular_steps(case.origin)
    return steps
