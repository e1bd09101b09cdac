"""How bad input is reported."""

import datetime
import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from pydantic import ValidationError


class InputError(ValueError):
    """A file or argument cannot be used. The message names the place and the cure."""


class InputWarning(UserWarning):
    """Part of the input was ignored, or is unlikely to do what was meant."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing."""
    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), by_folded, n=1)
    if not near:
        return ""
    return f" Did you mean {by_folded[near[0]]!r}?"


def explain(
    error: ValidationError, known: Iterable[str], homes: Mapping[str, str] | None = None
) -> str:
    """The first complaint of a failed validation, in the user's terms and with its cure.

    `known` are the keys that may stand there. `homes` says where each key of the file belongs.
    """
    first = error.errors()[0]
    # Beside keys, a location names the members of a union that were tried.
    keys = [part for part in first["loc"] if not re.fullmatch(r"float|str|.*\[.*", str(part))]
    place = _place(keys)
    if first["type"] in ("unexpected_keyword_argument", "extra_forbidden"):
        return _explain_unknown_key(str(keys[-1]), place, known, homes or {})
    if first["type"].startswith("missing"):
        return f"The key {place!r} is missing. Add it."
    if isinstance(first["input"], datetime.time):
        return f'{place} needs quotes. Write it as "{first["input"]}".'
    return f"{place} is {first['input']!r}. {first['msg']}."


def _place(keys: list[str | int]) -> str:
    """As in pipes[2].catalog, counting from 1."""
    place = ""
    for key in keys:
        if isinstance(key, int):
            place += f"[{key + 1}]"
        else:
            place += f".{key}"
    return place[1:]


def _explain_unknown_key(
    key: str, place: str, known: Iterable[str], homes: Mapping[str, str]
) -> str:
    if key in homes:
        return f"The key {place!r} belongs {homes[key]}. Move it there."
    cure = did_you_mean(key, [name for name in known if name != key])
    if cure:
        return f"Unknown key {place!r}.{cure}"
    near = get_close_matches(key, homes, n=1)
    if near:
        return f"Unknown key {place!r}. Did you mean {near[0]!r}? That belongs {homes[near[0]]}."
    return f"Unknown key {place!r}. Remove it."
