"""The Battle of the Water Networks II, stated as any user would state a master plan.

    python examples/d_town.py --time 600 --seed 1 --out d_town

It needs d_town.inp, from the GitHub repository KIOS-Research/EPANET-Benchmarks: give --inp, or name
its folder in WDS_FIELD. The last line that it prints has the design's file, the pumps that have a
generator, and the pumps that were replaced. A lone comma is an empty list.

The rules are those of Salomons et al. (2012). Prices are in dollars a year.
"""

import argparse
import os
import re
import shlex
import tempfile
import time
from pathlib import Path

from pymoo.optimize import minimize

from pymoo_aco import ACO, MOACO
from wds_problems import (
    Energy,
    Load,
    NetworkDesign,
    NewPumps,
    NewValves,
    Pipes,
    Pumps,
    Schedules,
    Standby,
    Tanks,
    Valves,
    write_report,
)

# By diameter in mm: a new pipe and one beside an old, by the metre; its carbon; a valve.
SIZES = {
    102: (8.31, 9.97, 5.90, 323),
    152: (10.10, 12.10, 9.71, 529),
    203: (12.10, 14.49, 13.94, 779),
    254: (12.96, 15.55, 18.43, 1113),
    305: (15.22, 18.28, 23.16, 1892),
    356: (16.62, 19.94, 28.09, 2282),
    406: (19.41, 23.26, 33.09, 4063),
    457: (22.20, 26.65, 38.35, 4452),
    508: (24.66, 29.58, 43.76, 4564),
    610: (35.69, 42.80, 54.99, 5287),
    711: (40.08, 48.12, 66.57, 6122),
    762: (42.60, 51.11, 72.58, 6790),
}
STORAGE = {0: 0, 500: 14020, 1000: 30640, 2000: 61210, 3750: 87460, 5000: 122420, 10000: 174930}
# By model: its curve, its rated power and its price.
MODELS = {
    "8": ([(0, 70), (60, 50), (100, 30)], 45.24, 4133),
    "9": ([(0, 90), (30, 70), (50, 30)], 31.67, 3563),
    "10": ([(0, 120), (30, 110), (70, 30)], 49.76, 4339),
    "11": ([(0, 90), (30, 50), (40, 10)], 22.62, 3225),
    "8a": ([(0, 70), (30, 50), (50, 30)], 22.62, 3225),
    "10a": ([(0, 120), (15, 110), (35, 30)], 24.88, 3307),
    "11a": ([(0, 90), (15, 50), (20, 10)], 11.31, 2850),
    "8b": ([(0, 84), (60, 60), (100, 36)], 54.28, 4554),
    "9b": ([(0, 108), (30, 84), (50, 36)], 38.00, 3820),
    "10b": ([(0, 144), (30, 132), (70, 36)], 59.71, 4823),
}
GENERATORS = {
    50: 9450, 100: 10560, 200: 11630, 300: 15000, 400: 16780, 800: 25740, 1300: 40670, 2500: 62290
}  # fmt: skip
# By the tank that it fills: a station's pumps, and their model today.
STATIONS = {
    "T1": (["PU1", "PU2", "PU3"], "8"),
    "T3": (["PU4", "PU5"], "9"),
    "T4": (["PU6", "PU7"], "10"),
    "T5": (["PU8", "PU9"], "9"),
    "T7": (["PU10", "PU11"], "11"),
}
TARIFF = [
    {"days": "Mon-Fri", "from": "07:00", "price": 0.1094},
    {"days": "Mon-Fri", "from": "10:00", "price": 0.2768},
    {"days": "Mon-Fri", "from": "17:00", "price": 0.1094},
    {"days": "Mon-Fri", "from": "21:00", "price": 0.0672},
    {"days": "Sat", "from": "07:00", "price": 0.1094},
    {"days": "Sat", "from": "20:00", "price": 0.0672},
    {"days": "Sun", "from": "17:00", "price": 0.1094},
    {"days": "Sun", "from": "21:00", "price": 0.0672},
]
NOT_EMPTY = 0.01  # m
REPORT_SECONDS = 60  # of the time, for reading, for EPANET's verdict and for the report
LEAST_SAVING = 0.004  # of the carbon, for which a point of the front gets a file


def as_the_rules_have_it(published: str) -> tuple[str, list[str]]:
    """The file with its tanks half full, old pumps at 65%, and no valve N15 until we build one.

    Also the old pipes that may get one beside them: all but that with a check valve.
    """
    lines = []
    old_pipes = []
    section = ""
    for line in published.splitlines():
        words = line.partition(";")[0].split()
        if not words:
            pass
        elif words[0].startswith("["):
            section = words[0]
        elif words[0] in ("N11", "N15"):
            line = f";{line}"
        elif section == "[TANKS]":
            line = " ".join([*words[:2], f"{float(words[4]) / 2:g}", *words[3:]])
        elif section == "[ENERGY]":
            line = re.sub(r"(Efficiency\s+)\S+", r"\g<1>65", line)
        elif section == "[PIPES]":
            line = line.replace("N11", "J145")
            if words[0].startswith("P") and "CV" not in words:
                old_pipes.append(words[0])
        lines.append(line)
    return "\n".join(lines), old_pipes


