"""Capital as a cost a year, so that it can stand beside a year's energy."""

from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

from wds_problems.errors import InputError, did_you_mean
from wds_problems.units import Quantity, parse_quantity

ASSETS = "pipe", "pump", "valve", "tank", "generator"
DEFAULT = "default"


class Annuity(NamedTuple):
    """`lives` are in years, by kind of asset or by default. Without any, capital counts in full."""

    rate: float = 0.0
    lives: tuple[tuple[str, float], ...] = ()

    @property
    def is_yearly(self) -> bool:
        return bool(self.lives)

    def life(self, asset: str) -> float:
        """1 if costs are not yearly."""
        lives = dict(self.lives)
        if not lives:
            return 1.0
        if asset not in lives and DEFAULT not in lives:
            if asset not in ASSETS:
                raise InputError(f"life has no years for the {asset}. Add a default.")
            raise InputError(f"life has no years for a {asset}. Add '{asset}', or a default.")
        return lives.get(asset) or lives[DEFAULT]

    def factor(self, asset: str) -> float:
        """The capital recovery factor: what a price of 1 costs in each year of the asset's life."""
        years = self.life(asset)
        if not self.rate:
            return 1 / years
        return self.rate / (1 - (1 + self.rate) ** -years)

    def in_words(self) -> str:
        lives = [
            f"{years:g} years for a {asset}" for asset, years in self.lives if asset != DEFAULT
        ]
        if default := dict(self.lives).get(DEFAULT):
            text = f"{default:g} years"
            if lives:
                text += " for the rest"
            lives.append(text)
        return (
            f"Costs are for one year. Capital is spread at {100 * self.rate:g}% over "
            f"{', '.join(lives)}."
        )


def make_annuity(discount_rate: Quantity | None, life: object) -> Annuity:
    if discount_rate is None and life is None:
        return Annuity()
    if discount_rate is None or life is None:
        raise InputError(
            "Yearly costs need both discount_rate, such as '5%' or 0, and life, in years."
        )
    rate = parse_quantity(discount_rate, {"": 1.0, "%": 0.01}, "", "discount_rate")
    if not 0 <= rate < 1:
        raise InputError(
            f"discount_rate must be a share, such as '5%' or 0.05, not {discount_rate!r}."
        )
    if not isinstance(life, Mapping):
        life = {DEFAULT: life}
    lives = {}
    for key, years in life.items():
        asset = str(key).removesuffix("s")
        if asset not in (*ASSETS, DEFAULT):
            cure = did_you_mean(asset, ASSETS) or f" The kinds are {', '.join(ASSETS)} and default."
            raise InputError(f"life: there is no kind of asset {key!r}.{cure}")
        if isinstance(years, bool) or not isinstance(years, Real) or not 1 <= float(years) <= 1000:
            raise InputError(f"life must be a number of years from 1 to 1,000, not {years!r}.")
        lives[asset] = float(years)
    if not lives:
        raise InputError("life is empty. Give a number of years.")
    return Annuity(rate, tuple(lives.items()))
