"""The rules of practice: worked by hand, and their search against enumeration."""

import itertools
from functools import partial

import numpy as np
import pytest
from pymoo.optimize import minimize
from small_networks import cheapest, text_of

from pymoo_aco import ACO
from wds_problems import InputError, NetworkDesign, Pipes, get_problem
from wds_problems.cli import main
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.descent.proposals import ProposalSettings, propose
from wds_problems.search.descent.working_set import WorkingSet
from wds_problems.search.practice import charges
from wds_problems.search.practice.tables import PracticeGuide
from wds_problems.search.tables import ranked_options

PRICES = {100: 10, 150: 20, 200: 40}
# R -1- A -2- B -3- C -4- D, with a branch 5 from B to E. Pipe 3 is drawn against its flow.
STREET = text_of(
    junctions="A 0 1, B 0 1, C 0 1, D 0 1, E 0 1",
    reservoirs="R 60",
    pipes="1 R A 100 200 130, 2 A B 4 150 130, 3 C B 30 150 130, 4 C D 300 200 130, "
    "5 B E 40 100 130",
)
RENEWAL = [Pipes("*", ["leave", "replace", "duplicate"])]


def design_with(problem, **works):
    """As in `p2="replace 200"`. The other pipes are left."""
    x = []
    for variable in problem.variables:
        action, _, size = works.get(f"p{variable.ids[0]}", "leave").partition(" ")
        offered = [(each.action, each.diameter or 0) for each in variable.options]
        x.append(offered.index((action, float(size or 0))))
    return problem.design(x)


def test_each_connected_stretch_of_work_costs_a_site(build):
    problem = build(STREET, PRICES, decisions=RENEWAL, min_pressure=10, site_cost=1000)
    assert design_with(problem).cost == 0
    apart = design_with(problem, p1="replace 200", p3="duplicate 100", p4="replace 100")
    assert apart.cost == 4000 + 300 + 3000 + 2 * 1000
    assert sorted(apart.workmanship.sites) == [(("1",), 100), (("4", "3"), 330)]
    joined = design_with(problem, p1="replace 200", p2="replace 150", p3="duplicate 100")
    assert joined.cost == 4000 + 80 + 300 + 1000
    assert problem.evaluate(joined.x)[0] == joined.cost
    assert "1,000.00 for the sites" in str(joined)


@pytest.mark.parametrize("least", [50, "0.05 km"])
def test_a_site_may_not_be_short(build, least):
    problem = build(STREET, PRICES, decisions=RENEWAL, min_pressure=10, min_work_length=least)
    lone = design_with(problem, p2="duplicate 100", p5="replace 100")
    assert not lone.feasible
    assert [(each.limit, round(each.value, 6)) for each in lone.violations] == [
        ("min_work_length", 44)
    ]
    assert design_with(problem, p2="duplicate 100", p5="replace 100", p3="replace 150").feasible


def test_a_pipe_that_must_be_laid_may_be_short(build):
    decisions = [Pipes("2"), Pipes("5", ["leave", "replace"])]
    problem = build(STREET, PRICES, decisions=decisions, min_pressure=10, min_work_length=500)
    assert cheapest(problem).cost == pytest.approx(40)
    assert len(cheapest(problem).workmanship.short_works) == 1


def test_a_main_runs_from_branch_to_branch_within_one_decision(build):
    problem = build(STREET, PRICES, min_pressure=10, one_size_mains=True)
    assert [each.ids for each in problem.variables] == [("1", "2"), ("3", "4"), ("5",)]
    assert problem.design([2, 1, 0]).cost == 104 * 40 + 330 * 20 + 40 * 10
    decisions = [Pipes("[1235]"), Pipes("4")]
    split = build(STREET, PRICES, decisions=decisions, min_pressure=10, one_size_mains=True)
    assert [each.ids for each in split.variables] == [("1", "2"), ("3",), ("5",), ("4",)]


def test_a_tank_a_well_and_a_valve_end_a_main(build):
    text = text_of(
        junctions="W 0 -1, A 0 1, B 0 1, C 0 1",
        reservoirs="R 60",
        tanks="T 40 5 0 8 10 0",
        pipes="1 R W 99 200 130, 2 W T 99 150 130, 3 T A 99 150 130, 4 B C 99 200 130",
        valves="V A B 150 TCV 1",
    )
    assert build(text, PRICES, min_pressure=10, one_size_mains=True).n_var == 4


def test_only_sizes_that_are_new_to_a_junction_are_paid_for(build):
    problem = build(STREET, PRICES, decisions=RENEWAL, min_pressure=10, size_change_cost=1e6)

    def n_changes(**works):
        return design_with(problem, **works).cost // 1e6

    assert n_changes() == 0
    assert n_changes(p2="replace 150") == 1  # from 200 at A; at B there is a 150 already
    assert n_changes(p2="replace 200") == 1  # at B
    assert n_changes(p1="replace 100", p2="replace 100") == 0  # the branch is a 100
    assert n_changes(p2="replace 200", p3="replace 150", p5="replace 100") == 3  # B twice, and C


