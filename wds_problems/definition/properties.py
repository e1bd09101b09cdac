"""Conditions on what the file says of an element, such as `diameter <= 150 mm`."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputError, did_you_mean
from wds_problems.formats.formula import Formula
from wds_problems.hydraulics.model.network import Network
from wds_problems.units import LENGTHS, parse_quantity

ROUND_OFF = 1e-6  # a share; values so near are equal, as 6 in and 152.4 mm must be
_SIGNS = "<>=!≤≥"
_CONDITION = re.compile(rf"([^{_SIGNS}]*)([{_SIGNS}]+)(.*)", re.DOTALL)
_LENGTHS = {name: LENGTHS[name] for name in ("mm", "cm", "m", "km", "in", "ft", "mi")}
# For each sign, the sides of the bound on which it holds: below, at and above.
_SIDES = {
    "<": (-1,), "<=": (-1, 0), "≤": (-1, 0), "=": (0,), "==": (0,), "!=": (-1, 1),
    ">=": (0, 1), "≥": (0, 1), ">": (1,),
}  # fmt: skip


class _Measured(NamedTuple):
    """`values` are by node or link, and NaN where there is none. `unit` is the file's, if any."""

    values: np.ndarray
    unit: str


def _diameter(network: Network) -> _Measured:
    values = np.where(network.is_pipe, network.diameter, np.nan)
    return _Measured(values / network.units.diameter, network.units.diameter_name)


def _length(network: Network) -> _Measured:
    values = np.where(network.is_pipe, network.length, np.nan)
    return _Measured(values / network.units.length, network.units.length_name)


def _roughness(network: Network) -> _Measured:
    values = np.where(network.is_pipe, network.roughness, np.nan)
    if network.formula != Formula.DARCY_WEISBACH:
        return _Measured(values, "")
    if network.units.is_us:
        return _Measured(values, "millifeet")
    return _Measured(values, "mm")


def _main(network: Network) -> _Measured:
    """The widest pipe that meets there, of those that are open or that something may open."""
    diameters, unit = _diameter(network)
    widest = np.full(len(network.node_ids), np.nan)
    for ends in network.street_ends[network.can_flow].T:
        np.fmax.at(widest, ends, diameters[network.can_flow])
    return _Measured(widest, unit)


class _Property(NamedTuple):
    element: str
    measure: Callable[[Network], _Measured]
    example: str


PROPERTIES = {
    "diameter": _Property("pipe", _diameter, "diameter <= 150 mm"),
    "length": _Property("pipe", _length, "length > 100"),
    "roughness": _Property("pipe", _roughness, "roughness < 90"),
    "main": _Property("junction", _main, "main >= 150 mm"),
}


def is_condition(text: str) -> bool:
    return bool(_CONDITION.fullmatch(text))


def names_for(element: str) -> list[str]:
    """The properties that such elements can be selected by. Of links, only the pipes are."""
    if element == "link":
        element = "pipe"
    return [name for name, each in PROPERTIES.items() if each.element == element]


class Condition:
    """One comparison, for one kind of element. `argument` says in a refusal whose it is."""

    def __init__(self, text: str, network: Network, element: str, argument: str) -> None:
        parts = _CONDITION.fullmatch(text)
        assert parts is not None
        name, sign, bound = (part.strip() for part in parts.groups())
        self.name = name.lower()
        where = f"{argument}: {text!r}"
        is_two = re.search(r"\sor\s|\|", text, re.IGNORECASE)
        if is_two:
            raise InputError(f"{where} has two conditions. To take either, list them apart.")
        if sign not in _SIDES or is_condition(bound) or not name[:1].isalpha():
            raise InputError(
                f"{where} cannot be read. Write a property, one of < <= = != >= >, and a value. "
                "Join two for a range, as in 'length > 10 and length < 100'."
            )
        _check_name(self.name, element, where)
        self._sides = _SIDES[sign]
        self._values, self._unit = PROPERTIES[self.name].measure(network)
        self._bound = _in_files_unit(bound, self._unit, where)

    def among(self, indices: list[int]) -> list[int]:
        """Those of these nodes or links that meet it."""
        values = self._values[indices]
        side = np.sign(values - self._bound)
        side[np.isclose(values, self._bound, rtol=ROUND_OFF, atol=0)] = 0
        return np.array(indices, int)[np.isin(side, self._sides)].tolist()

    def range_among(self, indices: list[int]) -> str:
        """In words."""
        values = self._values[indices]
        values = values[~np.isnan(values)]
        if not len(values):
            return f"there is no {self.name}"
        least, most = f"{values.min():.7g}", f"{values.max():.7g}"
        if least == most:
            return f"the {self.name} is {least} {self._unit}".rstrip()
        return f"the {self.name} runs from {least} to {most} {self._unit}".rstrip()


def _check_name(name: str, element: str, where: str) -> None:
    own = names_for(element)
    if name in own:
        return
    cure = f"Select {element}s by an id, a pattern such as 'P*', or 'tag:NAME'."
    if own:
        example = PROPERTIES[own[0]].example
        cure = f"Select {element}s by {' or '.join(own)}, as in {example!r}."
    if name in PROPERTIES:
        owner = PROPERTIES[name].element
        raise InputError(f"{where} selects {owner}s, but {element}s are wanted here. {cure}")
    raise InputError(f"{where} names no property.{did_you_mean(name, own)} {cure}")


def _in_files_unit(bound: str, unit: str, where: str) -> float:
    if unit:
        known = _LENGTHS
        if unit == "millifeet":
            known = known | {unit: LENGTHS["ft"] / 1000}
        if bound.lstrip("0123456789. ").lower() in LENGTHS:  # any other spelling, such as inches
            known = LENGTHS | known
        return parse_quantity(bound, known, unit, where) / known[unit]
    try:
        return parse_quantity(bound, {"": 1.0}, "", where)
    except InputError:
        raise InputError(
            f"{where} needs a bare number, as this file's roughness has no unit."
        ) from None
