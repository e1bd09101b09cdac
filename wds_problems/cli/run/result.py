"""What a search has found, with each design that is reported worked out in full."""

from dataclasses import asdict
from typing import Any

import moocore
import numpy as np

from pymoo_aco.analysis import favourites
from pymoo_aco.core.base import AntAlgorithm
from pymoo_aco.operators.pareto import ParetoUpdate
from wds_problems.cli.request import Request
from wds_problems.cli.run.nearest import (
    SECOND_ALGORITHM,
    NearestRecord,
    evaluated,
    objective_column,
)
from wds_problems.cli.run.network_search import NetworkSearch
from wds_problems.cli.run.protocols import DesignProblem
from wds_problems.cli.run.search import Search
from wds_problems.cli.run.stopping import FINISHED
from wds_problems.definition.objectives.objective import SIGNS
from wds_problems.design.design import Design
from wds_problems.design.reach.nearest import LEAST_ALLOWANCE, SHARE_OF_MISS
from wds_problems.design.summary import Summary
from wds_problems.problems.network import NetworkDesign
from wds_problems.reporting.outcome import Outcome
from wds_problems.words import money

STILL_IMPROVING = "still improving"
MOST_CHECKS = 15  # of the next best designs in EPANET; then as many again, spread over the rest
MOST_LINK_STEPS = 3e7  # that EPANET solves for the points of a front
FEWEST_POINTS = 20


def sign_of(objective: str) -> int:
    """The factor between an objective as it is reported and as it is minimised."""
    return SIGNS.get(objective, 1)


def confirmed_outcome(search: Search, request: Request) -> Outcome:
    """The best design and any front, of those that EPANET confirms. Else the nearest design."""
    problem = search.problem
    design = problem.design(search.best)
    run = _facts_of_run(search)  # before more designs are evaluated, and counted as fallbacks
    front = []
    if problem.n_obj > 1 and search.best != search.incumbents.leaders[-1]:
        front = _front(problem, [search.best])  # of the rest, none was feasible
    elif problem.n_obj > 1:
        front = _front(problem, search.solutions())
    if front:
        design = problem.design(_detailed(front)["x"])
    elif search.check.n_refused or not _is_confirmed(design):
        # Where the engines disagree, another may be better.
        other = _best_as_written(search)
        if other is not None:
            design = other
    history = _history(search, design, ends_at_design=design.is_admissible and not front)
    if isinstance(search, NetworkSearch) and not design.feasible:
        run |= _why_none_is_feasible(search)
    outcome = Outcome(request.label, asdict(request), design, run, history, front)
    algorithm = search.algorithm
    is_network = isinstance(problem, NetworkDesign)
    if isinstance(search, NetworkSearch) and search.reported_nearest:
        algorithm = search.reported_nearest.algorithm
    if is_network and isinstance(algorithm, AntAlgorithm) and algorithm.best is not None:
        outcome.favourites = favourites(algorithm)
    return outcome


def _facts_of_run(search: Search) -> dict[str, Any]:
    status = search.stopper.status
    if status == FINISHED and search.is_improving:
        status = STILL_IMPROVING
    return {
        "n_eval": search.n_eval,
        "status": status,
        "algorithm": search.settings["algorithm"],
        "seed": search.settings["seed"],
        "lineages": search.n_lineages,
        "seconds": round(search.seconds, 3),
        "engine": getattr(search.problem, "engine", None),
        "n_fallbacks": getattr(search.problem, "n_fallbacks", 0),
        "tried_every_design": search.has_tried_all,
        "rules": search.rules,
    }


def _why_none_is_feasible(search: NetworkSearch) -> dict[str, Any]:
    reach = search.out_of_reach()
    sentences = reach.sentences()
    practice = search.problem.definition.practice
    has_rules = practice.least_length or practice.taper
    if has_rules and not (reach.is_proven or search.incumbents.is_feasible):
        sentences.append(
            "The rules of practice forbid some works, which may be the ones that are needed. "
            "It is worth trying without the least length of work and the taper."
        )
    facts = {"out_of_reach": reach.stored_form() | {"sentences": sentences}}
    record = search.reported_nearest
    if record:
        facts["nearest"] = _facts_of_nearest(record, search.problem)
    return facts


