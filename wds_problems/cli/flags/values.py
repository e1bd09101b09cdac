"""Reading the values of flags that several groups share."""

import argparse
import math
import re

MOST_IN_A_RANGE = 500


def items(text: str) -> list[str]:
    found = [item.strip() for item in text.split(",") if item.strip()]
    if not found:
        raise argparse.ArgumentTypeError("it is empty. Give a value, or remove it")
    return found


def money_sum(text: str) -> float:
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text):  # as the tool itself prints sums
        text = text.replace(",", "")
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give a plain number, such as 2500000 or 2.5e6, not {text!r}"
        ) from None


def price(text: str) -> float:
    value = money_sum(text)
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f"give a sum of 0 or more, not {text}")
    return value


def number_within(text: str, least: float, greatest: float) -> float:
    value = _number(text)
    if not least <= value <= greatest:
        raise argparse.ArgumentTypeError(
            f"give a number from {least:g} to {greatest:g}, not {text!r}"
        )
    return value


def _number(text: str) -> float:
    """NaN, which is in no range, if it is not one."""
    try:
        return float(text)
    except ValueError:
        return math.nan


def amounts(text: str, counts: tuple[int, ...], form: str) -> list[float]:
    """Numbers of 0 or more between colons, as many as one of `counts`. `form` shows how."""
    numbers = [_number(part) for part in text.split(":")]
    if len(numbers) not in counts or not all(0 <= each < math.inf for each in numbers):
        raise argparse.ArgumentTypeError(
            f"cannot read {text!r}. Write {form}, in plain numbers of 0 or more"
        )
    return numbers


def grid(text: str) -> list[float]:
    """In rising order, from a list of numbers and of ranges such as 20:60:5."""
    found: set[float] = set()
    for item in items(text):
        numbers = amounts(item, (1, 3), "a list as in 20,30,45, or FROM:TO:STEP as in 20:60:5")
        if len(numbers) == 3:
            numbers = _range(*numbers)
        found.update(numbers)
    return sorted(found)


def _range(first: float, last: float, step: float) -> list[float]:
    if not 0 < step <= last - first + 1e-9:
        raise argparse.ArgumentTypeError(
            "in FROM:TO:STEP, give a STEP above 0 that fits between the two, as in 20:60:5"
        )
    n_steps = (last - first) / step + 1e-9
    if n_steps >= MOST_IN_A_RANGE:
        raise argparse.ArgumentTypeError(
            f"that makes more than {MOST_IN_A_RANGE} values. Give a longer STEP"
        )
    return [round(first + number * step, 9) for number in range(int(n_steps) + 1)]
