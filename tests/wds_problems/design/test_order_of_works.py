"""The order of a design's works, against plain EPANET and against every other order."""

import itertools

import numpy as np
import pytest
from small_networks import SIZES, text_of, tower
from support import run_in_epanet

from wds_problems import Energy, Load, NetworkDesign, Pipes, Pumps, Schedules, Tanks, Valves
from wds_problems.design.phasing import order, ranking

DEMANDS = {"A": 4, "B": 9, "C": 6, "D": 8}
PIPES = {
    "P1": ("R A", 900),
    "P2": ("A B", 700),
    "P3": ("A C", 300),
    "P4": ("C D", 800),
    "P5": ("B D", 400),
}
LEAST = 30


def town(sizes):
    """Today every pipe is of 90 mm, which is not on offer."""
    rows = [f"{id} {ends} {length} {sizes.get(id, 90)} 130" for id, (ends, length) in PIPES.items()]
    junctions = [f"{name} 10 {demand}" for name, demand in DEMANDS.items()]
    return text_of(junctions=", ".join(junctions), reservoirs="R 50", pipes=", ".join(rows))


def order_of(problem, x):
    design = problem.design(x)
    return order.order_of_works(design), design


def ids(works):
    return [choice.id for step in works.steps for choice in step.choices]


@pytest.fixture
def misses(write):
    """By junction, in plain EPANET, with the pipes of these sizes."""

    def misses_with(sizes):
        [pressures], _ = run_in_epanet(write("stage.inp", town(sizes)), DEMANDS)
        return np.maximum(LEAST - pressures, 0)

    return misses_with


def test_each_step_is_what_plain_epanet_finds(build, misses):
    works, design = order_of(build(town({}), min_pressure=LEAST), [5, 3, 4, 3, 0])
    sizes = {}
    before = misses(sizes)
    for step in works.steps:
        sizes |= {each.id: each.diameter for each in step.choices}
        after = misses(sizes)
        assert step.shortfall == pytest.approx(after @ [*DEMANDS.values()], rel=1e-3, abs=0.05)
        assert step.n_failing == np.count_nonzero(after)
        assert step.spent == sum(SIZES[size] * PIPES[id][1] for id, size in sizes.items())
        n_mended = np.count_nonzero((before > 0) & (after == 0))
        assert step.mends.startswith(f"min pressure at {n_mended} j") == bool(n_mended)
        before = after
    assert (works.steps[0].n_failing, step.n_failing, works.cost) == (4, 0, design.cost)


@pytest.mark.parametrize(("most", "worse_by"), [(10, 1e-4), (0, 0.01)], ids=["exact", "greedy"])
def test_no_other_order_removes_the_shortfall_sooner(write, misses, monkeypatch, most, worse_by):
    monkeypatch.setattr(ranking, "MOST_FOR_ALL_STAGES", most)
    problem = NetworkDesign.from_inp(write("a.inp", town({})), SIZES, min_pressure=LEAST)
    works, design = order_of(problem, [3, 3, 3, 2, 1])
    left = {}
    for count in range(6):
        for built in itertools.combinations(PIPES, count):
            missed = misses({name: design.diameters[name] for name in built})
            left[frozenset(built)] = missed @ [*DEMANDS.values()]

    def waiting(names):
        costs = [SIZES[design.diameters[name]] * PIPES[name][1] for name in names]
        return sum(cost * left[frozenset(names[:k])] for k, cost in enumerate(costs))

    assert waiting(ids(works)) <= (1 + worse_by) * min(map(waiting, itertools.permutations(PIPES)))


@pytest.mark.parametrize("most", [10, 0], ids=["exact", "greedy"])
def test_two_pipes_that_help_only_together_come_together_and_early(write, monkeypatch, most):
    monkeypatch.setattr(ranking, "MOST_FOR_ALL_STAGES", most)
    text = text_of(
        junctions="Mid 0 0, Far 0 20, S1 0 4, S2 0 4",
        reservoirs="R 40",
        pipes="New1 R Mid 200 100 130 0 Closed, P1 R S1 900 60 130, P2 R S2 900 60 130, "
        "New2 Mid Far 200 100 130 0 Closed, Old R Far 900 100 130, Stub R Mid 5000 10 130",
    )
    decisions = [Pipes("New*", ["none", "size"]), Pipes("P*")]
    problem = NetworkDesign.from_inp(
        write("a.inp", text), {150: 100}, decisions=decisions, min_pressure=30
    )
    works, _ = order_of(problem, problem.xu)
    assert set(ids(works)[:2]) == {"New1", "New2"}


