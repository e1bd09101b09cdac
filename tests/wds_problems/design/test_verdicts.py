"""A verdict is true: at any hour, with no water or head from nowhere, with or without prices."""

import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_networks import cheapest, said, text_of, violation
from support import run_in_epanet

from wds_problems import InputError, InputWarning, Load, NetworkDesign, Pipes, Pumps
from wds_problems.cli import main
from wds_problems.search import mending

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")
PRICES = {50: 20, 80: 30, 100: 38, 150: 60, 200: 85, 300: 150}
EVENING = "Day " + " ".join(["0.4"] * 6 + ["1"] * 12 + ["2"] + ["1"] * 5)


def plain_pressure(write, text, node, step=-1):
    return run_in_epanet(write("plain.inp", text), [node])[0][step, 0]


def pressure(problem, node, load="base"):
    """As built, from EPANET. The engine that searches must agree on the limits."""
    x = problem.starting_points()[0]
    design = problem.design(x)
    assert_allclose(problem.evaluate(x)[1], design.hydraulics.G[0], atol=2e-3, rtol=1e-4)
    return design.steps(load).pressure[node][-1]


def two_sources(**more):
    return text_of(
        junctions="A 0 0, B 0 10 Day",
        reservoirs="High 80, Low 45",
        pipes="P1 High A 500 150 130, P2 Low A 500 150 130 0 CV, P3 A B 900 150 130",
        patterns=EVENING,
        **{"times": "Duration 24"} | more,
    )


def rule(premise, then="CLOSED", otherwise="", name="r"):
    text = f"RULE {name}, IF {premise}, THEN PIPE P1 STATUS IS {then}"
    return text + (f", ELSE PIPE P1 STATUS IS {otherwise}" if otherwise else "")


def reopening(premise):
    return ", " + rule(premise, "OPEN", name="s")


AT_NIGHT_OR_LATE = "SYSTEM TIME > 2, AND JUNCTION B DEMAND < 5, OR SYSTEM TIME > 22"
FROM_SIX = "Duration 24, Start ClockTime 6 AM"


@pytest.mark.parametrize("hour", [3, 17, 20, 23])
@pytest.mark.parametrize(
    "operation",
    [
        {"rules": rule("SYSTEM CLOCKTIME >= 4 PM", otherwise="OPEN")},
        {"rules": rule("SYSTEM TIME = 5:30") + reopening("SYSTEM TIME > 21")},
        {"rules": rule("SYSTEM DEMAND > 15")},
        {"rules": rule(AT_NIGHT_OR_LATE, otherwise="OPEN")},
        {"rules": rule("SYSTEM TIME > 1") + reopening("SYSTEM TIME > 19") + ", PRIORITY 2"},
        {"rules": rule("SYSTEM TIME = 19", "OPEN"), "controls": "LINK P1 CLOSED AT TIME 2"},
        {"rules": rule("SYSTEM CLOCKTIME >= 10 PM", otherwise="OPEN"), "times": FROM_SIX},
    ],
    ids=["clock", "once", "peak", "or", "priority", "after a control", "late start"],
)
def test_a_steady_state_is_the_one_that_epanet_reaches(build, write, operation, hour):
    text = two_sources(**operation)
    reached = plain_pressure(write, text.replace("Duration 24", f"Duration {hour}"), "B")
    problem = build(text, PRICES, min_pressure=20, duration=0, at=hour)
    assert pressure(problem, "B") == pytest.approx(reached, abs=0.01)
    design = problem.design(problem.starting_points()[0])
    design.write_inp(path := write("design.inp", ""))
    assert run_in_epanet(path, "B")[0][-1, 0] == pytest.approx(reached, abs=0.01)
    assert "unknown_state" not in said(design)


