"""With `lasting`, the limits hold on every day, for good, and at a fine step."""

import json
import pickle

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from small_networks import cheapest, friction, text_of, tower, well_and_tank
from support import TOWN, run_in_epanet

from pymoo_aco import ACO
from wds_problems import InputError, Load, NetworkDesign, Pipes
from wds_problems.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")
FEED = [Pipes("Feed")]
SETTLED = 20 - friction(10, 100, 1000)  # the tank's level under a feed of 100 mm


def feed_of(design):
    return design.diameters["Feed"]


def test_the_cheapest_feed_that_lasts_is_the_one_that_gives_the_demand(build):
    study = {"decisions": FEED, "min_pressure": 20}
    assert feed_of(cheapest(build(tower(diameter=20), **study))) == 50
    design = cheapest(build(tower(diameter=20), lasting=True, **study))
    assert feed_of(design) == 100 and design.verdict == "feasible"
    assert design.margins[0].value == pytest.approx(30 + SETTLED - friction(10, 150, 500), abs=0.02)


def test_a_design_that_does_not_last_is_infeasible_and_says_why(build):
    problem = build(tower(diameter=20), decisions=FEED, min_pressure=30, lasting=True)
    design = problem.design([2])
    assert not design.feasible and design.verdict.startswith("INFEASIBLE, as it fails on day")
    assert design.violations[0].load == "base, run on" and design.violations[0].time > 86_400
    dry = build(tower(diameter=20), decisions=FEED, min_pressure=20, lasting=True).design([0])
    assert not dry.feasible and (dry.violations or "tank T" in dry.faults[0])


def test_a_design_that_fails_later_is_nearer_to_feasible(build):
    problem = build(tower(diameter=20), decisions=FEED, min_pressure=20, lasting=True)
    violation = np.maximum(problem.evaluate(np.arange(3)[:, None])[1], 0).sum(axis=1)
    assert violation[0] > violation[1] > violation[2] == 0
    assert len(problem.constraint_scales()) == len(problem.constraint_kinds()) == problem.n_constr


@pytest.mark.parametrize(("area", "why"), [(2000, "fails on day 93"), (50_000, "still drains")])
def test_eight_weeks_are_not_for_good(build, area, why):
    design = build(well_and_tank(9, area=area), min_pressure=5, lasting=True).as_built()
    assert not design.feasible and why in design.verdict and design.faults


def test_a_tank_that_settles_slowly_lasts(build):
    design = build(tower(diameter=25), decisions=FEED, min_pressure=20, lasting=True).design([2])
    assert design.feasible and design.stress_test.days.days > 56


def test_the_fine_step_is_a_limit(build):
    busy = "Busy 24 " + " ".join(["0"] * 23)
    text = well_and_tank(1, "1 Busy", area=50, patterns=busy)
    study = {"decisions": [Pipes("Main")], "min_pressure": 33 - friction(24, 150, 500)}
    assert cheapest(build(text, **study)).diameters["Main"] == 150
    problem = build(text, lasting=True, **study)
    assert cheapest(problem).diameters["Main"] == 200
    assert problem.as_built().verdict == "INFEASIBLE, as it fails on day 1 at a step of 5 min"


@pytest.mark.parametrize("each", [False, True])
def test_a_fire_is_taken_at_the_settled_level_unless_it_has_its_own(build, each):
    def pressure(**more):
        fire = Load("fire", fire_flow={"A": 20}, each=each, min_pressure=10, **more)
        problem = build(tower(), decisions=FEED, min_pressure=20, loads=[fire], lasting=True)
        design = problem.design([2])
        [margin] = [m for m in design.margins if m.load.startswith("fire")]
        assert np.isclose(problem.evaluate(np.array([2]))[1], -margin.margin, atol=0.01).any()
        return margin.value + friction(30, 150, 500) - 30

    assert pressure() == pytest.approx(SETTLED, abs=0.02)
    assert pressure(tank_levels=6) == pytest.approx(6, abs=0.02)


def test_a_fire_finds_the_tank_as_it_is_at_its_hour(build):
    # The tank gains 0.18 m an hour until noon, and then loses that again.
    text = well_and_tank(10, "10 Day", patterns="Day 0.5 1.5", times="Pattern Timestep 12")
    loads = [Load(f"at {h}", fire_flow={"A": 5}, at=h, min_pressure=5) for h in (6, 18, 20)]
    design = build(text, min_pressure=5, duration=24, loads=loads, lasting=True).as_built()
    levels = [design.steps(load.name).level["T"][0] for load in loads]
    assert levels == pytest.approx([5.08, 5.08, 4.72], abs=0.005)
    assert not [each for each in design.cautions if "first level" in each.message]


