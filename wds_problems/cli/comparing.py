"""`wds-design compare`: a study of several algorithms, over problems and seeds."""

import ast
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Protocol

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

import pymoo_aco
from pymoo_aco.study import Study, sweep
from wds_problems.benchmarks import PROBLEMS, best_known_cost
from wds_problems.cli.algorithms import ANTS, algorithm_name
from wds_problems.cli.building import build_problem
from wds_problems.cli.compiling import announce_compiling
from wds_problems.cli.failure import exit_code
from wds_problems.cli.readings import tell_readings
from wds_problems.cli.request import Request, make_request
from wds_problems.cli.scheduler import dask_client
from wds_problems.errors import InputError, InputWarning
from wds_problems.problems.network import NetworkDesign


class CompareArguments(Protocol):
    """The parsed command line, apart from the options that define the problems."""

    sources: list[str]
    algorithms: list[str] | None
    sweep: list[str]
    evals: int
    seeds: int
    workers: int | None
    scheduler: str | None
    out: Path | None
    overwrite: bool
    quiet: bool


def compare(arguments: CompareArguments) -> int:
    """Runs the study and prints its tables. It succeeds if none of its runs fails."""
    requests = [make_request(source, arguments) for source in arguments.sources]
    if len({request.label for request in requests}) < len(requests):
        raise InputError("Two sources have the same file name. Rename one.")
    with ExitStack() as stack:
        stack.enter_context(announce_compiling())
        problems = {request.label: build_problem(request) for request in requests}
        for label, problem in problems.items():
            _introduce(label, problem)
        names = arguments.algorithms
        if not names:
            names = _usual_algorithms(problems)
        contenders = _contenders(names, arguments.sweep)
        workers = arguments.workers
        if arguments.scheduler:
            workers = stack.enter_context(dask_client(arguments.scheduler))
        study = pymoo_aco.compare(
            contenders,
            problems,
            seeds=arguments.seeds,
            budget=arguments.evals,
            targets=_targets(requests),
            out=arguments.out,
            workers=workers,
            progress=not arguments.quiet,
            overwrite=arguments.overwrite,
        )
    _print_tables(study)
    if arguments.out:
        print(f"Report: {arguments.out / 'report.html'}")
    return exit_code(all(record["status"] != "failed" for record in study.records))


def _introduce(label: str, problem: Problem) -> None:
    tell_readings(problem)
    if isinstance(problem, NetworkDesign):
        problem.require_prices()
        if problem.definition.easing.strict:
            message = "a safeguard gives way, which `solve` would name."
            warnings.warn(f"{label}: {message}", InputWarning, stacklevel=1)


def _usual_algorithms(problems: dict[str, Problem]) -> list[str]:
    if any(problem.n_obj > 1 for problem in problems.values()):
        return ["MOACO", "NSGA2"]
    return ["ACO", "GA", "DE", "PSO"]


def _targets(requests: list[Request]) -> dict[str, float]:
    """The best known costs. One holds only for its benchmark as published."""
    targets = {}
    for request in requests:
        if request.source in PROBLEMS and set(request.options) <= {"inp", "engine"}:
            cost = best_known_cost(request.source)
            if cost:
                targets[request.source] = cost
    return targets


def _contenders(words: list[str], sweeps: list[str]) -> dict[str, Algorithm | str]:
    """By label: the ants, once for each combination of swept settings, and pymoo's by name."""
    swept = _swept_settings(sweeps)
    contenders: dict[str, Algorithm | str] = {}
    for word in words:
        name = algorithm_name(word)
        if name not in ANTS:
            contenders[name] = name
            continue
        try:
            if swept:
                contenders.update(sweep(ANTS[name], **swept))
            else:
                contenders[name] = ANTS[name]()
        except TypeError as error:
            raise InputError(f"--sweep: {error}") from None
    return contenders


def _swept_settings(sweeps: list[str]) -> dict[str, Any]:
    """Each setting's values, from texts such as rho=0.8,0.9."""
    swept = {}
    for text in sweeps:
        if "=" not in text:
            raise InputError("--sweep takes a setting and its values, as in --sweep rho=0.8,0.9")
        key, _, listed = text.partition("=")
        swept[key] = [_literal(value) for value in listed.split(",")]
    return swept


def _literal(text: str) -> object:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _print_tables(study: Study) -> None:
    print(study.to_markdown(), study.to_markdown("tests"), sep="\n")
    if min(study.ranks().shape) > 1:  # several algorithms, on several problems
        friedman = f"Friedman's test: p = {study.friedman().p:.3g}"
        print(study.to_markdown("ranks"), friedman, sep="\n")