def test_a_rule_on_a_level_acts_at_given_levels(build, write):
    text = text_of(
        junctions="A 0 10",
        reservoirs="R 40",
        tanks="T 50 4 0 5 30 0",
        pipes="P1 T A 200 150 130, P2 R A 900 150 130 0 CV",
        rules=rule("TANK T LEVEL BELOW 1.5"),
    )
    loads = [Load("low", tank_levels="20%"), Load("half", tank_levels="50%")]
    problem = build(text, PRICES, min_pressure=25, loads=loads)
    shut = text.replace("200 150 130", "200 150 130 0 Closed")
    assert pressure(problem, "A", "low") == pytest.approx(
        plain_pressure(write, shut, "A"), abs=0.01
    )
    assert pressure(problem, "A", "half") > 51
    # At half, the rule may have shut it earlier.
    assert "load half, the state of link P1" in said(problem.as_built())["unknown_state"]


@pytest.mark.parametrize("hour", [5, 18])
def test_a_speed_pattern_voids_a_past_control(build, write, hour):
    text = text_of(
        junctions="A 0 0, B 0 10 Day",
        reservoirs="R 0",
        pipes="P A B 900 150 130",
        pumps="U R A HEAD c PATTERN speed",
        curves="c 30 50",
        patterns=f"{EVENING}, speed 0.8",
        controls="LINK U OPEN AT TIME 5",
        times=f"Duration {hour}",
    )
    problem = build(text, PRICES, min_pressure=20, duration=0, at=hour)
    assert pressure(problem, "B") == pytest.approx(plain_pressure(write, text, "B"), abs=0.01)


def test_what_cannot_be_known_of_an_hour_is_said(build):
    by_pressure = two_sources(rules=rule("JUNCTION B PRESSURE ABOVE 70"))
    design = build(by_pressure, PRICES, min_pressure=20, duration=0, at=18).as_built()
    assert "link P1 cannot be known" in said(design)["unknown_state"]
    with_tank = two_sources(tanks="T 70 2 0 5 9 0") + "[PIPES]\nPT T A 9 80 99"
    design = build(with_tank, PRICES, min_pressure=20, duration=0, at=18).as_built()
    assert "tank T at the file's first level" in said(design)["unknown_state"]


def test_times_are_given_by_the_clock_too(build):
    text = two_sources(times=FROM_SIX)
    design = build(text, PRICES, min_pressure=20, duration=0, at="18:00").as_built()
    assert "at 18:00 from the start (midnight, 00:00 by the clock)" in str(design)
    day = str(build(text, PRICES, min_pressure=20).as_built())
    assert "24 h from 6:00 by the clock" in day and "junction B at 18:00 from the start (mid" in day


@pytest.mark.parametrize(
    ("load", "caution"),
    [
        ({"fire_flow": {"B": 5}, "duration": 24, "fire_duration": 2}, "at most 20% of its peak"),
        ({"fire_flow": {"B": 5}, "duration": 24, "fire_duration": 2, "at": 16}, "at most 50%"),
        ({"fire_flow": {"B": 5}, "at": 3}, "is taken at 3:00, when demand is 20%"),
        ({"duration": 8}, "ends after 8 h, and its demand reaches only 50%"),
        ({"fire_flow": {"B": 5}, "duration": 24, "fire_duration": 2, "at": 17}, None),
        ({"fire_flow": {"B": 5}, "duration": 24}, None),
        ({"at": 3}, None),
    ],
)
def test_a_fire_or_a_short_period_that_misses_the_peak(build, load, caution):
    cautions = said(build(two_sources(), min_pressure=20, loads=[Load("x", **load)]).as_built())
    assert caution in cautions["off_peak"] if caution else not cautions


LINE = text_of(
    junctions="A 0 2, B 0 2, C 0 0",
    reservoirs="R 50",
    pipes="P1 R A 500 150 130, P2 A B 500 150 130, P3 B C 50 150 130",
)


@pytest.mark.parametrize("hydrant", "BC")
def test_a_hydrant_keeps_its_limit_whatever_its_demand(build, hydrant):
    fires = Load("h", demands={"B": 0}, fire_flow={"A": 9, hydrant: 9}, each=True)
    design = cheapest(build(LINE, PRICES, min_pressure=20, loads=[fires]))
    assert design.steps(f"h: {hydrant}").pressure[hydrant][0] >= 20
    assert (f"junction {hydrant}", f"h: {hydrant}") in [m[1:3] for m in design.margins]


