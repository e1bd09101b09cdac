"""A pipe's pressure class, as suppliers write it, and the pressure that it stands for."""

import re
import unicodedata
from typing import NamedTuple

from wds_problems.units import RATED_PRESSURES

_NUMBER = r"(\d+(?:[.,]\d+)?)"
# Each unit's spellings, and the metres of water in it. A plain "m" would be a length.
_UNITS = {
    r"bars?": RATED_PRESSURES["bar"],
    r"psig?": RATED_PRESSURES["psi"],
    r"kpa": RATED_PRESSURES["kPa"],
    r"mpa": RATED_PRESSURES["MPa"],
    r"kgf?\s*/\s*(?:cm\^?2|sq\.?\s*cm)|ksc": RATED_PRESSURES["kg/cm2"],
    r"atm": RATED_PRESSURES["atm"],
    r"m\.?\s*(?:head|h2o|wc|ws|c\.?a|c\.?e)": 1.0,
}
_NOMINAL_PRESSURE = re.compile(rf"(?<![a-z])PN[ -]?{_NUMBER}", re.IGNORECASE)
_WITH_UNIT = {
    re.compile(rf"(?<![\d.,]){_NUMBER}\s*(?:{spellings})(?![a-z])", re.IGNORECASE): metres
    for spellings, metres in _UNITS.items()
}
_UNRATED = re.compile(
    r"\b(?:(?i:class|classe|clase|klasse)[ -]*(?:[A-Z]{1,2}\b|[IVX]+\b|[A-Z]?-?\d+)"
    r"|(?i:s?dr|sch(?:edule)?\.?)[ -]?\d+(?:[.,]\d+)?|K-?\d\d?\b|C-?(?:25|30|40|50|64)\b)"
)


class PressureClass(NamedTuple):
    """`rating` is in metres of water. It is None where the `label` states no pressure."""

    label: str
    rating: float | None


def class_in(text: str) -> PressureClass | None:
    """The class that a product's name or a heading mentions, if any."""
    text = unicodedata.normalize("NFKC", text)
    labels = [match[0] for match in _UNRATED.finditer(text)]
    for pattern, metres in {_NOMINAL_PRESSURE: RATED_PRESSURES["bar"], **_WITH_UNIT}.items():
        if match := pattern.search(text):
            rating = float(match[1].replace(",", ".")) * metres
            return PressureClass(" ".join([*labels, match[0]]), rating)
    if labels:
        return PressureClass(" ".join(labels), None)
    return None
