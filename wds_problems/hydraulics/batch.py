"""The batch engine: steady-state hydraulics for a whole colony at once."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numba
import numpy as np

from wds_problems.hydraulics.headloss import CLOSED_RESISTANCE, pipe_tables
from wds_problems.hydraulics.lanes import WIDTH
from wds_problems.hydraulics.model import Model, Solution
from wds_problems.hydraulics.network import Formula, LinkKind
from wds_problems.hydraulics.newton import System, solve_designs
from wds_problems.hydraulics.pumps import LIFT_PER_KILOWATT, pump_tables
from wds_problems.hydraulics.skeleton import reduce_network

LINK_SOLVES_PER_THREAD = 100_000  # less work than this does not pay for a thread


def unsupported_features(model: Model) -> list[str]:
    """What the network has that the batch engine does not model."""
    network = model.network
    tanks, pumps = network.tanks.values(), network.pumps.values()
    present = {
        "an extended period": not model.is_steady,
        "check valves": (network.kind == LinkKind.CHECK_VALVE).any(),
        "valves": (network.kind > LinkKind.PUMP).any(),
        "a tank that starts full or empty": any(
            min(tank.level - tank.min_level, tank.max_level - tank.level) < 1e-3 for tank in tanks
        ),
        "a pump with neither a named curve nor a power": any(
            pump.curve is None and not pump.power for pump in pumps
        ),
        "pump efficiency curves": model.needs_power and network.has_efficiency_curves,
        "nodes with no path to a source": not _is_connected(model),
    }
    return [feature for feature, found in present.items() if found] + network.dynamic_features


def _is_connected(model: Model) -> bool:
    network = model.network
    neighbours: list[list[int]] = [[] for _ in network.node_ids]
    for first, second in network.ends.tolist():
        neighbours[first].append(second)
        neighbours[second].append(first)
    frontier = reached = set(range(network.n_junctions, len(neighbours)))
    while frontier := {other for node in frontier for other in neighbours[node]} - reached:
        reached |= frontier
    return len(reached) == len(neighbours)


class BatchEngine:
    def __init__(self, model: Model, threads: int | None = None) -> None:
        self.model = model
        self.threads = threads or numba.config.NUMBA_NUM_THREADS
        network, pipes = model.network, pipe_tables(model)
        # The first guess takes each pipe's secant at a typical hydraulic gradient.
        typical_loss = 0.005 * np.maximum(network.length, 1e-3)[:, None]
        friction = 0.02 if network.formula == Formula.DARCY_WEISBACH else 1.0
        exponent = 1.852 if network.formula == Formula.HAZEN_WILLIAMS else 2.0
        flow = (typical_loss / np.abs(friction * pipes.resistance)) ** (1 / exponent)
        start = np.where(pipes.resistance < 0, CLOSED_RESISTANCE, typical_loss / flow)
        variable = np.maximum(model.link_variable, 0)
        self.system = System(reduce_network(model), variable, pipes, pump_tables(model), start)

    def solve(self, options: np.ndarray) -> Solution:
        """Solves `options[variable, design]`, whose designs must fill whole lanes."""
        n_designs = options.shape[1]
        solution = Solution.empty(self.model, n_designs)

        def solve_columns(columns: tuple[int, int]) -> None:
            results = solution.head, solution.flow, solution.solved
            solve_designs(self.system, options, *columns, *results)

        threads = min(self.threads, solution.flow.size // LINK_SOLVES_PER_THREAD)
        if threads > 1:
            cuts = np.linspace(0, n_designs // WIDTH, threads + 1).astype(int) * WIDTH
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(solve_columns, pairwise(cuts.tolist())))
        else:
            solve_columns((0, n_designs))
        if self.model.network.pumps:
            solution.power[:] = self._pump_power(solution)
        return solution

    def _pump_power(self, solution: Solution) -> np.ndarray:
        network = self.model.network
        links = list(network.pumps)
        suction, delivery = network.ends[links].T
        lift = np.abs(solution.head[:, delivery] - solution.head[:, suction])
        useful = (lift * solution.flow[:, links]).sum(axis=1) / LIFT_PER_KILOWATT
        return useful * network.units.specific_gravity / network.efficiency
