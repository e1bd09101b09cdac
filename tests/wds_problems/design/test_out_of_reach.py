"""Which limits no design meets, where the head goes, and the nearest problem."""

import itertools
import json

import numpy as np
import pytest
from small_networks import friction, text_of, tower

from wds_problems import Load, NetworkDesign, Pipes
from wds_problems.design.reach import diagnosis
from wds_problems.design.reach.head_loss import FIXED, LARGEST
from wds_problems.design.reach.nearest import nearest_definition

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.errors.InputWarning")

SIZES = {80: 58, 100: 70, 150: 102}


def line(hill=20, **more):
    """An old narrow trunk, then two pipes that may be sized; 10 L/s goes to the hill."""
    sections = {
        "junctions": f"A 0 0, B 0 5, Hill {hill} 10",
        "reservoirs": "R 60",
        "pipes": "Trunk R A 600 100 130, P1 A B 900 100 130, P2 B Hill 500 100 130",
    }
    return text_of(**sections | more)


@pytest.fixture
def sized(write):
    def build_problem(text, catalog=SIZES, select="P*", **study):
        return NetworkDesign.from_inp(
            write("a.inp", text), catalog, decisions=Pipes(select), **study
        )

    return build_problem


def diagnosed(problem):
    return diagnosis.out_of_reach(problem.definition, problem.engine, problem.starting_points)


def nearest(problem, x):
    unmet = diagnosed(problem).limits
    return problem.restated(nearest_definition(problem.definition, problem.simulator, x, unmet))


def every_design(problem):
    return np.array(list(itertools.product(*(range(int(n) + 1) for n in problem.xu))))


def test_the_head_is_traced_to_a_pipe_that_may_not_be_changed(sized):
    found = diagnosed(sized(line(), min_pressure=25))
    losses = friction(15, 100, 600), friction(15, 150, 900), friction(10, 150, 500)
    [limit] = found.limits
    assert (limit.id, limit.bound, found.is_proven) == ("Hill", 25, False)
    assert limit.best == pytest.approx(40 - sum(losses), abs=0.02)
    [path] = found.paths
    assert (path.source, path.height) == ("reservoir R", pytest.approx(40))
    assert [(each.id, each.choice) for each in path.losses] == [
        ("Trunk", FIXED), ("P1", LARGEST), ("P2", LARGEST),
    ]  # fmt: skip
    assert [each.loss for each in path.losses] == pytest.approx(losses, abs=0.02)
    assert "let pipe Trunk be changed" in repr(found) and "--" not in repr(found)
    assert json.loads(json.dumps(found.stored_form()))["limits"][0]["id"] == "Hill"


def test_nothing_is_said_or_started_if_the_largest_is_feasible(sized):
    found = diagnosis.out_of_reach(sized(line(), min_pressure=5).definition, starts=pytest.fail)
    assert not found and found.is_refuted and not found.sentences()


def test_only_a_junction_above_every_source_is_a_proof(sized):
    assert "No design can be feasible: junction Hill" in repr(
        diagnosed(sized(line(36), min_pressure=25))
    )
    pumped = line(
        36,
        junctions="In 0 0, A 0 0, B 0 5, Hill 36 10",
        pipes="Trunk In A 600 100 130, P1 A B 900 100 130, P2 B Hill 500 100 130",
        pumps="U R In HEAD c",
        curves="c 15 10",
    )
    found = diagnosed(sized(pumped, min_pressure=25))
    assert found and not found.is_proven
    assert found.paths[0].lift == pytest.approx(10, abs=0.01)


def test_the_worst_hour_and_a_valve_are_named(sized):
    text = line(
        junctions="In 0 0, A 0 0, B 0 5, Hill 20 10 day",
        pipes="Trunk R In 10 300 130, P1 A B 900 100 130, P2 B Hill 500 100 130",
        valves="V In A 200 PRV 48",
        patterns="day 1 1.5 1",
        times="Duration 2",
    )
    found = diagnosed(sized(text, min_pressure=25))
    [path] = found.paths
    assert (path.time, path.losses[0].id) == (3600, "V")
    assert path.losses[0].loss == pytest.approx(12, abs=0.02)
    assert "another setting for valve V" in repr(found)


