"""Schedules, against enumeration and Johnson's rule."""

import itertools

import moocore
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pymoo.optimize import minimize
from support import SHARED

from pymoo_aco import ACO, MMAS, MOACO
from pymoo_aco.errors import UsageError
from pymoo_aco.problems import JobShop


def shop(seed, n_jobs, most_steps, n_machines):
    """Jobs differ in length and may come to a machine twice. Some times are 0, or fractions."""
    random = np.random.default_rng(seed)
    unit = 0.1 if seed % 2 else 1
    sizes = random.integers(max(most_steps - 1, 1), most_steps + 1, n_jobs)
    return [
        [(f"m{random.integers(n_machines)}", unit * random.integers(7)) for _ in range(size)]
        for size in sizes
    ]


def every_end(jobs):
    """Each job's end, for each order in which the jobs can take turns."""

    def onwards(done, ends, free):
        waiting = [job for job in range(len(jobs)) if done[job] < len(jobs[job])]
        if not waiting:
            yield list(ends.values())
        for job in waiting:
            machine, time = jobs[job][done[job]]
            end = max(ends[job], free.get(machine, 0)) + time
            yield from onwards(
                done | {job: done[job] + 1}, ends | {job: end}, free | {machine: end}
            )

    zeros = dict.fromkeys(range(len(jobs)), 0)
    return np.array(list(onwards(zeros, zeros, {})))


def checked_makespan(jobs, schedule):
    assert [(o.machine, pytest.approx(o.end - o.start)) for o in schedule] == sum(jobs, [])  # noqa: RUF017
    for one, other in itertools.combinations(schedule, 2):
        assert one.job != other.job or 0 <= one.start <= one.end <= other.start
        assert one.machine != other.machine or one.end <= other.start or other.end <= one.start
    return max(operation.end for operation in schedule)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("make", [ACO, MMAS])
def test_against_enumeration(seed, make):
    problem = JobShop(jobs := shop(seed, 3, 3, 3))
    res = minimize(problem, make(), ("n_eval", 30), seed=1)
    assert res.F[0] == checked_makespan(jobs, problem.schedule(res.X))
    assert res.F[0] == pytest.approx(every_end(jobs).max(axis=1).min())


@pytest.mark.parametrize("seed", range(8))
def test_local_search_gives_schedules_that_are_no_longer(seed):
    problem = JobShop(jobs := shop(seed, 7, 7, 6))
    built = minimize(problem, MMAS(local_search=False, beta=0), ("n_gen", 1), seed=1).pop.get("X")
    improved = problem.improve(built, np.random.default_rng(0))
    before, after = (
        np.array([checked_makespan(jobs, problem.schedule(x)) for x in X])
        for X in (built, improved)
    )
    assert (after <= before).all() and after.mean() < 0.9 * before.mean()


def test_two_machines_against_johnsons_rule():
    times = np.random.default_rng(1).integers(1, 50, (15, 2))
    early = sorted((pair for pair in times.tolist() if pair[0] < pair[1]), key=lambda pair: pair[0])
    late = sorted(
        (pair for pair in times.tolist() if pair[0] >= pair[1]), key=lambda pair: -pair[1]
    )
    first = second = 0
    for a, b in early + late:
        first += a
        second = max(first, second) + b
    problem = JobShop(np.dstack([np.tile([0.0, 1.0], (15, 1)), times]))
    assert minimize(problem, ACO(), ("n_eval", 300), seed=1).F[0] == second
    assert problem.machines == [0, 1]


@pytest.mark.slow
def test_ft10():
    path = SHARED / "instances/ft10"
    if not path.exists():
        pytest.skip("the published instances are absent")
    table = np.loadtxt(path, int, skiprows=5).reshape(10, 10, 2)
    assert 930 <= minimize(JobShop(table), ACO(), ("n_eval", 300), seed=1).F[0] <= 1.01 * 930


def test_a_front_of_makespan_and_flow_time():
    ends = every_end(jobs := [[(0, 5), (1, 6), (2, 4)], [(1, 1), (0, 1)], [(0, 2), (2, 1), (1, 3)]])
    exact = moocore.filter_dominated(np.column_stack([ends.max(axis=1), ends.sum(axis=1)]))
    problem = JobShop(jobs, objectives=["makespan", "flow_time"])
    front = minimize(problem, MOACO(), ("n_eval", 600), seed=1).F
    assert len(exact) > 1 and sorted(front.tolist()) == sorted(exact.tolist())


def test_a_schedule_by_hand_and_its_chart():
    jobs = [[("saw", 3), ("$drill$", 2)], [("$drill$", 4)]]
    problem = JobShop(jobs, objectives=lambda schedule: schedule[-1].end)
    expected = [(0, 0, "saw", 0, 3), (0, 1, "$drill$", 4, 6), (1, 0, "$drill$", 0, 4)]
    assert problem.schedule([0, 2, 1]) == expected
    assert problem.row(expected).tolist() == [0, 2, 1]
    assert problem.row(pd.DataFrame(expected)).tolist() == [0, 2, 1]
    for faulty, cure in ((expected[1:], "each of the 3 operations"), ([(0, 0)], "start, end")):
        with pytest.raises(UsageError, match=cure):
            problem.row(faulty)
    for form in (dict, pd.DataFrame):
        assert JobShop(map(form, jobs)).schedule([0, 2, 1]) == expected
    F, G = problem.evaluate(np.array([[0, 2, 1], [0, 1, 2], [1, 0, 2], [0, 0, 1], [0, 1, -1]]))
    assert F[:, 0].tolist() == [4, 9, np.inf, np.inf, np.inf] and G[2:].min() == np.inf
    ax = problem.plot([0, 2, 1], Figure().subplots())
    assert [(bar.get_x(), bar.get_width()) for bar in ax.patches] == [(0, 3), (4, 2), (0, 4)]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["saw", r"\$drill\$"]


@pytest.mark.parametrize(
    ("jobs", "message"),
    [
        ({"chair": [("saw", 1)]}, r"list\(jobs.values"),
        ([[("saw", np.timedelta64(1, "h"))]], "a time of 0 or more"),
        ([], "jobs is empty"),
        ([[(0, 1)], []], r"jobs\[1\] has no operations"),
        ([[0, 3, 1, 4]], r"reshape\(n_jobs, -1, 2\)"),
        ([("saw", 3), ("drill", 2)], "For a single job"),
        ([[(0, 1), (1, -2)]], r"jobs\[0\]\[1\] is \(1, -2\)"),
        ([[(3, "saw")]], "a time of 0 or more"),
        ([[(np.nan, 1)]], "a machine's name"),
    ],
)
def test_errors_name_the_cure(jobs, message):
    with pytest.raises(UsageError, match=message):
        JobShop(jobs)
