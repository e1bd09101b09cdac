"""A pipe's pressure class, as suppliers write it, and the pressure that it stands for."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from wds_problems.units import FOOT, RATED_PRESSURES

_NUMBER = r"\d+(?:[.,]\d+)?"
_METRES = r"(?:m|met(?:re|er|ro)s?)"
_OF_WATER = r"\.?\s*(?:of\s+)?(?:head|water(?! (?:main|pipe|line))|h2o|w\.?[cg]|ws|c\.?a|c\.?e)"
# Each unit's spellings, and the metres of water in it. A plain "m" would be a length.
_UNITS = {
    r"bar[sg]?": RATED_PRESSURES["bar"],
    r"psig?": RATED_PRESSURES["psi"],
    r"kpa": RATED_PRESSURES["kPa"],
    r"mpa": RATED_PRESSURES["MPa"],
    r"kgf?\s*/\s*(?:cm\^?2|sq\.?\s*cm)|ksc|kgf": RATED_PRESSURES["kg/cm2"],
    r"atm": RATED_PRESSURES["atm"],
    _METRES + _OF_WATER: 1.0,
    r"(?:ft|feet)" + _OF_WATER: FOOT,
}
_UNIT = rf"(?:{'|'.join(_UNITS)})(?![a-z])"
# What a unit of length or weight means where a pressure is spoken of.
_SHORT_UNITS = {_METRES: "m head", "ft|feet": "ft head", "kgs?": "kg/cm2"}
_LISTED = rf"(?:\s*(?:/|&|and|or|to)\s*{_NUMBER}(?![\d.,]| ?(?:mm|m\b|x|\")))*"  # as in PN 10/16
_RATED = re.compile(
    rf"(?i)(?:(?<![a-z])PN[ -]?)?(?<![\d.,])({_NUMBER})\s*({_UNIT})"
    rf"|(?<![a-z])(?:PN|PFA)[ :=-]{{0,2}}({_NUMBER}){_LISTED}"
)
_UNRATED = {
    "sdr": re.compile(rf"(?i)(?<![a-z])(?:s?dr|rde)[ :=-]{{0,2}}{_NUMBER}{_LISTED}"),
    "class": re.compile(
        r"\b(?:(?i:(?:classe?|clase|klasse|cl\.?)(?![a-z]))[ :-]*"
        rf"(?:[A-Z]?-?{_NUMBER}|['\"]?(?:[A-EL]A?|[IVX]+)\b['\"]?)"
        rf"|(?i:sch(?:edule)?\.?)[ -]?(?:10|20|40|80|120|160)\b|(?i:s[eé]rie) ?{_NUMBER}"
        r"|K-?\d\d?\b|C-?(?:25|30|40|50|64|100)\b|PC ?\d{3}\b)"
    ),
}
_CLASS_WORD = re.compile(r"(?i)\b(?:PN|PFA|S?DR|RDE|sch(?:edule)?|s[eé]rie|[ck]lass?e?)\b")
_HIGHEST_PN = 100
_TEST = r"(?:test|burst|proof|surge|prueba|ensa[iy]o|essai|[eé]preuve|pr[uü]f|berst|rotura|ruptur)"
NOT_WORKING = re.compile(rf"(?i){_TEST}|\bP[EM]A\b")
_TESTED = re.compile(
    rf"(?i){_TEST}[^,;\d]{{0,30}}{_NUMBER}\s*{_UNIT}|{_NUMBER}\s*{_UNIT}\W{{0,2}}{_TEST}"
    rf"|\bMRS\W{{0,3}}{_NUMBER}\s*MPa"
)
# In India, a class is called by its kg/cm² alone.
_KILOGRAMS = re.compile(r"(?i)(?<![\d.,])(?<!per )(2\.5|4|6|8|10|12\.5|15|16) ?kg\b(?! ?/| per)")
_CLASS_IN_METRES = re.compile(
    r"(?i)(\bclass (?:(\d\d?)|[A-E]))[ (=:–-]+([3-9]0|[12]\d0) ?m\b(?! head)\)?"
)
_HEAD = re.compile(
    rf"(?i)\b(?:pressure|head|rating|rated)[^,;\d]{{0,8}}({_NUMBER}) ?({_METRES}|ft|feet)\b"
    rf"(?!{_OF_WATER}| (?:length|long|coil))"
)


class PressureClass(NamedTuple):
    """`rating` is in metres of water. It is None where the `label` states no pressure."""

    label: str
    rating: float | None


@lru_cache(maxsize=4096)
def _mentions(text: str) -> dict[str, list[PressureClass]]:
    """By kind: "sdr", "class" and "rating"."""
    text = _spelt_out(text)
    unrated = _RATED.sub(" ; ", text)
    found = {}
    for kind, pattern in _UNRATED.items():
        found[kind] = [PressureClass(match[0], None) for match in pattern.finditer(unrated)]
    found["rating"] = [PressureClass(match[0], _rating(match)) for match in _RATED.finditer(text)]
    return {kind: classes for kind, classes in found.items() if classes}


def _spelt_out(text: str) -> str:
    """Without its test pressures, and with the whole unit of each other pressure."""
    text = _TESTED.sub(" ", unicodedata.normalize("NFKC", text)).replace("P.N.", "PN")
    text = re.sub(
        r"(?i)(?<![\d.,])(?<!class )([12](?= )|\d(?! ))[ ,.](\d[05]0 ?kPa)", r"\1\2", text
    )
    if not NOT_WORKING.search(text) and "pressure pipe" not in text.lower():
        text = _HEAD.sub(r"\1 \2 head", text)
    text = re.sub(r"(?i)\b(?:standard )?dimension ratio(?: of| is)?(?=:? \d)", "SDR", text)
    text = _CLASS_IN_METRES.sub(_as_head, text)
    if not re.search(r"(?i)weigh|wt\b|mass|peso|poids|gewicht", text):
        text = _KILOGRAMS.sub(r"\1 kg/cm2", text)
    return text


def _as_head(match: re.Match[str]) -> str:
    """Class 6 (60 m) and Class B (60 m) name a head, but Class 9 (6 m) a length."""
    label, number, metres = match.groups()
    is_head = int(metres) not in (50, 100)  # as long as coils are
    if number:
        is_head = int(metres) == 10 * int(number)
    if is_head:
        return f"{label} {metres} m head"
    return match[0]


def _rating(match: re.Match[str]) -> float:
    figure, unit, nominal = match.groups()
    if nominal:
        return float(nominal.replace(",", ".")) * RATED_PRESSURES["bar"]
    metres = next(size for each, size in _UNITS.items() if re.fullmatch(each, unit, re.IGNORECASE))
    return float(figure.replace(",", ".")) * metres


def class_in(text: str) -> PressureClass | None:
    """The class that a product's name or a heading mentions, if any. Of several, the weakest."""
    found = [_weakest(classes) for classes in _mentions(text).values()]
    if not found:
        return None
    return PressureClass(" ".join(each.label for each in found), found[-1].rating)


