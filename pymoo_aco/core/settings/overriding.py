"""Noticing a keyword that cannot act, because its operator was replaced in the same call."""

import inspect
import warnings
from collections.abc import Mapping

from pymoo_aco.core.settings.attributes import INITIAL_TYPES, HeldBy
from pymoo_aco.core.settings.holders import find_holders, holders_in, slots_of, usual_slot
from pymoo_aco.core.settings.signatures import keywords_of, our_keywords_of, own_keywords


def given_operators(cls: type, given: Mapping[str, object]) -> list[str]:
    """The slots for which these keywords give an operator."""
    no_operator = (*INITIAL_TYPES, type(None))
    return [slot for slot in slots_of(cls) if not isinstance(given.get(slot), no_operator)]


def warn_of_overridden(algorithm: object, given: Mapping[str, object]) -> None:
    """`given` are the keywords with which the algorithm has just been made."""
    for slot in given_operators(type(algorithm), given):
        for name in given:
            if slot in _slots_meant_for(algorithm, name):
                warnings.warn(
                    f"The operator given as {slot} overrides {name}. "
                    "Pass the value to that operator instead.",
                    stacklevel=3,
                )


def _slots_meant_for(algorithm: object, name: str) -> list[str]:
    """Where the constructor would have put this keyword, as far as that can be told."""
    cls: type = type(algorithm)
    declared = inspect.getattr_static(cls, name, None)
    if isinstance(declared, HeldBy):
        return [declared.operator]
    is_kept = name in vars(algorithm) or declared is not None
    if is_kept or name not in keywords_of(cls):
        return []
    usual = usual_slot(cls, name)
    if usual is not None and name in our_keywords_of(cls):
        return [usual]
    if find_holders(algorithm, name):
        holding = [slot for slot in slots_of(cls) if holders_in(vars(algorithm).get(slot), name)]
        if len(holding) == 1:
            return holding
        return []
    if usual is not None:
        return [usual]
    # Nothing holds it, so it was for an operator that its own constructor lets a user replace.
    return next(own_keywords(base) for base in cls.__mro__ if name in own_keywords(base))