def test_six_inches_and_150_mm_are_one_size(build):
    rules = {"size_change_cost": 1e6, "taper": True, "min_pressure": 10}
    problem = build(STREET, {152.4: 20}, decisions=[Pipes("3")], **rules)
    assert problem.design([0]).feasible
    assert problem.design([0]).workmanship.size_changes == 1  # to the 200 at C


def test_no_pipe_may_be_wider_than_its_feeders_unless_it_is_so_today(build):
    problem = build(STREET, PRICES, decisions=RENEWAL, min_pressure=10, taper=True)

    def reversals(**works):
        design = design_with(problem, **works)
        assert [each.element_id.removesuffix("_dup") for each in design.violations] == (
            design.workmanship.reversals
        )
        assert design.feasible == (problem.evaluate(design.x)[1].max() <= 0)
        return design.workmanship.reversals

    assert problem.as_built().workmanship.reversals == ["4"]
    assert reversals() == []
    assert reversals(p4="replace 200") == ["4"]
    assert reversals(p3="replace 200") == ["3"]
    assert reversals(p5="duplicate 200") == ["5"]
    assert reversals(p2="replace 100") == ["3"]  # which stays, but is left behind a narrower one
    assert reversals(p2="duplicate 200", p3="replace 200", p4="replace 200") == []


def test_over_a_day_the_usual_direction_is_that_of_the_greatest_flow(build):
    """For most of the day, and at the peak, the tank feeds A. The pump's short run is stronger."""
    text = text_of(
        junctions="Out 0 0, A 0 5, B 0 0",
        reservoirs="R 0",
        tanks="T 40 4 0 9 20 0",
        pipes="1 Out A 100 150 130, 2 B A 100 150 130, 3 T B 100 150 130",
        pumps="P R Out HEAD c",
        curves="c 40 50",
        status="P Closed",
        controls="LINK P OPEN AT TIME 2, LINK P CLOSED AT TIME 4",
        times="Duration 24",
    )
    problem = build(text, PRICES, min_pressure=10, taper=True)
    assert problem.design([2, 1, 0]).workmanship.reversals == []
    assert problem.design([1, 1, 2]).workmanship.reversals == ["3"]
    G = problem.evaluate(np.array([[2, 1, 0], [1, 1, 2]]))[1]
    assert (G[:, -3:].max(axis=1) > 0).tolist() == [False, True]


def test_without_any_rule_they_are_still_counted(build):
    problem = build(STREET, PRICES, decisions=RENEWAL, min_pressure=10)
    design = design_with(problem, p2="duplicate 100", p4="replace 200")
    assert design.feasible and design.cost == 40 + 12_000
    assert "2 pipes at 2 sites, with 1 short work (under 50 m)" in str(design)
    assert "2 changes of size and 1 reversal" in str(design)


def test_practical_takes_its_values_from_the_prices_and_each_can_be_overruled(build):
    assert build(STREET, PRICES, min_pressure=10, practical=True).definition.practice == (
        (50 * 20, 50, True, 2 * 20, True)
    )
    own = {"site_cost": 0, "one_size_mains": False, "min_work_length": 9}
    problem = build(STREET, PRICES, min_pressure=10, practical=True, **own)
    assert problem.definition.practice == (0, 9, False, 40, True)


@pytest.mark.parametrize(
    ("rule", "complaint"),
    [
        ({"site_cost": -1}, "site_cost"),
        ({"site_cost": True}, "give a number"),
        ({"min_work_length": "5 psi"}, "min_work_length"),
        ({"min_work_length": -5}, "min_work_length must be 0 or more"),
        ({"taper": "yes"}, "taper"),
        ({"sitecost": 5}, "Did you mean 'site_cost'"),
    ],
)
def test_bad_rules_are_refused(write, rule, complaint):
    with pytest.raises(InputError, match=complaint):
        NetworkDesign.from_inp(write("a.inp", STREET), PRICES, min_pressure=10, **rule)


def test_a_project_and_the_command_state_the_same_rules(write, capsys):
    network = write("a.inp", STREET)
    prices = write("p.csv", "diameter (mm),cost per m\n100,10\n150,20\n200,40\n")
    keys = 'network = "a.inp"\ncatalog = "p.csv"\npractical = true\nsite_cost = 7\ntaper = false\n'
    project = write("a.toml", f"{keys}[limits]\nmin_pressure = 10\n")
    flags = ["--catalog", prices, "--min-pressure", 10, "--practical", "--site-cost", 7]
    for words in ([project], [network, *flags, "--no-taper"]):
        assert main(["solve", *map(str, words), "--evals", "99", "--quiet"]) == 0
        assert "Cost: 4,747.00" in capsys.readouterr().out


