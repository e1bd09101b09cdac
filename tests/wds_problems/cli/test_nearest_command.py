"""`solve` where nothing is feasible."""

import itertools
import json
import signal
from types import SimpleNamespace

import numpy as np
import pytest
from support import LOOP, PRICES

from wds_problems import NetworkDesign
from wds_problems.cli import main
from wds_problems.cli.run import network_search
from wds_problems.cli.run.nearest import NearestSearch
from wds_problems.cli.run.patience import Patience
from wds_problems.design.reach.findings import OutOfReach

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Even")]

LEAST = 44.5  # m, which junction C alone cannot have


@pytest.fixture
def solve(write, tmp_path):
    network = write("a.inp", LOOP)
    prices = write(
        "p.csv", "diameter (mm),cost per m\n" + "".join(f"{d},{c}\n" for d, c in PRICES.items())
    )

    def run(options, least=LEAST):
        words = f"solve {network} --catalog {prices} --min-pressure {least} --out {tmp_path / 'r'}"
        code = main(
            [*words.split(), "--quiet", "--no-stress-test", "--workers", "1", *options.split()]
        )
        return code, json.loads((tmp_path / "r/result.json").read_text())

    return run


@pytest.fixture
def cheapest_as_near(write):
    """By enumeration: the cost of the least infeasible design, and of the cheapest as near."""
    problem = NetworkDesign.from_inp(write("b.inp", LOOP), PRICES, min_pressure=LEAST)
    F, G = problem.evaluate(np.array(list(itertools.product(range(5), repeat=5))))
    misses = np.maximum(G, 0)
    anchor = misses.sum(axis=1).argmin()
    assert 0 < misses[anchor].max() < 10
    allowed = misses[anchor] + np.minimum(misses[anchor], 0.5)
    return F[anchor, 0], F[(misses <= allowed).all(axis=1), 0].min()


def test_of_all_designs_the_cheapest_as_near_is_picked(
    solve, cheapest_as_near, capsys, monkeypatch
):
    monkeypatch.setattr("wds_problems.cli.run.tried.BATCH", 2)
    code, result = solve("--evals 4000")
    assert (code, result["n_eval"], result["tried_every_design"]) == (1, 5**5, True)
    assert (result["nearest"]["least_infeasible"]["cost"], result["cost"]) == cheapest_as_near
    assert [each["id"] for each in result["out_of_reach"]["limits"]] == ["C"]
    shown = capsys.readouterr()
    assert "Junction C needs 44.5 m" in shown.err and "Junction C needs" in shown.out
    assert "The cheapest that was found to come as near" in shown.out


@pytest.mark.parametrize("options", ["", "--algorithm GA", "--objectives resilience,cost"])
def test_a_search_gives_up_and_finds_it_too(solve, cheapest_as_near, options):
    code, result = solve(f"--evals 1500 {options}")
    assert (code, result["feasible"], result["cost"]) == (1, False, cheapest_as_near[1])
    assert result["n_eval"] == 1500


def test_the_second_search_is_stopped_and_resumed(solve, cheapest_as_near, monkeypatch, capsys):
    take = NearestSearch.take

    def interrupting(search, batch):
        if search.record.n_eval > 50:
            signal.raise_signal(signal.SIGINT)
        return take(search, batch)

    with monkeypatch.context() as patch:
        patch.setattr(NearestSearch, "take", interrupting)
        code, stopped = solve("--evals 1500")
    assert code == 130 and stopped["cost"] < cheapest_as_near[0]
    capsys.readouterr()
    code, result = solve("--evals 1500")
    assert (code, result["n_eval"]) == (1, 1500) and result["cost"] <= stopped["cost"]
    assert f"No design is feasible after {stopped['n_eval'] + 1} " in capsys.readouterr().err

    # With more to spend, the true limits get their share again.
    assert solve("--evals 2500 --resume")[1]["cost"] <= result["cost"]
    assert "No design is feasible after 1,7" in capsys.readouterr().err


def test_a_feasible_design_of_the_second_search_wins(solve, monkeypatch, capsys):
    options = "--min-velocity 0.6 --algorithm MMAS --evals 2000"
    monkeypatch.setattr(Patience, "has_run_out", lambda *_: True)
    code, result = solve(options, least=25)
    assert "Searching for the cheapest" in capsys.readouterr().err
    assert (code, result["n_eval"]) == (0, 2000) and "nearest" not in result


def test_a_run_that_finds_a_feasible_design_is_not_disturbed(solve, monkeypatch):
    options = "--min-velocity 0.55 --evals 300 --overwrite"
    _, result = solve(options, least=25)
    monkeypatch.setattr(network_search.NetworkSearch, "_prepare_to_search", lambda _: None)
    assert solve(options, least=25)[1]["history"] == result["history"] != []


@pytest.mark.parametrize(
    ("limit", "is_proven", "fall", "share"),
    [
        ("min_pressure", False, 0, 0.25),
        ("max_velocity", False, 0, 0.5),
        (None, False, 0, 0.8),
        ("min_pressure", False, 9.9, None),
        ("min_pressure", True, 9.9, 0.25),
    ],
)
def test_patience_follows_the_evidence(limit, is_proven, fall, share):
    limits = [SimpleNamespace(limit=limit, is_proven=is_proven)] if limit else []
    reach = OutOfReach(None, limits)
    patience = Patience(reach, lambda: reach, has_no_largest=False)
    shares = np.arange(1, 95) / 100
    assert next((s for s in shares if patience.has_run_out(s, 10 - fall * s)), None) == share


def test_a_budget_is_searched_to_the_end(solve, write, capsys):
    # No class is strong enough, so no design is within the budget's constraints either.
    write("p.csv", "diameter (mm),cost per m,class\n100,30,PN4\n150,50,PN4\n200,75,PN4\n")
    _, result = solve("--evals 200 --budget 150000")
    said = capsys.readouterr().err
    assert "Junction C needs" in said and "Searching for the cheapest" not in said
    assert "nearest" not in result


def test_a_rating_is_not_traded_for_pressure(solve, write):
    # The widest pipe would come nearest, but its class is too weak anywhere.
    write("p.csv", "diameter (mm),cost per m,class\n150,50,PN10\n200,75,PN10\n400,140,PN4\n")
    _, result = solve("--evals 243")
    assert {each["limit"] for each in result["violations"]} == {"min_pressure"}