def test_a_limit_that_a_smaller_pipe_meets_is_not_blamed(sized):
    problem = sized(line(0), min_pressure=1, min_velocity={"P1": 5, "P2": 1.5})
    [limit] = diagnosed(problem).limits
    assert (limit.limit, limit.id) == ("min_velocity", "P1")
    assert limit.best == pytest.approx(0.015 / (np.pi * 0.04**2), rel=1e-3)


def test_of_very_many_fires_some_are_tried(sized, monkeypatch):
    fires = Load("fire", fire_flow={"*": 10}, each=True)
    problem = sized(line(0), min_pressure=15, loads=[fires])
    whole = diagnosed(problem)
    monkeypatch.setattr(diagnosis, "LINK_STEPS_A_PROBE", 3)
    part = diagnosed(problem)
    assert part.limits[0].load == whole.limits[0].load == "fire: Hill"
    assert "2 of the 4 loads" in repr(part) and "loads" not in repr(whole)


@pytest.mark.parametrize(("miss", "allowance"), [(0.2, 0.2), (3, 0.5), (20, 1)])
def test_a_missed_limit_is_eased_and_the_others_are_held(sized, miss, allowance):
    reached = 40 - friction(15, 100, 600) - friction(15, 150, 900) - friction(10, 150, 500)
    problem = sized(line(), min_pressure={"B": 20, "Hill": reached + miss})
    X = every_design(problem)
    eased_by = problem.evaluate(X)[1] - nearest(problem, problem.xu).evaluate(X)[1]
    assert eased_by[:, 1] == pytest.approx(miss + allowance, abs=0.03)
    assert not np.delete(eased_by, 1, axis=1).any()


def test_each_fire_is_eased_by_its_own_miss(sized):
    fires = Load("fire", fire_flow={"B": 2, "Hill": 6}, each=True)
    pooled = sized(line(), min_pressure=10, loads=[fires])
    apart = [Load(name, fire_flow={name: flow}) for name, flow in fires.fire_flow.items()]
    separate = sized(line(), min_pressure=10, loads=apart)
    X = every_design(pooled)
    worst = [nearest(each, each.xu).evaluate(X)[1].max(axis=1) for each in (pooled, separate)]
    assert worst[0] == pytest.approx(worst[1]) and worst[0][-1] < 0


def test_a_design_that_must_last_is_feasible_in_its_nearest_problem(sized):
    # The tank goes on falling for days, so the first day's miss is not the worst.
    text = tower(level=8, reservoirs="R 45.5")
    problem = sized(text, select="Main", min_pressure=36.5, lasting=True)
    first_day = sized(text, select="Main", min_pressure=36.5)
    near = nearest(problem, problem.xu)
    assert near.design(problem.xu).feasible
    assert (
        near.definition.limits.sets[0].bound
        < nearest(first_day, problem.xu).definition.limits.sets[0].bound - 0.5
    )


def test_a_rating_is_eased_only_if_no_class_bears_it(sized):
    def eased_rating(strongest):
        catalog = {"diameter": [100, 150], "cost": [70, 60], "class": [strongest, "PN4"]}
        problem = sized(line(), catalog, min_pressure=25)
        return nearest(problem, problem.xu).design(problem.xu).feasible

    assert eased_rating("PN5") and not eased_rating("PN10")


def test_a_customer_that_nothing_reaches_is_left_out(sized):
    pipes = "Trunk R A 600 300 130, P1 A B 900 100 130, Shut B Hill 500 100 130 0 Closed"
    problem = sized(line(pipes=pipes), min_pressure=50)
    found = diagnosed(problem)
    assert found.unsupplied == ["Hill"] and found.is_proven and not found.limits
    G = nearest(problem, problem.xu).evaluate(every_design(problem))[1]
    by_hand = [friction(5, size, 900) + friction(5, 300, 600) < 10 for size in SIZES]
    assert (G.max(axis=1) <= 0).tolist() == by_hand == [False, True, True]
