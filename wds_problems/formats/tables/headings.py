"""A column's header, read word by word. Every number and unit in it must be accounted for."""

import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from wds_problems.formats.tables import vocabulary as words

_TOKEN = re.compile(r"\d+(?:[.,]\d+)?|[a-z]+|[¤/%\"()\[\]]")
_SIGNS = {"ø": " diameter ", "⌀": " diameter ", "φ": " diameter ", "∅": " diameter "}
_SIGNS |= {"ε": " epsilon ", "μ": "u", "×": " x ", "°": "o", "#": " no "}
_STEMS = {"diam": "diameter", "rough": "roughness", "rugos": "roughness", "rauh": "roughness"}
_STEMS |= {"elev": "elevation"} | {word: word for word in words.COST if len(word) > 3}


class HeadingError(Exception):
    """What is wrong with a header, to be told with its file and its cure."""


class Basis(NamedTuple):
    """What a price is for, if that is said: `metres` of pipe, or one piece. And its `factor`."""

    metres: float | None = None
    is_piece: bool = False
    factor: float = 1.0


def _folded(text: str) -> str:
    text = "".join("¤" if unicodedata.category(c) == "Sc" else c for c in text)
    text = re.sub(r"\bM ?(?=¤|[A-Z]{3}\b)|(?<=¤) ?M\b(?= ?/)|(?<=¤)M\b", " million ", text)
    text = re.sub(r"\bT(?=¤)|'000s?|\b000s\b|(?<=¤) ?000\b|\b1[,.]?000s\b", " thousand ", text)
    text = re.sub(r"\b[A-Z]{1,2}(?=¤)", lambda m: " k " if m[0] == "K" else " ", text)  # R$, US$
    text = re.sub(r"(?<=[a-z])(?=[A-Z])(?!St\b)", " ", text).replace("''", '"')  # but MwSt
    text = re.sub(r"(?<=\d)['′](?!\d)", " ft ", text).replace("S/.", " ¤ ")
    text = re.sub(r"\b[cs]/ (?=\w)", " ", re.sub(r"\bc/u\b", " each ", text))  # con, sin
    text = unicodedata.normalize("NFKD", text).casefold()
    text = "".join(_SIGNS.get(c, c) for c in text if not unicodedata.combining(c))
    text = re.sub(r"\b([a-z])\.(?=[a-z]\b)", r"\1", text)  # I.D., a.s.l.
    text = re.sub(r"\b([1-9]\d{0,2})[., ](\d00)\b", r"\1\2", text)
    text = re.sub(r"\bmiles(?= de\b| ?¤)", "mil", text)
    return re.sub(r"\bh[ -]w\b", "hw", re.sub(r"\bd-w\b", "dw", text))


@cache
def _parts(word: str) -> tuple[str, ...]:
    """A compound such as Innendurchmesser as known words; nothing if it is not one."""
    if word in words.KNOWN:
        return (word,)
    for cut in range(min(len(word) - 1, 16), 2, -1) if len(word) < 40 else ():
        rest = word[cut:]
        if word[:cut] in words.KNOWN and (len(rest) > 2 or rest in words.UNITS) and _parts(rest):
            return word[:cut], *_parts(rest)
    return ()


def _number(word: str) -> float | None:
    return float(word.replace(",", ".")) if word[:1].isdigit() else None


