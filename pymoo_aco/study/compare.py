"""From algorithms and problems to a `Study`, in one call."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_aco import checks
from pymoo_aco.errors import UsageError
from pymoo_aco.study import store
from pymoo_aco.study.describe import describe
from pymoo_aco.study.digest import digest
from pymoo_aco.study.executors import Workers, execute, is_cluster
from pymoo_aco.study.results import Study
from pymoo_aco.study.resuming import Entrant, as_stored, standing_runs
from pymoo_aco.study.rival_runs import algorithm_entrant, warn_of_mixed_starts
from pymoo_aco.study.rivals import rival_name
from pymoo_aco.study.store import Facts, Record

T = TypeVar("T")
OneOrMany: TypeAlias = T | Mapping[str, T] | Iterable[T | Mapping[str, T]]


def sweep(make: Callable[..., Algorithm], **values: Iterable[object]) -> dict[str, Algorithm]:
    """Labelled algorithms for every combination of the values: `sweep(MMAS, rho=[0.9, 0.98])`."""
    name = getattr(getattr(make, "func", make), "__name__", "algorithm")
    for key, listed in values.items():
        if isinstance(listed, str) or not isinstance(listed, Iterable):
            raise TypeError(f"sweep takes a list of values for {key}, such as [{listed!r}].")
    algorithms = {}
    for combination in product(*values.values()):
        settings = dict(zip(values, combination, strict=True))
        label = ", ".join(f"{key}={_text(value)}" for key, value in settings.items())
        algorithms[f"{name}({label})"] = make(**settings)
    return algorithms


def _text(value: object) -> str:
    """Without a memory address, which would differ on resuming."""
    if " at 0x" not in str(value):
        return str(value)
    return f"{type(value).__name__}#{digest(describe(value))[:4]}"


def compare(
    algorithms: OneOrMany[Algorithm | str],
    problems: OneOrMany[Problem],
    *,
    seeds: int | Iterable[int] = 10,
    budget: int | Mapping[str, int] = 10_000,
    targets: Mapping[str, float] | None = None,
    tolerance: float = 1e-3,
    out: str | os.PathLike[str] | None = None,
    workers: Workers = None,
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
    if not isinstance(seeds, Iterable):
        seeds = range(1, seeds + 1)
    seeds = [int(checks.count("Each seed", seed, 0)) for seed in dict.fromkeys(seeds)]
    checks.count("The number of seeds", len(seeds))
    if not isinstance(budget, Mapping):
        budget = dict.fromkeys(problems, budget)
    budgets = {
        label: int(checks.count(f"The budget for {label}", budget.get(label, 0)))
        for label in problems
    }
    if targets is None:
        targets = {}
    for label in targets:
        checks.one_of("Each key of targets", label, problems)
    checks.in_range("tolerance", tolerance, 0)
    if not is_cluster(workers):
        checks.count("workers", workers)
    if front_size != "equal":
        checks.count('front_size, unless "equal" or None,', front_size, 2)

    facts = {
        label: _facts(problem, targets.get(label), tolerance) | {"front_size": front_size}
        for label, problem in problems.items()
    }
    with ExitStack() as stack:
        folder = None
        if out is not None:
            folder = Path(out)
            stack.enter_context(store.locked(folder))
        return _run(
            algorithms, problems, seeds, budgets, facts, folder, workers, progress, overwrite
        )


def _run(
    algorithms: dict[str, Algorithm | str],
    problems: dict[str, Problem],
    seeds: list[int],
    budgets: dict[str, int],
    facts: dict[str, Facts],
    folder: Path | None,
    workers: Workers,
    progress: bool,
    overwrite: bool,
) -> Study:
    from tqdm.auto import tqdm

    posed = {label: Entrant("problem", problem) for label, problem in problems.items()}
    entered = {label: algorithm_entrant(algorithm) for label, algorithm in algorithms.items()}
    standing = []
    if folder:
        store.check_folder(folder, _input_files(posed, entered), overwrite)
        stored = list(store.load_runs(folder))
        if not overwrite:
            posed = {label: as_stored(each, label, stored) for label, each in posed.items()}
        standing = standing_runs(folder, stored, posed, entered, budgets, overwrite)
        store.save_index(folder, facts, algorithms)  # first, as the study may be interrupted
    records: dict[tuple[str, str, int], Record] = {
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
    for run in standing:
        if store.run_key(run) in records:
            records[store.run_key(run)] = run
    warn_of_mixed_starts([*standing, *records.values()], posed, algorithms)
    to_do = [key for key, record in records.items() if "status" not in record]
    tasks = [
        (algorithms[algorithm], posed[problem].value, seed, budgets[problem])
        for problem, algorithm, seed in to_do
    ]
    with tqdm(
        total=len(records), initial=len(records) - len(tasks), unit="run", disable=not progress
    ) as bar:
        for index, outcome in execute(tasks, workers):
            records[to_do[index]] |= store.plain_data(outcome)
            if folder:
                store.save_run(folder, records[to_do[index]])
            bar.update()
    failed = [record for record in records.values() if record["status"] == "failed"]
    if failed:
        warnings.warn(f"{len(failed)} run(s) failed. The first: {failed[0]['error']}", stacklevel=3)
    study = Study(list(records.values()), facts)
    if folder:
        study.save(folder, overwrite)
    return study


def _input_files(problems: dict[str, Entrant], algorithms: dict[str, Entrant]) -> list[Path]:
    files = []
    for entrant in (*problems.values(), *algorithms.values()):
        files += entrant.description.files
    for problem in problems.values():
        files += [Path(file) for file in getattr(problem.value, "input_files", ())]
    return files


def _labelled(given: object, name: str, kinds: tuple[type, ...]) -> dict[str, Any]:
    """Objects of these kinds, by the user's labels or else by their own names."""
    labelled = {}
    for label, each in _with_labels(given, kinds):
        if not isinstance(each, kinds):
            raise TypeError(f"{name} holds {each!r}. Give {kinds[0].__name__} objects.")
        if label is None:
            label = _own_name(each)
        if str(label) in labelled:
            raise UsageError(
                f"Two {name} are labelled {str(label)!r}. Pass a dict, with a label for each."
            )
        labelled[str(label)] = each
    if not labelled:
        raise UsageError(f"{name} is empty. Give at least one.")
    return labelled


