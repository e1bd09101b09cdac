"""Reading and assigning a keyword that an operator may hold."""

import warnings

from pymoo_aco import checks
from pymoo_aco.core.settings.holders import are_equal, find_holders, holds, usual_slot
from pymoo_aco.core.settings.signatures import keywords_of, our_keywords_of
from pymoo_aco.errors import UsageError

BEING_MADE = "_is_being_made"  # in an algorithm's `__dict__`, until its constructor returns


def read(algorithm: object, name: str) -> object:
    """The value that the algorithm's operators hold under this name."""
    holders = find_holders(algorithm, name)
    if not holders:
        raise AttributeError(f"{type(algorithm).__name__} has no {name}.")
    if not _agree(holders, name):
        raise AttributeError(_ambiguity(name, holders))
    return getattr(next(iter(holders.values())), name)


def assign(algorithm: object, name: str, value: object, is_our_keyword: bool) -> None:
    """Gives the value to whatever holds the keyword. If nothing does, that is said.

    `is_our_keyword`: some algorithm of this package takes a keyword of this name.
    """
    cls: type = type(algorithm)
    state = vars(algorithm)
    slot = usual_slot(cls, name)
    if is_our_keyword and slot is not None and holds(state.get(slot), name):
        _hand_over(algorithm, find_holders(algorithm, name), name, value)
        state.pop(name, None)
        return
    if BEING_MADE in state:  # the constructor chooses to keep it
        state[name] = value
        return
    holders = find_holders(algorithm, name)
    if name in state and name in keywords_of(cls):
        # An operator with the same value was given a copy; one with another only shares the name.
        copies = {
            path: holder
            for path, holder in holders.items()
            if are_equal(getattr(holder, name), state[name])
        }
        _hand_over(algorithm, copies, name, value)
        state[name] = value
    elif holders and name in keywords_of(cls):
        if not _agree(holders, name):
            raise UsageError(_ambiguity(name, holders))
        _hand_over(algorithm, holders, name, value)
    else:
        _assign_unheld(algorithm, name, value)


def _hand_over(algorithm: object, holders: dict[str, object], name: str, value: object) -> None:
    for holder in holders.values():
        # A user's own keyword may share a name with ours, but not its range.
        if name in our_keywords_of(type(holder)) | our_keywords_of(type(algorithm)):
            checks.setting(name, value)
    for holder in holders.values():
        setattr(holder, name, value)


def _assign_unheld(algorithm: object, name: str, value: object) -> None:
    """For a name that neither the algorithm nor any of its operators has."""
    cls: type = type(algorithm)
    state = vars(algorithm)
    is_being_set_up = state.get("_is_set_up") is False
    if cls.__module__.partition(".")[0] in ("pymoo_aco", "pymoo"):  # ours, or that in a wrapper
        message = f"This {cls.__name__} has no {name}, so setting it does nothing."
        warnings.warn(message, stacklevel=4)
    elif name in keywords_of(cls) and not is_being_set_up:
        raise UsageError(
            f"Neither {cls.__name__} nor any of its operators keeps {name}, so setting it would do "
            "nothing. Pass it to the constructor; or, in the class, say where it is kept, such as "
            f'{name} = HeldBy("update", "its_name_there").'
        )
    if is_being_set_up or name not in keywords_of(cls):  # a user may have their own use for it
        state[name] = value


def _agree(holders: dict[str, object], name: str) -> bool:
    """Operators that hold one value were given it by one keyword."""
    first, *others = (getattr(holder, name) for holder in holders.values())
    return all(are_equal(first, other) for other in others)


def _ambiguity(name: str, holders: dict[str, object]) -> str:
    places = " and ".join(f"{path}.{name}" for path in holders)
    return (
        f"{name} could mean {places}. Use the one that you mean; or, in the class, say which it "
        f'is, such as {name} = HeldBy("penalty").'
    )