def grid(n=4):
    """Old pipes of mixed lengths, which a fire at the far corner overtaxes."""
    random = np.random.default_rng(1)
    names = [f"J{i}_{j}" for i in range(n) for j in range(n)]
    pipes = ["F R J0_0 100 300 100"]
    for i, j, (di, dj) in itertools.product(range(n), range(n), ((0, 1), (1, 0))):
        if i + di < n and j + dj < n:
            length = random.choice([8, 30, 200, 400])
            pipes.append(f"P{len(pipes)} J{i}_{j} J{i + di}_{j + dj} {length} 100 90")
    demands = [f"{name} 0 {35 if name == names[-1] else 1}" for name in names]
    return text_of(junctions=", ".join(demands), reservoirs="R 45", pipes=", ".join(pipes))


RULES = {"site_cost": 900, "min_work_length": 100, "size_change_cost": 150, "taper": True}


def test_the_search_predicts_the_rules_exactly_while_no_flow_turns(write):
    problem = NetworkDesign.from_inp(
        write("a.inp", STREET), PRICES, decisions=RENEWAL, min_pressure=10, **RULES
    )
    definition = problem.definition
    options = ranked_options(definition, definition.usual_options, np.arange(5), step_cost=1.0)
    is_rule = np.arange(problem.n_ieq_constr) >= problem.n_ieq_constr - 20
    random = np.random.default_rng(0)

    def charge(x):
        F, G = problem.evaluate(x)
        return F[0] - definition.costs[np.arange(5), x].sum() + 7 * np.maximum(G[is_rule], 0).sum()

    x = np.zeros(5, int)
    flow = problem.design(x).hydraulics.solution.flow_high[0, :, 0]
    prices = PracticeGuide(definition, options).prices(np.full(problem.n_ieq_constr, 7.0), flow)
    charges.start_from(prices, options, x)
    rises = []
    for _ in range(60):
        before = charge(x)
        variable = random.integers(5)
        x[variable] = random.integers(7)
        rises.append(charges.move_to(prices, options, variable, x[variable]))
        assert rises[-1] == pytest.approx(charge(x) - before, abs=1e-4)
    assert len(set(np.round(rises))) > 15


def test_even_hot_proposals_keep_to_rules_that_weigh_heavily(write):
    problem = NetworkDesign.from_inp(write("a.inp", STREET), PRICES, min_pressure=10, **RULES)
    loads = WorkingSet(problem.definition, problem.simulator)
    subproblem, x = loads.subproblem, np.ones(5, int)
    evaluate = partial(problem.evaluate, return_as_dictionary=True)
    [design] = subproblem.solve(x[None], EvaluationBudget(problem, evaluate, 1))
    model = subproblem.predict(design, x)
    n, n_rows = 200, len(model.followed)
    fields = (np.full(n, each) for each in (1e5, np.inf, np.inf, 1.0, 0.5))
    X = propose(
        loads.network.graph,
        loads.options,
        x,
        model.prediction,
        model.running_cost,
        np.full(n_rows, -1e6),
        np.zeros(n_rows),
        subproblem.practice.prices(np.full(problem.n_ieq_constr, 1e9), design.usual_flow),
        ProposalSettings(*fields, np.arange(1, n + 1, dtype=np.uint64)),
    )
    assert len(np.unique(X, axis=0)) > 15
    assert problem.evaluate(X)[1][:, -5:].max() <= 0


def test_the_search_finds_the_enumerated_optimum_under_the_rules(write):
    decisions = [Pipes("P*", ["leave", "replace"])]
    study = {"decisions": decisions, "min_pressure": 30, "workers": 1}
    file = write("a.inp", grid(3))
    problem = NetworkDesign.from_inp(file, {150: 20, 200: 30}, **study, **RULES)
    X = np.array(list(itertools.product(range(3), repeat=12)), np.int16)
    X = X[problem.definition.costs[np.arange(12), X].sum(axis=1) < 12_000]
    F, G = problem.evaluate(X)
    best = F[G.max(axis=1) <= 0].min()
    assert best < 12_000
    assert minimize(problem, ACO(), ("n_eval", 600), seed=1).F[0] == pytest.approx(best)


def test_on_modena_the_rules_cost_little(networks):
    problem = get_problem("modena", practical=True, workers=1)
    design = problem.design(minimize(problem, ACO(), ("n_eval", 4000), seed=1).X)
    assert design.feasible and not design.workmanship.reversals
    assert sum(each.cost for each in design.choices) < 1.05 * 2_539_438
