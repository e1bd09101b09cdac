"""Paths, vehicle routes and job shops: the tables of docs/construction_benchmarks.md."""

import time
from importlib.util import find_spec

import numpy as np
from harness import Harness
from instances import ROUTES_AND_SHOPS, read_job_shop, read_routing, rounded_distances
from pymoo.optimize import minimize
from scipy import sparse

from pymoo_aco import ACO, MMAS
from pymoo_aco.operators import BranchingAnts, CasteSampling, ImprovingAnts, ProportionalSampling
from pymoo_aco.problems import JobShop, ShortestPath, VehicleRouting, grid_path


def _mean(run, problem, algorithm, limit, n_seeds=5):
    if run.quick:
        limit, n_seeds = ("n_eval", 30), 1
    runs = (minimize(problem, algorithm, limit, seed=seed) for seed in range(1, n_seeds + 1))
    return np.mean([res.F[0] for res in runs])


def _gap(value, best):
    return f"{100 * (value / best - 1):.2f}%"


def _ablation(local_search):
    """With alpha = 0, ants choose by desirability alone."""
    caste = ImprovingAnts if local_search else BranchingAnts
    return {
        "ACO": ACO(sampling=CasteSampling(caste())),
        "ACO, no trails": ACO(sampling=CasteSampling(caste(sampling=ProportionalSampling(0)))),
        "MMAS": MMAS(local_search=local_search),
        "MMAS, no trails": MMAS(local_search=local_search, alpha=0),
    }


def _grid(size, seed):
    blocked = np.random.default_rng(seed).random((size, size)) <= 0.25
    blocked[0, 0] = blocked[-1, -1] = False
    return grid_path(blocked)


def paths(run):
    """The gap to Dijkstra's path at 10,000 evaluations."""
    grid = _grid(10 if run.quick else 40, seed=3)
    edges, target = grid.edges, len(grid.edges.nodes) - 1
    matrix = sparse.csr_matrix((edges.weights, (edges.tails, edges.heads)))
    factors = np.random.default_rng(3).uniform(1, 10, len(edges.weights))
    rough = sparse.csr_matrix((edges.weights * factors, (edges.tails, edges.heads)))
    cases = {"grid": (grid, matrix), "rough": (ShortestPath(rough, 0, target), rough)}
    n_seeds = 1 if run.quick else 5
    for name in filter(run.wants, cases):
        problem, weights = cases[name]
        started = time.process_time()
        best = sparse.csgraph.dijkstra(weights, indices=0)[target]
        row = {"problem": name, "Dijkstra (ms)": f"{1000 * (time.process_time() - started):.1f}"}
        started = time.process_time()
        row["ACO"] = _gap(_mean(run, problem, ACO(), ("n_eval", 10_000), n_seeds), best)
        row["ACO (s)"] = f"{(time.process_time() - started) / n_seeds:.1f}"
        yield row


def _deliveries(n, per_route, has_windows=False):
    """Random customers and a random depot in a square."""
    random = np.random.default_rng(n)
    distances = rounded_distances(1000 * random.random((n + 1, 2)))
    demands = np.append(0, random.integers(1, 100, n))
    if not has_windows:
        return VehicleRouting(distances, demands, 50 * per_route)
    last_start = 6000 - 100 - distances[0]
    middles = random.uniform(distances[0], last_start).round()
    windows = np.column_stack([np.maximum(middles - 300, 0), np.minimum(middles + 300, last_start)])
    windows[0] = 0, 6000
    return VehicleRouting(distances, demands, 50 * per_route, windows, service_times=100)


def _pyvrp(run, problem, seconds, n_seeds):
    import pyvrp
    from pyvrp.stop import MaxIterations, MaxRuntime

    data, model = problem.deliveries, pyvrp.Model()
    places = [model.add_location(0, 0) for _ in data.demands]
    windows = [{}] * len(places)
    if data.has_windows:
        pairs = zip(data.opens, data.closes, strict=True)
        windows = [{"tw_early": round(opens), "tw_late": round(closes)} for opens, closes in pairs]
    model.add_depot(places[0], **windows[0])
    model.add_vehicle_type(len(places) - 1, round(data.capacity), **windows[0])
    for place, demand, window in list(zip(places, data.demands, windows, strict=True))[1:]:
        model.add_client(place, round(demand), **window)
    for (i, j), distance in np.ndenumerate(data.distances):
        if i != j:
            model.add_edge(places[i], places[j], round(distance), round(data.travel_times[i, j]))
    results = [
        model.solve(MaxIterations(50) if run.quick else MaxRuntime(seconds), seed, display=False)
        for seed in range(1, 2 if run.quick else n_seeds + 1)
    ]
    return np.mean([result.cost() for result in results])


def _published(run, *names):
    for name in filter(run.wants, names):
        if problem := (read_routing if "-" in name else read_job_shop)(name):
            yield name, problem


def routes(run):
    """Mean distances against the clock, beside PyVRP's."""
    cases = [
        (name, problem, 60 if name == "X-n101-k25" else 30, 5)
        for name, problem in _published(run, "A-n80-k10", "X-n101-k25")
    ]
    generated = {"windows-200": (200, 12, True), "short-400": (400, 8), "long-300": (300, 50)}
    for name in filter(run.wants, generated):
        cases.append((name, _deliveries(*generated[name]), 30, 2))
    for name, problem, seconds, n_seeds in cases:
        row = {"problem": name, "seconds": seconds, "best known": ROUTES_AND_SHOPS.get(name, "")}
        row["ACO"] = f"{_mean(run, problem, ACO(), ('time', seconds), n_seeds):,.1f}"
        if find_spec("pyvrp"):
            row["PyVRP"] = f"{_pyvrp(run, problem, seconds, n_seeds):,.1f}"
        yield row


def job_shops(run):
    """Mean makespans in 30 s."""
    for name, problem in _published(run, "ft10", "la21"):
        mean, best = _mean(run, problem, ACO(), ("time", 30)), ROUTES_AND_SHOPS[name]
        yield {"problem": name, "optimum": best, "ACO": f"{mean:.1f}", "gap": _gap(mean, best)}


def _with_and_without_trails(run, local_search, evaluations):
    cases = dict(_published(run, *ROUTES_AND_SHOPS))
    if run.wants("shop-20x20"):
        random = np.random.default_rng(20)
        machines = random.random((20, 20)).argsort(axis=1)
        cases["shop-20x20"] = JobShop(np.dstack([machines, random.integers(1, 100, (20, 20))]))
    for name, problem in cases.items():
        row = {"problem": name}
        for label, algorithm in _ablation(local_search).items():
            row[label] = f"{_mean(run, problem, algorithm, ('n_eval', evaluations)):,.1f}"
        yield row


def trails(run):
    """Means at 500 evaluations, each with its local search."""
    return _with_and_without_trails(run, True, 500)


def trails_alone(run):
    """Means at 5,000 evaluations, with no local search."""
    return _with_and_without_trails(run, False, 5000)


EXPERIMENTS = paths, routes, job_shops, trails, trails_alone

if __name__ == "__main__":
    Harness(__doc__, {each.__name__: each for each in EXPERIMENTS})
