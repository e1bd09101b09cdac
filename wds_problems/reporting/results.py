"""A result folder."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

from wds_problems.errors import InputError
from wds_problems.formats.files import read_versioned_json, write_atomically, write_csv, write_json
from wds_problems.reporting.outcome import Outcome

FORMAT_VERSION = 1
FILES = ("design.inp", "design.csv", "front.csv", "report.html", "result.json")


def write_result(folder: Path, outcome: Outcome) -> None:
    """result.json is written last, so that it vouches for the other files."""
    design = outcome.design
    folder.mkdir(parents=True, exist_ok=True)
    if hasattr(design, "write_inp"):
        design.write_inp(folder / "design.inp")
    else:
        (folder / "design.inp").unlink(missing_ok=True)
    write_csv(folder / "design.csv", design.table())
    if outcome.front:
        points = enumerate(outcome.front, 1)
        write_csv(
            folder / "front.csv", ({"point": i, **point["objectives"]} for i, point in points)
        )
    else:
        (folder / "front.csv").unlink(missing_ok=True)

    from wds_problems.reporting.report import render  # matplotlib is slow to import

    write_atomically(folder / "report.html", render(outcome))
    content = {
        "format_version": FORMAT_VERSION,
        "cost": design.cost,
        "feasible": design.feasible,
        **outcome.run,
        "objectives": design.objectives,
        "simulation": design.simulation,
        "faults": list(design.faults),
        "cautions": [each._asdict() for each in design.cautions],
        "cut_off_by_outages": getattr(design, "excused", {}),
        "violations": [_limit(each) for each in design.violations],
        "tightest_limits": [_limit(each) for each in design.tightest(5)],
        "request": outcome.request,
        "versions": {name: version(name) for name in ("pymoo-aco", "pymoo", "numpy", "wntr")},
        "x": design.x.tolist(),
        "front": outcome.front,
        "history": outcome.history,
    }
    write_json(folder / "result.json", content)


def _limit(margin: Any) -> dict[str, Any]:
    return margin._asdict() | {"time": margin.time}


def read_result(path: Path) -> dict[str, Any]:
    """From a result folder or its result.json."""
    content = read_versioned_json(path / "result.json" if path.is_dir() else path, FORMAT_VERSION)
    if not {"request", "x", "cost"} <= set(content):
        raise InputError(f"{path} is not a result. Give the folder that `solve --out` wrote.")
    return content
