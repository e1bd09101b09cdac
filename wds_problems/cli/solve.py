"""`wds-design solve`: one search, from the command line to the result folder."""

import sys
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import NamedTuple, Protocol

from pymoo_aco.errors import UsageError
from pymoo_aco.study.describe import describe
from pymoo_aco.study.digest import digest
from wds_problems.cli import failure
from wds_problems.cli.algorithms import ANTS, algorithm_name
from wds_problems.cli.building import build_presented
from wds_problems.cli.compiling import announce_compiling
from wds_problems.cli.overwriting import locked_if_given, protect_inputs, refuse_taken
from wds_problems.cli.readings import collecting_input_warnings, tell_readings
from wds_problems.cli.request import Request, make_request
from wds_problems.cli.run.best_so_far import keep_best
from wds_problems.cli.run.checkpoints import CHECKPOINT, RunSettings, StoredRun, read_checkpoint
from wds_problems.cli.run.network_search import NetworkSearch
from wds_problems.cli.run.result import STILL_IMPROVING, confirmed_outcome
from wds_problems.cli.run.resuming import killed_run, resume, was_cut_short
from wds_problems.cli.run.search import Search
from wds_problems.cli.run.stopping import FAILED, INTERRUPTED
from wds_problems.cli.scheduler import dask_client
from wds_problems.cluster.scheduler import DaskClient
from wds_problems.definition.definition import RULES
from wds_problems.design.design import Design
from wds_problems.errors import InputError
from wds_problems.hydraulics.cores import usable_cores
from wds_problems.problems.network import NetworkDesign
from wds_problems.problems.presentation import Presentation
from wds_problems.reporting.outcome import Outcome
from wds_problems.reporting.results import write_result

MOST_ROWS = 40  # of a design's table, on the screen
USUAL_SECONDS = 600.0


class SolveArguments(Protocol):
    """The parsed command line, apart from the options that define the problem."""

    source: str
    algorithm: str | None
    evals: int | None
    time: float | None
    seed: int
    workers: int | None
    scheduler: str | None
    out: Path | None
    overwrite: bool
    resume: bool
    quiet: bool


class _ForReport(NamedTuple):
    """What is known before the search, and only the result needs."""

    input_warnings: list[str]
    presentation: Presentation


def solve(arguments: SolveArguments) -> int:
    """Searches, prints the best design and writes its folder. It succeeds if that is feasible."""
    with locked_if_given(arguments.out), _workers(arguments) as workers:
        return _solve(arguments, workers)


def _workers(arguments: SolveArguments) -> AbstractContextManager[int | DaskClient]:
    if arguments.scheduler is not None:
        return dask_client(arguments.scheduler)
    return nullcontext(arguments.workers or usable_cores())


def _solve(arguments: SolveArguments, workers: int | DaskClient) -> int:
    request = make_request(arguments.source, arguments)
    folder = arguments.out
    search, for_report = _prepare(request, arguments, workers)
    _introduce(request.label, search)
    if arguments.scheduler:
        print("Waiting for the cluster's workers, which may have to compile.", file=sys.stderr)
    evaluations, seconds = _budget(search, arguments)
    has_searched = False
    try:
        search.run(evaluations, seconds, arguments.quiet)
        has_searched = True
        return _finish(search, request, folder, for_report)
    except (InputError, OSError):
        raise
    except Exception as error:
        if isinstance(error, UsageError) and not search.has_begun:
            raise
        if folder is None:
            folder = failure.spare_folder()
        kept = _rescue(search, request, folder, for_report, can_finish=not has_searched)
        raise failure.InternalError(folder, kept) from error


def _prepare(
    request: Request, arguments: SolveArguments, workers: int | DaskClient
) -> tuple[Search, _ForReport]:
    """A search that goes on from the folder's checkpoint if it may."""
    name = None
    if arguments.algorithm:
        name = algorithm_name(arguments.algorithm)
    stored = _run_to_resume(arguments)
    rules = RULES
    if stored:
        rules = stored.get("rules", 1)
    with announce_compiling(), collecting_input_warnings() as input_warnings:
        problem, presentation = build_presented(request, arguments, rules, workers)
    if isinstance(problem, NetworkDesign):
        problem.require_prices()
    elif arguments.scheduler:
        raise InputError(
            f"{arguments.source} is solved sooner than it is sent to a cluster. Remove --scheduler."
        )
    if not hasattr(problem, "design"):
        raise InputError(f"{arguments.source} is not a design problem. Use `wds-design compare`.")
    if name is None:
        name = _usual_algorithm(problem.n_obj)
    settings = RunSettings(problem=digest(describe(problem)), algorithm=name, seed=arguments.seed)
    folder = arguments.out
    search: Search
    if isinstance(problem, NetworkDesign):
        search = NetworkSearch(problem, settings, folder, rules)
    else:
        search = Search(problem, settings, folder, rules)
    if folder:
        protect_inputs(folder, problem)
        if arguments.overwrite:
            stored = killed_run(folder, search, arguments.evals)
        if stored:
            resume(search, stored, folder)
    return search, _ForReport(input_warnings, presentation)


