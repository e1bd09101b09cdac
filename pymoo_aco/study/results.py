"""A finished study."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_aco import checks
from pymoo_aco.analysis.trace import Trace
from pymoo_aco.study import store, tables

_COLUMNS = {"problem": str, "algorithm": str, "seed": int, "status": str, "error": str}
_COLUMNS |= dict.fromkeys(("best", "violation", "n_eval", "evaluations_to_best", "seconds"), float)


def _index(folder: Path) -> dict[str, Any]:
    path = folder / "study.json"
    return json.loads(path.read_text("utf-8")) if path.exists() else {}


class Study:
    """What `compare` returns. `records` holds each run as stored; the methods give DataFrames."""

    def __init__(self, records: list[dict[str, Any]], problems: dict[str, dict[str, Any]]) -> None:
        self.records, self.problems = records, problems

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Study":
        """Every run in a folder that `compare` wrote, finished or not."""
        records = list(store.load_runs(Path(folder)))
        if not records:
            raise ValueError(f"{folder} holds no runs. Give the folder that compare() had as out.")
        saved = _index(Path(folder))
        unknown = {"target": None, "tolerance": 1e-3, "front": None}
        problems = dict(saved.get("problems", {}))
        for record in records:
            problems.setdefault(record["problem"], unknown | {"n_obj": 1})
            if record.get("front"):
                problems[record["problem"]]["n_obj"] = len(record["front"][0])
        labels = [*saved.get("algorithms", []), *(record["algorithm"] for record in records)]
        records.sort(
            key=lambda r: (
                list(problems).index(r["problem"]),
                labels.index(r["algorithm"]),
                r["seed"],
            )
        )
        return cls(records, problems)

    def threshold(self, problem: str) -> float:
        """The objective at or under which a run of this problem succeeds."""
        facts = self.problems[checks.one_of("problem", problem, self.problems)]
        found = [r["best"] for r in self.records if r["problem"] == problem and "best" in r]
        target = min(found, default=np.nan) if facts["target"] is None else facts["target"]
        return target + facts["tolerance"] * (abs(target) or 1.0)

    def runs(self) -> Any:
        """One row a run, infeasible and failed ones included."""
        import pandas as pd

        from pymoo_aco.study.statistics import front_scores

        rows = [{"error": ""} | record for record in self.records]
        frame = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
        frame["success"] = frame["best"] <= frame["problem"].map(
            {p: self.threshold(p) for p in self.problems}
        )
        frame["hypervolume"] = frame["igd"] = np.nan
        for problem, facts in self.problems.items():
            if facts["n_obj"] > 1:
                fronts = [r.get("front") for r in self.records if r["problem"] == problem]
                scores = np.transpose(front_scores(fronts, facts["front"]))
                frame.loc[frame["problem"] == problem, ["hypervolume", "igd"]] = scores
        return frame

    def summary(self) -> Any:
        """One row an algorithm and problem. Best, mean, worst and std are of feasible runs."""
        from pymoo_aco.study.statistics import summarise

        return summarise(self.runs())

    def tests(self, alpha: float = 0.05) -> Any:
        """Two-sided Mann-Whitney tests of each pair, with Holm's correction within each problem.

        `a12` is Vargha and Delaney's effect size: the chance that a run of `first` beats one of
        `second`.
        """
        from pymoo_aco.study.statistics import rank_tests

        return rank_tests(self.runs(), checks.in_range("alpha", alpha, 0, 1))

    def traces(self, problem: str) -> dict[str, list[Trace]]:
        """By algorithm, for the plots in `pymoo_aco.analysis`. A failed run has no trace."""
        checks.one_of("problem", problem, self.problems)
        traces: dict[str, list[Trace]] = {}
        for record in self.records:
            if record["problem"] == problem and "trace" in record:
                traces.setdefault(record["algorithm"], []).append(Trace(record["trace"]))
        return traces

    def _table(self, name: str) -> Any:
        return getattr(self, checks.one_of("table", name, ("summary", "tests", "runs")))()

    def to_csv(self, table: str = "summary") -> str:
        """`table` is `"summary"`, `"tests"` or `"runs"`."""
        return tables.csv(self._table(table))

    def to_markdown(self, table: str = "summary") -> str:
        return tables.markdown(self._table(table))

    def to_latex(self, table: str = "summary") -> str:
        return tables.latex(self._table(table))

    def to_html(self) -> str:
        """One self-contained report, with tables and figures."""
        from pymoo_aco.study.report import render

        return render(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes the runs, the tables in each format, and report.html."""
        folder = Path(folder)
        stored = {(r["problem"], r["algorithm"], r["seed"]): r for r in store.load_runs(folder)}
        for record in self.records:
            old = stored.get((record["problem"], record["algorithm"], record["seed"]))
            if old and old["status"] != "failed" and old["settings"] != record["settings"]:
                raise ValueError(f"{folder} holds another study. Save this one to another folder.")
            if old != record:
                store.save_run(folder, record)
        index = {
            "format_version": store.FORMAT_VERSION,
            "problems": _index(folder).get("problems", {}) | self.problems,
            "algorithms": list(dict.fromkeys(record["algorithm"] for record in self.records)),
        }
        texts = {"study.json": json.dumps(index), "runs.csv": self.to_csv("runs")}
        for table in ("summary", "tests"):
            formats = {"csv": tables.csv, "md": tables.markdown, "tex": tables.latex}
            frame = self._table(table)
            texts |= {f"{table}.{suffix}": write(frame) for suffix, write in formats.items()}
        for name, text in (texts | {"report.html": self.to_html()}).items():
            store.write_atomically(folder / name, text)

    def __str__(self) -> str:
        return self.to_markdown()