@pytest.mark.parametrize(
    "feed", [{"pumps": "F R T HEAD c", "curves": "c 30 45"}, {"valves": "F R T 100 TCV 9"}]
)
def test_a_full_tank_that_is_still_filled(build, write, feed):
    def text(feed):
        head = 0 if "pumps" in feed else 60
        return text_of(
            junctions="J 0 5, M 0 0",
            reservoirs=f"R {head}",
            tanks="T 40 4 0 5 10 0",
            pipes="P T J 500 150 130, Q M T 1 300 130",
            times="Duration 24",
            **feed,
        )

    with pytest.warns(InputWarning, match="Link 'F' runs from a reservoir or tank straight to"):
        problem = build(text(feed), PRICES, min_pressure=20, decisions=[Pipes("P")])
    assert violation(problem, [5]) > 0
    assert "Tank T is full" in problem.as_built().faults[0]
    assert "through link F" in problem.as_built().faults[0]
    cured = {key: rows.replace("R T", "R M") for key, rows in feed.items()}
    assert build(text(cured), min_pressure=20).as_built().feasible
    overflowing = text(feed).replace("5 10 0", "5 10 0 * YES")
    assert build(overflowing, min_pressure=20).as_built().feasible


def test_a_tank_that_drains_into_a_full_one_gets_the_true_cause(build):
    text = text_of(
        junctions="A 0 1",
        reservoirs="R 60",
        tanks="Up 40 3 0 3 5 0, Down 20 2.9 0 3 5 0",
        pipes="P1 R A 900 80 130, P2 A Up 200 150 130, P3 Up Down 200 100 130",
        times="Duration 2",
    )
    assert build(text, min_pressure=10).as_built().faults[0].startswith("Tank Down is full")


@pytest.mark.parametrize("units", ["LPS", "LPS, Emitter Exponent 0.8, Specific Gravity 1.1"])
def test_an_emitter_does_not_draw_in(build, write, units):
    text = text_of(
        junctions="Top 40 0, A 10 10 Day",
        reservoirs="R 50",
        pipes="P1 R Top 1500 150 130, P2 Top A 300 150 130",
        patterns="Day 0.3 2.2 0.3",
        emitters="Top 1",
        times="Duration 2",
    ).replace("LPS", units.replace(", ", "\n"))
    problem = build(text, PRICES, min_pressure={"A": 5}, safeguards=False)
    night = plain_pressure(write, text, "A", 0)
    peak = plain_pressure(write, text.replace("Top 1\n", ""), "A", 1)
    assert peak < plain_pressure(write, text, "A", 1) - 1
    pressure(problem, "A")
    steps = problem.as_built().steps()
    assert_allclose(steps.pressure["A"], [night, peak, night], atol=0.01)
    assert steps.demand["Top"][1] == pytest.approx(0, abs=0.01)
    assert "junction Top has no pressure" in said(problem.as_built())["emitter_shut"]


SPRINKLER = text_of(
    junctions="House 0 1, S 0 0",
    reservoirs="R 50",
    emitters="S 3",
    pipes="P1 R House 100 150 130, P2 House S 1000 150 130",
)


def test_an_emitter_is_a_customer(build):
    assert cheapest(build(SPRINKLER, PRICES, min_pressure=25)).pressures["S"] >= 25
    assert cheapest(build(SPRINKLER, PRICES, min_pressure=25, exempt="S")).pressures["S"] < 5


def test_emitters_in_kilopascals_get_a_caution(build):
    assert not build(SPRINKLER, min_pressure=1).as_built().cautions
    design = build(SPRINKLER + "Pressure kPa\n", min_pressure=1).as_built()
    assert "2.3" in said(design)["emitter_units"]


