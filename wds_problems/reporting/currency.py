"""Sums of money as a client reads them: rounded, and with their currency."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

NO_BREAK = "\N{NO-BREAK SPACE}"
LEAST_WITHOUT_CENTS = 1000


class Currency(NamedTuple):
    """`sign` is as the user gave it, and may be empty."""

    sign: str = ""

    @property
    def affixes(self) -> tuple[str, str]:
        """What stands before and after a figure, as in $5, EUR 5 and 5 kr."""
        if not self.sign[-1:].isalpha():
            return self.sign, ""
        if self.sign.isupper():
            return self.sign + NO_BREAK, ""
        return "", NO_BREAK + self.sign

    def amount(self, value: float, part_of: float = 0.0) -> str:
        """A part is rounded as its whole is."""
        return self._with_sign(sum_text(value, decimals_for(part_of or value)))

    def rate(self, value: float) -> str:
        """A price of a metre or a kWh, which keeps its small digits."""
        return self._with_sign(rate_text(value))

    def heading(self, name: str) -> str:
        """Of a column or an axis."""
        if not self.sign:
            return name
        return f"{name} ({self.sign})"

    def _with_sign(self, figure: str) -> str:
        before, after = self.affixes
        if figure.startswith("-"):
            return f"-{before}{figure[1:]}{after}"
        return f"{before}{figure}{after}"


def decimals_for(value: float) -> int:
    if abs(value) >= LEAST_WITHOUT_CENTS or value == 0:
        return 0
    if abs(value) < 1:
        return 4
    return 2


def sum_text(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}"


def rate_text(value: float) -> str:
    whole, _, fraction = f"{value:z,.4f}".partition(".")
    return f"{whole}.{fraction.rstrip('0'):0<2}"


def apportioned(values: Sequence[float], total: float, decimals: int) -> list[float]:
    """Each rounded up or down, so that they add up to the rounded total (largest remainders)."""
    scale = 10**decimals
    exact = np.round(np.array(values, float) * scale, 6)
    if not np.isfinite(exact).all():
        return list(values)
    rounded = np.floor(exact)
    lacking = round(round(total, decimals) * scale - rounded.sum())
    rounded[np.argsort(rounded - exact, kind="stable")[: max(lacking, 0)]] += 1
    return (rounded / scale).tolist()
