"""Refusing a flag that would do nothing, and naming flags in the refusals of others."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from wds_problems.cli.source import Source
from wds_problems.errors import InputError

# By option: how a problem's refusals name what it became.
_KEYS = {
    "new_valves": "new_valves:",
    "new_tanks": "new_tanks:",
    "generators": "standby:",
    "leakage": "leakage.today:",
    "power_cut": "load 'power cut':",
    "fire_start": "load 'fire':",
    "life": "life ",
    "second_accuracy": "second_accuracy ",
}


def flag(option: str) -> str:
    """An option as the command line spells it, such as --min-pressure."""
    return "--" + option.replace("_", "-")


def refuse_without(options: Collection[str], option: str, *needed: str) -> None:
    """Any one of those `needed` will do."""
    if option in options and not any(each in options for each in needed):
        others = " or ".join(map(flag, needed))
        raise InputError(f"{flag(option)} needs {others}. Give that too, or remove it.")


def refuse_steady(source: Source, options: Mapping[str, Any], option: str) -> None:
    if source.is_steady(options):
        raise InputError(
            f"{flag(option)} needs a period, and this is a steady state. Give --duration, such "
            "as 24."
        )


def refuse_without_pumps(source: Source, option: str) -> None:
    if source.is_file and not source.network.pumps:
        raise InputError(f"{flag(option)} is for pumps, and the network has none. Remove it.")


@contextmanager
def naming_flags(given: Collection[str]) -> Iterator[None]:
    """A refusal then has the flag that the user typed, in place of the problem's own key."""
    try:
        yield
    except InputError as error:
        text = str(error)
        for option, key in _KEYS.items():
            if option in given and (text.startswith(key) or f": {key}" in text):
                raise InputError(text.replace(key, flag(option) + key[-1], 1)) from None
        raise
