"""`wds-design check` and `export`: networks as they stand, and stored designs."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from pymoo.core.problem import Problem

from wds_problems.benchmarks import PROBLEMS
from wds_problems.cli.building import build_presented, build_problem
from wds_problems.cli.compiling import announce_compiling
from wds_problems.cli.failure import exit_code
from wds_problems.cli.flags.equipment import EQUIPMENT_OPTIONS
from wds_problems.cli.flags.needs import flag
from wds_problems.cli.flags.presenting import given_presentation
from wds_problems.cli.overwriting import locked_if_given, protect_inputs, refuse_taken
from wds_problems.cli.readings import collecting_input_warnings, tell_readings
from wds_problems.cli.request import given_options, make_request, stored_request
from wds_problems.cli.run.best_so_far import BEST_RESULT
from wds_problems.cli.run.checkpoints import CHECKPOINT
from wds_problems.definition.definition import RULES
from wds_problems.definition.limits.kinds import RATING
from wds_problems.design.checking.load_file import case_named
from wds_problems.design.design import Design
from wds_problems.design.summary import Summary, format_cell
from wds_problems.errors import InputError
from wds_problems.formats.files import is_among
from wds_problems.formats.inp import InpFile
from wds_problems.problems.network import NetworkDesign
from wds_problems.reporting.outcome import AS_BUILT, Outcome, point_of
from wds_problems.reporting.results import read_result, write_result

OF_A_RESULT = ("inp", "stress_test")  # the options that may be given with a stored result


class CheckArguments(Protocol):
    """The parsed command line, apart from the options that define the problem."""

    source: Path
    out: Path | None
    overwrite: bool


class ExportArguments(Protocol):
    """The parsed command line."""

    result: Path
    point: int | None
    load: str | None
    out: Path
    overwrite: bool


class _StoredPoint:
    """One design of a stored result, solved again from today's input files.

    `result` is a result folder or its JSON file, and `number` counts a front's points from 1.
    None is for the one that the result details. `options` replace the stored ones.
    """

    def __init__(self, result: Path, number: int | None, options: dict[str, object]) -> None:
        self.stored = read_result(result)
        if not self.stored["request"]:
            raise InputError(
                f"{result} was written from Python, so its problem cannot be built again. "
                "Use its design.inp, or the design's own methods."
            )
        self.folder = result
        if not result.is_dir():
            self.folder = result.parent
        points = self.stored.get("front")
        if not points:
            points = [self.stored]
        if number is None:
            number = point_of(points, self.stored["x"])
        if number > len(points):
            raise InputError(f"--point must be from 1 to {len(points)}.")
        self._point = points[number - 1]
        request = stored_request(self.stored["request"], self.folder)
        request = replace(request, options=request.options | options)
        with announce_compiling():
            self.problem = build_problem(request, self.stored.get("rules", 1))
            self.design = self.solved_in(self.problem)

    def solved_in(self, problem: Problem) -> Summary:
        if self.stored.get("status") == AS_BUILT:
            return problem.as_built()
        return problem.design(self._point["x"])

    def has_objectives_of(self, design: Summary) -> bool:
        """Whether the stored figures are this design's."""
        objectives = self._point.get("objectives")
        if not objectives:  # the first release stored the cost alone
            objectives = {"cost": self.stored["cost"]}
        return _has_objectives(design, objectives)


def check(arguments: CheckArguments) -> int:
    """Judges a network as it stands, or a stored result. It succeeds if all is in order."""
    if _is_network(arguments.source):
        with locked_if_given(arguments.out):
            return _check_network(arguments)
    if arguments.out:
        raise InputError("A result has its report already, so remove --out.")
    for key in given_presentation(arguments):
        raise InputError(
            f"A result has its report already, so remove {flag(key)}. To change it, repeat the "
            "command that made the result, with --resume."
        )
    unused = [key for key in given_options(arguments) if key not in OF_A_RESULT]
    if {"ratings", "surge"} & set(unused):
        raise InputError(
            "A result is checked by its own ratings and surge. For others, solve anew."
        )
    if unused:
        raise InputError(
            f"A result is checked by its own limits, so remove {flag(unused[0])}. "
            "To try others, check its design.inp."
        )
    return _check_result(arguments.source, given_options(arguments))


def _is_network(source: Path) -> bool:
    """Any other source is taken for a result."""
    if not source.exists():
        return str(source) in PROBLEMS or source.suffix.lower() in (".inp", ".toml")
    if source.is_dir() or source.suffix.lower() == ".json":
        return False
    with source.open("rb") as file:
        return not file.read(20).lstrip().startswith(b"{")


