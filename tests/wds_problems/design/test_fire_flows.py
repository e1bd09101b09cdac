"""The flow that is available at a hydrant, against bisection in plain EPANET."""

import numpy as np
import pytest
from plain_epanet import PRESSURE, simulate
from random_studies import random_study
from small_networks import friction, text_of
from support import LOOP, TOWN, random_designs

from wds_problems import InputError, Load, NetworkDesign, Pipes
from wds_problems.design.checking import fire_flows

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")

TOWN_TEXT = (TOWN / "town.inp").read_text()
OWN_DEMANDS = {"Bridge": 6, "School": 8, "Heights": 5, "Docks": 9, "Gate": 0}
CUSTOMERS = "Bridge Market School Church Mill Green Heights Quay Docks Orchard Meadow".split()  # noqa: SIM905


def bisected(text, hydrant, least, folder, others=None, pattern="1", hours=0):
    """The flow at which the first junction comes to its `least` pressure, and that junction."""

    def slack(flow):
        fires = (others or {}) | {hydrant: flow}
        rows = [f"{name} {OWN_DEMANDS[name]} Day\n{name} {q} F" for name, q in fires.items()]
        extra = "\n".join(["[DEMANDS]", *rows, f"[PATTERNS]\nF {pattern}\n[END]"])
        (folder / "b.inp").write_text(text.replace("[END]", extra))
        steps = simulate(folder / "b.inp", hours)
        return {j: min(step.node[j][PRESSURE] for step in steps) - p for j, p in least.items()}

    at_rest = slack(0)
    least = {j: p for j, p in least.items() if at_rest[j] >= 0 or j == hydrant}
    low, high = 0, 256
    for _ in range(16):
        middle = (low + high) / 2
        if min(slack(middle).values()) >= 0:
            low = middle
        else:
            high = middle
    at_limit = slack(high)
    return low, f"junction {min(at_limit, key=at_limit.get)}"


def at_peak(text):
    text = text.replace("24:00", "0\nPattern Start 18:00")
    return text.replace("[OPTIONS]", "[OPTIONS]\nAccuracy 1e-5")


def town_with(load, **study):
    return NetworkDesign.from_inp(
        TOWN / "town.inp", TOWN / "prices.csv", loads=[load], min_pressure=20, **study
    )


@pytest.mark.parametrize("engine", ["batch", "epanet"])
def test_each_hydrant_before_and_after(engine, tmp_path):
    fires = dict.fromkeys(OWN_DEMANDS, 15)
    load = Load("fire", fire_flow=fires, each=True, at="peak", min_pressure=14)
    problem = town_with(load, engine=engine, decisions=[Pipes("S5")], safeguards=False)
    design = problem.design(problem.xu)
    widened = TOWN_TEXT.replace("900     100   110", f"900 400 {design.choices[0].roughness}")
    for each, text in ((design.before, TOWN_TEXT), (design, widened)):
        assert [row[:3] for row in each.fire_flows] == [(name, "fire", 15) for name in fires]
        for row in each.fire_flows:
            least = dict.fromkeys([*CUSTOMERS, row.junction], 14)
            flow, limit = bisected(at_peak(text), row.junction, least, tmp_path)
            assert (row.available, row.limited_by) == (pytest.approx(flow, rel=2e-3), limit)
            assert row.passes == (flow >= 15)
    assert not all(row.passes for row in design.before.fire_flows)


def test_fires_that_burn_together_in_a_period(tmp_path):
    fires = {"School": 10, "Docks": 5}
    load = Load("fire", fire_flow=fires, duration=8, at="4:00", fire_duration=2, min_pressure=14)
    rows = town_with(load, safeguards=False).as_built().fire_flows
    assert len(rows) == 2
    for row in rows:
        least = dict.fromkeys(CUSTOMERS, 14)
        flow, _ = bisected(TOWN_TEXT, row.junction, least, tmp_path, fires, "0 0 1 0 0", hours=8)
        assert row.available == pytest.approx(flow, rel=2e-3)


