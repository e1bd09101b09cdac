"""A result folder."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pymoo.core.problem import Problem

from wds_problems.definition.loads.hours import loads_in_words
from wds_problems.design.checking.file_names import is_load_file_name, load_file_names
from wds_problems.design.checking.load_file import written_load
from wds_problems.design.design import Design
from wds_problems.design.stress.later_days import LaterDays
from wds_problems.design.stress.stress_test import StressTest
from wds_problems.design.summary import Margin, Row, Summary
from wds_problems.design.workmanship import Workmanship
from wds_problems.errors import InputError
from wds_problems.formats.files import (
    PathLike,
    is_among,
    read_versioned_json,
    write_atomically,
    write_csv,
    write_json,
)
from wds_problems.problems.network import NetworkDesign
from wds_problems.problems.presentation import Presentation
from wds_problems.reporting import schedules
from wds_problems.reporting.folder import finish_replacing, locked, replacing
from wds_problems.reporting.geojson import geojson
from wds_problems.reporting.outcome import AS_BUILT, FROM_PYTHON, Outcome, versions
from wds_problems.reporting.tables import front_rows

FORMAT_VERSION = 1
FILES = (
    "design.inp", "design.csv", "design.geojson", "schedule.csv", "front.csv", "fire_flows.csv",
    "works.csv", "report.html", "result.json",
)  # fmt: skip


def write_report(design: Summary, folder: PathLike, overwrite: bool = False) -> Path:
    """Writes a design's report, network files, tables and map into a folder, as the command does.

    It returns the report's path. A result that is there is replaced only with `overwrite`.
    """
    if not isinstance(design, Summary):
        raise InputError("write_report takes a design. Pass problem.design(result.X).")
    folder = Path(folder)
    name = type(design.problem).__name__
    status = FROM_PYTHON
    if isinstance(design, Design):
        name = Path(design.definition.network.inp.name).name
        if design.definition.is_as_built:
            status = AS_BUILT
    outcome = Outcome(name, {}, design, {"n_eval": 0, "status": status}, [])
    outcome.presentation = getattr(design.problem, "presentation", Presentation())
    with locked(folder):
        for file in output_names(design.problem):
            if is_among(folder / file, getattr(design.problem, "input_files", ())):
                raise InputError(f"{folder / file} is an input. Choose another folder.")
            if (folder / file).exists() and not overwrite:
                raise InputError(
                    f"{folder} already holds {file}. Pass overwrite=True, or another folder."
                )
        write_result(folder, outcome)
    return folder / "report.html"


def output_names(problem: Problem) -> list[str]:
    """Of all the files that a result of this problem may have."""
    if not isinstance(problem, NetworkDesign):
        return list(FILES)
    return [*load_file_names(problem.definition.model).values(), *FILES]


def write_result(folder: Path, outcome: Outcome) -> None:
    """All of the files, or none."""
    from wds_problems.reporting.report import render  # matplotlib is slow to import

    design = outcome.design
    content = _content(outcome)
    with replacing(folder, [*FILES, *_old_load_files(folder, design.problem)]) as draft:
        if isinstance(design, Design):
            write_atomically(draft / "design.inp", design.to_inp().to_bytes())
            write_atomically(draft / "design.geojson", geojson(design, outcome.presentation.crs))
            content["load_files"] = list(_write_loads(draft, design))
            if design.fire_flows:
                write_csv(draft / "fire_flows.csv", _fire_flow_rows(design))
            if design.changes:
                write_csv(draft / "works.csv", map(_rounded, design.order_of_works.rows()))
            if design.definition.has_schedules:
                write_csv(draft / "schedule.csv", schedules.schedule_rows(design))
        write_csv(draft / "design.csv", map(_rounded, design.table()))
        if outcome.front:
            write_csv(draft / "front.csv", front_rows(outcome))
        write_atomically(draft / "report.html", render(outcome, folder))
        write_json(draft / "result.json", content)


def _old_load_files(folder: Path, problem: Problem) -> list[str]:
    """Those that the folder's result wrote. Any other of such a name is the user's own."""
    names = []
    with suppress(InputError, KeyError, TypeError):  # there is no result, or it has no such files
        names = [each["file"] for each in read_result(folder)["load_files"]]
    inputs = getattr(problem, "input_files", ())
    names = list(filter(is_load_file_name, names))
    return [name for name in names if not is_among(folder / name, inputs)]


def _write_loads(draft: Path, design: Design) -> Iterator[dict[str, str]]:
    """Yields what result.json says of each file."""
    for load, file in load_file_names(design.definition.model).items():
        case, inp, difference = written_load(design.case_verdicts, design.feasible, load)
        write_atomically(draft / file, inp.to_bytes())
        yield {"load": load, "case": case, "file": file, "difference": difference}


def _fire_flow_rows(design: Design) -> Iterator[Row]:
    unit = design.definition.units.flow_name
    today = {(each.load, each.junction): each for each in design.before.fire_flows}
    for flow in design.fire_flows:
        row: Row = {
            "junction": flow.junction,
            "load": flow.load,
            f"required ({unit})": flow.required,
            f"available ({unit})": flow.available,
            "limited by": flow.limited_by,
            "passes": flow.passes,
            "note": flow.note,
        }
        if not design.definition.is_as_built:
            before = today[flow.load, flow.junction]
            row[f"available today ({unit})"] = before.available
            row["limited today by"] = before.limited_by
            row["passes today"] = before.passes
            row["note on today"] = before.note
        yield row


def _rounded(row: Row) -> Row:
    """Without the digits that only arithmetic has put there."""
    rounded = dict(row)
    for column, value in row.items():
        if not isinstance(value, float):
            continue
        rounded[column] = float(f"{value:.12g}")
        if "margin" in column:
            rounded[column] = round(value, 4)
    return rounded


def _content(outcome: Outcome) -> dict[str, object]:
    design = outcome.design
    content = {
        "format_version": FORMAT_VERSION,
        "cost": design.cost,
        "feasible": design.feasible,
        "verdict": design.verdict,
        "is_corrected": True,
        **outcome.run,
        "objectives": design.objectives,
        "simulation": design.simulation,
        "faults": list(design.faults),
        "cautions": [each._asdict() for each in design.cautions],
        "cut_off_by_outages": getattr(design, "excused", {}),
        "violations": [_limit(each) for each in design.violations],
        "tightest_limits": [_limit(each) for each in design.tightest(5)],
        "request": outcome.request,
        "presentation": asdict(outcome.presentation),
        "versions": versions(),
        "readings": getattr(design.problem, "readings", []),
        "x": design.x.tolist(),
        "front": outcome.front,
        "history": outcome.history,
    }
    if isinstance(design, Design):
        before = design.before
        content["loads"] = loads_in_words(design.definition.model)
        content["file_differences"] = design.file_differences
        content["safeguards_given_way"] = [_limit(each) for each in design.given_way]
        content["energy"] = _energy(design)
        content["is_yearly"] = design.is_yearly
        content["capital"] = design.capital
        content["standby"] = [each._asdict() for each in design.standby]
        content |= _carbon_and_leakage(design, design)
        content["budget"] = design.definition.budget
        content["shortfall"] = design.shortfall
        content["shortfall_unit"] = design.definition.shortfall.unit
        content["workmanship"] = _workmanship(design.workmanship)
        content["lasting"] = design.definition.lasting
        content["stress_test"] = _stress_test(design.stress_test)
        content["today"] = {
            "cost": before.cost,
            "energy": _energy(before),
            **_carbon_and_leakage(before, design),
            "feasible": before.feasible,
            "shortfall": before.shortfall,
            "reversals": before.workmanship.reversals,
            "faults": before.faults,
            "violations": [_limit(each) for each in before.violations],
            "stress_test": _stress_test(before.stress_test),
        }
        if schedules.is_of_interest(design):
            content["pumping"] = schedules.stored_form(design)
            content["todays_pumping"] = schedules.stored_form(before)
    return content


def _carbon_and_leakage(solved: Design, design: Design) -> dict[str, float | None]:
    """Of the design or of today, where the design's problem has them."""
    found = {}
    if design.definition.counts_carbon:
        found["carbon"] = solved.carbon
    if design.definition.network.emitters_are_leaks:
        found["leakage"] = solved.leakage
    return found


