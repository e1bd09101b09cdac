"""The named problems of pump scheduling, from the files where they are at hand."""

import pytest
from pymoo.optimize import minimize
from support import SHARED

from pymoo_aco import ACO
from wds_problems import InputError, get_problem
from wds_problems.benchmarks.pumping import PUMPING


@pytest.fixture
def field(monkeypatch):
    if not ((SHARED / "field").is_dir() and (SHARED / "pumping").is_dir()):
        pytest.skip("the published networks are absent")
    monkeypatch.setenv("WDS_FIELD", str(SHARED / "field"))


@pytest.mark.parametrize("name", PUMPING)
def test_a_missing_file_is_explained(name, monkeypatch, tmp_path):
    monkeypatch.setenv("WDS_FIELD", str(tmp_path))
    with pytest.raises(InputError, match="WDS_FIELD"):
        get_problem(name)


@pytest.mark.slow
def test_van_zyls_published_median_is_beaten_with_a_tenth_of_the_evaluations(field):
    problem = get_problem("van_zyl")
    design = problem.design(minimize(problem, ACO(), ("n_eval", 600), seed=1).X)
    assert design.feasible
    assert 300 < design.cost < 334.85


@pytest.mark.parametrize(("name", "n_pumps"), [("richmond", 7), ("anytown_pumps", 3)])
def test_the_number_of_starts_is_an_option(field, name, n_pumps):
    assert get_problem(name, starts=2).n_var == n_pumps * 5
