"""Equations 1 to 4 of docs/hydraulic_search.md by dense algebra, and networks to try them on."""

import numpy as np
from scipy.optimize import brentq

SIZES = np.array([100, 125, 150, 175, 200])
CATALOG = dict(zip(SIZES.tolist(), [20, 26, 33, 41, 50], strict=True))
# Sizes so close that what a linearisation leaves out is small.
FINE = {146: 20, 148: 21, 150: 22, 152: 23, 154: 24}

DEMANDS = {"A": 4, "B": 9, "C": 6, "D": 8, "E": 5, "F": 11, "G": 7, "H": 3, "I": 10}  # L/s
SOURCES = {"R": 60, "S": 57}
# As (origin, target, length, minor loss). Some point against their flow.
TREE = [
    ("R", "A", 300, 0), ("A", "B", 400, 3), ("C", "B", 350, 0), ("A", "D", 500, 0),
    ("D", "E", 250, 0), ("C", "F", 450, 8), ("D", "G", 600, 0), ("H", "G", 200, 0),
    ("H", "I", 300, 0),
]  # fmt: skip
MESH = [*TREE, ("B", "E", 700, 0), ("F", "E", 550, 0), ("E", "H", 400, 2), ("I", "S", 900, 0)]


def inp(pipes, extra=""):
    """The pipes are P0, P1 and so on. All ground is at 0."""
    nodes = {node for pipe in pipes for node in pipe[:2]}
    return "\n".join(
        [
            "[JUNCTIONS]",
            *(f"{node} 0 {demand}" for node, demand in DEMANDS.items()),
            "[RESERVOIRS]",
            *(f"{node} {head}" for node, head in SOURCES.items() if node in nodes),
            "[PIPES]",
            *(f"P{k} {a} {b} {length} 150 120 {K}" for k, (a, b, length, K) in enumerate(pipes)),
            "[OPTIONS]\nUnits LPS\nAccuracy 0.00001",
            extra,
        ]
    )


def area(size):
    return np.pi / 4 * (size / 1000) ** 2


def loss(pipe, size, flow):
    """Hazen and Williams' law, and a minor loss."""
    friction = 10.6668 * pipe[2] * abs(flow) ** 1.852 / (120**1.852 * (size / 1000) ** 4.871)
    return np.sign(flow) * (friction + pipe[3] * (flow / area(size)) ** 2 / (2 * 9.815))


def conductance(pipe, size, flow):
    flow = max(abs(flow), 0.05 * area(size))
    return 2e-4 * flow / (loss(pipe, size, 1.0001 * flow) - loss(pipe, size, 0.9999 * flow))


class Dense:
    """Pipes of these sizes, linearised at these flows in m3/s.

    `e`, `d` and `velocity` are (pipe, option), for the options in SIZES.
    """

    def __init__(self, pipes, sizes, flows):
        self.pipes, self.sizes, self.Q = pipes, sizes, flows
        self.B = np.array([[(b == n) - (a == n) for n in DEMANDS] for a, b, *_ in pipes], float)
        self.P = np.array(list(map(conductance, pipes, sizes, flows)))
        self.A = self.B.T @ np.diag(self.P) @ self.B
        self.Z = np.diag(self.B @ np.linalg.solve(self.A, self.B.T))
        self.C = 1 / self.Z - self.P
        r = np.array([[self.rise(k, size) for size in SIZES] for k in range(len(pipes))])
        diverted, Q = self.C[:, None] * r, flows[:, None]
        self.e, self.velocity = -r / self.Z[:, None], abs(Q - diverted) / area(SIZES)
        self.d = (diverted / (abs(Q - diverted) + abs(Q))) ** 2 * abs(r) / (abs(r) + 0.05)

    def rise(self, k, size):
        pipe, Q = self.pipes[k], self.Q[k]
        before = loss(pipe, self.sizes[k], Q)
        return brentq(lambda r: loss(pipe, size, Q - self.C[k] * r) - before - r, -1e3, 1e3)

    def sensitivity(self, element, side, is_velocity):
        """Of a limit on a junction's head or a pipe's velocity, to a flow through each pipe."""
        if is_velocity:
            per_drop = np.sign(self.Q[element]) * self.P[element] / area(self.sizes[element])
            gradient = -per_drop * self.B[element]
        else:
            gradient = np.eye(len(self.A))[element]
        return self.B @ np.linalg.solve(self.A, side * gradient)


def single_changes(x, n_options=5):
    """As (variable, option, design)."""
    is_changed = np.eye(len(x), dtype=bool)[:, None]
    return np.where(is_changed, np.arange(n_options)[:, None], x)
