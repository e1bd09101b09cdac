"""`wds-design check` and `export`: networks as they stand, and stored designs."""

import argparse
import math
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from wds_problems.benchmarks import PROBLEMS
from wds_problems.cli.care import (
    CHECKPOINT,
    noting_doubts,
    protect_inputs,
    refuse_taken,
    tell_readings,
)
from wds_problems.cli.compiling import announce_compiling
from wds_problems.cli.failure import BEST_RESULT
from wds_problems.cli.request import build_problem, found_from, label_of, make_request, stored_form
from wds_problems.definition.definition import RULES
from wds_problems.design.design import Design
from wds_problems.design.summary import format_cell
from wds_problems.errors import InputError
from wds_problems.formats.files import is_among
from wds_problems.formats.inp import InpFile
from wds_problems.problems.network import NetworkDesign
from wds_problems.reporting.folder import locked
from wds_problems.reporting.outcome import Outcome
from wds_problems.reporting.results import read_result, write_result

AS_BUILT = "as built"


def check(arguments: argparse.Namespace) -> int:
    if _is_network(arguments.source):
        with locked(arguments.out) if arguments.out else nullcontext():
            return _check_network(arguments)
    unused = [key for key in make_request("", arguments)["options"] if key != "inp"]
    if arguments.out:
        raise InputError("A result has its report already, so remove --out.")
    if unused:
        raise InputError(
            f"A result is checked by its own limits, so remove --{unused[0].replace('_', '-')}. "
            "To try others, check its design.inp."
        )
    return _check_result(arguments.source, arguments.inp)


def _is_network(source: Path) -> bool:
    """Or else it is taken for a result."""
    if not source.exists():
        return str(source) in PROBLEMS or source.suffix.lower() in (".inp", ".toml")
    if source.is_dir() or source.suffix.lower() == ".json":
        return False
    with source.open("rb") as file:
        return not file.read(20).lstrip().startswith(b"{")


def _check_network(arguments: argparse.Namespace) -> int:
    request, folder = make_request(str(arguments.source), arguments), arguments.out
    if not arguments.overwrite:
        refuse_taken(folder, "--overwrite to replace the result,")
    with announce_compiling(), noting_doubts() as doubts:
        problem = build_problem(request)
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
        write_result(
            folder,
            Outcome(
                label_of(request),
                stored_form(request, folder),
                design,
                run,
                [],
                input_warnings=doubts,
            ),
        )
        print(f"Report: {folder / 'report.html'}")
    return int(not design.feasible)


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
        is_as_built = stored.get("status") == AS_BUILT
        design = problem.as_built() if is_as_built else problem.design(points[point - 1]["x"])
    return design, folder, _is_same(design, _expected(stored, point))


def _expected(stored: dict[str, Any], point: int) -> dict[str, float]:
    points = stored.get("front") or [stored]
    return points[point - 1].get("objectives") or {"cost": stored["cost"]}


def _is_same(design: Any, objectives: dict[str, float]) -> bool:
    found = design.objectives
    return all(
        k in found and math.isclose(found[k], v, rel_tol=1e-6) for k, v in objectives.items()
    )


def _check_result(result: Path, inp: str | None) -> int:
    design, folder, same = _stored_design(result, 1, **({"inp": inp} if inp else {}))
    tell_readings(design.problem)
    stored, as_written = read_result(result), design
    if isinstance(design, Design) and not stored.get("is_corrected"):
        earlier = design.problem.before_corrections()
        as_written = (
            earlier.as_built() if design.definition.is_as_built else earlier.design(design.x)
        )
        if not _is_same(design, as_written.objectives) or design.feasible != as_written.feasible:
            print("The release that made this result judged it wrongly. This is the corrected one.")
        same = _is_same(as_written, _expected(stored, 1))
    if not same:
        print("The stored result differs: the inputs have changed.")
    written = folder / "design.inp"
    is_its_file = result.is_dir() or result.name != BEST_RESULT
    # The first release wrote neither the duration nor a file that EPANET always opens.
    own_times = "rules" in stored
    if (
        is_its_file
        and written.exists()
        and (difference := _difference(as_written, written, own_times))
    ):
        same = False
        print(f"{written} is not this design, as it or the network has been edited: {difference}")
    with announce_compiling():
        print(design)
    if (
        isinstance(design, Design)
        and design.definition.rules < RULES
        and type(design.problem) is NetworkDesign
    ):
        print("This result was made before there were safeguards, and is checked without them.")
    if not same:
        print("The check FAILS: see the first lines.")
    return int(not (design.feasible and same))


def _difference(design: Any, written: Path, own_times: bool) -> str:
    if written.read_bytes() == design.to_inp().to_bytes():
        return ""  # if EPANET is so sensitive that it differs all the same, a caution says so
    try:
        return design.compare_with(InpFile.read(written), own_times).difference
    except InputError as error:
        return str(error)


def export(arguments: argparse.Namespace) -> int:
    if arguments.out.exists() and not arguments.overwrite:
        raise InputError(f"{arguments.out} exists. Choose another name, or pass --overwrite.")
    design, folder, same = _stored_design(arguments.result, arguments.point)
    if is_among(arguments.out, [arguments.result, folder / "result.json", folder / CHECKPOINT]):
        raise InputError(f"{arguments.out} is the result itself. Choose another --out.")
    if not hasattr(design, "write_inp"):
        raise InputError("Only a network's design can be written as an .inp file.")
    if not same:
        raise InputError(
            f"The inputs have changed since {arguments.result} was made, or its figures have been "
            "corrected. Solve again."
        )
    design.write_inp(arguments.out)
    values = ", ".join(
        f"{name} {format_cell(value, name)}" for name, value in design.objectives.items()
    )
    print(f"Wrote {arguments.out}: {values}; {design.verdict}.")
    return int(not design.feasible)
