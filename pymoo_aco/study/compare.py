"""From algorithms and problems to a `Study`, in one call."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from itertools import product
from pathlib import Path
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_aco import checks
from pymoo_aco.errors import UsageError
from pymoo_aco.study import store
from pymoo_aco.study.describe import describe
from pymoo_aco.study.digest import digest
from pymoo_aco.study.executors import execute
from pymoo_aco.study.results import Study
from pymoo_aco.study.resuming import Entrant, as_stored, standing_runs
from pymoo_aco.study.rival_runs import algorithm_entrant, warn_of_mixed_starts
from pymoo_aco.study.rivals import rival_name


def sweep(make: Callable[..., Algorithm], **values: Iterable[Any]) -> dict[str, Algorithm]:
    """Labelled algorithms for every combination of the values: `sweep(MMAS, rho=[0.9, 0.98])`."""
    name = getattr(getattr(make, "func", make), "__name__", "algorithm")
    for key, listed in values.items():
        if isinstance(listed, str) or not isinstance(listed, Iterable):
            raise TypeError(f"sweep takes a list of values for {key}, such as [{listed!r}].")
    settings = [dict(zip(values, each, strict=True)) for each in product(*values.values())]
    labels = (", ".join(f"{key}={_text(value)}" for key, value in s.items()) for s in settings)
    return {f"{name}({label})": make(**s) for label, s in zip(labels, settings, strict=True)}


def _text(value: Any) -> str:
    """Without a memory address, which would differ on resuming."""
    if " at 0x" not in str(value):
        return str(value)
    return f"{type(value).__name__}#{digest(describe(value))[:4]}"


def compare(
    algorithms: Any,
    problems: Any,
    *,
    seeds: int | Iterable[int] = 10,
    budget: int | Mapping[str, int] = 10_000,
    targets: Mapping[str, float] | None = None,
    tolerance: float = 1e-3,
    out: str | os.PathLike[str] | None = None,
    workers: Any = None,
    progress: bool = True,
    front_size: int | str | None = "equal",
    overwrite: bool = False,
) -> Study:
    """Runs every algorithm on every problem with every seed.

    algorithms, problems: each one object, a list, or a dict by label. `"GA"`, `"DE"`, `"PSO"`,
        `"CMAES"`, `"NSGA2"` and `"NSGA3"` stand for pymoo's own, set up for each problem.
    seeds: a list, or a count n for the seeds 1 to n.
    budget: evaluations a run, or a dict of them by problem label.
    targets, tolerance: a run succeeds within this share of its problem's target. Without a target,
        that is the problem's known optimum, or else the study's best.
    out: a folder that keeps each run as it ends, and then the tables and the report. The same call
        resumes; runs that failed are tried again.
    workers: a count of local processes, or a Dask client.
    front_size: fronts are thinned to so many points before they are scored. `"equal"` is the most
        that every algorithm can hold, and None leaves them whole.
    overwrite: replace runs in `out` that were made with other settings, and files there that are
        not a study's. Inputs are never replaced.
    """
    algorithms = _labelled(algorithms, "algorithms", (Algorithm, str))
    problems = _labelled(problems, "problems", (Problem,))
    _check_algorithms(algorithms)
    listed = dict.fromkeys(seeds) if isinstance(seeds, Iterable) else range(1, seeds + 1)
    seeds = [int(checks.count("Each seed", seed, 0)) for seed in listed]
    checks.count("The number of seeds", len(seeds))
    budgets = {
        label: int(
            checks.count(
                f"The budget for {label}",
                budget.get(label, 0) if isinstance(budget, Mapping) else budget,
            )
        )
        for label in problems
    }
    for label in targets or {}:
        checks.one_of("Each key of targets", label, problems)
    checks.in_range("tolerance", tolerance, 0)
    if not hasattr(workers, "nthreads"):
        checks.count("workers", workers)
    if front_size != "equal":
        checks.count('front_size, unless "equal" or None,', front_size, 2)

    facts = {
        label: _facts(problem, (targets or {}).get(label), tolerance) | {"front_size": front_size}
        for label, problem in problems.items()
    }
    folder = None if out is None else Path(out)
    with store.locked(folder) if folder else nullcontext():
        return _run(
            algorithms, problems, seeds, budgets, facts, folder, workers, progress, overwrite
        )


def _run(
    algorithms: dict[str, Any],
    problems: dict[str, Problem],
    seeds: list[int],
    budgets: dict[str, int],
    facts: dict[str, Any],
    folder: Path | None,
    workers: Any,
    progress: bool,
    overwrite: bool,
) -> Study:
    from tqdm.auto import tqdm

    posed = {label: Entrant("problem", problem) for label, problem in problems.items()}
    entered = {label: algorithm_entrant(algorithm) for label, algorithm in algorithms.items()}
    standing = []
    if folder:
        inputs = [
            file for each in (*posed.values(), *entered.values()) for file in each.description.files
        ]
        inputs += [
            Path(file) for each in problems.values() for file in getattr(each, "input_files", ())
        ]
        store.check_folder(folder, inputs, overwrite)
        stored = list(store.load_runs(folder))
        if not overwrite:
            posed = {label: as_stored(each, label, stored) for label, each in posed.items()}
        standing = standing_runs(folder, stored, posed, entered, budgets, overwrite)
        store.save_index(folder, facts, algorithms)  # first, as the study may be interrupted
    records = {
        (problem, algorithm, seed): {
            "format_version": store.FORMAT_VERSION,
            "problem": problem,
            "algorithm": algorithm,
            "seed": seed,
            "settings": {
                "budget": budgets[problem],
                "problem": posed[problem].setting,
                "algorithm": entered[algorithm].setting,
            },
            "parts": posed[problem].parts,
            "versions": store.versions(),
        }
        for problem, algorithm, seed in product(problems, algorithms, seeds)
    }
    records |= {
        key: run
        for run in standing
        if (key := (run["problem"], run["algorithm"], run["seed"])) in records
    }
    warn_of_mixed_starts([*standing, *records.values()], posed, algorithms)
    to_do = [key for key, record in records.items() if "status" not in record]
    tasks = [(algorithms[a], posed[p].value, seed, budgets[p]) for p, a, seed in to_do]
    with tqdm(
        total=len(records), initial=len(records) - len(tasks), unit="run", disable=not progress
    ) as bar:
        for index, outcome in execute(tasks, workers):
            records[to_do[index]] |= store.plain_data(outcome)
            if folder:
                store.save_run(folder, records[to_do[index]])
            bar.update()
    if failed := [record for record in records.values() if record["status"] == "failed"]:
        warnings.warn(f"{len(failed)} run(s) failed. The first: {failed[0]['error']}", stacklevel=3)
    study = Study(list(records.values()), facts)
    if folder:
        study.save(folder, overwrite)
    return study


def _labelled(given: Any, name: str, kinds: tuple[type, ...]) -> dict[str, Any]:
    labelled: dict[str, Any] = {}
    for item in (
        [given]
        if isinstance(given, (*kinds, Mapping)) or not isinstance(given, Iterable)
        else given
    ):
        for label, each in item.items() if isinstance(item, Mapping) else [(None, item)]:
            if not isinstance(each, kinds):
                raise TypeError(f"{name} holds {each!r}. Give {kinds[0].__name__} objects.")
            own = (
                each.name()
                if isinstance(each, Problem)
                else each
                if isinstance(each, str)
                else type(each).__name__
            )
            label = own if label is None else str(label)
            if label in labelled:
                raise UsageError(
                    f"Two {name} are labelled {label!r}. Pass a dict, with a label for each."
                )
            labelled[label] = each
    if not labelled:
        raise UsageError(f"{name} is empty. Give at least one.")
    return labelled


def _check_algorithms(algorithms: dict[str, Any]) -> None:
    for label, algorithm in algorithms.items():
        if isinstance(algorithm, str):
            rival_name(algorithm)
        elif algorithm.problem is not None:  # pymoo would ignore the seed, problem and budget
            raise UsageError(f"The algorithm {label!r} has already been set up. Pass a new one.")


def _facts(problem: Problem, target: float | None, tolerance: float) -> dict[str, Any]:
    try:
        front = problem.pareto_front()
    except Exception:  # some of pymoo's problems download theirs
        front = None
    if problem.n_obj == 1 and target is None and front is not None:
        target = front.min()
    front = front if problem.n_obj > 1 else None
    return store.plain_data(
        {"n_obj": problem.n_obj, "target": target, "tolerance": tolerance, "front": front}
    )
