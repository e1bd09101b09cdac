"""The example of pump scheduling, and what plain EPANET makes of a file of it."""

import numpy as np
from plain_epanet import HEAD, POWER, simulate
from support import ROOT

from wds_problems import Energy, NetworkDesign, Schedules

VALLEY = ROOT / "examples" / "valley" / "valley.inp"
PUMPS = ("Duty", "Assist", "Booster")
RATES = np.repeat([0.08] * 3 + [0.16] * 5 + [0.28] * 2 + [0.16, 0.08], 2)  # by hour
FIRST_HEADS = {"Hill": 75.0, "Crest": 114.5}


def valley(*decisions, inp=VALLEY, **study):
    usual = {"energy": Energy(tariff="file", days=1), "min_pressure": 20, "tank_recovery": 1}
    return NetworkDesign.from_inp(inp, decisions=decisions or [Schedules()], **usual | study)


def timetable(*spells, starts=3, slots=1440):
    """The variables of a pump that is off at first, with `spells` in hours."""
    switches = [round(hour * slots / 24) for spell in spells for hour in spell]
    return [0, *switches, *[slots] * (2 * starts - len(switches))]


def bill(steps, rates=RATES, pumps=PUMPS):
    """Second by second, so that a price may change within a step."""
    times = [step.time for step in steps]
    power = [sum(step.link[pump][POWER] for pump in pumps) for step in steps[:-1]]
    drawn = np.repeat(power, np.diff(times))
    prices = np.repeat(rates, 86400 // len(rates))
    return drawn @ np.resize(prices, len(drawn)) / 3600 * 86400 / len(drawn)


def run_file(design, folder, hours=24):
    design.write_inp(folder / "design.inp")
    return simulate(folder / "design.inp", hours)


def recovers(steps):
    return all(steps[-1].node[tank][HEAD] >= head - 1e-3 for tank, head in FIRST_HEADS.items())
