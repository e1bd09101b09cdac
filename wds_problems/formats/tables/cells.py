"""Numbers as people and spreadsheets write them in a cell."""

import math
import re
import unicodedata
from numbers import Real
from typing import Any, NamedTuple

from wds_problems.formats.tables.vocabulary import UNITS

_NUMBER = re.compile(
    r"(?P<before>[^\d.,+-]*)(?P<digits>[-+]?[.,]?\d[\d.,' ]*?)(?P<exponent>e[-+]?\d+)?"
    r"(?:[.,]-)?\s*(?P<after>(?:[^\d.,'\s]\D*)?|\D*/ ?\d+ ?\D+)",
    re.IGNORECASE,
)
_FRACTION = re.compile(r"(?:(\d+)[ .-]+)?(\d\d?)/(2|4|8|16|32|64)\s*(\D*)")
_CHAINAGE = re.compile(r"(?:[A-Za-z]{1,4}\.? ?)?(\d+) ?\+ ?(\d{1,3})(?:[.,](\d+))?")
_CURRENCY = r"(?:[A-Z]{0,3}¤|[A-Z]{3}|(?i:kr|zł|kč|rs|fr|r|euros?|dollars?|won)\.?)"
_BEFORE = re.compile(f"({_CURRENCY}|DN|[Øø⌀])?")
_AFTER = re.compile(rf"{_CURRENCY}??(?i:(?:/(\d+)?|per|por)?({'|'.join(UNITS)})\.?)?")


class Figure(NamedTuple):
    """A cell's digits, and the metres in the unit that it names, if any."""

    digits: str
    exponent: str = ""
    unit: float | None = None
    has_currency: bool = False


def plain(cell: Any) -> Any:
    """Text without typography or a spreadsheet's quoting; a missing value as no text."""
    if not isinstance(cell, str):
        is_missing = cell is None or (isinstance(cell, float) and math.isnan(cell))
        return "" if is_missing else cell if isinstance(cell, Real) else str(cell)
    if not cell.isascii():
        cell = re.sub("(?<=\\d)(?=[¼-¾⅛-⅞])", " ", cell).replace("″", '"').replace("”", '"')
        cell = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", cell))
        cell = cell.replace("−", "-").replace("’", "'").replace("⁄", "/")
    return re.sub(r"""^'(.*?)'?$|^="(.*)"$""", r"\1\2", cell.strip()).replace("''", '"')


def figure(cell: Any) -> Figure | None:
    """None unless only a currency and a unit surround a number."""
    if not isinstance(cell, str):
        return (
            Figure(repr(float(cell)))
            if math.isfinite(cell) and not isinstance(cell, bool)
            else None
        )
    match = _FRACTION.fullmatch(cell)
    before, digits, exponent, after = "", "", "", match[4] if match else ""
    if not match:
        if len(cell) > 60 or not (match := _NUMBER.fullmatch(cell)):
            return None
        before, digits, exponent, after = match.groups("")
    before, after = (
        "".join("¤" if unicodedata.category(c) == "Sc" else c for c in text if c != " ")
        for text in (before, after)
    )
    if not (_BEFORE.fullmatch(before) and (ending := _AFTER.fullmatch(after))):
        return None
    unit = ending[2] and UNITS[ending[2].lower()] * int(ending[1] or 1)
    return Figure(digits, exponent, unit or None, "¤" in before + after)


def is_figure(cell: Any) -> bool:
    return figure(cell) is not None or chainage(cell) is not None


class Chainage(NamedTuple):
    """As in 1+250. `digits` is how many follow the plus."""

    stations: int
    rest: float
    digits: int


def chainage(cell: Any) -> Chainage | None:
    if not (isinstance(cell, str) and (match := _CHAINAGE.fullmatch(cell))):
        return None
    return Chainage(int(match[1]), float(f"{match[2]}.{match[3] or 0}"), len(match[2]))


def decimal_mark(digits: str) -> str | None:
    """The decimal mark, where the digits alone settle it: `1,234` does not."""
    marks = re.findall("[.,]", digits)
    if not marks or re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", digits):
        return None
    if marks.count(marks[-1]) > 1:
        return "," if marks[-1] == "." else "."
    return marks[-1]


def number(cell: Any, decimal: str | None) -> float:
    """Raises a ValueError that says how to write it."""
    if found := figure(cell):
        if not isinstance(cell, str):
            return float(cell)
        if (match := _FRACTION.fullmatch(cell)) and int(match[2]) < int(match[3]):
            return int(match[1] or 0) + int(match[2]) / int(match[3])
        mark = decimal or decimal_mark(found.digits)
        if mark is None and re.search("[.,]", found.digits):
            raise ValueError(
                f"{cell!r} could hold a decimal mark or a thousands separator. Remove thousands "
                "separators, or name the decimal mark with decimal (--decimal)."
            )
        whole, _, fraction = found.digits.partition(mark or ".")
        grouped = re.fullmatch(r"[-+]?(\d*|\d{1,3}([.,' ]\d\d)*([.,' ]\d{3})+)", whole)
        if found.digits and grouped and re.fullmatch(r"\d*", fraction):
            whole = re.sub("[.,' ]", "", whole)
            if math.isfinite(value := float(f"{whole}.{fraction}{found.exponent}")):
                return value
    hint = f" with {decimal!r} as its decimal mark" if decimal else ""
    raise ValueError(f"is {cell!r}. Write a number{hint}.")
