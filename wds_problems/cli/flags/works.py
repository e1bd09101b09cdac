"""The flags for a budget, and for the rules of practice."""

import argparse

from wds_problems.cli.flags.values import money_sum
from wds_problems.definition.practice.rules import PRACTICE_KEYS

WORKS_OPTIONS = ("budget", *PRACTICE_KEYS)


def add_works_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the budget, and rules of practice").add_argument
    switch = argparse.BooleanOptionalAction
    add(
        "--budget",
        type=money_sum,
        metavar="SUM",
        help="find the least shortfall that it can buy, or the best in other --objectives",
    )
    add("--practical", action=switch, help="sensible values for all of the rules below")
    add("--site-cost", type=money_sum, metavar="SUM", help="of each connected stretch of work")
    add("--min-work-length", metavar="L", help="of such a stretch, as in 50 or '150 ft'")
    add("--one-size-mains", action=switch, help="each unbranched run of pipes is one decision")
    add("--size-change-cost", type=money_sum, metavar="SUM", help="of each change of size")
    add("--taper", action=switch, help="no pipe may be wider than all that feed it")
