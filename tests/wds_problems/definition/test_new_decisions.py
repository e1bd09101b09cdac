"""Kinds of decision that the package does not know: each is one class, and needs nothing else."""

import itertools
import json
import math
from typing import ClassVar, NamedTuple

import numpy as np
import pytest
from pydantic.dataclasses import dataclass
from pymoo.optimize import minimize
from support import LOOP, PRICES, loop_with, run_in_epanet

from pymoo_aco import ACO
from pymoo_aco.study.describe import describe
from wds_problems import Energy, InputError, NetworkDesign, Pipes
from wds_problems.definition.decisions.decision import Decision
from wds_problems.definition.spec import STRICT, Selectors
from wds_problems.reporting.outcome import Outcome
from wds_problems.reporting.results import write_result


class Riser(NamedTuple):
    diameter: float
    cost: float


@dataclass(frozen=True, config=STRICT)
class Towers(Decision):
    """Adds nodes, and has a joint cost: one `licence`, however many are built."""

    table: ClassVar = "towers"
    element: ClassVar = "junction"

    select: Selectors
    licence: float
    together: bool = False

    def offered(self, names, context):
        return [Riser(150, 9000), Riser(0, 0), Riser(80, 5000)]

    def capacity(self, option, names, context):
        return option.diameter

    def joint_cost(self, variables, options):
        is_built = options[[each.position for each in variables]] > 0
        return np.where(is_built.any(axis=0), self.licence, 0.0)

    def lines(self, name, diameter, context):
        tower = context.additions.node_id(name, "tower")
        riser = context.additions.link_id(name, "riser")
        return [tower, "50", "5", "0", "10", "8"], [riser, tower, name, "300", diameter, "120", "0"]

    def add_elements(self, variable, context):
        for name in variable.ids:
            tank, pipe = self.lines(name, "100", context)
            context.additions.editor.add("TANKS", tank)
            context.additions.add_closed_pipe(pipe)

    def wire(self, variable, name, context):
        link = context.claim_link(context.additions.link_id(name, "riser"), variable.position)
        context.model.diameter[link, :3] = [option.diameter / 1000 for option in variable.options]

    def distance_from_built(self, option, name, context):
        return option.diameter

    def write(self, option, name, editor, context):
        if option.diameter:
            tank, pipe = self.lines(name, str(option.diameter), context)
            editor.add("TANKS", tank)
            editor.add("PIPES", [*pipe, "Open"])

    def describe(self, option):
        return f"tower on {option.diameter} mm" if option.diameter else "none"


class Fitting(NamedTuple):
    part: str
    cost: float


@dataclass(frozen=True, config=STRICT)
class Meters(Decision):
    """Two variables on a link that another decision sizes."""

    table: ClassVar = "meters"
    element: ClassVar = "pipe"
    aspect: ClassVar = "metering"

    select: Selectors
    together: bool = False

    def offered(self, names, context):
        return [Fitting("basic", 10), Fitting("smart", 30)]

    def capacity(self, option, names, context):
        return option.cost

    def variables(self, names, first_index, context):
        options = self.offered(names, context)
        for index, (name, _) in enumerate(itertools.product(names, "ab"), first_index):
            yield self.variable(index, (name,), options, np.array([10.0, 30.0]))

    def wire(self, variable, name, context):
        pass

    def distance_from_built(self, option, name, context):
        return 1.0

    def write(self, option, name, editor, context):
        pass

    def describe(self, option):
        return f"{option.part} meter"


pytestmark = pytest.mark.filterwarnings("ignore:Even the largest")


@pytest.fixture
def problem_of(write):
    def build(*decisions, **settings):
        path = write("loop.inp", LOOP)
        return NetworkDesign.from_inp(
            path, PRICES, decisions=decisions, min_pressure=32, **settings
        )

    return build


def every_design(problem):
    return np.array(list(itertools.product(*(range(int(last) + 1) for last in problem.xu))))


def result_of(design, folder):
    write_result(folder, Outcome("test", {}, design, {}, []))
    features = json.loads((folder / "design.geojson").read_text())["features"]
    return (folder / "report.html").read_text(), {
        each["properties"]["id"]: each["properties"] for each in features
    }


