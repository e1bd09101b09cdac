"""Whether the prices that were read make sense, however they were given."""

import re
from collections.abc import Callable, Hashable, Iterator
from itertools import pairwise

from wds_problems.formats.price_lists.offers import ListedOffer
from wds_problems.formats.price_lists.ratings import class_key
from wds_problems.formats.price_lists.sheet.ledger import listed
from wds_problems.formats.tables.table import ASSUMED, option

# A price grows about as the wall's area does. Published lists stay within this factor of that.
_EXPONENT = 2.2
_SLACK = 1.8
_MOST_NAMED = 3


def doubts_of(offers: list[ListedOffer]) -> Iterator[str]:
    """One warning for each kind of oddity."""
    free = [_told(each) for each in offers if each.price.cost == 0]
    if free:
        yield f"a pipe costs nothing: {listed(free, _MOST_NAMED)}."
    priced = [each for each in offers if each.price.cost > 0]
    falls = []
    jumps = []
    flat = []
    for family in _families(priced):
        for small, large in pairwise(sorted(family, key=lambda each: each.bore.size)):
            growth = large.bore.size / small.bore.size
            rise = large.price.cost / small.price.cost
            if growth > 1.02 and rise < 1:
                falls.append(f"{_told(large)} after {_told(small)}")
            elif growth > 1.02 and rise > _SLACK * growth**_EXPONENT:
                jumps.append(f"{_told(large)} after {_told(small)}")
        if _is_flat(family):
            flat.append(f"{_told(family[-1])} after {_told(family[0])}")
    if flat:
        yield f"prices hardly rise with size, as if they were by weight: {flat[0]}."
    if falls:
        yield f"a larger pipe costs less: {listed(falls, _MOST_NAMED)}."
    if jumps:
        yield f"a price is out of line with its neighbour's: {listed(jumps, _MOST_NAMED)}."
    if weaker := list(_dearer_though_weaker(priced)):
        yield f"a stronger class costs less: {listed(weaker, _MOST_NAMED)}."
    assumed = [each for each in offers if ASSUMED in each.price.told]
    if assumed and any(re.search(r"per (\d|the length)", each.price.told) for each in offers):
        yield (
            f"some prices are for a stated length, but nothing says what that of "
            f"{assumed[0].place} is for. Say it in the list, or with {option('price_per')}."
        )


def _is_flat(family: list[ListedOffer]) -> bool:
    sizes = [each.bore.size for each in family]
    costs = [each.price.cost for each in family]
    return len(family) > 2 and max(sizes) >= 2 * min(sizes) and max(costs) < 1.15 * min(costs)


def _told(offer: ListedOffer) -> str:
    return f"{offer.bore.size:g} at {offer.price.cost:,.6g} ({offer.place})"


def _grouped(
    offers: list[ListedOffer], key: Callable[[ListedOffer], Hashable]
) -> list[list[ListedOffer]]:
    groups: dict[Hashable, list[ListedOffer]] = {}
    for offer in offers:
        groups.setdefault(key(offer), []).append(offer)
    return list(groups.values())


def _families(offers: list[ListedOffer]) -> Iterator[list[ListedOffer]]:
    """Pipes of one class and material. Where sizes repeat even so, those that are named alike."""
    for group in _grouped(
        offers, lambda each: (class_key(each.pressure_class.label), each.material)
    ):
        if len({each.bore.size for each in group}) == len(group):
            yield group
            continue
        for alike in _grouped(
            group, lambda each: (re.sub(r"[\d\W]", "", each.name), each.roughness.value)
        ):
            if len({each.bore.size for each in alike}) == len(alike):
                yield alike


def _dearer_though_weaker(offers: list[ListedOffer]) -> Iterator[str]:
    rated = [each for each in offers if each.pressure_class.rating]
    for group in _grouped(rated, lambda each: (each.bore.size, each.material)):
        for weak, strong in pairwise(
            sorted(group, key=lambda each: each.pressure_class.rating or 0)
        ):
            is_stronger = weak.pressure_class.rating != strong.pressure_class.rating
            if is_stronger and strong.price.cost < 0.9 * weak.price.cost:
                yield (
                    f"{strong.pressure_class.label} {_told(strong)} beside "
                    f"{weak.pressure_class.label} {_told(weak)}"
                )
