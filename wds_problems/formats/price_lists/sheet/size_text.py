"""A pipe's size as it stands in a text: 110 x 6,6, or 100 mm (4"), or 6" PVC water main."""

import re
from functools import lru_cache
from typing import NamedTuple

from wds_problems.formats.price_lists.ratings import without_classes
from wds_problems.formats.price_lists.sheet.grid import LONGEST_TEXT
from wds_problems.formats.price_lists.sheet.wording import INERT
from wds_problems.formats.tables import cells
from wds_problems.units import INCH

_DECIMAL = r"\d+(?:[.,]\d+)?"
_NUMBER = rf"(?:\d+[ .-])?\d\d?/(?:2|4|8|16)(?!\d)|{_DECIMAL}"
_INCHES = r"\"|-?in(?:ch|ches)?\b\.?|pulg\w*\.?|plg\b|pol\b|zoll"
_UNIT = rf"mm(?![a-wyz])|cm\b|{_INCHES}"
_LONG = r"\s*(?:m\b|ml\b|mt|met|ft|feet|foot|'|°|deg|%|kg)"
_INSIDE = r"i\.?d\.?|dint|int(?:ernal|erior|erno)?\.?|inside|bore"
_OUTSIDE = r"o\.?d\.?|d[ae](?= ?\d)|dext|ext(?:ernal|erior|erno)?\.?|outside|outer"
_MARK = rf"{_INSIDE}|{_OUTSIDE}|d[ni]?|n[bdw]|nps|[øφ⌀∅]|di[aáâ]\w*\.?"
_SIZE = re.compile(
    rf"(?i)(?:(?<![^\W\d])(?P<before>{_MARK})\s*[:=]?\s*|(?<![\w.,]))"
    rf"(?P<size>(?>{_NUMBER}))(?!{_LONG})\s*(?P<unit>{_UNIT})?"
    rf"(?:\s*[x×*]\s*(?P<wall>(?>{_DECIMAL}))(?!{_LONG})\s*(?P<wall_unit>{_UNIT})?)?"
    rf"(?:\s*\(?(?P<after>{_INSIDE}|{_OUTSIDE}|n\.?b|dia\w*|[øφ⌀∅])(?![a-z]|\W{{0,2}}\d))?"
)
_WALL = re.compile(
    rf"(?i)\b(?:wall(?: thickness)?|thickness|espesor|esp\.?|[eé]p\.?|[es] ?=)\s*[:=]?\s*"
    rf"({_DECIMAL})\s*(?:mm)?|({_DECIMAL}) ?mm (?:wall|thick\w*)\b(?!(?: thickness)?\W{{0,3}}\d)"
)
_PAIR = re.compile(rf"(\d\d+(?:[.,]\d+)?) ?/ ?({_DECIMAL}) ?(mm)?")  # outside and inside


class SizeText(NamedTuple):
    """`size` and `wall` are figures as they are written. `kind` is "inside", "outside" or empty.

    It `is_marked` as a size by a unit, a wall or a sign such as DN.
    """

    size: str
    unit: str = ""
    wall: str = ""
    kind: str = ""
    is_marked: bool = True

    @property
    def figure(self) -> str:
        return f"{self.size} {self.unit}".strip()

    @property
    def value(self) -> float:
        return _value(self.size)


def _value(digits: str) -> float:
    try:
        return cells.number(digits.replace(",", "."), ".")
    except ValueError:
        return 0.0


@lru_cache(maxsize=4096)
def size_in(text: str, usual_unit: float = 0.001) -> SizeText | None:
    """Of one size in two units, that in the `usual_unit`. None if it has no size, or several."""
    text = re.sub(r"(?<=[^\W\d]),|(?<=PE100),|(?<=PE80),", ", ", text[:LONGEST_TEXT])
    text = INERT.sub(" ", without_classes(text))
    if pair := _PAIR.fullmatch(text.strip()):
        smaller, larger = sorted(pair.groups()[:2], key=_value)
        if 0.7 * _value(larger) < _value(smaller) < _value(larger):
            return SizeText(smaller, pair[3] or "", kind="inside")
    wall = _WALL.search(text)
    matches = list(_SIZE.finditer(_WALL.sub(" ", text)))
    found = [each for each in map(_size, matches) if each]
    marked = [each for each in found if each.is_marked]
    is_glossed = re.fullmatch(rf"({_NUMBER}) ?\(({_NUMBER}) ?({_INCHES})?\)", text.strip())
    if is_glossed:  # as in 100 (4")
        marked = found[:1]
    is_mistyped = re.search(r"^#|\d[^\W\d]", text)
    if not marked and len(matches) == 1 and not is_mistyped:
        marked = found
    if not marked or re.search(r"(?i)\d ?(?:mm)? ?(?:[-–]|to) ?\d+ ?mm", text):
        return None

    def rank(each: SizeText) -> tuple[bool, ...]:
        is_usual = (each.unit == "in") == (usual_unit == INCH)
        return each.kind == "inside", bool(each.wall), each.kind != "outside", is_usual

    best = max(marked, key=rank)
    if wall and not best.wall:
        outer = next((each for each in marked if each.kind == "outside"), None)
        if outer and best.kind != "inside":
            best = outer
        return best._replace(wall=wall[1] or wall[2])
    return best


def _size(match: re.Match[str]) -> SizeText | None:
    """None for two sizes, as a reducer has."""
    unit = (match["unit"] or match["wall_unit"] or "").lower()
    if unit not in ("", "mm", "cm") or "/" in match["size"]:
        unit = "in"
    kind = ""
    for mark in filter(None, (match["before"], match["after"])):
        if re.fullmatch(_INSIDE, mark, re.IGNORECASE):
            kind = "inside"
        elif re.fullmatch(f"{_OUTSIDE}|da", mark, re.IGNORECASE):
            kind = "outside"
    wall = match["wall"] or ""
    if wall and _value(wall) >= 1000:  # a length in mm
        wall = ""
    if wall and _value(wall) > 0.25 * _value(match["size"]):
        return None
    if wall and not kind:
        kind = "outside"
    is_marked = bool(unit or wall or match["before"] or match["after"])
    return SizeText(match["size"], unit, wall, kind, is_marked)
