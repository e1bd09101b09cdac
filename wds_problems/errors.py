"""How bad input is reported."""

import datetime
import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """A file or argument cannot be used. The message names the place and the cure."""


class InputWarning(UserWarning):
    """Part of the input was ignored, or is unlikely to do what was meant."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing."""
    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""


def explain(error: Any, known: Iterable[str], homes: Mapping[str, str] | None = None) -> str:
    """A pydantic `ValidationError` in the user's terms. `homes` says where each key belongs."""
    first = error.errors()[0]
    # Beside keys, a location names the members of a union that were tried.
    keys = [part for part in first["loc"] if not re.fullmatch(r"float|str|.*\[.*", str(part))]
    place = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys)[1:]
    if first["type"] in ("unexpected_keyword_argument", "extra_forbidden"):
        homes = homes or {}
        if keys[-1] in homes:
            return f"The key {place!r} belongs {homes[keys[-1]]}. Move it there."
        cure = did_you_mean(keys[-1], [name for name in known if name != keys[-1]])
        if not cure and (near := get_close_matches(keys[-1], homes, n=1)):
            cure = f" Did you mean {near[0]!r}? That belongs {homes[near[0]]}."
        return f"Unknown key {place!r}.{cure or ' Remove it.'}"
    if first["type"].startswith("missing"):
        return f"The key {place!r} is missing. Add it."
    if isinstance(first["input"], datetime.time):
        return f'{place} needs quotes. Write it as "{first["input"]}".'
    return f"{place} is {first['input']!r}. {first['msg']}."
