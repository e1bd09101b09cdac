"""What a checker needs to repeat the work: the inputs, how they were read, and the run."""

import hashlib
from pathlib import Path

from wds_problems.design import wording
from wds_problems.design.checking.file_names import load_file_names
from wds_problems.design.design import Design
from wds_problems.design.ratings import how_ratings_are_checked
from wds_problems.design.summary import Row
from wds_problems.reporting.currency import Currency
from wds_problems.reporting.outcome import Outcome, versions
from wds_problems.reporting.page.figures import convergence_picture
from wds_problems.reporting.page.parts import Part, Points, ReportTable, Verbatim

LOAD_FILES = (
    "design.inp is set up for the base load, and the files load-NAME.inp beside it for the others. "
    "Of fires or outages that are taken one at a time, they have the tightest."
)
EVENT_FILES = (
    "An event's file begins at its tightest start, with the levels and statuses of that moment. "
    "This report counts its times from the start of the normal run."
)
LOAD_COMMAND = 'wds-design export FOLDER --load "LOAD: ID" --out case.inp'
FILE_OPTIONS = ("catalog", "inp", "tariff")  # the table of inputs has those


def for_a_checker(outcome: Outcome, currency: Currency) -> list[Part]:
    design = outcome.design
    inputs = [_input_row(path) for path in getattr(design.problem, "input_files", ())]
    parts: list[Part] = []
    if isinstance(design, Design):
        parts += _how_it_was_checked(design)
        if load_file_names(design.definition.model):
            parts.append(LOAD_FILES)
            if design.definition.model.has_events:
                parts.append(EVENT_FILES)
            if outcome.request:
                parts.append(Verbatim("Any other case is written by", LOAD_COMMAND))
    options = outcome.request.get("options", {})
    stated = [f"{key} = {value}" for key, value in options.items() if key not in FILE_OPTIONS]
    parts += [
        ReportTable(inputs, "inputs"),
        Points(getattr(design.problem, "readings", [])),
        Verbatim("Options", "; ".join(stated)),
        _search(outcome),
        f"Made with {', '.join(f'{name} {number}' for name, number in versions().items())}.",
    ]
    if outcome.history:
        parts.append(convergence_picture(outcome, currency))
    return parts


def _how_it_was_checked(design: Design) -> list[Part]:
    notes = ["Checked in EPANET 2.2.", wording.screening(design)]
    notes += [*how_ratings_are_checked(design.definition), *design.lasting_notes]
    parts: list[Part] = [" ".join(filter(None, notes))]
    if design.file_differences:
        parts.append("Apart from any works, design.inp differs from the model as it was given:")
        parts.append(Points(design.file_differences))
    else:
        parts.append("design.inp has the controls and the times of the model as it was given.")
    return parts


def _input_row(path: Path) -> Row:
    try:
        return {"file": path.name, "SHA-256": hashlib.sha256(path.read_bytes()).hexdigest()}
    except OSError:
        return {"file": path.name, "SHA-256": "gone since it was read"}


def _search(outcome: Outcome) -> str:
    run = outcome.run
    if not run.get("algorithm"):
        return ""
    effort = f"{run['n_eval']:,} evaluations in {run['seconds']:.1f} s"
    return f"The search: {run['algorithm']}, seed {run['seed']}, {effort}; {run['status']}."
