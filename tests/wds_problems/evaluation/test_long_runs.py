"""A run that is paused, or taken up from a state, is the same run."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_networks import text_of

from wds_problems.definition.long_runs import long_runs
from wds_problems.evaluation.days import course as courses
from wds_problems.evaluation.days.course import Horizon, follow
from wds_problems.evaluation.days.windows import snapshot, window
from wds_problems.hydraulics.engine import steps_of

DAY = 86_400
PUMPED = text_of(
    junctions="D 0 0, A 10 10 Day, Well 0 -1, B 0 1",
    reservoirs="R 5",
    tanks="T 35 4 0 6.5 14 0",
    pipes="P1 D T 100 150 130, P2 T A 1000 150 130, P3 Well A 9 150 130, P4 T A 900 80 130",
    pumps="U R D HEAD c",
    valves="V A B 100 PRV 15",
    curves="c 17 35",
    patterns="Day 0.5 0.7 1.5 1.1 1.2",
    controls="LINK U CLOSED IF NODE T ABOVE 6, LINK U OPEN IF NODE T BELOW 1.5, "
    "LINK P4 CLOSED AT TIME 30, LINK P4 OPEN AT TIME 110, LINK V 12 AT CLOCKTIME 9 AM, "
    "LINK V 15 AT CLOCKTIME 9 PM",
    times="Duration 24, Start ClockTime 3 AM",
)


@pytest.fixture
def run_of(build):
    def run_on(step, designs=((3, 3, 3, 1),)):
        problem = build(PUMPED, min_pressure=1, demand_margin="5%", growth=1.1)
        run = [each for each in long_runs(problem.definition) if each.normal][step]
        engine = problem.simulator.for_model(run.definition.model)
        options = problem.definition.options(designs)
        return engine, options, follow(run, engine, options, len(designs), Horizon(days=6))

    return run_on


def in_one_go(engine, options, case):
    [steps] = steps_of(engine.for_model(replace(engine.model, cases=[case])), options)
    return steps


@pytest.mark.parametrize("step", [0, 1])
@pytest.mark.parametrize("room", [7, 2000])
def test_pauses_change_nothing(run_of, monkeypatch, step, room):
    monkeypatch.setattr(courses, "ROOM", room)
    engine, options, found = run_of(step, [(3, 3, 3, 1), (4, 4, 3, 0), (6, 3, 2, 2)])
    for lane, course in enumerate(found):
        case = course.run.case._replace(duration=6 * DAY)
        whole = in_one_go(engine, np.roll(options, -lane, axis=1), case)
        assert_allclose(course.trace.time, whole.time, atol=1)
        assert_allclose(course.trace.level[:, 0], whole.head[:, -1] - 35, atol=1e-4)
        assert_allclose(course.block.solution.head_low[0, :, 0], whole.head.min(axis=0), atol=1e-3)
        assert np.diff(whole.time).max() == (3600, 300)[step]


@pytest.mark.parametrize("hour", [0, 20, 29.5, 61, 100, 115])
def test_a_window_and_a_snapshot_are_parts_of_the_run(run_of, hour):
    engine, options, [course] = run_of(0)
    whole = in_one_go(engine, options, course.run.case._replace(duration=6 * DAY))
    start = int(hour * 3600)
    first = course.trace.step_at(start)
    part = in_one_go(engine, options, window(course, start, int(hour + 24) * 3600))
    same = slice(first, first + len(part.time))
    assert_allclose(part.time, whole.time[same], atol=2)
    assert_allclose(part.head, whole.head[same], atol=5e-3)
    instant = in_one_go(engine, options, snapshot(course, start))
    assert_allclose(instant.head[0], whole.head[first], atol=5e-3)
