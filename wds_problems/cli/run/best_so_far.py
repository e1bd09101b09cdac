"""Saving a run's best design when an error of ours stands in the way of its result."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from wds_problems.cli.request import Request
from wds_problems.cli.run.nearest import objective_column
from wds_problems.cli.run.network_search import NetworkSearch
from wds_problems.cli.run.result import sign_of
from wds_problems.cli.run.search import Search
from wds_problems.design.design_file import apply_design
from wds_problems.formats.files import is_among, write_atomically, write_json
from wds_problems.problems.network import NetworkDesign
from wds_problems.reporting.results import FORMAT_VERSION

BEST_RESULT = "best-so-far.json"
BEST_NETWORK = "best-so-far.inp"


def keep_best(search: Search, request: Request, folder: Path) -> str:
    """Writes it without a solve or a report, as either may be what failed. Says what was kept."""
    problem = search.problem
    x = search.best
    name = getattr(problem, "objectives", ["cost"])[0]
    value = search.incumbents.record.value
    if isinstance(search, NetworkSearch) and search.reported_nearest:
        name = search.problem.objectives[objective_column(search.problem)]
        value = search.reported_nearest.incumbents.record.value
    objectives = {name: sign_of(name) * value}
    content = {
        "format_version": FORMAT_VERSION,
        "cost": objectives.get("cost"),
        "objectives": objectives,
        "rules": search.rules,
        "is_corrected": True,
        "request": request.stored_form(folder),
        "x": x,
    }
    write_json(folder / BEST_RESULT, content)
    kept = f"The best design so far is in {folder / BEST_RESULT}, for `wds-design check`."
    path = folder / BEST_NETWORK
    with suppress(Exception):
        if isinstance(problem, NetworkDesign) and not is_among(path, problem.input_files):
            inp = apply_design(problem.definition, np.rint(x).astype(int), feasible=True)
            inp = replace(inp, lines=("; NOT CONFIRMED: the run ended on an error.", *inp.lines))
            write_atomically(path, inp.to_bytes())
            kept += f" {BEST_NETWORK} has it too, unconfirmed."
    return kept
