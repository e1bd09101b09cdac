"""Utilities' networks, with pumps, valves and tanks: the tables of docs/engines.md.

wntr ships some. For the others, set WDS_FIELD to their folder.
"""

import os
import tempfile
import tracemalloc
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from harness import Harness, fastest

from wds_problems import InputWarning, NetworkDesign, get_problem

SHIPPED = ("Net1", "Net2", "Net3", "Net6", "ky4", "ky10")
FIELD = ("BWSN_Network_1", "c_town", "d_town", "richmond", "van_zyl")
SIZES = np.array([50, 80, 100, 150, 200, 250, 300, 400, 500, 600, 800, 1000])
PRICES = {
    "diameter (mm)": SIZES,
    "cost per m": [20, 30, 38, 60, 85, 115, 150, 230, 320, 420, 640, 900],
}


def files(run, names=(*SHIPPED, *FIELD)):
    warnings.simplefilter("ignore", InputWarning)
    library = Path(find_spec("wntr").origin).parent / "library/networks"
    for name in filter(run.wants, names):
        folder = library if name in SHIPPED else Path(os.environ.get("WDS_FIELD", "."))
        if (path := folder / f"{name}.inp").is_file():
            yield name, path
        else:
            print(f"Skipping {name}: set WDS_FIELD to the folder of {name}.inp.\n")


def sizing(path, **study):
    return NetworkDesign.from_inp(
        path, **{"catalog": PRICES, "min_pressure": 1, "workers": 1} | study
    )


def near_built(problem, path, n):
    """Designs with each pipe within one size of the one built."""
    from wntr.epanet.toolkit import ENepanet

    with tempfile.TemporaryDirectory() as folder:
        toolkit = ENepanet()
        toolkit.ENopen(str(path), f"{folder}/report", "")
        pipes = [toolkit.ENgetlinkindex(variable.ids[0]) for variable in problem.variables]
        built = np.array([toolkit.ENgetlinkvalue(pipe, 0) for pipe in pipes])
        toolkit.ENclose()
    nearest = np.abs(SIZES - 1000 * problem.units.diameter * built[:, None]).argmin(axis=1)
    steps = np.random.default_rng(1).integers(-1, 2, (n, problem.n_var))
    return np.clip(nearest + steps, 0, problem.xu)


def race(run, build, X):
    """The batch engine against our EPANET engine, on one core."""
    problems = batch, _ = build(engine="auto"), build(engine="epanet")
    for problem in problems:
        problem.evaluate(X[:1])  # compiles
    left = -batch.n_fallbacks
    many = fastest(run, *(partial(each.evaluate, X) for each in problems), repeats=3)
    left = (left + batch.n_fallbacks) / (1 if run.quick else 3)
    one = fastest(run, *(partial(each.evaluate, X[:1]) for each in problems), repeats=9)
    return {
        "batch (ms a design)": round(many[0] / len(X) * 1e3, 3),
        "EPANET / batch": round(many[1] / many[0], 1),
        "the same for 1 design": round(one[1] / one[0], 1),
        "left to EPANET (%)": round(100 * left / len(X)),
    }


def speed(run):
    n = 8 if run.quick else 96
    for name, path in files(run):
        X = near_built(sizing(path, duration=0), path, n)
        for hours in (0, 24):
            yield {"network": name, "hours": hours} | race(
                run, partial(sizing, path, duration=hours), X
            )
    for name, problem in run.problems(["exeter", "city"]):
        X = np.random.default_rng(1).integers(0, 2, (n, problem.n_var))
        hours = 24 * (name == "city")
        yield {"network": name, "hours": hours} | race(
            run, partial(get_problem, name, workers=1), X
        )


def agreement(run):
    """At the file's own accuracy, and at the tightest that a file can state."""
    for name, path in files(run):
        X = near_built(sizing(path, duration=0), path, 8 if run.quick else 100)
        with tempfile.TemporaryDirectory() as folder:
            text = path.read_text("latin-1").partition("[END]")[0]
            tight = Path(folder, path.name)
            tight.write_text(f"{text}\n[OPTIONS]\nAccuracy 0.00001\nTrials 200\n", "latin-1")
            yield {
                "network": name,
                "steady": _agreeing(path, 0, X, 0.002),
                "a day, tight": _agreeing(tight, 24, X, 0.01),
                "a day, as filed": _agreeing(path, 24, X, 0.01),
            }


def _agreeing(path, hours, X, metres):
    """Least and greatest heads, last levels and energy, among the designs that EPANET balances.

    In brackets: how often EPANET agrees with itself when each diameter grows by a part in 10^9.
    """
    study = {"duration": hours, "max_pressure": 1e4, "objectives": "energy", "safeguards": False}
    study |= {"tank_recovery": 1} if hours else {}
    problem = sizing(path, engine="epanet", **study)
    their_F, their_G = problem.evaluate(X)
    balanced, units = their_F[:, 0] < 1e9, problem.units
    is_pressure = np.array(problem.constraint_kinds()) == "pressure"

    def count(other):
        F, G = other.evaluate(X[balanced])
        apart = np.abs(G - their_G[balanced]) * np.where(is_pressure, units.pressure, units.length)
        same_energy = np.isclose(F, their_F[balanced], rtol=1e-3, atol=0.01)[:, 0]
        return ((apart.max(axis=1) <= metres) & same_energy).sum()

    if not balanced.any():
        return "EPANET balances none"
    text = f"{(agreeing := count(sizing(path, **study)))} of {balanced.sum()}"
    if agreeing < balanced.sum():
        nudged = PRICES | {"diameter (mm)": SIZES * (1 + 1e-9)}
        text += f" ({count(sizing(path, engine='epanet', catalog=nudged, **study))})"
    return text


def scaling(run):
    for name, path in files(run, ("ky4", "d_town")):
        alone, paired = (sizing(path, duration=24, workers=count) for count in (1, 2))
        X = near_built(alone, path, 16 if run.quick else 480)
        one, two = fastest(run, partial(alone.evaluate, X), partial(paired.evaluate, X), repeats=9)
        row = {"network": name, "one thread / two": round(one / two, 2)}
        for hours in (24, 240):
            problem = sizing(path, duration=hours)
            tracemalloc.start()
            problem.evaluate(X[:64])
            row[f"peak MB, {hours} h"] = round(tracemalloc.get_traced_memory()[1] / 1e6, 1)
            tracemalloc.stop()
        yield row


if __name__ == "__main__":
    Harness(__doc__, {each.__name__: each for each in (speed, agreement, scaling)})
