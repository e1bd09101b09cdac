"""Pumps, valves, tanks, controls and time on the batch engine, against EPANET and by hand."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from generated import PARTS, VALVES, utility_network
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import PRICES, SHARED, TOWN, random_designs, run_in_epanet

from wds_problems import Energy, Load, NetworkDesign, Pipes, Pumps, Tanks, Valves, get_problem
from wds_problems.hydraulics.engine import steps_of
from wds_problems.hydraulics.epanet.toolkit import wntr_folder

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")
SIZES = {"diameter (mm)": [100, 150, 200, 300], "cost": [1, 2, 3, 4]}
ENGINES = pytest.mark.parametrize("engine", ["batch", "epanet"])


def generated(seed, parts, us=False, formula="H-W", **study):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "a.inp")).write_text(utility_network(seed, parts, us, formula))
        fire = Load("fire", multiplier=1.2, fire_flow={"1": 5}, demands={"2": 1})
        return NetworkDesign.from_inp(path, SIZES, min_pressure=1, loads=[fire], **study)


def on_both_engines(problem, X, **options):
    """Without any fallback."""
    engine, padded = problem.simulator, problem.definition.options(X)
    return [each.solve(padded, len(X), **options)[0] for each in (engine.main, engine.reference)]


def agreeing(problem, X, case, metres):
    """For each design that both engines balance, whether its heads and energy agree."""
    ours, theirs = on_both_engines(problem, X)
    fields = ("head_low", "head_high", "head_end")
    apart = np.max([abs(getattr(ours, f) - getattr(theirs, f))[case] for f in fields], axis=(0, 1))
    same_energy = np.isclose(ours.power[case], theirs.power[case], rtol=1e-3, atol=1e-4)
    assert (ours.solved >= theirs.solved).mean() > 0.8
    return ((apart <= metres) & same_energy)[: len(X)][(ours.solved & theirs.solved)[: len(X)]]


@pytest.mark.slow
def test_days_and_steady_states_agree_on_networks_with_any_parts():
    days = []

    @settings(max_examples=120)
    @given(
        seed=st.integers(0, 10**6),
        parts=st.sets(st.sampled_from(PARTS), min_size=3),
        us=st.booleans(),
        formula=st.sampled_from(["H-W", "D-W", "C-M"]),
    )
    def compare(seed, parts, us, formula):
        problem = generated(seed, parts, us, formula)
        X = random_designs(problem, 16, seed)
        assert agreeing(problem, X, 1, 0.002).all()
        days.extend(agreeing(problem, X, 0, 0.01))

    compare()
    # The rest: a tank fills a second sooner or later, and what follows takes another course.
    assert len(days) > 1500
    assert np.mean(days) >= 0.99


@pytest.mark.parametrize("part", PARTS)
def test_each_part_changes_the_day_and_every_step_is_epanets(part):
    base = {"odd times": ["level controls"], "fixed statuses": [*VALVES]}.get(part, [])
    n_changed = 0
    for seed in range(4):
        problem, plain = generated(seed, [part, *base]), generated(seed, base)
        options = problem.definition.options(np.ones((1, problem.n_var)))
        engine = problem.simulator
        ours, theirs = (steps_of(each, options)[0] for each in (engine.main, engine.reference))
        assert_allclose(ours.time, theirs.time, atol=1)
        assert_array_equal(ours.status, theirs.status)
        assert_allclose(ours.head, theirs.head, atol=2e-3)
        assert_allclose(ours.flow, theirs.flow, atol=2e-5)
        assert_allclose(ours.demand, theirs.demand, atol=2e-5)
        assert_allclose(ours.power, theirs.power, atol=2e-3)
        without = steps_of(
            plain.simulator.main, plain.definition.options(np.ones((1, plain.n_var)))
        )[0]
        n_changed += not np.array_equal(ours.power, without.power)
    assert n_changed


def test_options_for_pumps_valves_and_tanks_agree():
    pumps = [{"power": 6}, {"curve": [(20, 50)]}, {"speed": 1.1}, {"speed": 0}, {}]
    decisions = [
        Pipes(["p?", "t1"], ["leave", "duplicate"]),
        Pumps("U", [option | {"cost": 1} for option in pumps]),
        Valves("PRV", [{"setting": setting} for setting in (35, 42, 60)]),
        Valves("FCV", [{"setting": setting} for setting in (1, 3)]),
        Tanks("T*", [{"diameter": size, "cost": size} for size in (6, 15)]),
    ]
    problem = generated(3, ["PRV", "FCV", "level controls"], decisions=decisions)
    agree = agreeing(problem, random_designs(problem, 64), 0, 0.01)
    assert agree.sum() >= 63


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["Net1", "Net2", "Net3", "ky4", "Net6", "d_town", "BWSN_Network_1"]
)
@pytest.mark.parametrize("hours", [0, 24])
def test_public_networks_agree(name, hours):
    folders = wntr_folder() / "library/networks", SHARED / "field"
    if not (paths := [each / f"{name}.inp" for each in folders if (each / f"{name}.inp").exists()]):
        pytest.skip("the field networks are absent")
    decisions = [Pipes("*", ["leave", "clean"], clean_cost=1, clean_roughness=140)]
    problem = NetworkDesign.from_inp(paths[0], decisions=decisions, min_pressure=1, duration=hours)
    assert problem.engine == "batch"
    X = random_designs(problem, 3 if name == "Net6" else 8)
    assert agreeing(problem, X, 0, 0.01 if hours else 0.002).tolist() == [True] * len(X)


def test_city_agrees():
    problem = get_problem("city")
    assert agreeing(problem, random_designs(problem, 8), 0, 0.01).tolist() == [True] * 8


def test_a_day_does_not_depend_on_batch_mates_or_threads():
    alone, threaded = (generated(5, PARTS, workers=count) for count in (1, 2))
    X = random_designs(alone, 150)
    together = alone.evaluate(X)[1]
    assert_array_equal(together, threaded.evaluate(X[::-1])[1][::-1])
    assert_array_equal(together[:9], [alone.evaluate(x)[1] for x in X[:9]])


def test_memory_does_not_grow_with_the_duration():
    def bytes_used(days):
        """The simulator cannot allocate, so its results are all that could grow."""
        problem = generated(1, ["level controls"], duration=24 * days)
        solution, history = problem.simulator.main.solve(
            problem.definition.options([problem.xu]), 1
        )
        assert history.n_steps[0, 0] > 24 * days
        return sum(array.nbytes for array in (*solution.arrays(), *history.steps))

    assert bytes_used(100) == bytes_used(1)


DRAINING = """[JUNCTIONS]
J 0 10 day
[RESERVOIRS]
R 60
[TANKS]
T 40 4 0 8 12 0
[PIPES]
out T J 100 200 130
in R J 700 200 130 0 Closed
[PATTERNS]
day 1 2 1
[CONTROLS]
LINK in OPEN IF NODE T BELOW 3
[OPTIONS]
Units LPS
"""


@ENGINES
def test_a_tank_and_its_control_by_hand(write, engine):
    problem = NetworkDesign.from_inp(
        write("a.inp", DRAINING),
        {200: 1},
        min_pressure=20,
        max_pressure=90,
        duration=2.5,
        engine=engine,
    )
    area = np.pi * 36
    switch = 7200 + round((area - 36 - 72) / 0.01)
    [steps] = steps_of(problem.simulator, problem.definition.options(np.zeros((1, 2))))
    assert steps.time.tolist() == [0, 3600, 7200, switch, 9000]
    assert_allclose(steps.head[:4, 2], [44, 44 - 36 / area, 44 - 108 / area, 43], atol=1e-3)
    solution, _ = problem.simulator.solve(
        problem.definition.options(np.zeros((1, 2))), 1, timed=True
    )
    assert (solution.head_low_at[0, 0, 0], solution.head_high_at[0, 0, 0]) == (7200, 9000)
    design = problem.design([0, 0])
    assert [(each.limit, each.time) for each in design.margins] == [
        ("min_pressure", 7200),
        ("max_pressure", 9000),
    ]
    assert "at junction J at 2:00:" in str(design)
    assert design.steps().status["in"] == ["closed"] * 3 + ["open"] * 2


def test_a_designs_steps_are_those_of_its_file(tmp_path):
    problem = NetworkDesign.from_project(TOWN / "project.toml")
    design = problem.design(problem.xu)
    design.write_inp(tmp_path / "a.inp")
    pressures, flows = run_in_epanet(tmp_path / "a.inp", ["School"], ["N1"])
    assert_allclose(design.steps().pressure["School"], pressures[:, 0], atol=1e-4)
    assert_allclose(design.steps().flow["N1"], flows[:, 0], atol=1e-4)


PUMPED = """[JUNCTIONS]
J 0 20
[RESERVOIRS]
R 0
[PUMPS]
U R J {}
[CURVES]
C 20 50
BIG 20 60
[OPTIONS]
Units LPS
"""


@ENGINES
@pytest.mark.parametrize("duration", [0, 24, 2.5, "30 min"])
def test_energy_stops_at_the_duration(write, engine, duration):
    study = {"decisions": [Pumps("U", [{"cost": 0}])], "energy": Energy(1, 1), "engine": engine}
    path = write("a.inp", PUMPED.format("HEAD C"))
    problem = NetworkDesign.from_inp(path, min_pressure=20, duration=duration, **study)
    assert_allclose(problem.evaluate(np.zeros(1))[0], 24 * 9.81 * 0.02 * 50 / 0.75, rtol=2e-3)


@ENGINES
@pytest.mark.parametrize("line", ["50 20", "70 50 20 20 40", "HEAD BIG POWER 9.8", "9.8"])
def test_any_pump_line_keeps_its_own_lift_between_other_options(write, engine, line):
    decisions = [Pumps("U", [{"cost": 0}, {"cost": 1, "curve": "BIG"}])]
    path = write("a.inp", PUMPED.format(line))
    problem = NetworkDesign.from_inp(path, decisions=decisions, min_pressure=0, engine=engine)
    assert_allclose(
        problem.evaluate(np.array([[0], [1], [0]]))[1][:, 0], [-50, -60, -50], atol=0.05
    )


@ENGINES
def test_a_tank_of_no_diameter_is_a_fixed_head(write, engine):
    text = "[JUNCTIONS]\nJ 0 0\n[TANKS]\nT 40 8 0 10 0 0\n[PIPES]\nP T J 100 200 130"
    text += "\n[OPTIONS]\nUnits LPS"
    problem = NetworkDesign.from_inp(write("a.inp", text), {200: 1}, min_pressure=20, engine=engine)
    assert_allclose(problem.evaluate(np.zeros(1))[1], -28, atol=1e-3)


@pytest.mark.parametrize("valve", ["PSV 20", "PRV 20"])
def test_a_valve_that_alone_feeds_a_zone_stays_on_the_batch_engine(write, valve):
    text = "[JUNCTIONS]\nA 0 1\nB 0 0\nC 0 5\n[RESERVOIRS]\nR 50\n[PIPES]\nP R A 500 200 130\n"
    text += f"Q B C 500 200 130\n[VALVES]\nV A B 200 {valve}\n[OPTIONS]\nUnits LPS"
    problem = NetworkDesign.from_inp(write("a.inp", text), PRICES, min_pressure=0)
    _, G = problem.evaluate(problem.xu)
    assert_allclose(-G[:2], [50, 50 if "PSV" in valve else 20], atol=0.05)
    assert problem.n_fallbacks == 0


def test_what_does_not_balance_goes_to_epanet_and_is_counted(write):
    path = write("a.inp", DRAINING + "Trials 2\n[TIMES]\nDuration 3")
    problem = NetworkDesign.from_inp(path, {200: 1}, min_pressure=20)
    assert (problem.evaluate(np.zeros((3, 2)))[1] > 0).all()
    assert problem.n_fallbacks == 3
    assert "does not balance at 2:08" in problem.design([0, 0]).failure


@pytest.mark.slow
def test_with_no_writable_cache_it_compiles_in_memory_and_says_so(tmp_path):
    code = (
        "import numpy as np; from wds_problems.definition.options import total_cost; "
        "print(total_cost(np.ones((1, 1)), np.zeros((1, 10**6), np.int16)).sum())"
    )
    (tmp_path / "file").touch()
    only_there = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator"}
    environment = os.environ | only_there | {"NUMBA_CACHE_DIR": str(tmp_path / "file/cache")}
    run = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert run.stdout.strip() == "1000000.0"
    assert "NUMBA_CACHE_DIR" in run.stderr
