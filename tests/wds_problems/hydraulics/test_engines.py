"""The batch engine against EPANET, and EPANET's traps."""

import os
import pickle
import signal
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import LOOP, PRICES, TOWN, loop_with, random_designs

from wds_problems import InputError, Load, NetworkDesign, Pipes, Pumps, get_problem
from wds_problems.hydraulics.epanet import toolkit

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")
PUMPS = {
    "power": ("POWER 9", []),
    "one point": ("HEAD c SPEED 1.1", [(40, 45)]),
    "three points": ("HEAD c", [(0, 70), (30, 55), (60, 20)]),
    "many points": ("HEAD c SPEED 0.95", [(0, 75), (10, 70), (30, 55), (50, 35), (90, 5)]),
}


def generated_network(seed, formula, us, pump, demand):
    random = np.random.default_rng(seed)
    n = random.integers(2, 25)
    length, flow = (3.28, 15.85) if us else (1, 1)
    roughness = {"H-W": 120, "D-W": 0.2, "C-M": 0.012}[formula]
    pairs = [(random.integers(i), i) for i in range(1, n)]
    pairs += [("R", 0), ("T", n - 1)][: random.integers(1, 3)]
    tree = len(pairs)
    pairs += [random.choice(n, 2, replace=False) for _ in range(random.integers(n))]
    lines = ["[JUNCTIONS]"]
    lines += [
        f"{i} {random.uniform(0, 9)} {demand * flow * random.choice([0, 1, 2])}" for i in range(n)
    ]
    lines += ["[RESERVOIRS]", f"R {60 * length}", *[f"W {20 * length}"] * bool(pump)]
    lines += ["[TANKS]", *[f"T {50 * length} 5 1 9 10 0"] * bool(tree > n), "[PIPES]"]
    for k, (a, b) in enumerate(pairs):
        closed = k >= tree and random.random() < 0.2
        sizes = f"{random.uniform(50, 900) * length} {6 if us else 150}"
        sizes += f" {roughness * random.uniform(0.8, 1.2)}"
        lines.append(
            f"p{k} {a} {b} {sizes} {random.choice([0, 0, 5])} {'Closed' if closed else 'Open'}"
        )
    if pump:
        lines += ["[PUMPS]", f"pump W {n // 2} {PUMPS[pump][0]}", "[CURVES]"]
        lines += [f"c {q * flow} {h * length}" for q, h in PUMPS[pump][1]]
    return "\n".join(
        [*lines, "[OPTIONS]", f"Units {'GPM' if us else 'LPS'}", f"Headloss {formula}"]
    )


@given(
    seed=st.integers(0, 10**6),
    formula=st.sampled_from(["H-W", "D-W", "C-M"]),
    us=st.booleans(),
    pump=st.sampled_from([None, *PUMPS]),
    demand=st.sampled_from([0.05, 0.3, 5.0]),  # laminar, transitional and turbulent
)
def test_the_engines_agree(seed, formula, us, pump, demand):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "a.inp")).write_text(
            generated_network(seed, formula, us, pump, demand)
        )
        study = {
            "catalog": {"diameter (mm)": [50, 100, 200, 400], "cost": [1, 2, 3, 4]},
            "decisions": [Pipes("p*", ["leave", "replace", "duplicate"])],
            "loads": [Load("fire", multiplier=1.5, fire_flow={"0": 8}, demands={"1": 3})],
            "min_pressure": {"*": 10},
            "engine": "batch",
        }
        problem = NetworkDesign.from_inp(path, **study)
    options = problem.definition.options(random_designs(problem, 16, seed))
    ours, theirs = (
        e.solve(options, 16)[0] for e in (problem.simulator.main, problem.simulator.reference)
    )
    assert ours.solved.all()
    both = ours.solved & theirs.solved
    # At heads of hundreds of metres below ground, which random designs reach, EPANET's rounding
    # errors in continuity show.
    allowed = 0.002 + 1e-4 * np.maximum(-theirs.head.min(axis=(0, 1)), 0)
    assert (np.abs(ours.head - theirs.head) <= allowed)[..., both].all()
    assert_allclose(ours.power[:, both], theirs.power[:, both], rtol=1e-3, atol=1e-3)


def test_one_pipe_by_hand(write):
    text = "[JUNCTIONS]\nJ 10 50\n[RESERVOIRS]\nR 60\n[PIPES]\nP R J 1000 200 100"
    text += "\n[OPTIONS]\nUnits LPS"
    problem = NetworkDesign.from_inp(
        write("a.inp", text), {200: 7}, min_pressure=20, max_velocity=1
    )
    loss = 10.667 * 1000 * (0.05 / 100) ** 1.852 / 0.2**4.871
    F, G = problem.evaluate(np.zeros(1))
    assert_allclose([*F, *G], [7000, 20 - (50 - loss), 0.05 / (np.pi * 0.01) - 1], atol=2e-3)


@pytest.mark.parametrize("name", ["hanoi", "two_reservoir", "goyang"])
@pytest.mark.parametrize("engine", ["batch", "epanet"])
def test_a_result_does_not_depend_on_batch_mates(name, engine):
    problem = get_problem(name, engine=engine, objectives=("cost", "resilience"))
    X = random_designs(problem, 37)
    together = np.hstack(problem.evaluate(X))
    assert_array_equal(together, np.hstack(problem.evaluate(X[::-1]))[::-1])
    assert_array_equal(together[11], np.hstack(problem.evaluate(X[11])))


