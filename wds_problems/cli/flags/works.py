"""The flags for a budget, and for the rules of practice."""

import argparse
import re

from wds_problems.definition.practice.rules import PRACTICE_KEYS

WORKS_OPTIONS = ("budget", *PRACTICE_KEYS)


def _sum(text: str) -> float:
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text):  # as the tool itself prints sums
        text = text.replace(",", "")
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give a plain number, such as 2500000 or 2.5e6, not {text!r}"
        ) from None


def add_works_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the budget, and rules of practice").add_argument
    switch = argparse.BooleanOptionalAction
    add("--budget", type=_sum, metavar="SUM", help="find the least shortfall that it can buy")
    add("--practical", action=switch, help="sensible values for all of the rules below")
    add("--site-cost", type=_sum, metavar="SUM", help="of each connected stretch of work")
    add("--min-work-length", metavar="L", help="of such a stretch, as in 50 or '150 ft'")
    add("--one-size-mains", action=switch, help="each unbranched run of pipes is one decision")
    add("--size-change-cost", type=_sum, metavar="SUM", help="of each change of size")
    add("--taper", action=switch, help="no pipe may be wider than all that feed it")
