"""The lines of an input file that EPANET 2.2 cannot read, to be left out or refused."""

import re
from collections.abc import Iterator
from typing import Protocol

from wds_problems.formats.inp_syntax import LINK_SECTIONS, NODE_SECTIONS


class Sectioned(Protocol):
    """What is asked here of an `InpFile`."""

    @property
    def headers(self) -> dict[int, str]: ...

    def count(self, *sections: str) -> int: ...

    def rows(self, *sections: str) -> Iterator[tuple[int, list[str]]]: ...


def ignorable_lines(inp: Sectioned) -> dict[str, list[int]]:
    """The indices of lines that do not affect hydraulics, under the words for what they are."""
    nodes = {tokens[0] for _, tokens in inp.rows(*NODE_SECTIONS)}
    links = {tokens[0] for _, tokens in inp.rows(*LINK_SECTIONS)}
    return {
        "coordinates for undefined nodes or links": [
            *(index for index, tokens in inp.rows("COORDINATES") if tokens[0] not in nodes),
            *(index for index, tokens in inp.rows("VERTICES") if tokens[0] not in links),
        ],
        "unused EPANET 2.3 settings": [
            *(index for index, section in inp.headers.items() if section == "LEAKAGE"),
            *(index for index, _ in inp.rows("LEAKAGE")),
            *(index for index, tokens in inp.rows("OPTIONS") if _is_backflow_option(tokens)),
        ],
    }


def unreadable_lines(inp: Sectioned) -> Iterator[tuple[int, str]]:
    """The index of each line that must be refused, with its fault and the cure."""
    for index, tokens in inp.rows("TIMES", "CONTROLS", "RULES"):
        for token in tokens:
            # EPANET overruns a buffer on such a time, and takes the process down.
            if re.fullmatch(r"[\d.]*(:+[\d.]+){3,}:*", token):
                yield index, f"the time {token} has too many parts. Write it as h:mm:ss."
    for index, feature in _newer_features(inp):
        fault = f"this uses {feature}, from EPANET 2.3."
        yield index, f"{fault} We run EPANET 2.2: model it another way."


def _is_backflow_option(tokens: list[str]) -> bool:
    return "BACKFLOW" in (token.upper() for token in tokens[:2])


def _newer_features(inp: Sectioned) -> Iterator[tuple[int, str]]:
    for index, tokens in inp.rows("LEAKAGE"):
        if any(token.strip("0.") for token in tokens[1:]):
            yield index, "pipe leakage ([LEAKAGE])"
    for index, tokens in inp.rows("VALVES"):
        if len(tokens) > 4 and tokens[4].upper() == "PCV":
            yield index, "a positional control valve (PCV)"
    for index, tokens in inp.rows("CONTROLS", "RULES"):
        if tokens[-1].upper() == "DISABLED":
            yield index, "a DISABLED control or rule"
    for index, tokens in inp.rows("OPTIONS"):
        words = " ".join(tokens).upper()
        if words in ("UNITS CMS", "PRESSURE BAR", "PRESSURE FEET"):
            yield index, f"the option {words}"
        if _is_backflow_option(tokens) and words.endswith("NO") and inp.count("EMITTERS"):
            yield index, "emitters without backflow"