def test_no_valve_adds_head(build):
    text = text_of(
        junctions="A 0 0, B 25 10",
        reservoirs="High 80, Low 40",
        pipes="P1 High B 3000 150 130, P2 Low A 100 150 130",
        valves="V B A 150 PBV 20 0",
    )
    problem = build(text, PRICES, min_pressure=25)
    assert cheapest(problem).steps().flow["V"][0] > 0
    assert "Valve V runs backwards, and EPANET lets it add 20 m" in problem.design([0, 0]).faults[0]


def test_regulating_valves_in_a_row_with_wrong_statuses(build):
    text = text_of(
        junctions="A 0 0, B 0 0, C 0 0, D 0 0",
        reservoirs="R 60, S 30",
        pipes="P1 R A 500 200 120, P2 B C 500 200 120, P3 D S 500 200 120",
        valves="V1 A B 200 PSV 58, V2 C D 200 PRV 35",
    )
    assert "wrong at valve V1" in said(build(text, min_pressure=0).as_built())["valve_status"]
    cured = build(text + "[STATUS]\nV2 OPEN\n", min_pressure=0).as_built()
    assert cured.steps().flow["V1"][0] == pytest.approx(24.6, abs=0.1)
    assert not cured.cautions


@pytest.mark.parametrize("hours", [0, 2])
@pytest.mark.parametrize("well", ["-15", "15 In"])
def test_a_well_does_not_grow_with_its_town(build, well, hours):
    text = text_of(
        junctions=f"Town 0 20, Well 0 {well}",
        reservoirs="R 50",
        pipes="P1 R Town 1000 150 130, P2 Well Town 10 150 130",
        patterns="In -1",
        options="Demand Multiplier 1.1",
    )
    problem = build(text, PRICES, min_pressure=20, loads=[Load("x", multiplier=2, duration=hours)])
    pressure(problem, "Town")
    assert_allclose(problem.as_built().steps("x").flow["P1"], 1.1 * (40 - 15), atol=1e-3)
    assert_allclose(problem.as_built().steps().flow["P1"], 1.1 * (20 - 15), atol=1e-3)


@pytest.mark.parametrize(
    ("option", "efficiency"),
    [
        ({"curve": [(30, 40)]}, 0.75),
        ({"curve": [(30, 40)], "efficiency": 60}, 0.6),
        ({"curve": [(30, 40)], "efficiency": [(20, 50), (40, 90)]}, 0.7),
        ({"curve": [(30, 40)], "efficiency": "eff"}, 0.475),
        ({"power": 9.81 * 0.03 * 40}, 0.75),
        ({"curve": "small"}, 0.475),
        ({"efficiency": 90}, 0.9),
    ],
)
def test_a_new_pump_has_its_own_efficiency(build, option, efficiency):
    text = text_of(
        junctions="J 0 30",
        reservoirs="R 0",
        pumps="U R J HEAD small",
        curves="small 20 40, eff 10 55, eff 20 75, eff 40 20",
        energy="Global Efficiency 75, Pump U Efficiency eff",
    )
    pumps = Pumps("U", [{"cost": 0, "speed": 0.5}, {"cost": 1} | option])
    problem = build(text, decisions=[pumps], min_pressure=1, objectives=("energy",))
    design = problem.design([1])
    by_hand = 24 * 9.81 * 0.03 * design.pressures["J"] / efficiency
    assert (design.energy, *problem.evaluate(np.ones(1))[0]) == pytest.approx([by_hand] * 2, 2e-3)
    assert not design.written.difference
    assert ("pump_efficiency" in said(design)) == (efficiency == 0.75)


@pytest.mark.parametrize("efficiency", [0.75, 120, "none", [(9, 50), (3, 60)], []])
def test_a_bad_efficiency(build, efficiency):
    text = text_of(junctions="J 0 30", reservoirs="R 0", pumps="U R J POWER 9")
    with pytest.raises(InputError, match="efficiency"):
        build(text, decisions=[Pumps("U", [{"cost": 0, "efficiency": efficiency}])], min_pressure=1)