@pytest.mark.filterwarnings("error:In EPANET")
@pytest.mark.parametrize("engine", ["batch", "epanet"])
def test_options_that_add_nodes_agree_with_epanet(problem_of, engine, tmp_path):
    problem = problem_of(Towers(["C", "D"], licence=700), engine=engine)
    X = every_design(problem)
    F, G = problem.evaluate(X)
    for x, cost, violations in zip(X, F[:, 0], G, strict=True):
        problem.design(x).write_inp(tmp_path / "design.inp")
        pressures, _ = run_in_epanet(tmp_path / "design.inp", ["B", "C", "D"])
        assert violations[:3] == pytest.approx(32 - pressures[0], abs=0.01)
        assert (tmp_path / "design.inp").read_text().count("_tower") == 2 * np.count_nonzero(x)
        assert cost == np.take([0, 5000, 9000], x).sum() + 700 * x.any()
    assert np.ptp(G[:, 2]) > 5


def test_a_joint_cost_is_in_the_words_the_bill_and_the_digest(problem_of, tmp_path):
    problem = problem_of(Towers(["C", "D"], licence=700), energy=Energy(0.1))
    design = problem.design([1, 2])
    assert "That is 14,000.00 for the changes, 700.00 for the towers together." in str(design)
    assert problem.as_built().cost == 0
    page, features = result_of(design, tmp_path / "out")
    assert "junction D: tower on 150 mm" in page and "towers together" in page
    assert "pumping energy" not in page
    assert (features["D"]["changed"], features["B"]["changed"]) == (True, False)
    dearer = problem_of(Towers(["C", "D"], licence=800), energy=Energy(0.1))
    assert describe(problem) != describe(dearer)


def test_the_search_mixes_new_kinds_with_pipes(problem_of):
    problem = problem_of(Pipes(["P2", "P3", "P4", "P5"]), Towers(["C", "D"], licence=700))
    F, G = problem.evaluate(every_design(problem))
    assert problem.starting_points()[0].tolist() == [2, 2, 1, 1, 0, 0]
    result = minimize(problem, ACO(), ("n_eval", 1500), seed=1)
    start_costs, start_violations = problem.evaluate(problem.starting_points())
    best_start = start_costs[start_violations.max(axis=1) <= 0].min(initial=np.inf)
    assert result.F[0] < 1.05 * F[G.max(axis=1) <= 0].min() < best_start


def test_a_link_takes_several_variables_of_different_aspects(problem_of, tmp_path):
    problem = problem_of(Pipes(["P1"]), Meters(["P1"]))
    assert math.prod(problem.xu + 1) == 5 * 2 * 2
    design = problem.design([4, 0, 1])
    assert design.cost == 800 * 140 + 10 + 30
    page, features = result_of(design, tmp_path / "out")
    assert "pipe P1: smart meter" in page
    assert (features["P1"]["action"], features["P1"]["diameter"]) == ("size", 300)
    with pytest.raises(InputError, match="Two decisions select pipe 'P1'"):
        problem_of(Meters(["P1"]), Meters(["P1"]))


def test_a_new_kind_on_a_pipe_reports_the_sizes_that_it_wires(problem_of):
    class Sleeves(Meters):
        aspect = ""
        variables = Decision.variables

        def wire(self, variable, name, context):
            context.model.diameter[context.claim_link(name, variable.position), :2] = 0.18, 0.19

    [choice] = problem_of(Sleeves(["P1"])).design([1]).choices
    assert choice == ("pipe", "P1", "smart meter", 30, 190, 120, 800)
    assert choice.old_diameter == 200


class Gates(Meters):
    """Its first option shuts the pipe."""

    aspect = ""
    variables = Decision.variables

    def wire(self, variable, name, context):
        context.model.diameter[context.claim_link(name, variable.position), 0] = 0.0

    def write(self, option, name, editor, context):
        editor.set_pipe_open(name, option.part != "basic")


def test_a_new_kind_can_close_a_plain_pipe(problem_of, tmp_path):
    problem_of(Gates(["P3"])).design([0]).write_inp(tmp_path / "design.inp")
    _, flows = run_in_epanet(tmp_path / "design.inp", [], ["P3", "P4"])
    assert flows[0] == pytest.approx([0, 25], abs=1e-3)


@pytest.mark.parametrize(
    "text",
    [LOOP.replace("150  100", "150  100  0  CV"), loop_with("[CONTROLS]\nLINK P3 OPEN AT TIME 0")],
    ids=["check valve", "control"],
)
def test_no_kind_can_close_a_pipe_that_opens_itself(write, text):
    with pytest.raises(InputError, match="'P3' has a check valve or a control"):
        NetworkDesign.from_inp(write("a.inp", text), decisions=[Gates(["P3"])], min_pressure=1)


def test_two_aspects_cannot_both_set_a_links_size(problem_of):
    class Resizing(Pipes):
        aspect = "something else"

    with pytest.raises(InputError, match="Two decisions set link 'P1'"):
        problem_of(Pipes(["P1"]), Resizing(["P1"]))