def test_a_step_that_does_harm_says_so_and_what_stays_is_paid_last(write):
    problem = NetworkDesign.from_inp(write("a.inp", town({"P1": 300})), SIZES, min_pressure=20)
    works, design = order_of(problem, [6, 0, 4, 2, 3])
    harmed, _ = order_of(problem, [6, 0, 0, 0, 0])
    assert any("newly misses min pressure" in step.effect for step in harmed.steps)
    # The trunk is paid for, and stays as it is.
    *_, last = works.rows()
    assert (last["step"], last["cost"], last["cost so far"]) == (None, 245 * 900, design.cost)


def test_equipment_starts_as_it_is_today_and_pumping_is_no_work(build):
    text = tower(
        junctions="In 0 0, Out 0 0, A 10 10",
        reservoirs="R 10",
        pumps="U R In HEAD c",
        curves="c 7 35",
        pipes="Riser In T 1 300 130, Main T Out 500 150 130",
        valves="V Out A 150 PRV 15",
    )
    decisions = [
        Pumps("U", [{"cost": 900, "curve": [(12, 36)], "efficiency": 80}]),
        Tanks("T", [{"cost": 5000, "diameter": 15}]),
        Valves("V", [{"cost": 50, "setting": 25}]),
    ]
    limits = {"min_pressure": 20, "tank_recovery": 1}
    problem = build(text, None, decisions=decisions, energy=Energy(0.1, 365), **limits)
    works, design = order_of(problem, [0, 0, 0])
    assert ids(works) == ["V", "U", "T"]
    assert [step.mends for step in works.steps[1:3]] == [
        "min pressure at 1 junction", "tank recovery at 1 tank",
    ]  # fmt: skip
    assert works.steps[0].shortfall == pytest.approx(
        design.before.hydraulics.shortfall[0], rel=1e-3
    )
    assert works.cost == 5950 < design.cost and "without pumping" in repr(works)


@pytest.mark.filterwarnings("ignore:Today's controls")
def test_a_schedule_holds_from_the_first_step(write):
    text = tower(
        junctions="In 0 0, A 10 10",
        reservoirs="R 10",
        pumps="U R In HEAD c",
        curves="c 12 36",
        pipes="Riser In T 1 300 130, Main T A 500 80 130",
        controls="LINK U CLOSED AT TIME 20",
    )
    decisions = [Pipes("Main"), Schedules("U", 1)]
    limits = {"min_pressure": 20, "tank_recovery": 1, "fine_step": False}
    problem = NetworkDesign.from_inp(
        write("a.inp", text), SIZES, decisions=decisions, energy=Energy(0.1, 1), **limits
    )
    works, design = order_of(problem, problem.xu // 2)
    assert ids(works) == ["U", "Main"] and works.steps[1].spent == 0
    ends = [each.hydraulics.shortfall[0] for each in (design.before, design)]
    assert [works.steps[0].shortfall, works.steps[-1].shortfall] == pytest.approx(ends, rel=1e-3)


def test_with_little_time_neighbours_share_a_step(write, monkeypatch):
    names = [f"J{k}" for k in range(40)]
    rows = [
        f"P{k} {start} {end} 50 100 130"
        for k, (start, end) in enumerate(itertools.pairwise(["R", *names]))
    ]
    shuffled = np.random.default_rng(0).permutation(rows)
    text = text_of(
        junctions=", ".join(f"{name} 0 0.1" for name in names),
        reservoirs="R 40",
        pipes=", ".join(shuffled),
    )
    fires = Load("fire", fire_flow={"*": 15}, each=True)
    problem = NetworkDesign.from_inp(
        write("a.inp", text), {200: 10}, min_pressure=20, loads=[fires]
    )
    monkeypatch.setattr(order, "LINK_STEPS", 10 * problem.definition.model.link_steps)
    works, design = order_of(problem, problem.xu)
    assert works.is_packaged and works.cost == design.cost and len(ids(works)) == 40
    for step in works.steps[1:]:
        numbers = sorted(int(each.id[1:]) for each in step.choices)
        assert numbers == list(range(numbers[0], numbers[-1] + 1))
    n_mended = sum(int(step.mends.split()[0]) for step in works.steps if step.mends)
    assert n_mended == len({each.load for each in design.before.violations})
    assert works.steps[0].n_failing == len(design.before.violations)


def test_a_site_is_paid_with_its_first_work(write):
    decisions = Pipes(["P1", "P2", "P4"], ["leave", "replace"])
    settings = {"decisions": decisions, "min_pressure": LEAST, "site_cost": 5000}
    problem = NetworkDesign.from_inp(write("a.inp", town({})), {200: 100}, **settings)
    works, design = order_of(problem, problem.xu)
    costs = {step.choices[0].id: step.cost for step in works.steps[1:]}
    assert costs == {"P1": 95_000, "P2": 70_000, "P4": 85_000} and works.cost == design.cost
