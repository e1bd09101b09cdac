"""Speed, as ratios measured in one run on one core: the first tables of docs/benchmarks.md."""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from harness import Harness, fastest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem

from pymoo_aco import ACOR, MMAS, MOACO
from pymoo_aco.analysis import Trace
from pymoo_aco.study import rival
from wds_problems import NetworkDesign, get_problem

DIAMETER, PRESSURE, RESET_FLOWS = 0, 11, 10  # EPANET's codes


class ToolkitLoop(Problem):
    """The usual way: keep the project open, set diameters, solve, read pressures."""

    def __init__(self, problem, folder):
        from wntr.epanet.toolkit import ENepanet

        design = problem.design(problem.xu)
        design.write_inp(Path(folder, "loop.inp"))
        self.toolkit = toolkit = ENepanet()
        toolkit.ENopen(*(str(Path(folder, f"loop.{suffix}")) for suffix in ("inp", "rpt", "bin")))
        toolkit._error = lambda *_: None  # wntr would log every negative pressure
        toolkit.ENopenH()
        self.links = [toolkit.ENgetlinkindex(variable.ids[0]) for variable in problem.variables]
        self.diameters = [option.diameter for option in problem.variables[0].options]
        self.costs, self.least = problem.option_costs(), design.margins[0].bound
        super().__init__(
            n_var=problem.n_var, n_ieq_constr=len(design.pressures), xl=0, xu=problem.xu
        )

    def _evaluate(self, X, out, *args, **kwargs):
        toolkit, options, pressures = self.toolkit, np.rint(X).astype(int), []
        for design in options.tolist():
            for link, option in zip(self.links, design, strict=True):
                toolkit.ENsetlinkvalue(link, DIAMETER, self.diameters[option])
            toolkit.ENinitH(RESET_FLOWS)
            toolkit.ENrunH()
            pressures.append(
                [toolkit.ENgetnodevalue(j + 1, PRESSURE) for j in range(self.n_ieq_constr)]
            )
        out["F"] = self.costs[np.arange(self.n_var), options].sum(axis=1)
        out["G"] = self.least - np.array(pressures)


def evaluating(problem, n):
    X = np.random.default_rng(1).integers(0, problem.xu + 1, (n, problem.n_var))
    problem.evaluate(X[:4])  # compiles, and starts any workers
    return lambda: problem.evaluate(X)


def evaluate(run):
    n = 50 if run.quick else 1000
    for name, problem in run.problems(["hanoi", "modena", "balerma"], workers=1):
        both = get_problem(name, objectives=("cost", "resilience"), workers=1)
        in_epanet = get_problem(name, engine="epanet", workers=1)
        with tempfile.TemporaryDirectory() as folder:
            loop, compiled_loop = fastest(
                run,
                evaluating(ToolkitLoop(problem, folder), n),
                evaluating(in_epanet, n),
                repeats=3,
            )
        ours, with_resilience = fastest(
            run, evaluating(problem, n), evaluating(both, n), repeats=20
        )
        yield {
            "network": name,
            "evaluate (µs)": round(ours / n * 1e6, 2),
            "compiled EPANET loop (µs)": round(compiled_loop / n * 1e6, 1),
            "compiled EPANET loop / evaluate": round(compiled_loop / ours, 1),
            "toolkit loop (µs)": round(loop / n * 1e6),
            "toolkit loop / evaluate": round(loop / ours),
            "resilience adds (%)": round(100 * (with_resilience / ours - 1)),
        }


def searches(run):
    budget = 1000 if run.quick else 100_000

    def search(problem, algorithm, traced=False):
        options = {"callback": Trace()} if traced else {}
        return lambda: minimize(problem, algorithm, ("n_eval", budget), seed=1, **options)

    hanoi, sphere = get_problem("hanoi", workers=1), pymoo_problem("sphere")
    both = get_problem("hanoi", objectives=("cost", "resilience"), workers=1)
    minimize(both, MOACO(), ("n_eval", 500))
    mmas = MMAS(pop_size=100)
    with tempfile.TemporaryDirectory() as folder:
        pairs = {
            "Hanoi: GA over the loop / MMAS": (
                search(ToolkitLoop(hanoi, folder), GA()),
                search(hanoi, mmas),
            ),
            "Hanoi: MMAS with a Trace / without": (search(hanoi, mmas, True), search(hanoi, mmas)),
            "Hanoi: NSGA-II / MOACO": (
                search(both, rival("NSGA2", both)[0]),
                search(both, MOACO()),
            ),
            "sphere: DE / ACOR": (search(sphere, DE()), search(sphere, ACOR())),
        }
        for label, jobs in pairs.items():
            first, second = fastest(run, *jobs, repeats=4)
            yield {
                "runs": label,
                "seconds": f"{first:.2f} / {second:.2f}",
                "ratio": round(first / second, 2),
            }


def grid_text(n_pipes):
    """A square grid of about this many pipes, fed at one corner."""
    side = round((n_pipes / 2) ** 0.5 + 0.5)
    random, nodes = np.random.default_rng(1), range(side * side)
    pairs = [(i, i + 1) for i in nodes if (i + 1) % side] + [(i, i + side) for i in nodes[:-side]]
    lines = [
        "[JUNCTIONS]",
        *(f"{i} {random.uniform(0, 15):.1f} {150 / len(nodes):.4f}" for i in nodes),
    ]
    lines += ["[RESERVOIRS]", "R 70", "[PIPES]", "feed R 0 100 400 130"]
    lines += [f"P{k} {a} {b} {random.integers(80, 300)} 200 130" for k, (a, b) in enumerate(pairs)]
    return "\n".join([*lines, "[OPTIONS]", "Units LPS", "[END]"])


