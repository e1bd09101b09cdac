"""Whether a tariff's prices are in cents, or for a MWh."""

import re

from wds_problems.errors import InputError
from wds_problems.formats.tables.cells import with_one_currency_sign

_CENT = r"(p|c|ct|c¤|¤c|pence|cents?|snt|sen|öre|øre|paise)"
_IN_CENTS = re.compile(
    rf"(?<![a-z]){_CENT}\.?\s*(/|per )\s*([km]wh|unit)|[(\[]{_CENT}[)\]]|^[\d.,]+ ?{_CENT}$"
    r"|(?<!\d )(?<!per )\b(pence|cents)\b"
)
_CURRENCY = re.compile(r"¤|\b([a-z]{3}|kr|euros?) ?/ ?[km]wh")
_ENERGY = re.compile(r"[km]wh")
# As in a note of "500 MWh a year" or "a levy of 0.8p/kWh", which says nothing of the table.
_OTHER_AMOUNT = re.compile(r"\b\d{1,3}([.,]\d+)*\s*\S{0,5}\s*(/|per )?\s*[km]wh", re.IGNORECASE)


def _folded(text: str) -> str:
    return with_one_currency_sign(text.replace("¢", "c")).lower()


def without_other_amounts(note: str) -> str:
    return _OTHER_AMOUNT.sub("", note)


def names_a_unit(text: str) -> bool:
    return bool(_ENERGY.search(_folded(text)) or _IN_CENTS.search(_folded(text)))


def unknown_unit(heading: str) -> str:
    """Any in the form money/energy that is not understood."""
    found = re.search(r"([^\s(\[]+) ?/ ?([^\s)\]]+)", heading)
    if not found or re.fullmatch(r"(?i)sat\w*/sun\w*", found[0]):
        return ""
    money, energy = found.groups()
    is_currency = re.search(r"¤|^[A-Z]{3}$", with_one_currency_sign(money))
    is_word = re.fullmatch(rf"{_CENT}\.?|kr|euros?|price|rate|cost", _folded(money))
    if (is_currency or is_word) and re.match(r"[km]wh|unit", energy.lower()):
        return ""
    return found[0]


def divisor_for_kwh(texts: list[str], place: str) -> int:
    """What a price is divided by. Of the `texts` around it, the first that names a unit counts."""
    texts = [_folded(text) for text in texts]
    divisor = 1
    energy = next(filter(_ENERGY.search, texts), "")
    if "mwh" in energy:
        divisor = 1000
        if "kwh" in energy:
            raise InputError(f"{place}: is the price for a kWh or a MWh? Name one in its heading.")
    money = (text for text in texts if _IN_CENTS.search(text) or _CURRENCY.search(text))
    if _IN_CENTS.search(next(money, "")):
        divisor *= 100
    return divisor
