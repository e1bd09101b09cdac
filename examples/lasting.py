"""Designs that last on utilities' networks, and the price of a margin on the demand.

wntr ships some networks. For the others, set WDS_FIELD and WDS_NETWORKS to their folders.
"""

import sys
import tempfile
import time
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from day import SERVICE
from harness import Harness
from pymoo.optimize import minimize
from utility import files, sizing
from wntr.epanet.toolkit import ENepanet
from wntr.epanet.util import EN

from pymoo_aco import ACO
from wds_problems import InputError, get_problem

WEEKS = 8 * 168  # hours
NEGATIVE_PRESSURE = 6  # EPANET's warning, which the least pressures deal with
NETWORKS = ("ky4", "Net3", "d_town", "BWSN_Network_1")


class PlainEpanet:
    """A file in wntr's wrapper of the toolkit, with none of our code."""

    def __init__(self, toolkit):
        self.toolkit = toolkit
        n_nodes = toolkit.ENgetcount(EN.NODECOUNT)
        self.junctions = range(1, n_nodes - toolkit.ENgetcount(EN.TANKCOUNT) + 1)
        self.names = [toolkit.ENgetnodeid(node) for node in self.junctions]
        self.metre = 0.3048 if toolkit.ENgetflowunits() < 5 else 1.0

    def read(self, what):
        return np.array([self.toolkit.ENgetnodevalue(node, what) for node in self.junctions])

    def run(self, hours, with_demands=False):
        """Each junction's least pressure in metres and greatest demand, and EPANET's warnings."""
        toolkit = self.toolkit
        toolkit.ENsettimeparam(EN.DURATION, 3600 * hours)
        toolkit.ENopenH()
        toolkit.ENinitH(10)
        head, demand, codes = np.inf, 0.0, set()
        while True:
            toolkit.ENrunH()
            codes.add(toolkit.errcode)
            head = np.minimum(head, self.read(EN.HEAD))
            if with_demands:
                demand = np.maximum(demand, self.read(EN.DEMAND))
            if not toolkit.ENnextH():
                break
        toolkit.ENcloseH()
        return (head - self.read(EN.ELEVATION)) * self.metre, demand, codes - {0, NEGATIVE_PRESSURE}


@contextmanager
def in_epanet(source):
    """Of a file or a design."""
    with tempfile.TemporaryDirectory() as folder:
        path = source
        if not isinstance(source, Path):
            path = Path(folder, "design.inp")
            source.write_inp(path)
        toolkit = ENepanet()
        toolkit.ENopen(str(path), f"{folder}/report", "")
        yield PlainEpanet(toolkit)
        toolkit.ENclose()


class Task:
    """Every pipe anew, within the pressures that the network as built keeps for eight weeks."""

    def __init__(self, path):
        self.path = path
        with in_epanet(path) as epanet:
            low, demand, self.usual_warnings = epanet.run(WEEKS, with_demands=True)
        is_served = (demand > 0) & (low > SERVICE + 1)
        self.floors = np.where(is_served, SERVICE, np.minimum(np.floor(low - 1), 0))
        self.limits = {name: f"{m} m" for name, m in zip(epanet.names, self.floors, strict=True)}

    def problem(self, **study):
        return sizing(self.path, duration=24, min_pressure=self.limits, **study)

    def passes(self, design):
        with in_epanet(design) as epanet:
            low, _, codes = epanet.run(WEEKS)
        return bool((low >= self.floors).all() and codes <= self.usual_warnings)


def searched(run, problem, limit, seed):
    with warnings.catch_warnings(action="ignore"):
        if seed == 1:
            minimize(problem, ACO(), ("n_eval", 200), seed=0)  # compiles
        return minimize(problem, ACO(), ("n_eval", 300) if run.quick else limit, seed=seed)


def solved(run, problem, limit, seed):
    return problem.design(searched(run, problem, limit, seed).X)


def lasting(run):
    for name, path in files(run, run.options.only or NETWORKS):
        task = Task(path)
        costs, seconds, n_passed = [], [], 0
        for seed in range(1, 2 if run.quick else 6):
            problem = task.problem(lasting=True)
            result = searched(run, problem, ("time", 120), seed)
            design = problem.design(result.X)
            seconds.append(result.exec_time)
            costs.append(design.cost / 1e6)
            n_passed += design.feasible and task.passes(design)
            print(name, seed, costs[-1], seconds[-1], n_passed, file=sys.stderr, flush=True)
        yield {
            "network": name,
            "mean": f"{np.mean(costs):.3f}",
            "best": f"{min(costs):.3f}",
            "worst": f"{max(costs):.3f}",
            "longest run (s)": f"{max(seconds):.0f}",
            "pass eight weeks": f"{n_passed} of {len(costs)}",
        }


def one_day(run):
    """The same tasks without `lasting`, and how long the stress test of the result takes."""
    for name, path in files(run, NETWORKS):
        design = solved(run, Task(path).problem(), ("time", 60), 1)
        started = time.perf_counter()
        test = design.stress_test
        assert test.findings and design.before.stress_test.findings
        yield {
            "network": name,
            "cost": f"{design.cost / 1e6:.3f}",
            "fails on day": test.days.failing_day,
            "headroom": f"{test.headroom.share:.2%}",
            "stress test, with today's (s)": f"{time.perf_counter() - started:.1f}",
        }


def share_that_pass(design, floors, hours, n_draws):
    """Of draws in which each junction's demand is off by up to 5%, either way."""
    random = np.random.default_rng(1)
    with in_epanet(design) as epanet:
        bases = epanet.read(EN.BASEDEMAND)
        n_passed = 0
        for _ in range(n_draws):
            drawn = bases * random.uniform(0.95, 1.05, len(bases))
            for node, base in zip(epanet.junctions, drawn, strict=True):
                epanet.toolkit.ENsetnodevalue(node, EN.BASEDEMAND, base)
            n_passed += (epanet.run(hours)[0] >= floors).all()
    return n_passed / n_draws


def margin_tasks(run):
    """Each as its name, how to make its problem, its limit, its least pressures and its hours."""
    for name, evaluations, floor in (("hanoi", 15_000, 30), ("balerma", 100_000, 20)):
        try:
            if run.wants(name) and get_problem(name):
                yield (
                    name,
                    lambda n=name, **k: get_problem(n, **k),
                    ("n_eval", evaluations),
                    floor,
                    0,
                )
        except InputError:
            print(f"Skipping {name}: set WDS_NETWORKS to the folder of {name}.inp.\n")
    for name, path in files(run, ("ky4",)):
        task = Task(path)
        yield (
            name,
            lambda t=task, **k: t.problem(lasting=True, **k),
            ("time", 120),
            task.floors,
            168,
        )


def margin(run):
    for name, make, limit, floors, hours in margin_tasks(run):
        row = {"network": name}
        for label, share in (("no margin", None), ("5%", "5%")):
            design = solved(run, make(demand_margin=share), limit, 1)
            passing = share_that_pass(design, floors, hours, 10 if run.quick else 200)
            row |= {f"cost, {label}": f"{design.cost:,.0f}", f"pass, {label}": f"{passing:.1%}"}
        yield row


if __name__ == "__main__":
    Harness(__doc__, {each.__name__: each for each in (lasting, one_day, margin)})
