"""Recognising an algorithm in the description that a study of format 1 holds."""

from typing import Any

# Settings that were added since, with the value at which they change nothing.
_ADDED = dict.fromkeys(("n_offsprings", "repair", "eliminate_duplicates", "permutation", "first"))
_ADDED |= {"starts": True, "domain": False, "bold": 0.0, "reserve": 0.0, "whole_domain": False}
# Defaults that now depend on the problem, with what they were.
_FORMER = {"local_search": False, "restarts": False}


def describes(stored: Any, current: Any) -> bool:
    """Whether two descriptions of an algorithm, then and now, have the same settings."""
    if isinstance(stored, list) and isinstance(current, list):
        return len(stored) == len(current) and all(map(describes, stored, current))
    if not (isinstance(stored, dict) and isinstance(current, dict)):
        return stored == current
    is_ours = stored.get("class") in _OUR_CLASSES or "_sampling_given" in stored
    return all(
        _keeps(name, stored, current)
        if is_ours
        else name in stored and name in current and describes(stored[name], current[name])
        for name in stored.keys() | current.keys()
    )


_OUR_CLASSES = ("CasteSampling", "DifferenceAnts", "KernelSampling")


def _keeps(name: str, stored: dict[str, Any], current: dict[str, Any]) -> bool:
    if name not in stored:
        return name.startswith("_") or current[name] == _ADDED.get(name, ...)
    if name in ("_populations", "_first_q"):  # no settings
        return True
    if name in _FORMER and current.get(name) is None:
        return stored[name] == _FORMER[name]
    return name in current and describes(stored[name], current[name])
