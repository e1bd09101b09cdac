"""Searching on utilities' networks: every pipe over a day, and a repair for fires.

wntr ships some networks. For the others, set WDS_FIELD to their folder.
"""

import sys
import tempfile
import time
import warnings

import numpy as np
from harness import Harness
from pymoo.optimize import minimize
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from utility import files, sizing

from pymoo_aco import ACO
from pymoo_aco.study.rivals import rival
from wds_problems import Load, Pipes

SERVICE = 20  # m


def as_built(path):
    """A day in EPANET: least pressures and greatest demands by junction, and tanks' last levels
    as shares of their first."""
    from wntr.epanet.toolkit import ENepanet
    from wntr.epanet.util import EN

    with tempfile.TemporaryDirectory() as folder:
        toolkit = ENepanet()
        toolkit.ENopen(str(path), f"{folder}/report", "")
        toolkit.ENsettimeparam(EN.DURATION, 24 * 3600)
        nodes = range(1, toolkit.ENgetcount(EN.NODECOUNT) + 1)
        steps = []
        toolkit.ENopenH()
        toolkit.ENinitH(0)
        while not steps or toolkit.ENnextH():
            toolkit.ENrunH()
            values = EN.HEAD, EN.ELEVATION, EN.DEMAND
            steps.append([[toolkit.ENgetnodevalue(n, each) for n in nodes] for each in values])
        head, ground, demand = np.swapaxes(steps, 0, 1)
        above = (head - ground) * (0.3048 if toolkit.ENgetflowunits() < 5 else 1)
        junctions, tanks = {}, {}
        for index, node in enumerate(nodes):
            name, kind = toolkit.ENgetnodeid(node), toolkit.ENgetnodetype(node)
            if kind == EN.JUNCTION:
                junctions[name] = above[:, index].min(), demand[:, index].max()
            elif kind == EN.TANK:
                tanks[name] = above[-1, index] / max(above[0, index], 1e-9)
        toolkit.ENclose()
    return junctions, tanks


def day_task(path, **settings):
    """Every pipe anew, within limits that the network as built meets."""
    junctions, tanks = as_built(path)
    floors = {
        name: f"{SERVICE if demand > 0 and low > SERVICE + 1 else min(np.floor(low - 1), 0)} m"
        for name, (low, demand) in junctions.items()
    }
    recovery = {name: np.floor(90 * min(share, 1)) / 100 for name, share in tanks.items()}
    return sizing(
        path, duration=24, min_pressure=floors, tank_recovery=recovery or None, **settings
    )


def timed(run, problem, name, seconds, seeds):
    """The mean cost in millions, of the runs whose design EPANET finds feasible."""
    costs, seeds = [], range(1, 2 if run.quick else seeds + 1)
    for seed in seeds:
        algorithm, form = (ACO(), problem) if name == "ACO" else rival(name, problem)
        with warnings.catch_warnings(action="ignore"):
            minimize(form, algorithm, ("n_eval", 200), seed=0)  # compiles
            limit = ("n_eval", 400) if run.quick else ("time", seconds)
            result = minimize(form, algorithm, limit, seed=seed)
        if result.X is not None:
            design = problem.design(result.X if form is problem else form.decode(result.X[None]))
            costs += [design.cost / 1e6] * design.feasible
    print(name, np.round(costs, 4), file=sys.stderr, flush=True)
    if not costs:
        return "none feasible"
    return f"{np.mean(costs):.3f}" + f" ({len(costs)}/{len(seeds)})" * (len(costs) < len(seeds))


def day(run):
    for name, path in files(run, ("ky4", "d_town", "BWSN_Network_1", "Net3", "richmond")):
        problem = day_task(path)
        seeds = {"ACO": 5, "GA": 1, "DE": 1}
        yield {"network": name} | {k: timed(run, problem, k, 60, n) for k, n in seeds.items()}


def large(run):
    for name, path in files(run, ("Net6",)):
        yield {"network": name, "ACO": timed(run, day_task(path), "ACO", 300, 1)}


def greedy_repair(problem, hydrants):
    """While fires fail: on the easiest way from a source to each of the worst, enlarge the pipe
    that loses most head for the money."""
    study, network = problem.definition, problem.definition.model.network
    links = np.array([network.link_index[variable.ids[0]] for variable in study.variables])
    variables, n_nodes = np.arange(len(links)), len(network.node_index)
    friction = network.length[links, None] * study.model.diameter[links] ** -4.87
    ends = np.sort(network.ends)
    between = {tuple(ends[link]): variable for variable, link in enumerate(links)}
    sources, x = np.arange(network.n_junctions, n_nodes), np.nanargmin(study.costs, axis=1)
    hydrants = [network.node_index[name] for name in hydrants]
    while True:
        F, G = problem.evaluate(x)
        if G.max() <= 0:
            return F[0]
        weight = np.full(len(ends), 1e-9)
        weight[links] = friction[variables, x]
        graph = coo_array((weight, ends.T), shape=(n_nodes, n_nodes))
        _, before, _ = dijkstra(graph, False, sources, True, min_only=True)
        with np.errstate(divide="ignore", invalid="ignore"):
            worth = (weight[links, None] - friction) / (
                study.costs - study.costs[variables, x, None]
            )
        worth = np.where(friction < weight[links, None], np.nan_to_num(worth), 0)
        by_case = np.full(1 + len(hydrants), -np.inf)
        np.maximum.at(by_case, study.limits.by_column("case"), G)
        shortfall, chosen = by_case[1:], set()
        for hydrant in np.argsort(-shortfall)[: max((shortfall > 0).sum() // 10, 1)]:
            node, way = hydrants[hydrant], []
            while before[node] >= 0:
                way.append(between.get(tuple(sorted((node, before[node])))))
                node = before[node]
            way = [each for each in way if each is not None and worth[each].any()]
            chosen.add(max(way or variables, key=lambda each: worth[each].max()))
        if not worth.any():
            return np.inf
        for variable in chosen:
            x[variable] = worth[variable].argmax()


def fire_task(path, **settings):
    """Leave or replace pipes, so that each junction with demand can give 500 gpm at 20 psi.

    Returns the problem and those hydrants.
    """
    hydrants = [each for each, (_, demand) in as_built(path)[0].items() if demand > 0]
    flows = dict.fromkeys(hydrants, 500)
    fires = Load("fire", fire_flow=flows, each=True, at="peak", min_pressure={"has:demand": 20})
    problem = sizing(
        path,
        catalog={6: 48, 8: 60, 10: 75, 12: 92, 16: 135},
        decisions=[Pipes("*", ["leave", "replace"])],
        duration=0,
        at="peak",
        min_pressure={"has:demand": 30},
        loads=[fires],
        **settings,
    )
    return problem, hydrants


def fire(run):
    for name, path in files(run, ("Net3",) if run.quick else ("ky4",)):
        problem, hydrants = fire_task(path)
        problem.evaluate(problem.xl)  # compiles
        started = time.perf_counter()
        problem.evaluate(problem.xl)
        checked = time.perf_counter()
        greedy = greedy_repair(problem, hydrants)
        yield {
            "network": name,
            "hydrants": len(hydrants),
            "one check (s)": round(checked - started, 2),
            "greedy": f"{greedy / 1e6:.3f} in {time.perf_counter() - checked:.0f} s",
            "ACO, 120 s": timed(run, problem, "ACO", 120, 1),
        }


if __name__ == "__main__":
    Harness(__doc__, {each.__name__: each for each in (day, large, fire)})