def _run_to_resume(arguments: SolveArguments) -> StoredRun | None:
    """The output folder's checkpoint, unless it is to be overwritten. Refuses a finished run."""
    folder = arguments.out
    has_checkpoint = folder is not None and (folder / CHECKPOINT).exists()
    if arguments.resume and not has_checkpoint:
        raise InputError(f"--resume needs --out with a folder that holds a {CHECKPOINT}.")
    if folder is None or arguments.overwrite:
        return None
    if not (arguments.resume or was_cut_short(folder)):
        refuse_taken(folder, "--overwrite to replace the result, --resume to go on from it,")
    if not has_checkpoint:
        return None
    return read_checkpoint(folder / CHECKPOINT)


def _usual_algorithm(n_objectives: int) -> str:
    if n_objectives > 1:
        return "MOACO"
    return "ACO"


def _introduce(label: str, search: Search) -> None:
    problem = search.problem
    text = f"{label}: {problem.n_var} decisions, {problem.n_ieq_constr} limits; "
    text += search.settings["algorithm"]
    if isinstance(problem, NetworkDesign):
        engine = "the batch engine"
        if problem.engine_reason:
            engine = f"EPANET, as {problem.engine_reason}"
        text += f" on {engine}.\nSimulating {problem.definition.description}"
        if problem.definition.lasting:
            text += "; and the days that follow, as the design must last"
    tell_readings(problem)
    print(f"{text}.", file=sys.stderr, flush=True)


def _budget(search: Search, arguments: SolveArguments) -> tuple[int | None, float | None]:
    """The most evaluations and seconds. If the user gives neither, both are set and announced."""
    variant = ANTS.get(search.settings["algorithm"], ANTS["ACO"])
    usual = variant().default_budget(search.problem)
    if arguments.evals or arguments.time:
        return arguments.evals, arguments.time
    evaluations = search.budget  # of the run that is resumed
    if not evaluations:
        evaluations = usual
    print(
        f"Searching for {evaluations:,} evaluations or {USUAL_SECONDS // 60:.0f} minutes, "
        "whichever ends first. Pass --evals or --time for another limit.",
        file=sys.stderr,
    )
    return evaluations, USUAL_SECONDS


def _rescue(
    search: Search, request: Request, folder: Path, for_report: _ForReport, can_finish: bool
) -> str:
    """After an error of ours, keeps as much as still can be kept, and says what."""
    if not search.incumbents.leaders:
        return ""
    search.stopper.status = FAILED
    with suppress(Exception):
        search.save()
    if can_finish:
        with suppress(Exception):
            _finish(search, request, folder, for_report)
            return f"The best design so far is in {folder}."
    with suppress(Exception):
        return keep_best(search, request, folder)
    return f"The best design so far has the options {search.best}."


def _finish(search: Search, request: Request, folder: Path | None, for_report: _ForReport) -> int:
    """Prints and writes the result, and gives the exit code."""
    with announce_compiling():
        outcome = confirmed_outcome(search, request)
    _print_design(outcome, has_folder=folder is not None)
    _print_run(outcome, search)
    if folder:
        outcome.request = request.stored_form(folder)
        outcome.input_warnings = for_report.input_warnings
        outcome.presentation = for_report.presentation
        write_result(folder, outcome)
        (folder / failure.TRACEBACK).unlink(missing_ok=True)  # of a run that this one has mended
        print(f"Report: {folder / 'report.html'}")
    if search.stopper.status == INTERRUPTED:
        return failure.INTERRUPTED
    return failure.exit_code(outcome.design.feasible)


def _print_design(outcome: Outcome, has_folder: bool) -> None:
    nearest = outcome.run.get("nearest")
    if nearest:
        print(f"No feasible design was found. {nearest['heading']}:")
    elif not outcome.design.is_admissible:
        print("No feasible design was found. The nearest:")
    elif outcome.front:
        print(f"The front has {len(outcome.front)} designs. Point {outcome.point}:")
    elif not outcome.design.feasible:
        print("No design that was found within the budget meets every limit. The least short:")
    with announce_compiling():
        print(outcome.design.describe(MOST_ROWS))
    if not has_folder and len(outcome.design.shown_rows()) > MOST_ROWS:
        print("Pass --out DIR to get every row, the network file and a report.")
    design = outcome.design
    if isinstance(design, Design) and design.definition.budget is not None and design.changes:
        print(f"\nThe order of works:\n{design.order_of_works}")
    if nearest and nearest["sentences"]:
        print(*nearest["sentences"])
    for sentence in outcome.run.get("out_of_reach", {}).get("sentences", ()):
        print(sentence)


def _print_run(outcome: Outcome, search: Search) -> None:
    status = outcome.run["status"]
    if search.is_improving and status != STILL_IMPROVING:
        status += ", and still improving"
    by = ""
    if search.n_lineages > 1:
        by = f", by {search.n_lineages} searches side by side"
    print(f"{search.n_eval:,} evaluations in {search.seconds:.1f} s{by}; {status}.")
    if search.has_tried_all:
        print("Every possible design was tried.")
    n_fallbacks = outcome.run["n_fallbacks"]
    if n_fallbacks:
        print(f"{n_fallbacks:,} of them did not balance on the batch engine, and went to EPANET.")
    n_refused = search.check.n_refused
    if n_refused:
        print(
            f"EPANET refused {n_refused} design(s) that passed on the batch engine. If that "
            "held the search back, pass --engine epanet."
        )