def _workmanship(work: Workmanship) -> dict[str, object]:
    sites = [each._asdict() for each in work.sites]
    return work._asdict() | {"sites": sites, "short_works": len(work.short_works)}


def _energy(design: Design) -> float | None:
    if not design.sound_cases[0]:
        return None
    return design.energy


def _stress_test(test: StressTest | None) -> dict[str, object] | None:
    if test is None:
        return None
    return {
        "days": _later_days(test.days),
        "fine_step": _later_days(test.fine_step),
        "headroom": test.headroom and test.headroom._asdict(),
        "water_age": test.water_age and test.water_age._asdict(),
        "left_out": test.left_out,
        "findings": test.findings,
    }


def _later_days(days: LaterDays | None) -> dict[str, object] | None:
    if days is None:
        return None
    return days._asdict() | {
        "failing_day": days.failing_day,
        "first_failure": days.first_failure and _limit(days.first_failure),
        "margins": [_limit(each) for each in days.margins],
    }


def _limit(margin: Margin) -> dict[str, object]:
    return margin._asdict() | {"time": margin.time}


def read_result(path: Path) -> dict[str, Any]:
    """From a result folder or its result.json."""
    file = path
    if path.is_dir():
        file = path / "result.json"
    finish_replacing(file.parent)
    content = read_versioned_json(file, FORMAT_VERSION)
    if not {"request", "x", "cost"} <= set(content):
        raise InputError(f"{path} is not a result. Give the folder that `solve --out` wrote.")
    return content
