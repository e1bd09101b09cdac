"""The order in which to build a design's works, with what each mends and the running totals."""

from typing import Protocol

import numpy as np
from pymoo.core.problem import Problem

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.baseline import todays_model
from wds_problems.definition.limits.limit_set import Block
from wds_problems.definition.practice_limits import without_practice
from wds_problems.definition.rating_limits import without_ratings
from wds_problems.design.fewer_cases import sample_of_cases
from wds_problems.design.phasing.mending import Tally
from wds_problems.design.phasing.ranking import Ranking, in_turn
from wds_problems.design.phasing.stages import Stages
from wds_problems.design.phasing.steps import OrderOfWorks, WorkStep
from wds_problems.design.phasing.works import BillOfWorks, bill_of_works, joined, packaged
from wds_problems.design.twins import without_twins
from wds_problems.design.workmanship import Workmanship
from wds_problems.evaluation.faults import UNSOLVED
from wds_problems.evaluation.sweep import BlockWatcher, solve_designs
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.jit.lanes import WIDTH

LINK_STEPS = 2.5e7  # links times steps that it may solve to rank the works, and again to list them
FEWEST_STAGES = 8
MOST_STAGES = 12_000
MOST_STEPS = 500
STAGES_A_JOB = 5  # the fewest by which jobs can be ranked
FEW_CASES = 12


class BuiltDesign(Protocol):
    """What is read of a `Design`."""

    definition: Definition
    problem: Problem
    x: np.ndarray

    @property
    def workmanship(self) -> Workmanship: ...


def order_of_works(design: BuiltDesign) -> OrderOfWorks:
    """Under the stated loads. It takes a few seconds at most."""
    definition = design.definition
    x = design.x
    site_of: dict[str, int] = {}
    if definition.practice.site_cost:
        site_of = design.workmanship.site_of
    bill = bill_of_works(definition, x, site_of)
    engine = "auto"
    if getattr(design.problem, "engine", None) == "epanet":
        engine = "epanet"
    judged = without_twins(without_practice(without_ratings(definition)))
    effort = LINK_STEPS / _slowness(judged, x, bill, engine)
    judged = sample_of_cases(judged, effort / FEWEST_STAGES)
    ranked_on = _telling_cases(judged, len(bill.jobs), effort, engine)
    n_stages = min(int(effort / ranked_on.model.link_steps), MOST_STAGES)
    n_listed = int(effort / judged.model.link_steps)
    most_jobs = max(min(n_listed, n_stages // STAGES_A_JOB, MOST_STEPS), FEWEST_STAGES - 1)
    n_works = len(bill.jobs)
    bill = bill._replace(jobs=packaged(bill.jobs, most_jobs, definition.model.network))

    stages = Stages(judged, x, bill, engine)
    for_ranking = stages
    if ranked_on is not judged:
        for_ranking = Stages(ranked_on, x, bill, engine)
    order = Ranking(len(bill.jobs), for_ranking.shortfalls, bill.spent, n_stages).order()
    steps = _steps(judged, stages, bill, order, engine)
    is_packaged = len(bill.jobs) < n_works
    return OrderOfWorks(definition, steps, bill.unchanged, is_packaged, len(judged.model.cases))


def _slowness(definition: Definition, x: np.ndarray, bill: BillOfWorks, engine: str) -> float:
    """From a few stages between today and the design."""
    counts = np.linspace(0, len(bill.jobs), FEWEST_STAGES)
    built = np.arange(len(bill.jobs)) < counts[:, None]
    return Stages(definition.restricted([0]), x, bill, engine).slowness(built)


def _telling_cases(definition: Definition, n_jobs: int, effort: float, engine: str) -> Definition:
    """If all cases are too dear to rank on, an even sample of the fires and outages that fail."""
    model = definition.model
    pooled = [index for index, case in enumerate(model.cases) if case.is_pooled]
    wanted = model.link_steps * n_jobs * max(n_jobs / 2, STAGES_A_JOB)
    if wanted <= effort or len(pooled) <= FEW_CASES:
        return definition
    missed = np.zeros(len(model.cases))

    def weigh(block: Block) -> None:
        for case in set(block.cases).intersection(pooled):
            sets = list(definition.limits.sets_in([case]))
            missed[case] = definition.shortfall.of(block, sets)[0]

    _solve_today(definition, engine, weigh)
    failing = np.argsort(-missed, kind="stable")[: np.count_nonzero(missed)]
    count = min(max(int(len(pooled) * effort / wanted), FEW_CASES), len(failing))
    sample = failing[np.linspace(0, len(failing) - 1, count).astype(int)].tolist()
    kept = set(model.all_cases).difference(pooled).union(sample, definition.limits.first_cases)
    return definition.restricted(sorted(kept), stay_pooled=True)


def _steps(
    definition: Definition, stages: Stages, bill: BillOfWorks, order: list[int], engine: str
) -> list[WorkStep]:
    built = in_turn(order, len(bill.jobs))
    jobs = [bill.opening, *(bill.jobs[index] for index in order)]
    totals = (bill.spent(built) + bill.opening.cost).tolist()
    tally = Tally(definition.limits, len(built) + 1)
    shortfalls = []
    if bill.opening.choices:
        jobs.insert(0, joined([]))
        totals.insert(0, 0.0)
        shortfalls.append(_solve_today(definition, engine, tally.watcher(0, 1)))
    for batch in stages.batches(built):
        shortfalls += stages.solve(batch, tally.watcher(len(shortfalls), len(batch))).tolist()
    costs = np.diff(totals, prepend=0.0).tolist()
    steps = []
    for number, job in enumerate(jobs):
        step = WorkStep(
            number=number,
            choices=job.choices,
            cost=costs[number],
            mends=tally.in_words("mends", number),
            eases=tally.in_words("eases", number),
            breaks=tally.in_words("breaks", number),
            spent=totals[number],
            shortfall=_as_shown(shortfalls[number], tally.failing[number]),
            n_failing=int(tally.failing[number]),
        )
        steps.append(step)
    return steps


def _solve_today(definition: Definition, engine: str, watch: BlockWatcher) -> float:
    """With the file's own controls, which the stages lack."""
    model = todays_model(definition.model)
    today = definition.judging(model)
    options = np.zeros((1, WIDTH), np.int16)
    solver = Engine(model, engine, 1)
    result = solve_designs(today, solver, options, 1, ["shortfall"], watch)
    return float(result.shortfall[0])


def _as_shown(shortfall: float, n_failing: int) -> float | None:
    if shortfall >= UNSOLVED:
        return None
    if not n_failing:  # what is left is the difference between the engines
        return 0.0
    return shortfall