@pytest.mark.parametrize("engine", ["batch", "epanet"])
def test_an_engine_forgets_earlier_designs(engine):
    problem = NetworkDesign.from_project(TOWN / "project.toml", engine=engine)
    X = random_designs(problem, 20)
    assert_array_equal(np.hstack(problem.evaluate(X)), np.hstack(problem.evaluate(X[::-1]))[::-1])


def test_threads_change_nothing():
    alone, threaded = (get_problem("hanoi", workers=n) for n in (1, 2))
    X = random_designs(alone, 7001)
    assert_array_equal(alone.evaluate(X)[1], threaded.evaluate(X)[1])


def test_a_pump_that_cannot_lift_is_shut(write):
    path = write("a.inp", loop_with("[RESERVOIRS]\nW 0\n[PUMPS]\nU W A HEAD c\n[CURVES]\nc 20 20"))
    options = [
        {"cost": 0},
        {"cost": 1, "speed": 0},
        {"cost": 2, "speed": 2},
        {"cost": 3, "power": 5},
    ]
    study = {"decisions": [Pumps("U", options)], "min_pressure": 10}
    batch, epanet = (NetworkDesign.from_inp(path, engine=e, **study) for e in ("batch", "epanet"))
    X = np.arange(4)[:, None]
    assert_allclose(batch.evaluate(X)[1], epanet.evaluate(X)[1], atol=0.002)
    assert batch.n_fallbacks == 0
    statuses = [batch.design(x).steps().status["U"][0] for x in X]
    assert statuses == ["closed", "no lift", "open", "open"]


@pytest.mark.parametrize(
    ("extra", "reason"),
    [
        ("[OPTIONS]\nRQTOL 0.001", "RQTOL"),
        ("[RULES]\nRULE 1\nIF PIPE P1 SETTING > 1\nTHEN PIPE P4 STATUS IS CLOSED", "setting"),
        ("[JUNCTIONS]\nY 0\nZ 0\n[PIPES]\nYZ Y Z 9 99 99", "no path to a source"),
    ],
)
def test_auto_says_why_it_needs_epanet(write, extra, reason):
    path = write("a.inp", loop_with(extra))
    problem = NetworkDesign.from_inp(path, PRICES, min_pressure=20)
    assert problem.engine == "epanet"
    assert reason in problem.engine_reason
    with pytest.raises(InputError, match=reason):
        NetworkDesign.from_inp(path, PRICES, min_pressure=20, engine="batch")


def test_patterns_and_multipliers_reach_the_batch_engine(write):
    extra = "[PATTERNS]\n1 1 1.7\nh 1 0.9\n[TIMES]\nPattern Start 1:00"
    extra += "\n[OPTIONS]\nDemand Multiplier 0.8"
    extra += "\nSpecific Gravity 1.1\n[DEMANDS]\nD 4 h\nD 3"
    path = write("a.inp", loop_with(extra).replace("R  60", "R 70 h"))
    batch, epanet = (
        NetworkDesign.from_inp(path, PRICES, min_pressure=9, engine=e) for e in ("batch", "epanet")
    )
    X = random_designs(batch, 9)
    assert_allclose(batch.evaluate(X)[1], epanet.evaluate(X)[1], atol=0.002)


@pytest.mark.parametrize("engine", ["batch", "epanet"])
@pytest.mark.parametrize("limit", [20, {"B": 20}])
def test_a_cut_off_junction_is_infeasible_and_finite(write, engine, limit):
    study = {"decisions": [Pipes("P5", ["none", "size"])], "min_pressure": limit, "engine": engine}
    _, G = NetworkDesign.from_inp(write("a.inp", LOOP), PRICES, **study).evaluate(
        np.array([[0], [5]])
    )
    assert np.isfinite(G).all()
    assert (G.max(axis=1) > 0).tolist() == [True, False]


def test_an_unbalanced_run_is_infeasible(write):
    path = write("a.inp", loop_with("[OPTIONS]\nTrials 1\n[TIMES]\nDuration 2"))
    problem = NetworkDesign.from_inp(path, PRICES, min_pressure=1)
    assert (problem.evaluate(problem.xu)[1] >= 5e8).all()
    assert "does not balance" in str(problem.design(problem.xu))


@pytest.mark.slow
def test_many_projects_leave_no_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    problem = get_problem("two_loop", engine="epanet")
    problem.evaluate(problem.xu)  # and stays open
    stored = pickle.dumps(problem)
    results = {pickle.loads(stored).evaluate(problem.xu)[1].tobytes() for _ in range(300)}
    assert len(results) == 1
    assert not list(tmp_path.iterdir())


def test_a_missing_library_names_the_setting(monkeypatch):
    monkeypatch.setenv("WDS_EPANET_LIBRARY", "absent.so")
    with pytest.raises(InputError, match="WDS_EPANET_LIBRARY"):
        toolkit.library.__wrapped__()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:A worker was lost")
def test_workers_survive_a_crash():
    alone, pooled = (get_problem("hanoi", engine="epanet", workers=n) for n in (None, 2))
    X = random_designs(alone, 20)
    assert_array_equal(pooled.evaluate(X)[1], alone.evaluate(X)[1])
    os.kill(pooled.simulator.main._executor.submit(os.getpid).result(), signal.SIGKILL)
    assert_array_equal(pooled.evaluate(X)[1], alone.evaluate(X)[1])
