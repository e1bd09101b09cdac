"""The flags that spread the cost of works over their years."""

import argparse
from typing import Any

import numpy as np

from wds_problems.benchmarks import PLANS
from wds_problems.cli.flags.needs import flag, refuse_without
from wds_problems.cli.flags.values import items, number_within
from wds_problems.cli.source import Source
from wds_problems.definition.annuity import ASSETS, DEFAULT, make_annuity
from wds_problems.definition.definition import Definition
from wds_problems.errors import InputError

YEARLY_OPTIONS = ("discount_rate", "life")
MOST_DAYS = 366


def _rate(text: str) -> str:
    try:
        make_annuity(text, 1)
    except InputError:
        raise argparse.ArgumentTypeError(f"give a share, as in 5% or 0.05, not {text!r}") from None
    return text


def _lives(text: str) -> dict[str, float]:
    lives = {}
    for item in items(text):
        kind, _, years = item.rpartition("=")
        asset = kind.strip().removesuffix("s") or DEFAULT
        if asset not in (*ASSETS, DEFAULT):
            raise argparse.ArgumentTypeError(f"the kinds are {', '.join(ASSETS)}, not {kind!r}")
        if asset in lives:
            raise argparse.ArgumentTypeError(f"the {asset} life is given twice. Keep one")
        lives[asset] = number_within(years, 1, 1000)
    return lives


def add_yearly_options(parser: argparse.ArgumentParser) -> None:
    about = "with both of these, every cost and any --budget is for one year"
    add = parser.add_argument_group("yearly costs", about).add_argument
    add("--discount-rate", type=_rate, metavar="SHARE", help="as in 5%%")
    add(
        "--life",
        type=_lives,
        metavar="YEARS",
        help=f"of all works, or as in 40,pump=15 by kind: {', '.join(ASSETS)}",
    )


def with_yearly_costs(source: Source, options: dict[str, Any]) -> None:
    """A life by kind changes only that kind's in a project."""
    given = [key for key in YEARLY_OPTIONS if key in options]
    if not given:
        return
    if source.text in PLANS:
        raise InputError(
            f"The prices of {source.text} are for a year already. Remove {flag(given[0])}."
        )
    known = [key for key in YEARLY_OPTIONS if source.setting(key, options) is not None]
    refuse_without(known, "discount_rate", "life")
    refuse_without(known, "life", "discount_rate")
    stated = source.stated.get("life")
    if stated is not None and "life" in options and DEFAULT not in options["life"]:
        options["life"] = dict(make_annuity(0, stated).lives) | options["life"]


def check_yearly_costs(definition: Definition, options: list[str]) -> None:
    """That there is a cost to spread, and no more than a year's energy beside it."""
    given = [key for key in YEARLY_OPTIONS if key in options]
    if not given:
        return
    if not (np.nansum(definition.costs) or definition.shared_costs or definition.fixed_cost):
        raise InputError(
            f"{flag(given[0])} spreads the cost of works, and none with a price is on offer. Give "
            "--catalog or new equipment, or remove it."
        )
    if definition.energy and definition.energy.days > MOST_DAYS:
        raise InputError(
            f"{flag(given[0])} makes costs those of one year, but energy counts for "
            f"{definition.energy.days:,g} days. Give --days 365."
        )
