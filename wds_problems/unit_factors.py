"""EPANET's factors from US units to SI. Compiled code reads them, so this file imports nothing."""

FOOT = 0.3048
INCH = 0.0254
CUBIC_FOOT = FOOT**3
HORSEPOWER = 0.7457  # kW
PSI = FOOT / 0.4333  # metres of water
KILOPASCAL = PSI / 6.895
LIFT_PER_KILOWATT = 8.814 * FOOT * CUBIC_FOOT / HORSEPOWER  # of water: flow times head, m4/s