def crest(height=85, n_pieces=1):
    """Larger pipes below the crest pull its pressure down."""
    below = ["Crest", *(f"N{i}" for i in range(n_pieces - 1)), "Town"]
    pieces = [f"D{i} {below[i]} {below[i + 1]} {1000 / n_pieces} 150 130" for i in range(n_pieces)]
    return text_of(
        junctions=", ".join([f"Crest {height} 0", "Town 0 10", *(f"{n} 0 0" for n in below[1:-1])]),
        reservoirs="Top 100, Bottom 30",
        pipes=", ".join(["P1 Top Crest 1000 150 130", *pieces, "P3 Town Bottom 100 150 130"]),
    )


def test_a_safeguard_holds_where_some_design_mends_it(build):
    design = cheapest(build(crest(), PRICES, min_pressure=20, min_flow={"D0": 30}))
    assert (design.cost, design.verdict) == (148_000, "feasible")
    assert design.pressures["Crest"] > 0


@pytest.mark.parametrize("n_fires", [0, 30])
def test_so_it_does_among_more_designs_than_can_be_tried(build, n_fires):
    fires = {f"N{i}": 2 for i in range(n_fires)}
    loads = [Load("fire", fire_flow=fires, each=True)] if fires else []
    problem = build(crest(n_pieces=40), PRICES, min_pressure=20, min_flow={"P1": 30}, loads=loads)
    assert not problem.definition.easing.is_exhaustive
    assert problem.design(problem.xu).violations[0].limit == "negative_pressure"
    assert not problem.definition.easing.strict
    witness = next(filter(lambda d: d.feasible, map(problem.design, problem.starting_points())))
    assert witness.verdict == "feasible" and witness.pressures["Crest"] > -1e-3


@pytest.mark.parametrize("most", [mending.MOST_DESIGNS, 1])
def test_where_none_does_the_verdict_says_so(write, tmp_path, capsys, monkeypatch, most):
    monkeypatch.setattr(mending, "MOST_DESIGNS", most)
    prices = write("p.csv", "diameter (mm),cost per m\n100,38\n200,85\n")
    command = f"solve {write('a.inp', crest(101))} --catalog {prices} --min-pressure 20 --quiet"
    assert main([*command.split(), "--out", str(tmp_path / "r")]) == 0
    proviso, out = "a safeguard gives way: negative pressure at junction Crest", capsys.readouterr()
    assert proviso in next(line for line in out.out.splitlines() if line.startswith("Cost"))
    assert ("No design that meets your limits" in out.out) == (most > 1)
    assert proviso in json.loads((tmp_path / "r/result.json").read_text())["verdict"]
    page = (tmp_path / "r/report.html").read_text()
    assert proviso in page.partition('<p class="verdict')[2].partition("</p>")[0]


PDA = text_of(
    junctions="A 0 2, H 0 0",
    reservoirs="R 50",
    options="Demand Model PDA, Required Pressure 30",
    pipes="P1 R A 100 200 130, P2 A H 600 80 130",
)


@pytest.mark.parametrize("prices", [None, {50: 1}, PRICES])
@pytest.mark.parametrize(
    ("text", "loads"),
    [(crest(), []), (crest(101), []), (PDA, [Load("f", fire_flow={"H": 14}, min_pressure=14)])],
    ids=["crest", "high crest", "hydrant"],
)
def test_one_verdict_with_or_without_prices(write, text, loads, prices):
    built = NetworkDesign.from_inp(
        write("a.inp", text), prices, min_pressure=20, loads=loads
    ).as_built()
    assert built.verdict.startswith("INFEASIBLE, by a safeguard alone")
    assert "--no-safeguards" in str(built)


def pumped(sump):
    return text_of(
        junctions="In 10 0, Out 10 0, A 10 20",
        reservoirs=f"R {sump}",
        curves="c 20 45",
        pipes="S R In 60 200 130, P Out A 500 200 130",
        pumps="U In Out HEAD c",
    )


@pytest.mark.parametrize("sump", [10, 7])
def test_no_money_for_centimetres_at_a_suction(build, sump):
    anything = [Pipes("*", ["leave", "replace", "duplicate"])]
    design = cheapest(build(pumped(sump), PRICES, min_pressure=25, decisions=anything))
    assert (design.cost, design.verdict, design.before.feasible) == (0, "feasible", True)
    assert "junction In" in said(design)["suction"]


