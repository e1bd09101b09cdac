"""The algorithms that the command offers: every variant that `pymoo_aco` exports, and pymoo's."""

from collections.abc import Callable

import pymoo_aco
from pymoo_aco.core.base import AntAlgorithm
from pymoo_aco.study.rivals import RIVALS
from wds_problems.errors import InputError, did_you_mean

# Only the order of the help. A variant follows the family that its name ends with, or comes last.
_FAMILIES = ("ACO", "AntSystem", "MMAS", "ACS", "ACOR")
_ALIASES = {"as": "AntSystem", "nsgaii": "NSGA2", "nsgaiii": "NSGA3"}


def _place_in_help(name: str) -> tuple[int, str]:
    for position, family in enumerate(_FAMILIES):
        if name.endswith(family):
            return position, name.removesuffix(family)
    return len(_FAMILIES), name


def _exported_variants() -> dict[str, Callable[..., AntAlgorithm]]:
    variants: dict[str, Callable[..., AntAlgorithm]] = {}
    for name in sorted(pymoo_aco.__all__, key=_place_in_help):
        exported = getattr(pymoo_aco, name)
        if isinstance(exported, type) and issubclass(exported, AntAlgorithm):
            variants[name] = exported
    return variants


ANTS = _exported_variants()  # each class by its name
ALGORITHMS = (*ANTS, *RIVALS)


def algorithm_name(word: str) -> str:
    """The one of `ALGORITHMS` that a user means, whatever its case, hyphens and underscores."""
    names = {_folded(name): name for name in ALGORITHMS} | _ALIASES
    if _folded(word) in names:
        return names[_folded(word)]
    cure = did_you_mean(word, ALGORITHMS)
    if not cure:
        cure = f" Use one of {', '.join(ALGORITHMS)}."
    raise InputError(f"There is no algorithm {word!r}.{cure}")


def _folded(word: str) -> str:
    return word.lower().replace("-", "").replace("_", "")
