"""A finished study."""

import os
import warnings
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pymoo_aco import checks
from pymoo_aco.analysis.trace import Trace
from pymoo_aco.errors import UsageError
from pymoo_aco.study import fronts, store, tables
from pymoo_aco.study.store import Facts, Record

if TYPE_CHECKING:  # they are slow to import
    from pandas import DataFrame

    from pymoo_aco.study.statistics import Friedman

_COLUMNS = {"problem": str, "algorithm": str, "seed": int, "status": str, "error": str}
_COLUMNS |= dict.fromkeys(("best", "violation", "n_eval", "evaluations_to_best", "seconds"), float)
TIES = 1e-8


class Study:
    """What `compare` returns. `records` holds each run as stored; the methods give DataFrames."""

    def __init__(self, records: list[Record], problems: dict[str, Facts]) -> None:
        self.records = records
        self.problems = problems
        self._scored: dict[str, tuple[object, np.ndarray]] = {}

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Study":
        """Every run in a folder that `compare` wrote, finished or not."""
        records = list(store.load_runs(Path(folder)))
        if not records:
            raise UsageError(f"{folder} holds no runs. Give the folder that compare() had as out.")
        saved = store.read_index(Path(folder))
        unknown = {"target": None, "tolerance": None, "front": None}
        problems = dict(saved.get("problems", {}))
        lost = sorted({record["problem"] for record in records} - set(problems))
        if lost:
            warnings.warn(
                f"{folder} does not hold the targets of {', '.join(lost)}, so there are no success "
                "rates. Repeat the call to compare() to finish the study.",
                stacklevel=2,
            )
        for record in records:
            problems.setdefault(record["problem"], unknown | {"n_obj": 1})
            if record.get("front"):
                problems[record["problem"]]["n_obj"] = len(record["front"][0])
        for problem in problems:
            budgets = {r["settings"]["budget"] for r in records if r["problem"] == problem}
            if len(budgets) > 1:  # the first release allowed it
                message = f"The runs on {problem} have the budgets {sorted(budgets)}"
                warnings.warn(f"{message}, so its tables are not fair.", stacklevel=2)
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
        if facts["tolerance"] is None:
            return np.nan
        target = facts["target"]
        if target is None:
            found = [r["best"] for r in self.records if r["problem"] == problem and "best" in r]
            target = min(found, default=np.nan)
        return target + facts["tolerance"] * (abs(target) or 1.0)

    def runs(self) -> "DataFrame":
        """One row a run, infeasible and failed ones included."""
        import pandas as pd

        rows = [{"error": ""} | record for record in self.records]
        frame = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
        frame["success"] = frame["best"] <= frame["problem"].map(
            {p: self.threshold(p) for p in self.problems}
        )
        lost = [label for label, facts in self.problems.items() if facts["tolerance"] is None]
        if lost:
            frame["success"] = frame["success"].astype(float).mask(frame["problem"].isin(lost))
        scored = [*fronts.INDICATORS, "points"]
        frame[scored] = np.nan
        for problem, facts in self.problems.items():
            if facts["n_obj"] > 1:
                frame.loc[frame["problem"] == problem, scored] = self._front_scores(problem)
        return frame

    def _front_scores(self, problem: str) -> np.ndarray:
        """Kept for as long as the fronts stay the same, as they are slow to score."""
        facts = self.problems[problem]
        records = [record for record in self.records if record["problem"] == problem]
        size = facts.get("front_size", "equal")
        if size == "equal":
            size = fronts.equal_size(records)
        arguments = [record.get("front") for record in records], facts["front"], size
        if problem not in self._scored or self._scored[problem][0] != arguments:
            self._scored[problem] = arguments, fronts.scores(*arguments)
        return self._scored[problem][1]

    def _ranked_runs(self, indicator: str, ties: float) -> "DataFrame":
        from pymoo_aco.study.statistics import run_ranks

        checks.one_of("indicator", indicator, fronts.INDICATORS)
        checks.in_range("ties", ties, 0, 1)
        runs = self.runs().assign(rank=np.nan)
        for problem, group in runs.groupby("problem", sort=False):
            # An objective whose values are all tiny is not thereby all ties.
            traces = chain.from_iterable(self.traces(problem).values())
            sizes = [np.nanmax(np.abs([0, *trace["best"]])) for trace in traces]
            scale = min(max(sizes, default=1.0), 1.0)
            runs.loc[group.index, "rank"] = run_ranks(group, indicator, ties, scale)
        return runs

    def summary(self) -> "DataFrame":
        """One row an algorithm and problem. Best, mean, worst and std are of feasible runs."""
        from pymoo_aco.study.statistics import summarise

        return summarise(self.runs())

    def tests(
        self, alpha: float = 0.05, indicator: str = "hypervolume", ties: float = TIES
    ) -> "DataFrame":
        """Two-sided Mann-Whitney tests of each pair, with Holm's correction within each problem.

        `a12` is Vargha and Delaney's effect size: the chance that a run of `first` beats one of
        `second`. Fronts are compared by the `indicator`, which may also be `"igd_plus"` or `"igd"`.
        Results tie if they differ by under `ties`, or by that share of their size.
        """
        from pymoo_aco.study.statistics import rank_tests

        return rank_tests(self._ranked_runs(indicator, ties), checks.in_range("alpha", alpha, 0, 1))

    def ranks(self, indicator: str = "hypervolume", ties: float = TIES) -> "DataFrame":
        """One row a problem, with each algorithm's rank on it. 1 is best."""
        from pymoo_aco.study.statistics import problem_ranks

        return problem_ranks(self._ranked_runs(indicator, ties))

    def friedman(
        self, alpha: float = 0.05, indicator: str = "hypervolume", ties: float = TIES
    ) -> "Friedman":
        """Friedman's test of the `ranks`: `p`, `mean_ranks` and their `critical_difference`."""
        from pymoo_aco.study.statistics import friedman

        return friedman(self.ranks(indicator, ties), checks.in_range("alpha", alpha, 0, 1, "()"))

    def traces(self, problem: str) -> dict[str, list[Trace]]:
        """By algorithm, for the plots in `pymoo_aco.analysis`. A failed run has no trace."""
        checks.one_of("problem", problem, self.problems)
        traces: dict[str, list[Trace]] = {}
        for record in self.records:
            if record["problem"] == problem and "trace" in record:
                traces.setdefault(record["algorithm"], []).append(Trace(record["trace"]))
        return traces

    def _table(self, name: str) -> "DataFrame":
        if name == "tests_igd_plus":
            tests = self.tests(indicator="igd_plus")
            if not len(tests):
                return tests
            return tests[[self.problems[label]["n_obj"] > 1 for label in tests["problem"]]]
        if name == "friedman":
            import pandas as pd

            test = self.friedman()
            shared = {"critical_difference": test.critical_difference, "p": test.p}
            rows = test.mean_ranks.items()
            return pd.DataFrame({"algorithm": k, "mean_rank": v} | shared for k, v in rows)
        if name == "ranks":
            ranks = self.ranks().rename_axis(columns=None).reset_index(allow_duplicates=True)
            ranks.attrs["columns_are_labels"] = True
            return ranks
        return getattr(self, checks.one_of("table", name, (*store.TABLES, "friedman", "runs")))()

    def to_csv(self, table: str = "summary") -> str:
        """`table` is `"summary"`, `"tests"`, `"tests_igd_plus"`, `"ranks"`, `"friedman"` or
        `"runs"`.
        """
        return tables.csv(self._table(table))

    def to_markdown(self, table: str = "summary") -> str:
        return tables.markdown(self._table(table))

    def to_latex(self, table: str = "summary") -> str:
        return tables.latex(self._table(table))

    def to_html(self) -> str:
        """One self-contained report, with tables and figures."""
        from pymoo_aco.study.report import render

        return render(self)

    def save(self, folder: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Writes the runs, the tables in each format, and report.html."""
        folder = Path(folder)
        store.check_folder(folder, overwrite=overwrite)
        stored = {store.run_key(record): record for record in store.load_runs(folder)}
        olds = [stored.get(store.run_key(record)) for record in self.records]
        for old, record in zip(olds, self.records, strict=True):
            if overwrite or not old or old["status"] == "failed":
                continue
            if old["settings"] != record["settings"]:
                raise UsageError(f"{folder} holds another study. Save this one to another folder.")
        store.save_index(folder, self.problems, (record["algorithm"] for record in self.records))
        for old, record in zip(olds, self.records, strict=True):
            if old != record:
                store.save_run(folder, record)
        texts = {"runs.csv": self.to_csv("runs")}
        formats = {"csv": tables.csv, "md": tables.markdown, "tex": tables.latex}
        for table in store.TABLES:
            frame = self._table(table)
            # One from an earlier call must not stay behind, stale.
            if len(frame) or table == "tests" or (folder / f"{table}.csv").exists():
                texts |= {f"{table}.{suffix}": write(frame) for suffix, write in formats.items()}
        for name, text in (texts | {store.REPORT: self.to_html()}).items():
            store.write_atomically(folder / name, text)

    def __str__(self) -> str:
        return self.to_markdown()