def test_a_suction_is_not_throttled_to_save_money(build):
    assert -0.65 < cheapest(build(pumped(10), PRICES, min_pressure=20)).pressures["In"] < 0
    assert cheapest(build(pumped(13), PRICES, min_pressure=20)).pressures["In"] >= 0
    assert not build(pumped(1), min_pressure=20).as_built().feasible


def test_a_duplicate_has_its_originals_fittings(build, write, tmp_path):
    text = text_of(junctions="A 10 25", reservoirs="R 40", pipes="P R A 100 100 130 30")
    problem = build(text, {100: 1}, min_pressure=20, decisions=[Pipes("P", "duplicate")])
    half = plain_pressure(write, text.replace("10 25", "10 12.5"), "A")
    assert pressure(problem, "A") == pytest.approx(half, abs=0.01)
    problem.design([0]).write_inp(tmp_path / "d.inp")
    written = shutil.copy(tmp_path / "d.inp", tmp_path / "e.inp")
    assert run_in_epanet(written, "A")[0][0, 0] == pytest.approx(half, abs=0.01)


@pytest.mark.parametrize(
    ("curve", "word"),
    [
        ("v 0 900, v 4 100", "falls"),
        ("v 0 0, v 1 90, v 4 80", "falls"),
        ("v 0 9, v 4 9", "is flat"),
    ],
)
def test_a_volume_curve_must_rise(build, curve, word):
    text = text_of(
        junctions="A 10 5", tanks="T 40 2 0 4 10 0 v", pipes="P T A 400 150 130", curves=curve
    )
    line = 7 + len(curve.split(","))
    with pytest.raises(InputError, match=f"line {line}: the volume curve 'v' of tank 'T' {word}"):
        build(text, min_pressure=20)


@pytest.mark.parametrize(
    ("times", "study"),
    [
        ("Duration 500000", {}),
        ("Duration 0", {"duration": 500_000}),
        ("Duration 48, Hydraulic Timestep 1 sec", {}),
        ("Duration 0", {"loads": [Load("x", duration="9000 d")]}),
        ("Duration 0", {"at": 500_000}),
    ],
)
def test_too_many_steps_are_refused(build, times, study):
    with pytest.raises(InputError, match="the limit is 120,000"):
        build(two_sources(times=times), min_pressure=20, **study)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("multiplier = 1.3", r"'multiplier' belongs under \[\[loads\]\]"),
        ("[limits]\nduration = 3", r"'limits.duration' belongs at the top .* or under \[\[loads"),
        ("[loads]\nname = 'a'", r"wrong brackets. Put its keys under \[\[loads\]\]"),
        ("[[limits]]\nmin_pressure = 1", r"wrong brackets. Put its keys under \[limits\]"),
        ("[[loads]]\nname = 'a'\n[loads.limits]\nmin_head = 1", "straight under"),
        ("at = 18:00:00", 'Write it as "18:00:00"'),
        ("[[pipes]]\ncatalogue = 'a'", "Did you mean 'catalog'"),
        ("multiplyer = 1.3", r"Did you mean 'multiplier'\? That belongs under \[\[loads"),
    ],
)
def test_a_key_in_the_wrong_place(write, lines, message):
    with pytest.raises(InputError, match=message):
        NetworkDesign.from_project(write("p.toml", f"network = 'a.inp'\n{lines}\n"))


def test_an_emitter_that_an_outage_cuts_off_is_excused(build):
    text = SPRINKLER.replace("S 0 0", "S 0 1")
    loads = [Load("burst", closed="*", each=True)]
    assert cheapest(build(text, PRICES, min_pressure=25, loads=loads)).cost > 0


