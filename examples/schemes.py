"""Random branched schemes with a list of polyethylene pipes, and their exact optimum.

In a tree every flow is fixed, so heads are linear in the choice of pipes, and an integer programme
finds the cheapest design. It shares no code with the product.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import lil_array

OUTSIDE_DIAMETERS = 32, 40, 50, 63, 75, 90, 110, 125, 160, 200, 250, 315, 400, 500
SDR_OF_CLASS = {4: 41, 6: 26, 10: 17, 16: 11}
BAR = 10.19716  # m
ROUGHNESS = 140
LEAST_PRESSURE = 10.0


class Pipe(NamedTuple):
    outside: int
    bar: int
    bore: float
    price: float


class Scheme(NamedTuple):
    """Node 0 is the reservoir. Pipe k leads from node `parent[k]` to node k + 1."""

    parent: np.ndarray
    length: np.ndarray
    ground: np.ndarray
    demand: np.ndarray  # L/s

    @property
    def flow(self):
        flow = self.demand[1:].copy()
        for pipe in reversed(range(len(flow))):
            if self.parent[pipe]:
                flow[self.parent[pipe] - 1] += flow[pipe]
        return flow

    def inp(self):
        nodes = range(1, len(self.ground))
        lines = ["[JUNCTIONS]", *(f"N{k} {self.ground[k]} {self.demand[k]}" for k in nodes)]
        lines += ["[RESERVOIRS]", f"N0 {self.ground[0]}", "[PIPES]"]
        for k in nodes:
            lines.append(f"P{k} N{self.parent[k - 1]} N{k} {self.length[k - 1]} 150 {ROUGHNESS}")
        return "\n".join([*lines, "[OPTIONS]", "Units LPS", "[END]", ""])


def pipes_on_offer(classes=tuple(SDR_OF_CLASS)):
    """Walls are at least 2 mm, so small pipes come only in the stronger classes."""
    pipes = []
    for outside in OUTSIDE_DIAMETERS:
        for bar in classes:
            wall = outside / SDR_OF_CLASS[bar]
            if wall >= 2 or bar == max(classes):
                price = 3 + 0.02 * outside + 0.012 * wall * (outside - wall)
                pipes.append(Pipe(outside, bar, round(outside - 2 * wall, 1), round(price, 2)))
    return pipes


def price_list(pipes):
    return {
        "name": [f"PE {each.outside} PN{each.bar}" for each in pipes],
        "inside diameter (mm)": [each.bore for each in pipes],
        "price per m": [each.price for each in pipes],
    }


def gravity_scheme(n_pipes, seed):
    """Villages on a hillside, from 20 m to 150 m below the reservoir."""
    random = np.random.default_rng(seed)
    parent = np.array([random.integers(max(k - 12, min(k, 1)), k + 1) for k in range(n_pipes)])
    ground = np.full(n_pipes + 1, 200.0)
    for pipe, upper in enumerate(parent):
        fall = random.normal(600 / n_pipes, 6)
        ground[pipe + 1] = round(np.clip(ground[upper] - fall, 50, 180), 1)
    demand = (random.uniform(0.1, 1, n_pipes + 1) * 150 / n_pipes).round(3)
    return Scheme(parent, random.integers(80, 700, n_pipes), ground, demand)


def pumped_scheme(n_pipes, seed):
    """The same, with a well at its last node that supplies it all and fills the reservoir.

    The smaller the pipes, the higher the pressure, so a pipe's class depends on the others.
    """
    scheme = gravity_scheme(n_pipes, seed)
    scheme.demand[-1] = -round(1.3 * scheme.demand[1:-1].sum(), 3)
    return scheme


def optimum(scheme, pipes, gap=1e-5, seconds=600):
    """The least cost found, and a lower bound. The variables are the choices, then the heads."""
    n_pipes = len(scheme.parent)
    bores, prices = np.array([(each.bore / 1000, each.price) for each in pipes]).T
    ratings = BAR * np.array([each.bar for each in pipes])
    flow = scheme.flow / 1000
    slopes = 10.6668 * ROUGHNESS**-1.852 * bores**-4.871
    losses = np.outer(scheme.length * flow * np.abs(flow) ** 0.852, slopes)
    first_head = losses.size
    rows = lil_array((4 * n_pipes, first_head + n_pipes + 1))
    low = np.full(4 * n_pipes, -np.inf)
    high = np.zeros(4 * n_pipes)
    is_offered = np.abs(losses) < 200
    for pipe, upper in enumerate(scheme.parent):
        own = slice(pipe * len(pipes), (pipe + 1) * len(pipes))
        row = 4 * pipe
        rows[row, own] = 1
        low[row] = high[row] = 1
        rows[row + 1, own] = np.where(is_offered[pipe], losses[pipe], 0)
        rows[row + 1, [first_head + upper, first_head + pipe + 1]] = -1, 1
        low[row + 1] = 0
        for place, node in enumerate((upper, pipe + 1), 2):
            rows[row + place, own] = -ratings
            rows[row + place, first_head + node] = 1
            high[row + place] = scheme.ground[node]
            is_offered[pipe] &= ratings >= scheme.ground[0] - scheme.ground[node]  # at no draw
    least_heads = scheme.ground + np.where(scheme.demand > 0, LEAST_PRESSURE, 0)
    least_heads[0] = scheme.ground[0]
    most_heads = np.append(scheme.ground[0], np.full(n_pipes, np.inf))
    found = milp(
        np.append(np.outer(scheme.length, prices), np.zeros(n_pipes + 1)),
        constraints=LinearConstraint(rows.tocsr(), low, high),
        integrality=np.arange(rows.shape[1]) < first_head,
        bounds=Bounds(
            np.append(np.zeros(first_head), least_heads), np.append(is_offered, most_heads)
        ),
        options={"mip_rel_gap": gap, "time_limit": seconds},
    )
    return found.fun, found.mip_dual_bound