def _check_network(arguments: CheckArguments) -> int:
    request = make_request(str(arguments.source), arguments)
    for key in EQUIPMENT_OPTIONS:
        if key in request.options:
            raise InputError(
                f"A network is checked as it stands, so remove {flag(key)}. To choose equipment, "
                "use `wds-design solve`."
            )
    folder = arguments.out
    if folder and not arguments.overwrite:
        refuse_taken(folder, "--overwrite to replace the result,")
    with announce_compiling(), collecting_input_warnings() as input_warnings:
        problem, presentation = build_presented(request, arguments)
        if not isinstance(problem, NetworkDesign):
            raise InputError(
                f"{arguments.source} has nothing built to check. Use `wds-design solve`."
            )
        if folder:
            protect_inputs(folder, problem)
        tell_readings(problem)
        design = problem.as_built()
        print(design)
    if folder:
        run = {"n_eval": 0, "status": AS_BUILT, "rules": RULES}
        stored = request.stored_form(folder)
        outcome = Outcome(request.label, stored, design, run, [], input_warnings=input_warnings)
        outcome.presentation = presentation
        write_result(folder, outcome)
        print(f"Report: {folder / 'report.html'}")
    return exit_code(design.feasible)


def _has_objectives(design: Summary, objectives: dict[str, float]) -> bool:
    found = design.objectives
    for name, value in objectives.items():
        if name not in found or not math.isclose(found[name], value, rel_tol=1e-6):
            return False
    return True


def _check_result(result: Path, options: dict[str, object]) -> int:
    point = _StoredPoint(result, None, options)
    design = point.design
    tell_readings(point.problem)

    as_written = design  # as the release that wrote the result saw it
    if isinstance(design, Design) and not point.stored.get("is_corrected"):
        as_written = point.solved_in(point.problem.before_corrections())
        has_same_figures = _has_objectives(design, as_written.objectives)
        if not has_same_figures or design.feasible != as_written.feasible:
            print("The release that made this result judged it wrongly. This is the corrected one.")
    is_unchanged = point.has_objectives_of(as_written)
    if not is_unchanged:
        print("The stored result differs: the inputs have changed.")

    file = point.folder / "design.inp"
    is_its_file = result.is_dir() or result.name != BEST_RESULT
    if is_its_file and file.exists() and isinstance(as_written, Design):
        # The first release wrote neither the duration nor a file that EPANET always opens.
        difference = _difference(as_written, file, own_times="rules" in point.stored)
        if difference:
            is_unchanged = False
            print(f"{file} is not this design, as it or the network has been edited: {difference}")

    with announce_compiling():
        print(design)
    if type(point.problem) is NetworkDesign and point.problem.definition.rules == 1:
        print("This result was made before there were safeguards, and is checked without them.")
    if isinstance(design, Design) and _has_unchecked_ratings(design):
        _tell_ratings(_StoredPoint(result, None, options | {"ratings": True}).design)
    if not is_unchanged:
        print("The check FAILS: see the first lines.")
    return exit_code(design.feasible and is_unchanged)


def _has_unchecked_ratings(design: Design) -> bool:
    context = design.definition.context
    is_rated = context.link_ratings is not None and not design.definition.is_as_built
    return is_rated and context.rating_rule.is_outdated


def _tell_ratings(design: Summary) -> None:
    over = [each for each in design.violations if each.limit == RATING]
    said = "This result was made before pressure ratings were checked."
    if not over:
        print(f"{said} Its pipes keep within theirs.")
        return
    n_pipes = len({each.where for each in over})
    print(f"{said} DO NOT BUILD IT: {n_pipes:,} of its pipes exceed theirs. Worst: {over[0]}")


def _difference(design: Design, file: Path, own_times: bool) -> str:
    """How a network file differs from a design, in words. Empty if it does not."""
    if file.read_bytes() == design.to_inp().to_bytes():
        return ""  # if EPANET is so sensitive that it differs all the same, a caution says so
    try:
        return design.compare_with(InpFile.read(file), own_times).difference
    except InputError as error:
        return str(error)


def export(arguments: ExportArguments) -> int:
    """Writes one point of a stored result as a network file. It succeeds if that is feasible."""
    if arguments.out.exists() and not arguments.overwrite:
        raise InputError(f"{arguments.out} exists. Choose another name, or pass --overwrite.")
    point = _StoredPoint(arguments.result, arguments.point, {})
    design = point.design
    own_files = [arguments.result, point.folder / "result.json", point.folder / CHECKPOINT]
    if is_among(arguments.out, own_files):
        raise InputError(f"{arguments.out} is the result itself. Choose another --out.")
    if not isinstance(design, Design):
        raise InputError("Only a network's design can be written as an .inp file.")
    if not point.has_objectives_of(design):
        raise InputError(
            f"The inputs have changed since {arguments.result} was made, or its figures have been "
            "corrected. Solve again."
        )
    design.write_inp(arguments.out, arguments.load)
    what = str(arguments.out)
    if arguments.load is not None:
        case = design.definition.model.cases[case_named(design.case_verdicts, arguments.load)]
        what += f", in the load {case.name!r}"
    values = ", ".join(
        f"{name} {format_cell(value, name)}" for name, value in design.objectives.items()
    )
    print(f"Wrote {what}: {values}; {design.verdict}.")
    return exit_code(design.feasible)