def works(old_pipes: list[str]) -> list:
    new, parallel, carbon, valves = map(list, zip(*SIZES.values(), strict=True))
    sizes = {"diameter": list(SIZES), "carbon": carbon, "roughness": [120] * len(SIZES)}
    # The contest counts no carbon in pumps or tanks.
    models = [
        {
            "name": name,
            "curve": curve,
            "rated_power": kw,
            "cost": cost,
            "efficiency": 75,
            "carbon": 0,
        }
        for name, (curve, kw, cost) in MODELS.items()
    ]
    storage = [{"added_volume": m3, "cost": cost, "carbon": 0} for m3, cost in STORAGE.items()]
    prices = [{"diameter": mm, "cost": cost} for mm, cost in zip(SIZES, valves, strict=True)]
    settings = range(1, 61)
    return [
        Pipes(["1", "2"], ["none", "size"], sizes | {"unit_cost": new}),
        Pipes(["[3-9]", "1[0-4]"], catalog=sizes | {"unit_cost": new}),
        Pipes(old_pipes, ["leave", "duplicate"], sizes | {"unit_cost": parallel}),
        Tanks("*", storage),
        Pumps("*", [{"cost": 0}, *models]),
        NewPumps([pumps[0] for pumps, _ in STATIONS.values()], models, controls="own"),
        Valves(["v1", "V45", "V47"], [{"setting": metres} for metres in settings]),
        NewValves("2", settings, prices=prices, upstream="J145", name="N15", junction="N11"),
    ]


def operation() -> list:
    standby = Standby(
        "*",
        [{"power": kw, "cost": cost} for kw, cost in GENERATORS.items()],
        stations=[pumps for pumps, _ in STATIONS.values()],
        rated_power={
            pump: MODELS[model][1] for pumps, model in STATIONS.values() for pump in pumps
        },
    )
    by_level = [
        Schedules([*pumps, f"{pumps[0]}_new"], starts=48, tank=tank)
        for tank, (pumps, _) in STATIONS.items()
    ]
    return [standby, *by_level, Schedules("V2", tank="T2", of="valve")]


def contest(published: Path, folder: Path, **settings: object) -> NetworkDesign:
    text, old_pipes = as_the_rules_have_it(published.read_text("latin1"))
    path = folder / "d_town_by_the_rules.inp"
    path.write_text(text, "latin1")
    power_cut = Load(
        "power cut",
        start="any",
        duration=2,
        power_cut=True,
        opened="PU*",  # those that have a generator run throughout
        reserve=True,
        min_tank_level=NOT_EMPTY,
    )
    return NetworkDesign.from_inp(
        path,
        decisions=[*works(old_pipes), *operation()],
        loads=[power_cut],
        energy=Energy(days=280, tariff=TARIFF, carbon=1.04),
        min_pressure={"*": 0, "has:demand": 25},
        min_tank_level=NOT_EMPTY,
        tank_recovery=1,
        second_accuracy=0.0001,
        safeguards=False,
        fine_step=False,
        stress_test=False,
        **settings,
    )


def entry(design, path: Path) -> str:
    """What a network file cannot say goes beside it."""
    diesel = []
    renewed = []
    for change in design.changes:
        if change.aspect == "standby":
            diesel.append(change.id)
        elif change.kind == "pump" and not change.aspect and not change.id.endswith("_new"):
            renewed.append(change.id)
    return shlex.join([str(path), ",".join(diesel) or ",", ",".join(renewed) or ","])


def write_front(problem: NetworkDesign, points: list, folder: Path) -> None:
    """Each point that saves enough carbon over the one before it, as EPANET finds it."""
    to_beat = float("inf")
    for number, (_, carbon, x) in enumerate(points, 1):
        if carbon < to_beat:
            to_beat = (1 - LEAST_SAVING) * carbon
            point = problem.design(x)
            path = folder / f"point_{number}.inp"
            point.write_inp(path)
            print(f"${point.cost:,.0f} and {point.carbon:,.0f} kg a year: {entry(point, path)}")


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--time", type=float, default=600, help="seconds, with one design's report")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("d_town"))
    parser.add_argument("--inp", type=Path, help="by default d_town.inp in WDS_FIELD")
    parser.add_argument("--front", action="store_true", help="weigh cost against carbon")
    options = parser.parse_args()
    shared = Path(__file__).resolve().parents[2] / "shared" / "field"
    options.inp = options.inp or Path(os.environ.get("WDS_FIELD", shared)) / "d_town.inp"
    if not options.inp.is_file():
        parser.error(f"there is no {options.inp}. Give --inp.")
    if (options.out / "design.inp").exists():
        parser.error(f"{options.out} already holds a design. Give another --out.")
    return options


def main() -> None:
    started = time.perf_counter()
    options = read_options()
    algorithm, objectives = ACO(), ["cost"]
    if options.front:
        algorithm, objectives = MOACO(), ["cost", "carbon"]
    with tempfile.TemporaryDirectory() as folder:
        problem = contest(options.inp, Path(folder), objectives=objectives)
    seconds = max(options.time - REPORT_SECONDS, 0.75 * options.time)
    result = minimize(
        problem, algorithm, ("time", seconds), seed=options.seed, return_least_infeasible=True
    )
    F = result.F.reshape(-1, len(objectives)).tolist()
    X = result.X.reshape(-1, problem.n_var).tolist()
    points = sorted((*values, x) for values, x in zip(F, X, strict=True))
    design = problem.design(points[0][-1])
    write_report(design, options.out)
    print(design)
    if options.front:
        write_front(problem, points, options.out)
    seconds = time.perf_counter() - started
    print(f"{result.algorithm.evaluator.n_eval:,} evaluations; {seconds:.0f} s in all")
    print(entry(design, options.out / "design.inp"))


if __name__ == "__main__":
    main()
