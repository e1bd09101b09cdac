"""`wds-design solve`."""

import argparse
import sys
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import moocore
import numpy as np

from pymoo_aco.analysis import favourites
from pymoo_aco.errors import UsageError
from pymoo_aco.study.describe import describe
from pymoo_aco.study.digest import digest
from wds_problems import NetworkDesign
from wds_problems.cli import failure
from wds_problems.cli.care import (
    CHECKPOINT,
    noting_doubts,
    protect_inputs,
    refuse_taken,
    tell_readings,
)
from wds_problems.cli.compiling import announce_compiling
from wds_problems.cli.request import (
    ANTS,
    algorithm_name,
    ant_class,
    build_problem,
    label_of,
    make_request,
    stored_form,
)
from wds_problems.cli.resuming import FAILED, killed_run, read_checkpoint, resume, was_cut_short
from wds_problems.cli.search import Search
from wds_problems.definition.definition import RULES
from wds_problems.definition.objectives.objective import SIGNS
from wds_problems.errors import InputError
from wds_problems.reporting.folder import locked
from wds_problems.reporting.outcome import Outcome
from wds_problems.reporting.results import write_result

MOST_ROWS = 40
USUAL_SECONDS = 600.0
STILL_IMPROVING = "still improving"
MOST_CHECKS = 15  # of the next best designs in EPANET; then as many again, spread over the rest


def solve(arguments: argparse.Namespace) -> int:
    with locked(arguments.out) if arguments.out else nullcontext():
        return _solve(arguments)


def _solve(arguments: argparse.Namespace) -> int:
    request, folder = make_request(arguments.source, arguments), arguments.out
    named = arguments.algorithm and algorithm_name(arguments.algorithm)
    if arguments.resume and not (folder and (folder / CHECKPOINT).exists()):
        raise InputError(f"--resume needs --out with a folder that holds a {CHECKPOINT}.")
    if not (arguments.overwrite or arguments.resume or was_cut_short(folder)):
        refuse_taken(folder, "--overwrite to replace the result, --resume to go on from it,")
    stored = None
    if folder and (folder / CHECKPOINT).exists() and not arguments.overwrite:
        stored = read_checkpoint(folder / CHECKPOINT)
    rules = stored.get("rules", 1) if stored else RULES
    with announce_compiling(), noting_doubts() as doubts:
        problem = build_problem(
            request, rules, **({"workers": arguments.workers} if arguments.workers else {})
        )
    if isinstance(problem, NetworkDesign):
        problem.require_prices()
    if not hasattr(problem, "design"):
        raise InputError(f"{arguments.source} is not a design problem. Use `wds-design compare`.")
    name = named or ("MOACO" if problem.n_obj > 1 else "ACO")
    settings = {"problem": digest(describe(problem)), "algorithm": name, "seed": arguments.seed}
    search = Search(problem, settings, folder and folder / CHECKPOINT, rules)
    if folder:
        protect_inputs(folder, problem)
        stored = stored or (killed_run(folder, search, arguments) if arguments.overwrite else None)
        if stored:
            resume(search, stored, folder)
    _introduce(label_of(request), problem, name)

    usual = ant_class(name if name in ANTS else "ACO")().default_budget(problem)
    evaluations = arguments.evals or (None if arguments.time else search.budget or usual)
    seconds = arguments.time or (None if arguments.evals else USUAL_SECONDS)
    if not (arguments.time or arguments.evals):
        print(
            f"Searching for {evaluations:,} evaluations or {USUAL_SECONDS // 60:.0f} minutes, "
            "whichever ends first. Pass --evals or --time for another limit.",
            file=sys.stderr,
        )
    has_searched = False
    try:
        search.run(evaluations, seconds, arguments.quiet)
        has_searched = True
        return _finish(search, request, folder, doubts)
    except Exception as error:
        is_usage = isinstance(error, UsageError) and not search.has_begun
        if is_usage or isinstance(error, InputError | OSError):
            raise
        folder = folder or failure.spare_folder()
        kept = _rescue(search, request, folder, doubts, can_finish=not has_searched)
        raise failure.InternalError(folder, kept) from error


def _rescue(
    search: Search, request: dict[str, Any], folder: Path, doubts: list[str], can_finish: bool
) -> str:
    """Keeps as much as still can be kept, and says what."""
    if not search.leaders:
        return ""
    search.status = FAILED
    with suppress(Exception):
        search.save()
    if can_finish:
        with suppress(Exception):
            _finish(search, request, folder, doubts)
            return f"The best design so far is in {folder}."
    with suppress(Exception):
        return failure.keep_best(search, request, folder)
    return f"The best design so far has the options {search.leaders[-1]}."