class Heading:
    def __init__(self, text: str) -> None:
        self.text, self.words, self._bracketed = text, list[str](), set[int]()
        depth = 0
        for token in _TOKEN.findall(_folded(text[:300])):
            if token in "([" or token in ")]":
                depth = max(depth + (1 if token in "([" else -1), 0)
                continue
            parts = _parts(token) if len(token) > 4 else ()
            stems = [
                meant
                for stem, meant in _STEMS.items()
                if stem in token and token not in words.KNOWN
            ]
            for word in parts or [*stems[:1], token]:
                self._bracketed |= {len(self.words)} if depth else set()
                self.words.append(word)
        self.unknown: list[str] = []  # words that were passed over, and are no number or unit

    def has(self, *kinds: Collection[str]) -> bool:
        return any(word in kind for word in self.words for kind in kinds)

    def is_just(self, names: Collection[str], *beside: Collection[str]) -> bool:
        """Whether it is one of these, with a unit at most. A letter means something only alone."""
        rest = [w for w in self.words if not any(w in kind for kind in (words.UNITS, *beside))]
        return bool(rest) and all(word in names for word in rest)

    def _word(self, index: int) -> str:
        return self.words[index] if 0 <= index < len(self.words) else ""

    def _is_unit(self, index: int) -> bool:
        if (word := self._word(index)) != "in":
            return word in words.UNITS
        following = self._word(index + 1)  # as in "length in m"
        return (
            not following
            or (index in self._bracketed) != (index + 1 in self._bracketed)
            or (following in words.NOMINAL | words.INSIDE | words.OUTSIDE | words.PER)
        )

    @property
    def names_a_unit(self) -> bool:
        return any(map(self._is_unit, range(len(self.words))))

    def length_unit(self, *meanings: Collection[str]) -> float | None:
        """Metres in the unit of a column of lengths. Its other words should be of `meanings`."""
        used = set(filter(self._is_unit, range(len(self.words))))
        sizes = {words.UNITS[self.words[index]] for index in used}
        if len(sizes) > 1:
            raise HeadingError("it mixes units")
        self._account(used, {"/"}, *meanings)
        return sizes.pop() if sizes else None

    def basis(self, is_note: bool = False) -> Basis:
        """Of a column of prices. In a note, only what follows "per" or "in" counts."""
        used: set[int] = set()
        pers, others, is_piece = self._lengths(used), list[float](), False
        for index, word in enumerate(self.words):
            if index in used:
                continue
            count = _number(self._word(index - 1))
            if self._is_unit(index) and word != "in" and not is_note:
                if index and not count and self._word(index - 1) not in words.KNOWN and is_piece:
                    raise HeadingError(f"{self._word(index - 1)!r} is not a number in digits")
                used |= {index, index - 1} if count else {index}
                if not {self._word(index + 1), self._word(index - 2)} & words.DEPTH:
                    others.append((count or 1) * words.UNITS[word])
            elif word in words.PIECE or (word in words.PIPE and self._word(index - 1) in words.PER):
                is_piece |= not is_note or self._word(index - 1) in words.PER
                used.add(index)
        if pers and self.has(words.LENGTH, words.PIECE):  # as in "per m, in 6 m lengths"
            others = []
        if len(pers) > 1 or len({*pers, *others}) > 1:
            raise HeadingError("it names two lengths that the price could be for")
        factor = self._factor(used, is_note)
        if "M$" in self.text and self.has({"precio", "costo", "valor"}):
            raise HeadingError("M$ means thousands in some countries, and millions in others")
        if not is_note:
            meanings = words.COST, words.RATE, words.COST_PART, words.LENGTH, words.SALES_UNIT
            self._account(used, *meanings, words.CURRENCY, words.TAX, words.DEPTH, words.PER, {"x"})
        metres = next(iter(pers + others), None)
        return Basis(metres, is_piece and not metres, factor)

    def _lengths(self, used: set[int]) -> list[float]:
        """Those that follow "per". Anything else that does must be harmless."""
        lengths = []
        for index in (i for i, word in enumerate(self.words) if word in words.PER):
            at, count = index + 1, 1.0
            while self._word(at) in words.FILLER and not self._is_unit(at):
                at += 1
            if self._word(at) in words.FACTORS or _number(self._word(at)):
                count, at = (
                    words.FACTORS.get(self._word(at)) or _number(self._word(at)) or 1,
                    at + 1,
                )
                at += self._word(at) in words.FILLER and not self._is_unit(at)
            if self._word(at) in words.UNITS:
                lengths.append(count * words.UNITS[self._word(at)])
                used.update(range(index, at + 1))
                continue
            harmless = (
                words.LENGTH,
                words.PIECE,
                words.PIPE,
                words.SALES_UNIT,
                words.COST,
                words.COST_PART,
            )
            thing = self._word(at)
            is_harmless = any(
                thing in kind for kind in (*harmless, words.TAX, words.CURRENCY)
            ) or _number(thing)
            if thing and not is_harmless and self.words[index] not in ("le", "les", "au"):
                raise HeadingError(
                    f"{thing!r} is an unknown unit here, as a price must be for a length"
                )
        return lengths

    def factor(self) -> float:
        """The thousands or millions that its figures count in, whatever else it says."""
        used: set[int] = set()
        with suppress(HeadingError):
            self._lengths(used)
        return self._factor(used, is_note=False)

    def _factor(self, used: set[int], is_note: bool) -> float:
        factor = 1.0
        for index, word in enumerate(self.words):
            before, after = self._word(index - 1), self._word(index + 1)
            size = words.FACTORS.get(word)
            if word in ("1000", "1000000") and ({before, after} & {"x", "in", *words.CURRENCY}):
                size = float(word)
            is_meant = not is_note or before in ("in", "en", "em") or after in words.CURRENCY
            if size and index not in used and is_meant and not (word == "k" and _number(after)):
                factor *= size
                used.add(index)
        return factor

    def _account(self, used: set[int], *meanings: Collection[str]) -> None:
        harmless = *meanings, words.FILLER, words.PIPE, words.GRADE
        for index, word in enumerate(self.words):
            if index in used or any(word in kind for kind in harmless):
                continue
            is_tax = self.has(words.TAX) and "%" in (word, self._word(index + 1))
            if _number(word) is not None:
                is_grade = self._word(index - 1) in words.GRADE and self._word(index - 1) != "en"
                is_year = re.fullmatch(r"(19|20)\d\d", word) and not self._is_unit(index + 1)
                is_date = re.search(
                    r"\b\d\d?[./-](\d\d?[./-])?20\d\d|\b20\d\d[/-]\d\d\b", self.text
                )
                if not (is_grade or is_year or is_tax or is_date):
                    raise HeadingError(f"the number {word} in it has no clear meaning")
            elif is_tax or (
                len(word) == 3
                and word.upper() in self.text
                and word not in words.KNOWN
                and words.CURRENCY in meanings
            ):
                continue  # a currency's code
            elif index in self._bracketed or any(
                word in kind for kind in (words.UNITS, words.FACTORS, words.OTHER)
            ):
                raise HeadingError(f"{word!r} in it is an unknown unit here")
            elif word not in words.KNOWN:
                self.unknown.append(word)