def test_an_outage_of_everything_does_not_count_in_an_index(build):
    plain, with_burst = (
        build(LINE, PRICES, min_pressure=20, objectives="resilience,todini", loads=loads)
        for loads in ([], [Load("burst", closed="P1")])
    )
    assert_allclose(with_burst.evaluate(plain.xu)[0], plain.evaluate(plain.xu)[0], rtol=1e-5)


def test_a_pipe_that_is_to_go_has_its_limits_today(build):
    problem = build(LINE, decisions=[Pipes("P1", "none")], max_velocity=0.2)
    assert problem.as_built().violations[0].where == "pipe P1"


def test_a_pump_of_constant_power_does_not_give_any_head(build):
    text = text_of(
        junctions="A 0 5, Out 0 0, Well 0 -1",
        reservoirs="R 50",
        pipes="P1 R A 500 150 130, P2 Out Well 50 150 130, P3 Out A 500 150 130",
        pumps="U R Out POWER 5",
    )
    problem = build(text, PRICES, min_pressure=20, decisions=[Pipes("P3", ["none", "size"])])
    assert violation(problem, [0]) > 0 == violation(problem, [6])
    assert "Pump U faces a head of" in problem.design([0]).faults[0]


def test_a_rule_that_has_only_just_acted_or_is_about_to(build):
    text = two_sources(rules=rule("SYSTEM DEMAND > 15", otherwise="OPEN"))
    just, later = (build(text, min_pressure=20, duration=0, at=at) for at in ("peak", "18:30:00"))
    assert "only just changed" in said(just.as_built())["unknown_state"]
    assert not later.as_built().cautions
    fire = Load("fire", fire_flow={"B": 12})
    design = build(text, min_pressure=20, loads=[fire]).as_built()
    assert "of load fire is taken at the very start" in said(design)["unknown_state"]


def test_a_well_that_rests_moves_the_sources_peak(build):
    text = LINE.replace("A 0 2", "A 0 20 Day").replace("C 0 0", "C 0 -15 Well")
    for well, is_moved in (("1 1 0", True), ("1 1 1", False)):
        patterns = f"[PATTERNS]\nDay 0.5 1 0.95\nWell {well}\n"
        cautions = said(build(text + patterns, min_pressure=20, at="peak").as_built())
        assert "supply most at 2:00" in cautions["off_peak"] if is_moved else not cautions


def test_a_new_pump_at_the_old_speed_is_said(build):
    text = text_of(junctions="J 0 9", reservoirs="R 0", pumps="U R J POWER 9 SPEED 0.8")
    options = [{"cost": 1, "power": 4}, {"cost": 2, "power": 20, "speed": 0.8}]
    problem = build(text, decisions=[Pumps("U", options)], min_pressure=1)
    assert ["pump_speed" in said(problem.design([x])) for x in (0, 1)] == [True, False]


def test_an_exempt_hydrant_is_said(build):
    with pytest.warns(InputWarning, match="exempt also frees hydrant B"):
        build(LINE, min_pressure=20, exempt="B", loads=[Load("f", fire_flow={"B": 9})])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("B 0 2", "B nan 2", "line 3: nan is not a number"),
        ("B 500", "B 1e400", "line 9: 1e400 is not"),
        ("R 50", "R -Inf", "line 6: -Inf is not"),
        ("C 50 150 130", "C 50 150 0", "line 10: pipe 'P3' has a roughness of 0"),
    ],
)
def test_numbers_that_mean_nothing_are_refused(build, old, new, message):
    with pytest.raises(InputError, match=message):
        build(LINE.replace(old, new), min_pressure=20)


def test_an_id_may_look_like_such_a_number(build):
    text = LINE.replace("B ", "INF ").replace("C ", "nan ")
    assert build(text, min_pressure=20).as_built().feasible


def test_export_does_not_replace_its_own_result(write, tmp_path):
    prices, out = write("p.csv", "diameter (mm),cost per m\n100,38\n"), tmp_path / "r"
    main(f"solve {write('a.inp', LINE)} --catalog {prices} --min-pressure 9 --out {out}".split())
    assert main(f"export {out} --out {out}/result.json --overwrite".split()) == 2
    assert main(["check", str(out)]) == 0