def _finish(search: Search, request: dict[str, Any], folder: Path | None, doubts: list[str]) -> int:
    with announce_compiling():
        outcome = _confirmed(search, request)
    if not outcome.design.feasible:
        print("No feasible design was found. The nearest:")
    elif outcome.front:
        print(f"The front has {len(outcome.front)} designs. The first:")
    print(outcome.design.describe(MOST_ROWS))
    if not folder and len(outcome.design.shown_rows()) > MOST_ROWS:
        print("Pass --out DIR to get every row, the network file and a report.")
    status = outcome.run["status"]
    status += ", and still improving" * (search.is_improving and status != STILL_IMPROVING)
    print(f"{search.n_eval:,} evaluations in {search.seconds:.1f} s; {status}.")
    if search.has_tried_all:
        print("Every possible design was tried.")
    if count := outcome.run["n_fallbacks"]:
        print(f"{count:,} of them did not balance on the batch engine, and went to EPANET.")
    if search.n_refused:
        print(
            f"EPANET refused {search.n_refused} design(s) that passed on the batch engine. If that "
            "held the search back, pass --engine epanet."
        )
    if folder:
        outcome.request, outcome.input_warnings = stored_form(request, folder), doubts
        write_result(folder, outcome)
        (folder / failure.TRACEBACK).unlink(missing_ok=True)  # of a run that this one has mended
        print(f"Report: {folder / 'report.html'}")
    return 130 if search.status == "interrupted" else int(not outcome.design.feasible)


def _introduce(label: str, problem: Any, algorithm: str) -> None:
    text = f"{label}: {problem.n_var} decisions, {problem.n_ieq_constr} limits; {algorithm}"
    if isinstance(problem, NetworkDesign):
        engine = (
            f"EPANET, as {problem.engine_reason}" if problem.engine_reason else "the batch engine"
        )
        text += f" on {engine}.\nSimulating {problem.definition.description}"
    tell_readings(problem)
    print(f"{text}.", file=sys.stderr, flush=True)


def _confirmed(search: Search, request: dict[str, Any]) -> Outcome:
    """Only designs that pass the reference check, if there are any."""
    problem, name = search.problem, search.settings["algorithm"]
    nearest, n_fallbacks = problem.design(search.leaders[-1]), getattr(problem, "n_fallbacks", 0)
    front = _front(problem, search.solutions()) if problem.n_obj > 1 else []
    design = problem.design(front[0]["x"]) if front else nearest
    # Where the engines disagree, another may be better. A front's design stays its first point.
    if not front and (search.n_refused or not _is_confirmed(design)):
        others = [*map(list, search.runners_up), *search.leaders, *search.solutions()]
        design = _best_confirmed(search, others) or design
    run = {
        "n_eval": search.n_eval,
        "status": STILL_IMPROVING
        if search.status == "finished" and search.is_improving
        else search.status,
        "algorithm": name,
        "seed": search.settings["seed"],
        "seconds": round(search.seconds, 3),
        "engine": getattr(problem, "engine", None),
        "n_fallbacks": n_fallbacks,
        "tried_every_design": search.has_tried_all,
        "rules": search.rules,
    }
    sign = SIGNS.get(next(iter(design.objectives)), 1)
    history = [[count, sign * value] for count, value in search.history]
    if design.feasible and not front:  # without records that EPANET did not confirm
        found = sign * next(iter(design.objectives.values()))
        history = [row for row in history if sign * row[1] >= found - 1e-4 * abs(found)]
    outcome = Outcome(label_of(request), request, design, run, history, front)
    has_colony = name in ANTS and search.algorithm and search.algorithm.best is not None
    if has_colony and isinstance(problem, NetworkDesign):
        outcome.favourites = favourites(search.algorithm)
    return outcome


def _is_confirmed(design: Any) -> bool:
    """Feasible in EPANET, which also gives the same from the written file."""
    return design.feasible and not (hasattr(design, "written") and design.written.difference)


def _best_confirmed(search: Search, solutions: list[list[float]]) -> Any:
    problem = search.problem
    if not (search.runners_up or search.history):
        return None  # none was feasible, and on a large problem it takes long to find that again
    X = np.unique(solutions, axis=0)
    F, G = problem.evaluate(X, return_values_of=["F", "G"])
    rows = [row for row in np.argsort(F[:, 0], kind="stable") if (G[row] <= 0).all()]
    rows = rows[:MOST_CHECKS] + rows[MOST_CHECKS :: 1 + len(rows) // MOST_CHECKS]
    return next((design for design in map(problem.design, X[rows]) if _is_confirmed(design)), None)


def _front(problem: Any, solutions: list[list[float]]) -> list[dict[str, Any]]:
    designs = map(problem.design, solutions)
    points = [
        {"objectives": each.objectives, "x": each.x.tolist()} for each in designs if each.feasible
    ]
    if not points:
        return []
    F = np.array(
        [[SIGNS.get(k, 1) * v for k, v in point["objectives"].items()] for point in points]
    )
    kept = np.flatnonzero(moocore.is_nondominated(F))
    return [points[index] for index in kept[np.argsort(F[kept, 0], kind="stable")]]
