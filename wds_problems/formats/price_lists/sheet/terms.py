"""Terms of sale whose figures change no price: tax on top, instalments and free carriage."""

import re

from wds_problems.formats.price_lists.sheet import wording
from wds_problems.formats.tables import vocabulary as words

_PERCENT = r"\d+(?:[.,]\d+)? ?%"
_TAX = rf"\b(?:sales )?(?:{'|'.join(sorted(words.TAX - words.DISCOUNT))})\b"
_TAX_RATE = rf"{_TAX}[ .:(@]*(?:at |of |de )?{_PERCENT}"
_BEFORE = (
    r"\b(?:ex|ex[ck]l\w*(?: of)?|zzgl|plus|without|before|subject to|sin|sem|hors|ohne|m[aá]s"
    r"|(?:not|no|n[aã]o) inclu\w+)"
)
_AFTER = r"(?:extra|excluded|(?:not|no|n[aã]o) inclu\w+|en sus|non comprise?|(?:to|will) be added)"
_HARMLESS = re.compile(
    rf"{_BEFORE}[ .]+(?:{_TAX_RATE}|{_PERCENT} (?:de )?{_TAX})"
    rf"|(?:{_TAX_RATE}|^{_PERCENT} {_TAX})[ )]*(?:is )?{_AFTER}"
    rf"|{_TAX} {_AFTER}[ (@]*(?:at )?{_PERCENT}"
    rf"|^{_TAX_RATE}\)? \d[\d.,]*$"  # a line among a quote's totals
    rf"|\b{_PERCENT} \d\d,? net \d\d\b"
    r"|(?:carriage paid|free delivery|franco de port) (?:on|for|[aà]) "
    r"(?:orders (?:over|above)|partir de) \W?\d[\d., ]*",
    re.IGNORECASE,
)
_INSTALMENT = re.compile(
    rf"(?i){_PERCENT} (?=(?:T/T )?(?:in |de |d')?(?:advance|deposit|down payment|with order"
    r"|(?:on|before) (?:order|delivery|shipment|dispatch)|anticipo|acompte|anzahlung)\b)"
)
_OF_PRICES = re.compile(r"\b(?:pri[cx]|prec|preis|rate|add|plus|extra|off\b)|\+")


def without_terms(text: str) -> str:
    """Only their own figures go, so that any other in the text still draws a warning."""
    plain = wording.folded(text)
    text = _HARMLESS.sub(" ", text)
    if any(each.search(plain) for each in (_OF_PRICES, wording.CHANGE, wording.DISCOUNT)):
        return text
    return _INSTALMENT.sub(" ", text)