def test_a_fire_that_fails_at_the_first_level_may_pass_at_the_settled_one(build):
    fire = Load("fire", fire_flow={"A": 20}, min_pressure=36 - friction(30, 150, 500))
    study = {"decisions": FEED, "min_pressure": 20, "loads": [fire]}
    assert not build(tower(level=1), **study).design([3]).feasible
    assert feed_of(cheapest(build(tower(level=1), lasting=True, **study))) == 150


def test_an_outage_recovers_a_share_of_its_settled_level(build):
    outage = Load("burst", closed=["Feed"], duration=1, tank_recovery=0.5)
    design = build(tower(), decisions=FEED, min_pressure=20, loads=[outage], lasting=True).design(
        [2]
    )
    [margin] = [each for each in design.margins if each.limit == "tank_recovery"]
    assert margin.bound == pytest.approx(SETTLED / 2, abs=0.01) and design.feasible


def test_the_demand_margin_must_last_too(build):
    study = {"decisions": FEED, "min_pressure": 20, "demand_margin": "5%"}
    assert build(tower(diameter=20), **study).design([2]).feasible
    problem = build(tower(diameter=20), lasting=True, **study)
    assert feed_of(cheapest(problem)) == 150
    assert "with the demand margin" in problem.design([2]).stress_test.days.summary


def test_keep_service_implies_it_where_today_lasts(build):
    def is_lasting(text, **study):
        return build(text, decisions=FEED, keep_service=True, **study).definition.lasting

    assert is_lasting(tower(), min_pressure=20)
    assert is_lasting(tower(), min_pressure=45)  # which it misses on any day alike
    assert not is_lasting(tower(), min_pressure=20, lasting=False)
    assert not is_lasting(tower(), min_pressure=20, rules=2)
    draining = tower(diameter=20).replace("1000 150", "1000 80")
    assert not is_lasting(draining, min_pressure=20)
    design = build(draining, min_pressure=20, keep_service=True).as_built()
    assert "does not last, so keep_service holds only" in str(design)


def test_it_changes_nothing_where_nothing_changes_with_time(build):
    text = text_of(junctions="A 10 10", reservoirs="R 50", pipes="Main R A 500 150 130")
    plain, lasting = (build(text, min_pressure=20, lasting=on) for on in (False, True))
    assert str(plain.fingerprint()) == str(lasting.fingerprint())
    plain, lasting = (build(tower(), min_pressure=20, lasting=on) for on in (False, True))
    assert str(plain.fingerprint()) != str(lasting.fingerprint())


def test_it_must_be_true_or_false(build):
    with pytest.raises(InputError, match="lasting must be true or false"):
        build(tower(), min_pressure=20, lasting="yes")


def least_pressure_in_eight_weeks(design, path, step):
    design.write_inp(path)
    text = (
        path.read_text().replace("24:00", "1344:00").replace("Timestep  1:00", f"Timestep {step}")
    )
    path.write_text(text)
    customers = [name for name, has in design.steps().demand.items() if has.min() > 0]
    return run_in_epanet(path, [name for name in customers if name != "Tower"])[0].min()


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", [ACO(), GA(pop_size=20)], ids=["ACO", "GA"])
def test_a_search_ends_on_a_design_that_lasts_in_plain_epanet(algorithm, tmp_path):
    problem = NetworkDesign.from_inp(
        TOWN / "town.inp", TOWN / "prices.csv", min_pressure=25, lasting=True
    )
    problem = pickle.loads(pickle.dumps(problem))
    design = problem.design(minimize(problem, algorithm, ("n_eval", 400), seed=1).X)
    assert design.verdict == "feasible"
    for step in ("1:00", "0:05"):
        assert least_pressure_in_eight_weeks(design, tmp_path / "design.inp", step) > 24.995


def test_the_command_and_a_project(write, tmp_path, capsys):
    write("a.inp", tower(diameter=20))
    project = write(
        "a.toml",
        'network = "a.inp"\nlasting = true\n'
        "catalog = {diameter = [50, 100, 150], cost = [1, 2, 3]}\n"
        '[limits]\nmin_pressure = 20\n[[pipes]]\nselect = "Feed"\n',
    )
    for flags, cost in (([], 2000), (["--no-lasting"], 1000)):
        out = tmp_path / str(cost)
        assert main(["solve", str(project), "--quiet", "--out", str(out), *flags]) == 0
        result = json.loads((out / "result.json").read_text())
        assert (result["cost"], result["lasting"]) == (cost, not flags)
        assert main(["check", str(out)]) == 0
    capsys.readouterr()
    assert main(["check", str(out / "design.inp"), "--min-pressure", "20", "--lasting"]) == 1
    assert "INFEASIBLE, as it fails on day 3" in capsys.readouterr().out
