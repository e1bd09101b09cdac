"""Numbers as people and spreadsheets write them in a cell."""

import math
import re
import unicodedata
from numbers import Real
from typing import NamedTuple, SupportsFloat

from wds_problems.formats.tables.vocabulary import UNITS

CellValue = str | SupportsFloat  # an empty cell is ""

_LONGEST_FIGURE = 60  # characters
_NUMBER = re.compile(
    r"(?P<before>[^\d.,+-]*(?:(?<=[a-z/])\. ?)?)"
    r"(?P<digits>[-+]?[.,]?\d[\d.,' ]*?)(?P<exponent>e[-+]?\d+)?"
    r"(?:[.,][-–—]+| ?/[-=])?\s*(?P<after>(?:[^\d.,'\s]\D*)?|\D*/ ?\d+ ?\D+)",
    re.IGNORECASE,
)
_FRACTION = re.compile(r"(?:(\d+)[ .-]+)?(\d\d?)/(2|4|8|16|32|64)\s*(\D*)")
_CHAINAGE = re.compile(r"(?:[A-Za-z]{1,4}\.? ?)?(\d+) ?\+ ?(\d{1,3})(?:[.,](\d+))?")
_CURRENCY = (
    r"(?:[A-Z]{0,3}¤|(?!SDR|RDE|SCH|PFA)[A-Z]{3}|(?i:kr|zł|kč|n?rs|s?fr|r[pm]?|[ktu]shs?|tk|bs|s/|euros?|dollars?|won)"
    r"\.?)"
)
_BEFORE = re.compile(f"({_CURRENCY}|DN|[Øø⌀])?")
_AFTER = re.compile(rf"{_CURRENCY}??(?i:(?:/(\d+)?|per|por)?({'|'.join(UNITS)})\.?)?")


class Figure(NamedTuple):
    """A cell's digits, and the metres in the unit that it names, if any."""

    digits: str
    exponent: str = ""
    unit: float | None = None
    has_currency: bool = False


def plain(cell: object) -> CellValue:
    """Text without typography or a spreadsheet's quoting; a missing value as no text."""
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, Real):
        return cell
    if not isinstance(cell, str):
        return str(cell)
    text = cell
    if not text.isascii():
        text = re.sub("(?<=\\d)(?=[¼-¾⅛-⅞])", " ", text).replace("″", '"').replace("”", '"')
        text = re.sub(r"(?:^|(?<=\d))([¹²³⁴-⁹])[⁾)]?", r" (\1)", text)  # a footnote's mark
        text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", text))
        text = text.replace("−", "-").replace("’", "'").replace("⁄", "/")
    return re.sub(r"""^'(.*?)'?$|^="(.*)"$""", r"\1\2", text.strip()).replace("''", '"')


def with_one_currency_sign(text: str) -> str:
    """With ¤ in place of $, € and every other."""
    return "".join("¤" if unicodedata.category(sign) == "Sc" else sign for sign in text)


def figure(cell: CellValue) -> Figure | None:
    """The cell taken apart. None unless only a currency and a unit surround a number."""
    if not isinstance(cell, str):
        if isinstance(cell, bool) or not math.isfinite(cell):
            return None
        return Figure(repr(float(cell)))
    if fraction := _FRACTION.fullmatch(cell):
        return _figure(before="", digits="", exponent="", after=fraction[4])
    if len(cell) > _LONGEST_FIGURE:
        return None
    if match := _NUMBER.fullmatch(cell):
        return _figure(**match.groupdict(""))
    return None


def _figure(before: str, digits: str, exponent: str, after: str) -> Figure | None:
    before = with_one_currency_sign(before.replace(" ", ""))
    after = with_one_currency_sign(after.replace(" ", ""))
    ending = _AFTER.fullmatch(after)
    if not (ending and _BEFORE.fullmatch(before)):
        return None
    count, unit_name = ending.groups()
    unit = None
    if unit_name:
        unit = UNITS[unit_name.lower()] * int(count or 1)
    if unit == 0:
        unit = None
    return Figure(digits, exponent, unit, has_currency="¤" in before + after)


def is_figure(cell: CellValue) -> bool:
    """Whether it holds a number or a chainage."""
    return figure(cell) is not None or chainage(cell) is not None


class Chainage(NamedTuple):
    """As in 1+250. `digits` is how many follow the plus."""

    stations: int
    rest: float
    digits: int


def chainage(cell: CellValue) -> Chainage | None:
    """The cell as a chainage, if it is written as one."""
    if not isinstance(cell, str):
        return None
    match = _CHAINAGE.fullmatch(cell)
    if not match:
        return None
    return Chainage(int(match[1]), float(f"{match[2]}.{match[3] or 0}"), len(match[2]))


def decimal_mark(digits: str) -> str | None:
    """The decimal mark, where the digits alone settle it: `1,234` does not."""
    marks = re.findall("[.,]", digits)
    if not marks or re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", digits):
        return None
    last = marks[-1]
    if marks.count(last) == 1:
        return last
    # A mark that is repeated separates thousands.
    if last == ".":
        return ","
    return "."


def number(cell: CellValue, decimal: str | None) -> float:
    """The cell's value, with this decimal mark or else the one that its digits show.

    Raises a ValueError that says how to write it.
    """
    found = figure(cell)
    if found:
        if not isinstance(cell, str):
            return float(cell)
        fraction = _FRACTION.fullmatch(cell)
        if fraction and int(fraction[2]) < int(fraction[3]):
            return int(fraction[1] or 0) + int(fraction[2]) / int(fraction[3])
        mark = decimal
        if not mark:
            mark = decimal_mark(found.digits)
        if mark is None and re.search("[.,]", found.digits):
            raise ValueError(
                f"{cell!r} could hold a decimal mark or a thousands separator. Remove thousands "
                "separators, or name the decimal mark with decimal (--decimal)."
            )
        value = _value(found, mark or ".")
        if math.isfinite(value):
            return value
    if decimal:
        raise ValueError(f"is {cell!r}. Write a number with {decimal!r} as its decimal mark.")
    raise ValueError(f"is {cell!r}. Write a number.")


def _value(found: Figure, mark: str) -> float:
    """NaN unless the other marks stand where they would group thousands, or lakhs."""
    whole, _, decimals = found.digits.partition(mark)
    is_grouped_well = re.fullmatch(r"[-+]?(\d*|\d{1,3}([.,' ]\d\d)*([.,' ]\d{3})+)", whole)
    if not (found.digits and is_grouped_well and re.fullmatch(r"\d*", decimals)):
        return math.nan
    whole = re.sub("[.,' ]", "", whole)
    return float(f"{whole}.{decimals}{found.exponent}")