def grids(run):
    catalog = {diameter: diameter / 2 for diameter in (100, 150, 200, 300, 400)}
    for n_pipes in (100, 300) if run.quick else (1_000, 10_000):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "grid.inp")).write_text(grid_text(n_pipes))
            epanet = NetworkDesign.from_inp(path, catalog, min_pressure=20, engine="epanet")
            evaluating(NetworkDesign.from_inp(path, catalog, min_pressure=20), 1)
            tracemalloc.start()
            auto = NetworkDesign.from_inp(path, catalog, min_pressure=20, workers=1)
            evaluating(auto, 64)()
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        times = fastest(
            run, *(evaluating(p, n) for n in (64, 1) for p in (auto, epanet)), repeats=3
        )
        yield {
            "pipes": auto.n_var,
            "auto (ms a design)": round(times[0] / 64 * 1e3, 3),
            "EPANET / auto, 64 designs": round(times[1] / times[0], 1),
            "EPANET / auto, 1 design": round(times[3] / times[2], 1),
            "peak memory (MB)": round(peak / 1e6, 1),
        }


def hydrants(run):
    """The command, on every core, with a fire at each junction in turn. Memory needs Linux."""
    # getrusage would count what this process held when it started the command.
    status = "print(open('/proc/self/status').read().partition('VmHWM:')[2].split()[0])"
    report_peak = status if sys.platform == "linux" else "print(0)"
    program = f"import sys; from wds_problems.cli import main; main(sys.argv[1:]); {report_peak}"
    for n_pipes in (60,) if run.quick else (300, 5_000, 10_000):  # the first may have to compile
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "grid.inp")).write_text(grid_text(n_pipes))
            prices = Path(folder, "prices.csv")
            prices.write_text("diameter (mm),price per m\n100,50\n200,100\n")
            limits = ["--min-pressure", "20", "--fire-flow", "10", "--fire-pressure", "14"]
            solving = ["--catalog", prices, "--time", "1", "--out", Path(folder, "out")]
            row = {"pipes, about": n_pipes}
            for name, more in (("check", []), ("solve", solving)):
                command = [sys.executable, "-c", program, name, path, *limits, *more]
                started = time.perf_counter()
                said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
                assert "feasible" in said, said
                row[f"{name} (s)"] = round(time.perf_counter() - started)
                row[f"{name} (MB)"] = round(int(said.split()[-1]) / 1024)
        yield row


def _bare_simulation(path):
    """A job that only runs EPANET's solver over the file's period."""
    from wntr.epanet.toolkit import ENepanet

    toolkit = ENepanet()
    toolkit.ENopen(str(path), f"{path}.rpt", "")
    toolkit._error = lambda *_: None
    toolkit.ENlib.EN_setstatusreport(toolkit._project, 0)
    toolkit.ENopenH()

    def simulate():
        toolkit.ENinitH(RESET_FLOWS)
        toolkit.ENrunH()
        while toolkit.ENnextH():
            toolkit.ENrunH()

    return simulate


def epanet(run):
    n = 2 if run.quick else 100
    alone, paired = (get_problem("city", engine="epanet", workers=count) for count in (1, 2))
    X = np.random.default_rng(1).integers(0, alone.xu + 1, (min(n, 10), alone.n_var))
    with tempfile.TemporaryDirectory() as folder:
        simulations = []
        for index, x in enumerate(X):
            alone.design(x).write_inp(path := Path(folder, f"{index}.inp"))
            simulations.append(_bare_simulation(path))
        inside, whole = fastest(
            run, lambda: [each() for each in simulations], lambda: alone.evaluate(X)
        )
    yield {"city": "milliseconds a design", "value": round(whole / len(X) * 1e3, 1)}
    yield {"city": "EPANET's solver alone / evaluate", "value": round(inside / whole, 2)}
    one, two = fastest(run, evaluating(alone, n), evaluating(paired, n))
    yield {"city": "one process / workers=2", "value": round(one / two, 2)}


def memory(run):
    problem = get_problem("hanoi", workers=1)
    minimize(problem, MMAS(), ("n_gen", 2), return_least_infeasible=True)
    for budget in (1_000, 10_000) if run.quick else (100_000, 1_000_000):
        tracemalloc.start()
        minimize(problem, MMAS(), ("n_eval", budget), seed=1, return_least_infeasible=True)
        yield {
            "MMAS on Hanoi, evaluations": budget,
            "peak (MB)": round(tracemalloc.get_traced_memory()[1] / 1e6, 2),
        }
        tracemalloc.stop()


def start(run):
    command = [sys.executable, "-m", "wds_problems.cli", "solve", "hanoi", "--evals", "200"]
    [seconds] = fastest(run, lambda: subprocess.run(command, capture_output=True), repeats=3)
    yield {"command": "wds-design solve hanoi --evals 200, start to end", "seconds": seconds}


if __name__ == "__main__":
    experiments = evaluate, searches, grids, hydrants, epanet, memory, start
    Harness(__doc__, {each.__name__: each for each in experiments})