def _weakest(classes: list[PressureClass]) -> PressureClass:
    """The first, unless another is lower by more than the rounding between two units."""
    lowest = min(classes, key=lambda each: each.rating or 0)
    if (lowest.rating or 0) < 0.9 * (classes[0].rating or 0):
        return lowest
    return classes[0]


def names_several(text: str) -> bool:
    """Whether it speaks of several classes, as a title does of those in its list."""
    for classes in _mentions(text).values():
        if any(re.search(r"\d\s*(/|&|and|or|to)\s*\d", each.label) for each in classes):
            return True
        if not all(_is_same(each, classes[0]) for each in classes):
            return True
    return False


def _is_same(one: PressureClass, other: PressureClass) -> bool:
    if one.rating and other.rating:
        return 0.9 < one.rating / other.rating < 1.1
    return class_key(one.label) == class_key(other.label)


def class_key(label: str) -> str:
    """The same however the label is spaced or cased."""
    return re.sub(r"[\s:=-]", "", label).replace(",", ".").casefold()


def without_classes(text: str) -> str:
    """The text with a blank in place of each class and each pressure."""
    text = _spelt_out(text)
    for pattern in (_RATED, *_UNRATED.values()):
        text = pattern.sub(" ", text)
    return text


def sdr_in(text: str) -> float | None:
    """The ratio of outside diameter to wall that it names, if it names one only."""
    found = _mentions(text).get("sdr")
    if not found or names_several(" ".join(each.label for each in found)):
        return None
    return float(re.findall(_NUMBER, found[0].label)[0].replace(",", "."))


