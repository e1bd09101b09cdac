"""From a header as it is typed to the words of the vocabulary."""

import re
import unicodedata
from functools import cache, lru_cache

from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.cells import with_one_currency_sign

_LONGEST_HEADER = 300  # characters that are read
_LONGEST_COMPOUND = 39
_LONGEST_PART = 16
_TOKEN = re.compile(r"\d+(?:[.,]\d+)?|[a-z]+|[¤/%\"()\[\]]")
_SIGNS = {"ø": " diameter ", "⌀": " diameter ", "φ": " diameter ", "∅": " diameter "}
_SIGNS |= {"ε": " epsilon ", "μ": "u", "×": " x ", "°": "o", "#": " no ", "ł": "l"}
_STEMS = {"diam": "diameter", "rough": "roughness", "rugos": "roughness", "rauh": "roughness"}
_STEMS |= {"elev": "elevation"} | {word: word for word in words.COST if len(word) > 3}


@lru_cache(maxsize=4096)
def split_header(text: str, longest: int = _LONGEST_HEADER) -> tuple[tuple[str, ...], set[int]]:
    """Its words, numbers and signs, and the indices of those that stand in brackets."""
    found: list[str] = []
    bracketed = set()
    depth = 0
    for token in _TOKEN.findall(_folded(text[:longest])):
        if token in ("(", "["):
            depth += 1
        elif token in (")", "]"):
            depth = max(depth - 1, 0)
        else:
            for word in _words_in(token):
                if depth:
                    bracketed.add(len(found))
                found.append(word)
    return tuple(found), bracketed


def _folded(text: str) -> str:
    """In lower case without accents, and with signs and abbreviations spelt out."""
    text = with_one_currency_sign(text)
    text = re.sub(r"\bM ?(?=¤|[A-Z]{3}\b)|(?<=¤) ?M\b(?= ?/)|(?<=¤)M\b", " million ", text)
    text = re.sub(r"\bT(?=¤)|'000s?|\b000s\b|(?<=¤) ?000\b|\b1[,.]?000s\b", " thousand ", text)
    text = re.sub(r"\bK(?=¤)", " k ", text)
    text = re.sub(r"\b[A-Z]{1,2}(?=¤)", " ", text)  # R$, US$
    text = re.sub(r"(?<=[a-z])(?=[A-Z])(?!St\b)", " ", text)  # UnitCost, but not MwSt
    text = text.replace("''", '"')
    text = re.sub(r"(?<=\d)['′](?!\d)", " ft ", text)
    text = re.sub(r"\bS/(\.|(?=\)))", " ¤ ", text)
    text = re.sub(r"\bc/u\b", " each ", text)
    text = re.sub(r"\b[cs]/ (?=\w)", " ", text)  # con, sin
    text = unicodedata.normalize("NFKD", text).casefold()
    text = "".join(_SIGNS.get(sign, sign) for sign in text if not unicodedata.combining(sign))
    text = re.sub(r"\b([a-z])\.(?=[a-z]\b)", r"\1", text)  # I.D., a.s.l.
    text = re.sub(r"\b([1-9]\d{0,2})[., ](\d00)\b", r"\1\2", text)  # 1,000
    text = re.sub(r"\bmiles(?= de\b| ?¤)", "mil", text)  # Spanish for thousands
    text = re.sub(r"\bd-w\b", "dw", text)
    return re.sub(r"\bh[ -]w\b", "hw", text)


def _words_in(token: str) -> tuple[str, ...]:
    """The parts of a compound. An unknown word comes after the word that its stem suggests."""
    if token in words.KNOWN:
        return (token,)
    if len(token) > 4 and _parts(token):
        return _parts(token)
    for stem, meant in _STEMS.items():
        if stem in token:
            return meant, token
    return (token,)


@cache
def _parts(word: str) -> tuple[str, ...]:
    """A compound such as Innendurchmesser as known words; nothing if it is not one."""
    if word in words.KNOWN:
        return (word,)
    if len(word) > _LONGEST_COMPOUND:
        return ()
    for cut in range(min(len(word) - 1, _LONGEST_PART), 2, -1):
        first = word[:cut]
        rest = word[cut:]
        if first in words.KNOWN and (len(rest) > 2 or rest in words.UNITS) and _parts(rest):
            return first, *_parts(rest)
    return ()
