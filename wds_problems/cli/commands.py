"""`wds-design compare` and `list`."""

import argparse
import ast
import warnings
from contextlib import ExitStack
from typing import Any

import pymoo_aco
from pymoo_aco.study import sweep
from wds_problems.benchmarks import PROBLEMS, best_known_cost
from wds_problems.benchmarks.networks import FROM_FILE
from wds_problems.cli.care import tell_readings
from wds_problems.cli.compiling import announce_compiling
from wds_problems.cli.request import (
    ALGORITHMS,
    ANTS,
    algorithm_name,
    ant_class,
    build_problem,
    label_of,
    make_request,
)
from wds_problems.errors import InputError, InputWarning
from wds_problems.problems.network import NetworkDesign


def compare(arguments: argparse.Namespace) -> int:
    requests = [make_request(source, arguments) for source in arguments.sources]
    if len({label_of(request) for request in requests}) < len(requests):
        raise InputError("Two sources have the same file name. Rename one.")
    with ExitStack() as stack:
        stack.enter_context(announce_compiling())
        problems = {label_of(request): build_problem(request) for request in requests}
        for label, problem in problems.items():
            tell_readings(problem)
            if isinstance(problem, NetworkDesign):
                problem.require_prices()
                if problem.definition.easing.strict:
                    message = "a safeguard gives way, which `solve` would name."
                    warnings.warn(f"{label}: {message}", InputWarning, stacklevel=1)
        several = any(problem.n_obj > 1 for problem in problems.values())
        usual = ["MOACO", "NSGA2"] if several else ["ACO", "GA", "DE", "PSO"]
        # A record holds only for the benchmark as published.
        published = [
            r["source"]
            for r in requests
            if r["source"] in PROBLEMS and set(r["options"]) <= {"inp", "engine"}
        ]
        study = pymoo_aco.compare(
            _contenders(arguments.algorithms or usual, arguments.sweep),
            problems,
            seeds=arguments.seeds,
            budget=arguments.evals,
            targets={name: cost for name in published if (cost := best_known_cost(name))},
            out=arguments.out,
            workers=stack.enter_context(_client(arguments.scheduler))
            if arguments.scheduler
            else arguments.workers,
            progress=not arguments.quiet,
            overwrite=arguments.overwrite,
        )
    print(study.to_markdown(), study.to_markdown("tests"), sep="\n")
    if min(study.ranks().shape) > 1:
        print(
            study.to_markdown("ranks"), f"Friedman's test: p = {study.friedman().p:.3g}", sep="\n"
        )
    if arguments.out:
        print(f"Report: {arguments.out / 'report.html'}")
    return int(any(record["status"] == "failed" for record in study.records))


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install this package's extra [dask].") from None
    return Client(address)


def _contenders(words: list[str], sweeps: list[str]) -> dict[str, Any]:
    def literal(text: str) -> Any:
        try:
            return ast.literal_eval(text)
        except (ValueError, SyntaxError):
            return text

    if not all("=" in text for text in sweeps):
        raise InputError("--sweep takes a setting and its values, as in --sweep rho=0.8,0.9")
    pairs = (text.partition("=") for text in sweeps)
    values = {key: [literal(value) for value in listed.split(",")] for key, _, listed in pairs}
    contenders: dict[str, Any] = {}
    for name in map(algorithm_name, words):
        if name not in ANTS:
            contenders[name] = name
            continue
        try:
            contenders |= sweep(ant_class(name), **values) if values else {name: ant_class(name)()}
        except TypeError as error:
            raise InputError(f"--sweep: {error}") from None
    return contenders


def list_names(_: argparse.Namespace) -> int:
    print(f"{'problem':18}{'best known':>16}")
    for name in PROBLEMS:
        note = "needs its .inp file: --inp or WDS_NETWORKS" if name in FROM_FILE else ""
        if name.startswith(("forced", "conveyance")):
            note = "a reconstruction"
        elif name == "city":
            note = "our stand-in for the private network of Baker et al."
        cost = best_known_cost(name)
        print(f"{name:18}{f'{cost:,.10g}' if cost else '':>16}  {note}".rstrip())
    print(f"\nAlgorithms: {', '.join(ALGORITHMS)}")
    return 0
