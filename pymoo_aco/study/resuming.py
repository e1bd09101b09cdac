"""Which of a folder's runs still stand for the study that is asked for."""

import json
import warnings
from functools import cached_property
from pathlib import Path

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_aco.errors import UsageError
from pymoo_aco.hints import hint
from pymoo_aco.study import format_1, store
from pymoo_aco.study.describe import Description
from pymoo_aco.study.digest import digest
from pymoo_aco.study.store import Record


class Entrant:
    """A problem or an algorithm of a study, and what is stored to know it again."""

    def __init__(self, kind: str, value: Problem | Algorithm | str) -> None:
        self.kind = kind
        self.value = value
        self.description = Description(value)
        data = json.loads(json.dumps(self.description.data))
        self.setting = data
        if kind == "problem":  # which may be large
            self.setting = digest(data)
        self.parts = _parts(data)
        self._verdicts: dict[str, bool] = {}

    @cached_property
    def uncorrected(self) -> "Entrant | None":
        """The problem as an earlier release got it wrong, if it knows of that."""
        if self.kind != "problem":
            return None
        earlier = hint(self.value, "before_corrections")
        if earlier is None:
            return None
        return Entrant(self.kind, earlier)

    def made(self, run: Record) -> bool:
        if self.made_as_it_is(run):
            return True
        return self.uncorrected is not None and self.uncorrected.made_as_it_is(run)

    def made_as_it_is(self, run: Record) -> bool:
        stored = run["settings"][self.kind]
        if run["format_version"] > 1:
            return bool(stored == self.setting)
        key = digest(stored)
        if key not in self._verdicts:
            if self.kind == "problem":
                self._verdicts[key] = format_1.is_problem(stored, self.value)
            else:
                self._verdicts[key] = format_1.is_algorithm(stored, self.value)
        return self._verdicts[key]

    def differences(self, run: Record) -> str:
        """The attributes in which it is not what made the run, if that can be told."""
        stored = run.get("parts")
        if self.kind == "algorithm":
            stored = _parts(run["settings"]["algorithm"])
        if not stored or run["format_version"] == 1:
            return ""
        names = [k for k in stored | self.parts if stored.get(k) != self.parts.get(k)]
        words = [{"class": "its code"}.get(name, name) for name in names[:4]]
        return f" (in {', '.join(words)})"


def _parts(data: object) -> dict[str, str]:
    """A short digest of each attribute, by which a message can name those that have changed."""
    if not isinstance(data, dict):
        return {}
    return {name: digest(each)[:6] for name, each in data.items()}


def as_stored(problem: Entrant, label: str, stored: list[Record]) -> Entrant:
    """A folder's runs go on under the rules that they were made with, if the problem has them."""
    runs = [run for run in stored if run["problem"] == label]
    if not runs or any(map(problem.made, runs)):
        return problem
    for name in ("as_second_released", "as_first_released"):
        earlier = hint(problem.value, name)
        if earlier is None:
            continue
        former = Entrant("problem", earlier)
        if any(map(former.made, runs)):
            message = f"{label} goes on under the rules of the release that began this study."
            warnings.warn(f"{message} For today's, use another folder.", stacklevel=4)
            return former
    return problem


def standing_runs(
    folder: Path,
    stored: list[Record],
    problems: dict[str, Entrant],
    algorithms: dict[str, Entrant],
    budgets: dict[str, int],
    overwrite: bool,
) -> list[Record]:
    """A run under one of the study's labels, but of something else, is refused or deleted."""
    standing = []
    stale = []
    cautions = []
    for run in stored:
        problem = problems.get(run["problem"])
        if run["status"] == "failed" or problem is None:
            continue
        algorithm = algorithms.get(run["algorithm"])
        objection = _objection(run, problem, algorithm, budgets[run["problem"]])
        if not objection:
            standing.append(run)
            cautions += _cautions(folder, run, problem)
        elif overwrite:
            stale.append(run)
        else:
            raise UsageError(
                f"{folder} holds runs of {run['algorithm']!r} on {run['problem']!r}{objection}"
            )
    for run in stale:
        store.run_path(folder, run).unlink(missing_ok=True)
    for caution in dict.fromkeys(cautions):
        warnings.warn(caution, stacklevel=3)
    return standing


def _cautions(folder: Path, run: Record, problem: Entrant) -> list[str]:
    """Why a run that stands may still not be quite like a new one."""
    cautions = []
    if not problem.made_as_it_is(run):
        cautions.append(
            f"Some runs in {folder} were made before a correction to how {run['problem']!r} "
            "is judged, and are kept as they were. To have them all alike, use another folder."
        )
    if run["versions"] != store.versions():
        cautions.append(f"Some runs in {folder} were made with other library versions.")
    if run["format_version"] == 1 and problem.description.has_new_kinds:
        cautions.append(
            f"Some runs in {folder} are from a release that did not note files or dates, "
            f"as {run['problem']!r} holds. If those have changed since, use another folder."
        )
    return cautions


def _objection(run: Record, problem: Entrant, algorithm: Entrant | None, budget: int) -> str:
    """Other algorithms' runs count too, as `Study.load` would set them beside this call's."""
    entrants = [problem]
    if algorithm:
        entrants.append(algorithm)
    changed = []
    if run["settings"]["budget"] != budget:
        changed.append("budget")
    changed += [each.kind + each.differences(run) for each in entrants if not each.made(run)]
    if changed:
        return f" with another {' and '.join(changed)}. Use another folder or label, or overwrite."
    if run["format_version"] <= 1:
        return ""
    for each in entrants:
        if each.description.unknown:
            return (
                f", but the {each.kind}'s {each.description.unknown[0]} cannot be compared with "
                "theirs. Give it a method fingerprint() that returns what identifies it, and use "
                "another folder or overwrite."
            )
    return ""
