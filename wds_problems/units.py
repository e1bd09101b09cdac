"""Conversion between a network's own units and SI, with the factors that EPANET uses."""

import math
import re
from dataclasses import dataclass

from wds_problems.errors import InputError
from wds_problems.unit_factors import CUBIC_FOOT, FOOT, HORSEPOWER, INCH, KILOPASCAL, PSI

# In the order of EPANET's flow unit codes. Its rounded factors keep both engines in step.
FLOW_PER_CFS = {
    "CFS": 1.0, "GPM": 448.831, "MGD": 0.64632, "IMGD": 0.5382, "AFD": 1.9837,
    "LPS": 28.317, "LPM": 1699.0, "MLD": 2.4466, "CMH": 101.94, "CMD": 2446.6,
}  # fmt: skip
US_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD")
FLOWS = {name: CUBIC_FOOT / per_cfs for name, per_cfs in FLOW_PER_CFS.items()}
FLOWS |= {
    "L/s": FLOWS["LPS"],
    "m3/h": FLOWS["CMH"],
    "m3/d": FLOWS["CMD"],
    "m3/s": 1e3 * FLOWS["LPS"],
}
LENGTHS = {
    "mm": 0.001, "millimetre": 0.001, "millimeter": 0.001, "cm": 0.01,
    "m": 1.0, "metre": 1.0, "meter": 1.0, "km": 1000.0,
    "in": INCH, "inch": INCH, "inches": INCH, '"': INCH,
    "ft": FOOT, "foot": FOOT, "feet": FOOT, "lf": FOOT, "yd": 3 * FOOT,
    "mi": 5280 * FOOT, "mile": 5280 * FOOT,
}  # fmt: skip
LENGTHS |= {f"{name}s": size for name, size in LENGTHS.items() if name.endswith(("re", "er"))}
PRESSURES = {
    "m": 1.0, "ft": FOOT, "psi": PSI, "kPa": KILOPASCAL, "bar": 100 * KILOPASCAL,
    "MPa": 1000 * KILOPASCAL, "atm": 101.325 * KILOPASCAL, "kg/cm2": 10.0,
}  # fmt: skip
# Ratings take the true bar, which is 0.05% less than EPANET's and so errs on the safe side.
BAR = 10.19716  # m
RATED_PRESSURES = PRESSURES | {
    "kPa": BAR / 100, "bar": BAR, "MPa": 10 * BAR, "atm": 1.01325 * BAR,
}  # fmt: skip
VELOCITIES = {"m/s": 1.0, "ft/s": FOOT, "fps": FOOT}
DURATIONS = {"s": 1.0, "min": 60.0, "m": 60.0, "h": 3600.0, "d": 86400.0}

Quantity = float | str  # a number, or a text with its unit


def parse_quantity(value: Quantity, known: dict[str, float], default: str, name: str) -> float:
    """The size of `30` or `"30 psi"` in the base unit of `known`. A bare number is in `default`.

    `known` gives each unit's size. `name` says in a refusal whose value it is.
    """
    text = str(value).strip()
    match = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(\S*)", text, re.IGNORECASE)
    sizes = {unit.lower(): size for unit, size in known.items()}
    if match:
        number = float(match[1])
        unit = (match[2] or default).lower()
        if unit in sizes and math.isfinite(number):
            return number * sizes[unit]
    raise InputError(
        f"{name}: cannot read {text!r}. Give a number with a decimal point and, if it is not "
        f"in {default}, one of the units {', '.join(known)}."
    )


@dataclass(frozen=True)
class Units:
    """A network's units. Each factor is the SI size of one of them."""

    flow_name: str
    in_kilopascals: bool = False
    specific_gravity: float = 1.0

    @property
    def is_us(self) -> bool:
        return self.flow_name in US_FLOW_UNITS

    @property
    def length_name(self) -> str:
        if self.is_us:
            return "ft"
        return "m"

    @property
    def diameter_name(self) -> str:
        if self.is_us:
            return "in"
        return "mm"

    @property
    def velocity_name(self) -> str:
        return f"{self.length_name}/s"

    @property
    def pressure_name(self) -> str:
        if self.is_us:
            return "psi"
        if self.in_kilopascals:
            return "kPa"
        return "m"

    @property
    def length(self) -> float:
        return LENGTHS[self.length_name]

    @property
    def diameter(self) -> float:
        return LENGTHS[self.diameter_name]

    @property
    def flow(self) -> float:
        return CUBIC_FOOT / FLOW_PER_CFS[self.flow_name]

    @property
    def pressure(self) -> float:
        """Metres of head in one unit of pressure."""
        return PRESSURES[self.pressure_name] / self.specific_gravity

    @property
    def power(self) -> float:
        """Kilowatts in one unit of pump power."""
        if self.is_us:
            return HORSEPOWER
        return 1.0
