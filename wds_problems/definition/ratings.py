"""What pressure a listed pipe may bear: its rating, less any allowance for surge."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real

from wds_problems.errors import InputError
from wds_problems.formats.price_lists.catalog import PipeSize
from wds_problems.formats.price_lists.ratings import class_in
from wds_problems.hydraulics.model.ratings import Surge
from wds_problems.units import RATED_PRESSURES, Units, parse_quantity
from wds_problems.words import listed

HOW_TO_RATE = "ratings (--rating '{}=NUMBER bar')"


@dataclass(frozen=True)
class RatingRule:
    """`given` has the user's own ratings, in metres of water, by the name of a class or a pipe."""

    is_on: bool = True
    given: Mapping[str, float] = field(default_factory=dict)
    surge: Surge = field(default_factory=Surge)
    specific_gravity: float = 1.0
    is_asked_for: bool = False
    is_outdated: bool = False  # then it is off, though nobody switched it off

    def rating_of(self, size: PipeSize) -> float | None:
        """As a head in metres. The user's wins over the list's, and a longer name over its part."""
        rating = size.rating
        names = [name for name in self.given if _is_called(size, name)]
        if names:
            longest = max(names, key=lambda name: len(_tokens(name)))
            for name in names:
                if self.given[name] != self.given[longest] and not _holds(longest, name):
                    raise InputError(
                        f"ratings: both {name!r} and {longest!r} fit {_label(size)!r}. Keep one."
                    )
            rating = self.given[longest]
        if rating is None:
            return None
        return rating / self.specific_gravity

    def readings(self, units: Units) -> list[str]:
        """How the user's own ratings were understood."""
        said = []
        for name, rating in self.given.items():
            figure = rating / self.specific_gravity / units.pressure
            said.append(f"{name} bears {figure:.4g} {units.pressure_name}")
        if not said:
            return []
        return [f"Ratings given: {'; '.join(said)}."]

    def check(self, sizes: Sequence[PipeSize]) -> None:
        """Refuses what was stated in vain. `sizes` are those of all the price lists."""
        for name in self.given:
            if not any(_is_called(size, name) for size in sizes):
                known = list(dict.fromkeys(filter(None, map(_label, sizes))))
                has = "It names no classes or pipes."
                if known:
                    has = f"It has {', '.join(map(repr, known[:12]))}."
                raise InputError(f"ratings: no pipe in the price list is called {name!r}. {has}")
        ratings = [rating for rating in map(self.rating_of, sizes) if rating is not None]
        if not ratings and (self.is_asked_for or any(self.surge)):
            raise InputError(
                "ratings and surge need a price list with pressure ratings. Add a column such as "
                f"'PN', or give {HOW_TO_RATE.format('Class B')}."
            )
        if ratings and self.surge.head >= max(ratings):
            raise InputError("surge is as much as the highest rating, so no pipe could bear it.")

    def warnings(self, sizes: Sequence[PipeSize]) -> Iterator[str]:
        """Of the pipes that nothing will check."""
        unrated = [size for size in sizes if self.rating_of(size) is None]
        if self.is_outdated and len(unrated) < len(sizes):
            yield (
                "This goes by the rules of a release that did not check pressure ratings, so pipes "
                "may be laid above theirs. A new run on the network's own file checks them."
            )
        if not self.is_on:
            return
        classes = list(dict.fromkeys(size.pressure_class for size in unrated))
        if named := list(filter(None, classes)):
            yield (
                f"The price list has no rating for {listed('class label', list(map(repr, named)))}"
                ", so such pipes are not checked against the pressure. Give "
                f"{HOW_TO_RATE.format(named[0])}."
            )
        if "" in classes and len(unrated) < len(sizes):
            plain = [size for size in unrated if not size.pressure_class]
            example = plain[0].name or f"diameter {plain[0].diameter:g}"
            yield (
                f"{len(plain):,} of the pipes in the price list, such as {example!r}, have no "
                "pressure class, so they may be laid at any pressure. Give them one."
            )


def rating_rule(ratings: object, surge: object, units: Units, is_usual: bool = True) -> RatingRule:
    """From the keywords `ratings` and `surge`. Without either, it is on if it `is_usual`."""
    if not isinstance(ratings, bool | Mapping | None):
        raise InputError(
            "ratings must be true, false, or pressures by class such as {'Class B': '6 bar'}, "
            f"not {ratings!r}."
        )
    if ratings is False and surge is not None:
        raise InputError("surge is checked against the ratings, which are off. Remove one of them.")
    given = {}
    if isinstance(ratings, Mapping):
        given = {str(name): _rating(name, value, units) for name, value in ratings.items()}
    is_outdated = not is_usual and ratings is None and surge is None
    return RatingRule(
        is_on=ratings is not False and not is_outdated,
        given=given,
        surge=_surge(surge, units),
        specific_gravity=units.specific_gravity,
        is_asked_for=ratings is True,
        is_outdated=is_outdated,
    )


def _rating(name: object, value: object, units: Units) -> float:
    where = f"ratings: {name!r}"
    if not _tokens(str(name)):
        raise InputError(f"{where} is no name. Give a class as the price list has it.")
    stated = class_in(str(value))
    if stated and stated.rating and stated.label == str(value).strip():
        return stated.rating
    rating = _pressure(value, units, where)
    if rating <= 0:
        raise InputError(f"{where} must be a pressure above 0, not {value!r}.")
    return rating


def _surge(value: object, units: Units) -> Surge:
    if value is None:
        return Surge()
    if str(value).strip().endswith("%"):
        surge = Surge(share=parse_quantity(str(value), {"%": 0.01}, "%", "surge"))
    else:
        surge = Surge(head=_pressure(value, units, "surge") / units.specific_gravity)
    if min(surge) < 0:
        raise InputError(f"surge must be 0 or more, as in '20 m' or '30%', not {value!r}.")
    return surge


def _pressure(value: object, units: Units, where: str) -> float:
    """In metres of water."""
    if isinstance(value, bool) or not isinstance(value, Real | str):
        raise InputError(f"{where} must be a pressure such as '6 bar', not {value!r}.")
    return parse_quantity(str(value).replace("²", "2"), RATED_PRESSURES, units.pressure_name, where)


def _tokens(text: str) -> list[str]:
    """So that SDR11 is SDR 11, and is not SDR 11.5."""
    return re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+", re.sub(r"(?<=\d),(?=\d)", ".", text.casefold()))


def _holds(text: str, name: str) -> bool:
    whole = _tokens(text)
    part = _tokens(name)
    return any(whole[first : first + len(part)] == part for first in range(len(whole)))


def _is_called(size: PipeSize, name: str) -> bool:
    return _holds(size.pressure_class, name) or _holds(size.name, name)


def _label(size: PipeSize) -> str:
    return size.pressure_class or size.name
