"""The first run, every core and a cluster: the tables of docs/parallel.md.

wntr ships ky4. For the other networks, set WDS_FIELD and WDS_NETWORKS to their folders.
"""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
from day import day_task, fire_task
from harness import Harness
from pymoo.optimize import minimize
from utility import files

from pymoo_aco import ACO
from wds_problems import get_problem
from wds_problems.cluster.connection import Connection
from wds_problems.cluster.lineages import RemoteLineage
from wds_problems.search.lineages.method import Lineages

TOWN = Path(__file__).parent / "town" / "project.toml"
HANOI = Path(__file__).parents[1] / "docs" / "designs" / "hanoi.json"


def first_run(run):
    """Whole commands, with an empty cache and then again."""
    with tempfile.TemporaryDirectory() as folder:
        commands = {"check, Hanoi": ["check", HANOI]}
        if not run.quick:
            [(_, ky4)] = files(run, ("ky4",))
            prices = Path(folder, "prices.csv")
            prices.write_text("diameter (in),price per ft\n4,12\n6,18\n8,26\n12,46\n16,70\n")
            day = [ky4, "--duration", "24", "--min-pressure", "5", "--no-stress-test"]
            commands |= {
                "check, the example town over a day": ["check", TOWN],
                "solve, Hanoi": ["solve", "hanoi", "--evals", "3000"],
                "solve, ky4 over a day": ["solve", *day, "--catalog", prices, "--evals", "500"],
                "compile": ["compile"],
            }
        for index, (name, words) in enumerate(commands.items()):
            environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, str(index)))}
            row = {"command": name}
            for column in ("first run (s)", "later runs (s)"):
                started = time.perf_counter()
                command = [sys.executable, "-m", "wds_problems.cli", *words]
                done = subprocess.run(command, env=environment, capture_output=True, text=True)
                assert done.returncode in (0, 1), done.stderr
                row[column] = round(time.perf_counter() - started, 1)
            yield row


def tasks(run):
    """By name: what makes the problem from its `workers`, the seconds of a run, and the seeds."""
    found = {}
    for name, path in files(run, ("Net3",) if run.quick else ("ky4", "d_town")):
        found[f"{name}, a day"] = lambda workers, path=path: day_task(path, workers=workers), 60, 3
    if run.quick:
        return found
    for name, _ in run.problems(["modena", "balerma"]):
        found[name] = lambda workers, name=name: get_problem(name, workers=workers), 20, 3
    for name, path in files(run, ("ky4",)):
        found[f"{name}, every hydrant"] = (
            lambda workers, path=path: fire_task(path, workers=workers)[0], 120, 2,
        )  # fmt: skip
    return found


def search(run, problem, seconds, seed):
    """The evaluations, and the cost in millions of a design that EPANET finds feasible."""
    with warnings.catch_warnings(action="ignore"):
        result = minimize(problem, ACO(), ("time", 1 if run.quick else seconds), seed=seed)
    design = problem.design(result.X)
    assert design.feasible
    found = result.algorithm.evaluator.n_eval, design.cost / 1e6
    print(json.dumps([seed, *found]), file=sys.stderr, flush=True)
    return found


def side_by_side(run, make, workers, seconds, n_seeds):
    """They take turns, so that noise falls on both alike."""
    problems = make(1), make(workers)
    seeds = range(1, 2 if run.quick else n_seeds + 1)
    runs = [[search(run, each, seconds, seed) for each in problems] for seed in seeds]
    (evaluations, cost), (more_evaluations, other_cost) = np.mean(runs, axis=0)
    return {
        "seconds": seconds,
        "seeds": len(seeds),
        "evaluations, one core": round(evaluations),
        "two / one": round(more_evaluations / evaluations, 2),
        "cost, one core": f"{cost:.4f}",
        "cost, two": f"{other_cost:.4f}",
    }


def cores(run):
    for name, (make, seconds, n_seeds) in tasks(run).items():
        yield {"task": name} | side_by_side(run, make, 2, seconds, n_seeds)


class Exchanges:
    """Watches what a search sends and receives, and the time that its client spends on that."""

    def __init__(self):
        self.stints = self.sent = self.received = self.passed_on = 0
        self.passing_on = self.at_work = 0.0

    def figures(self, seconds, problem):
        """Of runs on two workers that took so long in all."""
        stints = max(self.stints, 1)
        return {
            "stint (s)": round(2 * self.at_work / stints, 1),
            "between stints (s)": round(2 * (seconds - self.at_work) / stints, 2),
            "problem (kB)": round(len(pickle.dumps(problem.definition)) / 1e3),
            "sent a stint (kB)": round(self.sent / stints / 1e3),
            "received a stint (kB)": round(self.received / stints / 1e3),
            "client, an evaluation (µs)": round(1e6 * self.passing_on / max(self.passed_on, 1)),
        }

    def patches(self):
        start, result = RemoteLineage.start, Connection.result
        pass_on, follow = Lineages._pass_on, Lineages._follow

        def noted_start(lineage, stint):
            self.stints += 1
            self.sent += len(pickle.dumps(stint))
            start(lineage, stint)

        def noted_result(*arguments):
            reports = result(*arguments)
            if isinstance(reports, list):
                self.received += len(pickle.dumps(reports))
            return reports

        def noted_pass_on(method, report, caller):
            started = time.thread_time()
            pass_on(method, report, caller)
            self.passing_on += time.thread_time() - started
            self.passed_on += len(report.X)

        def noted_follow(*arguments):
            started = time.perf_counter()
            try:
                return follow(*arguments)
            finally:
                self.at_work += time.perf_counter() - started

        return (
            patch.object(RemoteLineage, "start", noted_start),
            patch.object(Connection, "result", noted_result),
            patch.multiple(Lineages, _pass_on=noted_pass_on, _follow=noted_follow),
        )


def cluster(run):
    from distributed import Client, LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    loopback["protocol"] = "tcp://"
    loopback["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, processes=not run.quick, **loopback
        ) as local,
        Client(local) as client,
    ):
        for name, (make, _, _) in tasks(run).items():
            if name.startswith(("d_town", "balerma")) or "hydrant" in name:
                continue
            seen = Exchanges()
            one, two, three = seen.patches()
            with one, two, three:
                row = side_by_side(run, make, client, 60, 2)
            seconds = row.pop("seconds") * row.pop("seeds")
            yield {"task": name} | row | seen.figures(seconds, make(1))


if __name__ == "__main__":
    Harness(__doc__, {each.__name__: each for each in (first_run, cores, cluster)})