def _facts_of_nearest(record: NearestRecord, problem: NetworkDesign) -> dict[str, object]:
    name = problem.definition.criteria[objective_column(problem)].name
    value = sign_of(name) * record.anchor_value
    heading = f"The best in {name.replace('_', ' ')} that was found to come as near"
    anchor = f"The least infeasible design that was found has a {name} of {value:.7g}."
    if name == "cost":
        heading = "The cheapest that was found to come as near"
        anchor = f"The least infeasible design that was found costs {money(value)}."
    sentences = []
    if record.incumbents.leaders[-1] != record.anchor:
        sentences.append(anchor)
    if sentences and record.incumbents.is_feasible:
        units = problem.units
        sentences.append(
            "This one misses no other limit, and each of its misses is greater by no more than "
            f"{SHARE_OF_MISS:.0%} or the equivalent of {LEAST_ALLOWANCE / units.pressure:.2g} "
            f"{units.pressure_name}."
        )
    return {
        "heading": heading,
        "sentences": sentences,
        "algorithm": SECOND_ALGORITHM,
        "least_infeasible": {"x": record.anchor, name: value},
    }


def _history(search: Search, design: Summary, ends_at_design: bool) -> list[list[float]]:
    """The records of the first objective, with the sign that it is reported in."""
    name, reported = next(iter(design.objectives.items()))
    sign = sign_of(name)
    records = search.incumbents.history
    if ends_at_design:  # EPANET did not confirm the better records
        found = sign * reported
        lowest = found - 1e-4 * abs(found)
        records = [[count, value] for count, value in records if value >= lowest]
    return [[count, sign * value] for count, value in records]


def _is_confirmed(design: Summary) -> bool:
    """Admissible in EPANET, which also gives the same from the written file."""
    if not design.is_admissible:
        return False
    return not (isinstance(design, Design) and design.written.difference)


def _best_as_written(search: Search) -> Summary | None:
    """The best of the search's other designs whose written file EPANET confirms."""
    incumbents = search.incumbents
    if not (incumbents.runners_up or incumbents.history):
        return None  # none was feasible, and on a large problem it takes long to find that again
    candidates = [*map(list, incumbents.runners_up), *incumbents.leaders, *search.solutions()]
    X = np.unique(candidates, axis=0)
    out = search.problem.evaluate(X, return_as_dictionary=True)
    best_first = np.argsort(out["F"][:, 0], kind="stable")
    feasible = [row for row in best_first if (out["G"][row] <= 0).all()]
    stride = 1 + len(feasible) // MOST_CHECKS
    for row in feasible[:MOST_CHECKS] + feasible[MOST_CHECKS::stride]:
        design = search.problem.design(X[row])
        if _is_confirmed(design):
            return design
    return None


def _detailed(front: list[dict[str, Any]]) -> dict[str, Any]:
    """The first point; but of what each sum buys, the one that leaves the least shortfall.

    Against leakage, the cheapest point does nothing, so it is the knee.
    """
    if set(front[0]["objectives"]) == {"cost", "leakage"}:
        return _knee(front)
    return min(front, key=lambda point: point["objectives"].get("shortfall", 0.0))


def _knee(front: list[dict[str, Any]]) -> dict[str, Any]:
    """The point farthest below the line between the ends. Failing one, that of least leakage."""
    points = sorted(front, key=lambda point: point["objectives"]["leakage"])
    if len(points) < 3:
        return points[0]
    F = np.array([list(point["objectives"].values()) for point in points])
    shares = (F - F.min(axis=0)) / np.ptp(F, axis=0)
    return points[int(shares.sum(axis=1).argmin())]


def _affordable(problem: DesignProblem, solutions: list[list[float]]) -> list[list[float]]:
    """Where EPANET would take long over all of them, those that span the front best."""
    if not isinstance(problem, NetworkDesign):
        return solutions
    link_steps = problem.definition.model.link_steps
    link_steps += sum(run.days * run.link_steps_a_day for run in problem.lasting_check.runs)
    count = max(int(MOST_LINK_STEPS / link_steps), FEWEST_POINTS)
    if len(solutions) <= count:
        return solutions
    X = np.unique(solutions, axis=0)
    return X[ParetoUpdate(least=0)(evaluated(problem, X), count)].tolist()


def _front(problem: DesignProblem, solutions: list[list[float]]) -> list[dict[str, Any]]:
    """The feasible solutions that no other dominates, the best on the first objective first."""
    points = []
    minimised = []
    for x in _affordable(problem, solutions):
        design = problem.design(x)
        if design.is_admissible:
            points.append({"objectives": design.objectives, "x": design.x.tolist()})
            minimised.append([sign_of(name) * value for name, value in design.objectives.items()])
    if not points:
        return []
    F = np.array(minimised)
    kept = np.flatnonzero(moocore.is_nondominated(F))
    in_order = kept[np.argsort(F[kept, 0], kind="stable")]
    return [points[index] for index in in_order]
