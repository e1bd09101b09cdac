"""How bad input is reported."""

import re
from collections.abc import Iterable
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


def explain(error: Any, known: Iterable[str]) -> str:
    """A pydantic `ValidationError` in the user's terms."""
    first = error.errors()[0]
    # Beside keys, a location names the members of a union that were tried.
    keys = [part for part in first["loc"] if not re.fullmatch(r"float|str|.*\[.*", str(part))]
    place = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys)[1:]
    if first["type"] in ("unexpected_keyword_argument", "extra_forbidden"):
        return f"Unknown key {place!r}.{did_you_mean(keys[-1], known) or ' Remove it.'}"
    if first["type"].startswith("missing"):
        return f"The key {place!r} is missing. Add it."
    return f"{place} is {first['input']!r}. {first['msg']}."
