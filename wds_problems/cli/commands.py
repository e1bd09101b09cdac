"""The smaller commands: compare, check, export and list."""

import argparse
import ast
import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pymoo_aco
from pymoo_aco.study import sweep
from wds_problems.benchmarks import PROBLEMS, best_known_cost
from wds_problems.benchmarks.networks import FROM_FILE
from wds_problems.cli.compiling import announce_compiling
from wds_problems.cli.request import (
    ALGORITHMS,
    ANTS,
    algorithm_name,
    ant_class,
    build_problem,
    found_from,
    label_of,
    make_request,
)
from wds_problems.errors import InputError
from wds_problems.formats.inp import InpFile
from wds_problems.problems.network import NetworkDesign
from wds_problems.reporting.results import read_result
from wds_problems.study.design import Design
from wds_problems.study.study import RULES


def compare(arguments: argparse.Namespace) -> int:
    requests = [make_request(source, arguments) for source in arguments.sources]
    if len({label_of(request) for request in requests}) < len(requests):
        raise InputError("Two sources have the same file name. Rename one.")
    with ExitStack() as stack:
        stack.enter_context(announce_compiling())
        problems = {label_of(request): build_problem(request) for request in requests}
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


def _stored_design(result: Path, point: int, **options: Any) -> tuple[Any, Path, bool]:
    """A design solved again, its folder, and whether its objectives are still the stored ones."""
    stored, folder = read_result(result), result if result.is_dir() else result.parent
    points = stored.get("front") or [stored]
    if point > len(points):
        raise InputError(f"--point must be from 1 to {len(points)}.")
    with announce_compiling():
        problem = build_problem(
            found_from(stored["request"], folder), stored.get("rules", 1), **options
        )
        design = problem.design(points[point - 1]["x"])
    expected = points[point - 1].get("objectives") or {"cost": stored["cost"]}
    same = all(math.isclose(design.objectives[k], v, rel_tol=1e-6) for k, v in expected.items())
    return design, folder, same


def check(arguments: argparse.Namespace) -> int:
    options = {"inp": arguments.inp} if arguments.inp else {}
    design, folder, same = _stored_design(arguments.result, 1, **options)
    if not same:
        print("The stored result differs: the inputs have changed.")
    written = folder / "design.inp"
    # The first release wrote neither the duration nor a file that EPANET always opens.
    own_times = "rules" in read_result(arguments.result)
    if written.exists() and (difference := _difference(design, written, own_times)):
        same = False
        print(f"{written} is not this design, as it or the network has been edited: {difference}")
    with announce_compiling():
        print(design)
    if (
        isinstance(design, Design)
        and design.study.rules < RULES
        and type(design.problem) is NetworkDesign
    ):
        print("This result was made before there were safeguards, and is checked without them.")
    if not same:
        print("The check FAILS: see the first lines.")
    return int(not (design.feasible and same))


def _difference(design: Any, written: Path, own_times: bool) -> str:
    try:
        return design.compare_with(InpFile.read(written), own_times).difference
    except InputError as error:
        return str(error)


def export(arguments: argparse.Namespace) -> int:
    if arguments.out.exists() and not arguments.overwrite:
        raise InputError(f"{arguments.out} exists. Choose another name, or pass --overwrite.")
    design, _, same = _stored_design(arguments.result, arguments.point)
    if not hasattr(design, "write_inp"):
        raise InputError("Only a network's design can be written as an .inp file.")
    if not same:
        raise InputError(f"The inputs have changed since {arguments.result} was made. Solve again.")
    design.write_inp(arguments.out)
    values = ", ".join(f"{name} {value:,.8g}" for name, value in design.objectives.items())
    print(f"Wrote {arguments.out}: {values}; {'feasible' if design.feasible else 'INFEASIBLE'}.")
    return int(not design.feasible)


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
