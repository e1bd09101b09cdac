"""Released names keep working from where they were, and no two classes share a name."""

import ast
import importlib
import inspect
import json
import pickle
from collections import Counter

import pytest
from support import LOOP, PRICES, ROOT

from wds_problems import NetworkDesign
from wds_problems.operators import HydraulicSearch

RELEASED = json.loads((ROOT / "tests/data/released_names.json").read_text())


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_keeps_its_modules_arguments_and_members(name):
    released = RELEASED[name]
    [value] = {getattr(importlib.import_module(each), name) for each in released["modules"]}
    if released["arguments"]:
        parameters = inspect.signature(value).parameters
        assert set(released["arguments"]) <= set(parameters)
        positional = [key for key, each in parameters.items() if each.kind < each.VAR_POSITIONAL]
        assert positional == released["arguments"][: len(positional)]
    assert set(released["members"]) <= set(dir(value))


def test_a_definition_still_answers_to_its_released_name(write):
    seen = []

    def objective(result):
        seen.append(result.study)
        return result.cost

    problem = NetworkDesign.from_inp(
        write("a.inp", LOOP), PRICES, min_pressure=20, objectives=["cost", objective]
    )
    holders = problem, problem.design(problem.xu), HydraulicSearch(problem)
    assert {seen[-1], *(each.study for each in holders)} == {problem.definition}
    assert problem.study.objectives == ("cost", objective)
    problem.study = seen[0]
    assert problem.definition is seen[0]


def test_a_variable_is_still_a_tuple_of_four(write):
    problem = NetworkDesign.from_inp(write("a.inp", LOOP), PRICES, min_pressure=20)
    kind, ids, options, costs = variable = pickle.loads(pickle.dumps(problem.variables[1]))
    assert (kind, ids, options[0].diameter, costs[0]) == ("pipe", ("P2",), 80, 20 * 600)
    assert (variable.position, variable.decision.table) == (1, "pipes")


def test_no_two_classes_share_a_name():
    names = Counter()
    for package in ("pymoo_aco", "wds_problems"):
        for path in (ROOT / package).rglob("*.py"):
            nodes = ast.walk(ast.parse(path.read_text("utf-8")))
            names.update(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert len(names) > 200
    assert [name for name, count in names.items() if count > 1] == []