def _with_labels(given: object, kinds: tuple[type, ...]) -> list[tuple[object, object]]:
    """Each object, after its label or None."""
    items = [given]
    if isinstance(given, Iterable) and not isinstance(given, (*kinds, Mapping)):
        items = list(given)
    pairs: list[tuple[object, object]] = []
    for item in items:
        if isinstance(item, Mapping):
            pairs += item.items()
        else:
            pairs.append((None, item))
    return pairs


def _own_name(entrant: Problem | Algorithm | str) -> str:
    if isinstance(entrant, str):
        return entrant
    if isinstance(entrant, Problem):
        return entrant.name()
    return type(entrant).__name__


def _check_algorithms(algorithms: dict[str, Algorithm | str]) -> None:
    for label, algorithm in algorithms.items():
        if isinstance(algorithm, str):
            rival_name(algorithm)
        elif algorithm.problem is not None:  # pymoo would ignore the seed, problem and budget
            raise UsageError(f"The algorithm {label!r} has already been set up. Pass a new one.")


def _facts(problem: Problem, target: float | None, tolerance: float) -> Facts:
    try:
        front = problem.pareto_front()
    except Exception:  # some of pymoo's problems download theirs
        front = None
    if problem.n_obj == 1:
        if target is None and front is not None:
            target = front.min()
        front = None
    return store.plain_data(
        {"n_obj": problem.n_obj, "target": target, "tolerance": tolerance, "front": front}
    )