def in_legend(text: str, label: str) -> PressureClass | None:
    """The rating that a text such as "Class B = 6 bar, Class C = 9 bar" gives to a class."""
    text = _spelt_out(text)
    starts = sorted(match.start() for each in _UNRATED.values() for match in each.finditer(text))
    for start, end in pairwise([*starts, len(text)]):
        entry = text[start:end]
        found = class_in(entry)
        is_own = found and class_key(found.label).startswith(class_key(label))
        if found and is_own and found.rating and not names_several(entry):
            return found
    return None


def class_under(header: str, cell: str) -> PressureClass | None:
    """What a cell in a column of classes or pressures says, with what its header adds."""
    if not re.search(r"\w", cell) or re.fullmatch(r"(?i)n/?\.?a\.?", cell):
        return None
    if found := class_in(cell):
        return found
    cell = re.sub(r"(?<=\d)[.,]00?$", "", cell)
    names = _CLASS_WORD.findall(header)
    parts = re.split(" ?/ ?", cell)
    if len(names) > 1 and len(parts) == len(names):  # as 11/16 is under SDR/PN
        return class_in(" ".join(map(" ".join, zip(names, parts, strict=True))))
    if match := re.fullmatch(rf"({_NUMBER}) ?(\D*)", cell):
        unit = _unit_in(match[2] or header)
        if "PN" in header.upper() and unit.lower() in ("", "bar"):
            if float(match[1].replace(",", ".")) > _HIGHEST_PN:  # a part number
                return None
            return class_in(f"PN {match[1]}")
        if unit:
            return class_in(f"{match[1]} {unit}")
    if names and (labelled := class_in(f"{names[0]} {cell}")):
        return labelled
    return PressureClass(cell, None)


def _unit_in(text: str) -> str:
    """The unit of pressure in a header, as it is written after a figure."""
    if found := re.search(rf"(?i)(?<![a-z]){_UNIT}", text):
        return found[0]
    for spellings, unit in _SHORT_UNITS.items():
        if re.search(rf"(?i)(?<![a-z])(?:{spellings})\b", text):
            return unit
    return ""


def names_pressure_unit(text: str) -> bool:
    """Whether it has a unit that only a pressure has."""
    return bool(re.search(rf"(?i)(?<![a-z]){_UNIT}", text))


def completed(nearer: PressureClass | None, farther: PressureClass) -> PressureClass:
    """A row's class with what a farther text adds, unless that speaks of another class."""
    if nearer is None:
        return farther
    own = _mentions(nearer.label)
    more = _mentions(farther.label)
    if any(not _is_same(own[kind][0], more[kind][0]) for kind in own.keys() & more.keys()):
        return nearer
    added: Iterable[PressureClass] = [more[kind][0] for kind in more if kind not in own]
    if not more and farther.label not in nearer.label:
        added = [farther]
    parts = sorted([nearer, *added], key=lambda each: each.rating is not None)
    return PressureClass(" ".join(each.label for each in parts), parts[-1].rating)
