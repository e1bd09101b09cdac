"""Which of a folder's runs still stand for the study that is asked for."""

import json
import warnings
from functools import cached_property
from pathlib import Path
from typing import Any

from pymoo_aco.errors import UsageError
from pymoo_aco.hints import hint
from pymoo_aco.study import format_1, store
from pymoo_aco.study.describe import Description
from pymoo_aco.study.digest import digest

Record = dict[str, Any]


class Entrant:
    """A problem or an algorithm of a study, and what is stored to know it again."""

    def __init__(self, kind: str, value: Any) -> None:
        self.kind, self.value, self.description = kind, value, Description(value)
        data = json.loads(json.dumps(self.description.data))
        self.setting = digest(data) if kind == "problem" else data
        self.parts = _parts(data)
        self._verdicts: dict[str, bool] = {}

    @cached_property
    def uncorrected(self) -> "Entrant | None":
        """The problem as an earlier release got it wrong, if it knows of that."""
        earlier = hint(self.value, "before_corrections") if self.kind == "problem" else None
        return None if earlier is None else Entrant(self.kind, earlier)

    def made(self, run: Record) -> bool:
        if self.made_as_it_is(run):
            return True
        return self.uncorrected is not None and self.uncorrected.made_as_it_is(run)

    def made_as_it_is(self, run: Record) -> bool:
        stored = run["settings"][self.kind]
        if run["format_version"] > 1:
            return bool(stored == self.setting)
        if (key := digest(stored)) not in self._verdicts:
            knows = format_1.is_problem if self.kind == "problem" else format_1.is_algorithm
            self._verdicts[key] = knows(stored, self.value)
        return self._verdicts[key]

    def differences(self, run: Record) -> str:
        """The attributes in which it is not what made the run, if that can be told."""
        stored = run.get("parts") if self.kind == "problem" else _parts(run["settings"][self.kind])
        if not stored or run["format_version"] == 1:
            return ""
        names = [k for k in stored | self.parts if stored.get(k) != self.parts.get(k)]
        return f" (in {', '.join('its code' if k == 'class' else k for k in names[:4])})"


def _parts(data: Any) -> dict[str, str]:
    return {name: digest(each)[:6] for name, each in data.items()} if isinstance(data, dict) else {}


def as_stored(problem: Entrant, label: str, stored: list[Record]) -> Entrant:
    """A folder's runs go on under the rules that they were made with, if the problem has them."""
    runs = [run for run in stored if run["problem"] == label]
    if not runs or any(map(problem.made, runs)):
        return problem
    former = hint(problem.value, "as_first_released")
    if former is None or not any(map((former := Entrant("problem", former)).made, runs)):
        return problem
    message = f"{label} goes on under the rules of the release that began this study."
    warnings.warn(f"{message} For today's, use another folder.", stacklevel=4)
    return former


def standing_runs(
    folder: Path,
    stored: list[Record],
    problems: dict[str, Entrant],
    algorithms: dict[str, Entrant],
    budgets: dict[str, int],
    overwrite: bool,
) -> list[Record]:
    """A run under one of the study's labels, but of something else, is refused or deleted."""
    standing, stale, doubts = [], [], {}
    for run in stored:
        problem, algorithm = problems.get(run["problem"]), algorithms.get(run["algorithm"])
        if run["status"] == "failed" or problem is None:
            continue
        if not (objection := _objection(run, problem, algorithm, budgets[run["problem"]])):
            standing.append(run)
        elif overwrite:
            stale.append(run)
            continue
        else:
            raise UsageError(
                f"{folder} holds runs of {run['algorithm']!r} on {run['problem']!r}{objection}"
            )
        if not problem.made_as_it_is(run):
            doubts[
                f"Some runs in {folder} were made before a correction to how {run['problem']!r} "
                "is judged, and are kept as they were. To have them all alike, use another folder."
            ] = True
        if run["versions"] != store.versions():
            doubts[f"Some runs in {folder} were made with other library versions."] = True
        if run["format_version"] == 1 and problem.description.has_new_kinds:
            doubts[
                f"Some runs in {folder} are from a release that did not note files or dates, "
                f"as {run['problem']!r} holds. If those have changed since, use another folder."
            ] = True
    for run in stale:
        store.run_path(folder, run).unlink(missing_ok=True)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return standing


def _objection(run: Record, problem: Entrant, algorithm: Entrant | None, budget: int) -> str:
    """Other algorithms' runs count too, as `Study.load` would set them beside this call's."""
    entrants = [problem, algorithm] if algorithm else [problem]
    changed = [] if run["settings"]["budget"] == budget else ["budget"]
    if changed := changed + [e.kind + e.differences(run) for e in entrants if not e.made(run)]:
        return f" with another {' and '.join(changed)}. Use another folder or label, or overwrite."
    for each in entrants if run["format_version"] > 1 else ():
        if each.description.unknown:
            return (
                f", but the {each.kind}'s {each.description.unknown[0]} cannot be compared with "
                "theirs. Give it a method fingerprint() that returns what identifies it, and use "
                "another folder or overwrite."
            )
    return ""
