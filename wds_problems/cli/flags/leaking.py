"""The flags that state a law of leakage."""

import argparse
from dataclasses import replace
from typing import Any

from wds_problems.cli.flags.needs import refuse_without
from wds_problems.cli.flags.values import number_within
from wds_problems.definition.leakage import EXPONENTS, Leakage
from wds_problems.errors import InputError
from wds_problems.units import FLOWS, parse_quantity

LEAKAGE_OPTIONS = ("leakage", "leakage_exponent")


def _todays_leakage(text: str) -> str:
    try:
        amount = parse_quantity(text, FLOWS | {"%": 0.01}, "LPS", "leakage")
    except InputError:
        amount = 0.0
    if amount <= 0:
        raise argparse.ArgumentTypeError(
            f"give a share or a flow above 0, as in 20% or '12 L/s', not {text!r}"
        )
    return text


def _exponent(text: str) -> float:
    return number_within(text, *EXPONENTS)


def add_leakage_options(parser: argparse.ArgumentParser) -> None:
    about = "it comes on top of the demands. To lessen it, give --objectives cost,leakage"
    add = parser.add_argument_group("leakage", about).add_argument
    add(
        "--leakage",
        type=_todays_leakage,
        metavar="Q",
        help="today's mean: a flow, or a share of the demand as in 20%%",
    )
    add("--leakage-exponent", type=_exponent, metavar="N", help="of pressure; by default 1.15")


def with_leakage(options: dict[str, Any], stated: Leakage | None) -> None:
    """Turns the flags into a law. They change what a project has `stated`."""
    if stated is None:
        refuse_without(options, "leakage_exponent", "leakage")
    given: dict[str, Any] = {}
    if "leakage" in options:
        given = {"today": options["leakage"], "coefficient": None}
    if "leakage_exponent" in options:
        given["exponent"] = options.pop("leakage_exponent")
    if not given:
        return
    if stated is None:
        options["leakage"] = Leakage(**given)
    else:
        options["leakage"] = replace(stated, **given)
