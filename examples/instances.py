"""Problems without water. Published ones are read from the folder ACO_INSTANCES."""

import os
import re
from pathlib import Path

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco.problems import JobShop, VehicleRouting

# TSPLIB (Reinelt, 1991), QAPLIB (Burkard, Karisch and Rendl), OR-Library (Chu and Beasley, 1998)
BEST_KNOWN = {"eil51": 426, "kroA100": 21_282, "d198": 15_780, "lin318": 42_029, "rat783": 8_806}
BEST_KNOWN |= {"pr1002": 259_045, "nug30": 6_124, "tai50b": 458_821_517}
BEST_KNOWN |= {"mknapcb1-1": -24_381, "mknapcb1-2": -24_274, "mknapcb1-3": -23_551}
# CVRPLIB (Augerat et al., 1995; Uchoa et al., 2017); Fisher and Thompson (1963), Lawrence (1984)
ROUTES_AND_SHOPS = {"A-n80-k10": 1_763, "X-n101-k25": 27_591, "ft10": 930, "la21": 1_046}


class Tour(Problem):
    def __init__(self, coordinates, black_box=False):
        self.matrix, self.black_box = rounded_distances(coordinates), black_box
        super().__init__(n_var=len(coordinates))

    def is_permutation(self):
        return True

    def distances(self):
        return None if self.black_box else self.matrix

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = self.matrix[X, np.roll(X, -1, axis=1)].sum(axis=1)


class QuadraticAssignment(Problem):
    def __init__(self, flows, lengths):
        self.flows, self.lengths = flows, lengths
        super().__init__(n_var=len(flows))

    def is_permutation(self):
        return True

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = (self.flows * self.lengths[X[:, :, None], X[:, None]]).sum(axis=(1, 2))


class Knapsack(Problem):
    def __init__(self, values, weights, capacities):
        self.values, self.weights, self.capacities = values, weights, capacities
        super().__init__(n_var=len(values), n_ieq_constr=len(capacities), xl=0, xu=1, vtype=bool)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"], out["G"] = -(X @ self.values), X @ self.weights.T - self.capacities


class Assignment(Problem):
    """40 jobs, each for one of 5 agents of limited capacity."""

    def __init__(self):
        random = np.random.default_rng(7)
        self.costs, self.loads = random.integers(10, 50, (40, 5)), random.integers(5, 25, (40, 5))
        super().__init__(n_var=40, n_ieq_constr=5, xl=0, xu=4, vtype=int)

    def _evaluate(self, X, out, *args, **kwargs):
        given = np.rint(X)[:, :, None] == np.arange(5)
        out["F"] = (given * self.costs).sum(axis=(1, 2))
        out["G"] = (given * self.loads).sum(axis=1) - 0.8 * self.loads.sum(axis=0) / 5


def _find(name, pattern):
    paths = list(Path(os.environ.get("ACO_INSTANCES", "instances")).glob(pattern))
    if not paths:
        print(f"Skipping {name}: set ACO_INSTANCES to the folder of its file.\n")
    return paths


def rounded_distances(coordinates):
    return np.floor(np.linalg.norm(coordinates[:, None] - coordinates, axis=2) + 0.5)


def read_routing(name):
    """A file of CVRPLIB as a `VehicleRouting`, or None if it is not at hand."""
    for path in _find(name, f"{name}.vrp"):
        head, places, demands, _ = re.split(r"\w+_SECTION", path.read_text())
        coordinates = np.array(places.split(), float).reshape(-1, 3)[:, 1:]
        capacity = float(re.search(r"CAPACITY\s*:\s*(\S+)", head)[1])
        demands = np.array(demands.split(), float)[1::2]
        return VehicleRouting(rounded_distances(coordinates), demands, capacity)
    return None


def read_job_shop(name):
    """A file of JSPLIB as a `JobShop`, or None if it is not at hand."""
    for path in _find(name, name):
        n_jobs, _, *table = map(int, re.sub(r"#.*", "", path.read_text()).split())
        return JobShop(np.reshape(table, (n_jobs, -1, 2)))
    return None


def read(name, black_box=False):
    """The instance, or None if its file is not at hand."""
    stem, _, number = name.partition("-")
    if not (paths := _find(name, f"{stem}.*")):
        return None
    text = paths[0].read_text().split("NODE_COORD_SECTION")[-1].replace("EOF", "")
    numbers = np.array(text.split(), float)
    if paths[0].suffix == ".tsp":
        return Tour(numbers.reshape(-1, 3)[:, 1:], black_box)
    if not number:
        return QuadraticAssignment(*numbers[1:].reshape(2, int(numbers[0]), -1))
    one = numbers[1:].reshape(int(numbers[0]), -1)[int(number) - 1]
    n, m = one[:2].astype(int)
    return Knapsack(one[3 : 3 + n], one[3 + n : -m].reshape(m, n), one[-m:])
