"""A column's header, read word by word. Every number and unit in it must be accounted for."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.spelling import split_header

_YEAR = re.compile(r"(19|20)\d\d")
_DATE = re.compile(r"\b\d\d?[./-](\d\d?[./-])?20\d\d|\b20\d\d[/-]\d\d\b")
# What a price's header may say beside its length and its factor.
_PRICE_WORDS = (
    words.COST, words.RATE, words.COST_PART, words.LENGTH, words.SALES_UNIT, words.CURRENCY,
    words.TAX, words.DEPTH, words.PER, words.PACK, {"x", "date"},
)  # fmt: skip
# What may follow "per" without being a unit.
_HARMLESS_AFTER_PER = (
    words.LENGTH, words.PIECE, words.PIPE, words.SALES_UNIT, words.COST, words.COST_PART,
    words.TAX, words.CURRENCY, words.PACK,
)  # fmt: skip


class HeadingError(Exception):
    """What is wrong with a header, to be told with its file and its cure."""


class Basis(NamedTuple):
    """What a price is for, if that is said: `metres` of pipe, or one piece. And its `factor`."""

    metres: float | None = None
    is_piece: bool = False
    factor: float = 1.0


def _number(word: str) -> float | None:
    if word[:1].isdigit():
        return float(word.replace(",", "."))
    return None


def _is_in(word: str, *kinds: Collection[str]) -> bool:
    return any(word in kind for kind in kinds)


class Heading:
    """A header, a note or a cell's `text`, as its `words`.

    Reading its unit or its basis fills `unknown` with the words that were passed over. Those
    readings keep a set `used`: the indices of the words that they have accounted for.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        found, self._bracketed = split_header(text)
        self.words = list(found)
        self.unknown: list[str] = []

    def has(self, *kinds: Collection[str]) -> bool:
        """Whether it has a word from any of these sets."""
        return any(word in kind for word in self.words for kind in kinds)

    def is_just(self, names: Collection[str], *beside: Collection[str]) -> bool:
        """Whether it is one of these, with a unit at most. A letter means something only alone."""
        rest = [word for word in self.words if not _is_in(word, words.UNITS, *beside)]
        return bool(rest) and all(word in names for word in rest)

    def _word(self, index: int) -> str:
        """Empty beyond either end."""
        if 0 <= index < len(self.words):
            return self.words[index]
        return ""

    def _is_unit(self, index: int) -> bool:
        word = self._word(index)
        if word != "in":
            return word in words.UNITS
        # It means inches, unless it is as in "length in m".
        following = self._word(index + 1)
        is_at_bracket = (index in self._bracketed) != (index + 1 in self._bracketed)
        if not following or is_at_bracket:
            return True
        return _is_in(following, words.NOMINAL, words.INSIDE, words.OUTSIDE, words.PER)

    def _is_filler(self, index: int) -> bool:
        return self._word(index) in words.FILLER and not self._is_unit(index)

    @property
    def names_a_unit(self) -> bool:
        return any(map(self._is_unit, range(len(self.words))))

    def length_unit(self, *meanings: Collection[str]) -> float | None:
        """Metres in the unit of a column of lengths. Its other words should be of `meanings`."""
        used = set(filter(self._is_unit, range(len(self.words))))
        sizes = {words.UNITS[self.words[index]] for index in used}
        if len(sizes) > 1:
            raise HeadingError("it mixes units")
        self._account_for_rest(used, {"/"}, *meanings)
        return next(iter(sizes), None)

    def basis(self, is_note: bool = False) -> Basis:
        """Of a column of prices. In a note, only what follows "per" or "in" counts."""
        used: set[int] = set()
        after_per = self._lengths_after_per(used)
        others, is_piece = self._other_lengths(used, is_note)
        if after_per and self.has(words.LENGTH, words.PIECE):  # as in "per m, in 6 m lengths"
            others = []
        lengths = after_per + others
        if len(after_per) > 1 or len(set(lengths)) > 1:
            raise HeadingError("it names two lengths that the price could be for")
        factor = self._factor(used, is_note)
        if "M$" in self.text and self.has({"precio", "costo", "valor"}):
            raise HeadingError("M$ means thousands in some countries, and millions in others")
        if not is_note:
            self._account_for_rest(used, *_PRICE_WORDS)
        metres = next(iter(lengths), None)
        return Basis(metres, is_piece and not metres, factor)

    def _lengths_after_per(self, used: set[int]) -> list[float]:
        """In metres. Anything else that follows "per" must be harmless."""
        lengths = []
        for index, word in enumerate(self.words):
            if word not in words.PER:
                continue
            at = index + 1
            while self._is_filler(at):
                at += 1
            count = words.FACTORS.get(self._word(at), _number(self._word(at)))
            if count:
                at += 1
                if self._is_filler(at):
                    at += 1
            else:
                count = 1.0
            thing = self._word(at)
            if thing in words.UNITS:
                lengths.append(count * words.UNITS[thing])
                used.update(range(index, at + 1))
                continue
            is_harmless = not thing or _is_in(thing, *_HARMLESS_AFTER_PER) or _number(thing)
            may_be_article = word in ("le", "les", "au")
            if not (is_harmless or may_be_article):
                raise HeadingError(
                    f"{thing!r} is an unknown unit here, as a price must be for a length"
                )
        return lengths

    def _other_lengths(self, used: set[int], is_note: bool) -> tuple[list[float], bool]:
        """Those that do not follow "per", in metres, and whether the price is for a piece."""
        lengths = []
        is_piece = False
        for index, word in enumerate(self.words):
            if index in used:
                continue
            before = self._word(index - 1)
            if self._is_unit(index) and word != "in" and not is_note:
                used.add(index)
                count = _number(before)
                if count:
                    used.add(index - 1)
                elif is_piece and before and before not in words.KNOWN:
                    raise HeadingError(f"{before!r} is not a number in digits")
                else:
                    count = 1
                is_depth = {self._word(index + 1), self._word(index - 2)} & words.DEPTH
                if not is_depth:
                    lengths.append(count * words.UNITS[word])
            elif word in words.PIECE or (word in words.PIPE and before in {*words.PER, "x"}):
                used.add(index)
                if not is_note or before in words.PER:
                    is_piece = True
        return lengths, is_piece

    def factor(self) -> float:
        """The thousands or millions that its figures count in, whatever else it says."""
        used: set[int] = set()
        with suppress(HeadingError):
            self._lengths_after_per(used)
        return self._factor(used, is_note=False)

    def _factor(self, used: set[int], is_note: bool) -> float:
        factor = 1.0
        for index, word in enumerate(self.words):
            before = self._word(index - 1)
            after = self._word(index + 1)
            size = words.FACTORS.get(word)
            if word in ("1000", "1000000") and ({before, after} & {"x", "in", *words.CURRENCY}):
                size = float(word)
            is_meant = not is_note or before in ("in", "en", "em") or after in words.CURRENCY
            is_pipe_class = word == "k" and _number(after)  # as in K9
            if size and index not in used and is_meant and not is_pipe_class:
                factor *= size
                used.add(index)
        return factor

    def _account_for_rest(self, used: set[int], *meanings: Collection[str]) -> None:
        """Refuses any other word that could change what the figures mean, and notes the unknown."""
        for index, word in enumerate(self.words):
            if index in used or _is_in(word, *meanings, words.FILLER, words.PIPE, words.GRADE):
                continue
            is_tax_rate = self.has(words.TAX) and "%" in (word, self._word(index + 1))
            if is_tax_rate:
                continue
            if _number(word) is not None:
                if not self._is_grade_or_date(index):
                    raise HeadingError(f"the number {word} in it has no clear meaning")
            elif words.CURRENCY in meanings and self._may_be_currency_code(word):
                continue
            elif _is_in(word, words.UNITS, words.FACTORS, words.OTHER) or (
                index in self._bracketed and not (used or words.COST in meanings)
            ):
                raise HeadingError(f"{word!r} in it is an unknown unit here")
            elif word not in words.KNOWN:
                self.unknown.append(word)

    def _is_grade_or_date(self, index: int) -> bool:
        """Of a number, as in PE 100 or 2024."""
        before = self._word(index - 1)
        if before in words.GRADE and before != "en":
            return True
        if _YEAR.fullmatch(self.words[index]) and not self._is_unit(index + 1):
            return True
        return bool(_DATE.search(self.text))

    def _may_be_currency_code(self, word: str) -> bool:
        return len(word) == 3 and word.upper() in self.text and word not in words.KNOWN
