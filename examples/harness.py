"""What the benchmark scripts share: their command line, and running one study."""

import argparse
import json
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from pymoo_aco import compare
from pymoo_aco.study.tables import markdown
from wds_problems import InputError, get_problem


class Harness:
    """In quick mode, every experiment gets two seeds and a small budget."""

    def __init__(self, description: str, experiments: dict) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("names", nargs="*", metavar="experiment", help=", ".join(experiments))
        parser.add_argument("--quick", action="store_true", help="seconds, not hours")
        parser.add_argument("--only", nargs="+", metavar="PROBLEM", help="just these problems")
        parser.add_argument("--workers", type=int, default=1)
        parser.add_argument("--out", type=Path, help="keeps runs, reports and figures; resumes")
        self.options = parser.parse_args()
        if unknown := set(self.options.names) - set(experiments):
            parser.error(f"no experiment {unknown.pop()}; choose from {', '.join(experiments)}")
        self.quick = self.options.quick
        with tempfile.TemporaryDirectory() as scratch:
            for name in self.options.names or experiments:
                self.folder = (self.options.out or Path(scratch)) / name
                print(f"\n## {name}\n", flush=True)
                if rows := list(experiments[name](self)):
                    print(markdown(pd.DataFrame(rows)), flush=True)

    def wants(self, name: str) -> bool:
        return not self.options.only or name in self.options.only

    def problems(self, names, **options):
        """The named problems that are wanted and at hand."""
        for name in filter(self.wants, names):
            try:
                yield name, get_problem(name, **options)
            except InputError:
                print(f"Skipping {name}: set WDS_NETWORKS to the folder of {name}.inp.\n")

    def study(self, name, problem, algorithms, seeds, budget, **options):
        if self.quick:
            slow = "extended" in getattr(problem, "simulation", "")
            seeds, budget = (1, 12) if slow else (2, min(budget, 400))
        return compare(
            algorithms,
            {name: problem},
            seeds=seeds,
            budget=budget,
            workers=self.options.workers,
            # Reports take longer than the runs of a quick study.
            out=self.options.out and self.folder / f"{name}-{budget}",
            progress=False,
            **options,
        )

    def save_design(self, name: str, study) -> None:
        """The study's best design, in the form that `wds-design check` reads."""
        feasible = [record for record in study.records if "best" in record]
        if feasible and self.options.out:
            best = min(feasible, key=lambda record: record["best"])
            request = {"source": name, "options": {}}
            content = {
                "format_version": 1,
                "request": request,
                "cost": best["best"],
                "x": best["x"],
            }
            (self.folder / f"{name}.json").write_text(json.dumps(content) + "\n")


def fastest(run, *jobs, repeats=5):
    """Each job's least time. They take turns, so that noise falls on all alike."""
    times = np.full(len(jobs), np.inf)
    for _ in range(1 if run.quick else repeats):
        for index, job in enumerate(jobs):
            started = time.perf_counter()
            job()
            times[index] = min(times[index], time.perf_counter() - started)
    return times


def means(study) -> dict:
    """Each algorithm's mean, with its count of feasible runs where some were not."""
    cells = {}
    for row in study.summary().to_dict("records"):
        mean = f"{row['mean']:,.0f}" if abs(row["mean"]) >= 1e4 else f"{row['mean']:.6g}"
        note = "" if row["feasible"] == row["runs"] else f" ({row['feasible']}/{row['runs']})"
        cells[row["algorithm"]] = mean + note if row["feasible"] else "none feasible"
    return cells