def branch(write, flow, hill=30, **study):
    """A hydrant at the end of one main, and a house on a hill at the end of another."""
    text = text_of(
        junctions=f"A 0 0, Hill {hill} 1",
        reservoirs="R 50",
        pipes="P R A 1000 150 130, Q R Hill 10 100 130",
    )
    load = Load("fire", fire_flow={"*": flow}, each=True)
    problem = NetworkDesign.from_inp(write("a.inp", text), loads=[load], **study)
    return problem.as_built().fire_flows


BY_HAND = (35 / friction(1, 150, 1000)) ** (1 / 1.852)  # L/s that leave 15 m at A


@pytest.mark.parametrize("share", [0.1, 0.9997, 1.0003, 50])
def test_it_is_enough_just_where_the_fire_passes(write, share):
    row, _ = branch(write, share * BY_HAND, min_pressure=15)
    assert row.available == pytest.approx(BY_HAND, rel=2e-3)
    assert row.passes == (row.available >= row.required) == (share < 1)


def test_a_junction_that_fails_with_no_fire_holds_back_only_its_own_hydrant(write):
    low, hill = branch(write, 10, hill=40, min_pressure=15)
    assert low.available == pytest.approx(BY_HAND, rel=2e-3)
    assert not low.passes and "junction Hill fails even without this fire" in low.note
    assert (hill.available, hill.limited_by) == (0, "junction Hill")


def test_what_else_decides_is_said(write):
    row, _ = branch(write, 30, min_pressure=15, max_velocity=1)
    assert row.available > 30 and not row.passes and "another limit fails" in row.note
    row, _ = branch(write, 1, min_pressure=15)
    assert (row.available, row.limited_by) == (20, "nothing up to 20 times the required flow")
    row, _ = branch(write, 1.1 * BY_HAND, min_pressure=15, allow_today=True)
    assert row.passes and "what it has today" in row.note


def test_a_hydrant_that_no_pipe_reaches_today(write):
    text = LOOP.replace("D  11  10", "D 11 0").replace(
        "400  100  120  0  Open", "400 100 120 0 Closed"
    )
    fire = Load("fire", fire_flow={"D": 5})
    problem = NetworkDesign.from_inp(write("a.inp", text), loads=[fire], min_pressure=10)
    [row] = problem.as_built().fire_flows
    assert (row.available, row.limited_by, row.passes) == (0, "loss of supply", False)


def test_of_too_many_hydrants_the_tightest_are_worked_out(monkeypatch):
    problem = town_with(Load("fire", fire_flow={"has:demand": 30}, each=True, min_pressure=30))
    whole = {row.junction: row for row in problem.as_built().fire_flows}
    failing = {name for name, row in whole.items() if not row.passes}
    monkeypatch.setattr(fire_flows, "MOST_LINK_STEPS", 17 * len(failing))
    rows = problem.as_built().fire_flows
    done = [row for row in rows if row.available is not None]
    assert len(rows) == 11 and done == [whole[row.junction] for row in done]
    assert 3 <= len(failing) < 11 and failing == {row.junction for row in done}
    assert all("too many" in row.note for row in rows if row.available is None)


def test_without_fires_there_are_none():
    assert town_with(Load("more", multiplier=2)).as_built().fire_flows == []


@pytest.mark.slow
def test_random_studies_agree_with_their_verdicts(tmp_path):
    n_rows = 0
    for seed in range(20):
        try:
            problem = NetworkDesign.from_project(random_study(seed).write(tmp_path))
        except InputError:
            continue
        design = problem.design(random_designs(problem, 1))
        for row in design.fire_flows:
            n_rows += 1
            assert np.isfinite(row.available)
            assert (row.available >= row.required) == row.passes or (row.note and not row.passes)
            assert row.passes or not design.feasible
    assert n_rows > 15
