"""More demand than the file has: for the whole study, or as a margin."""

import pytest
from small_networks import cheapest, friction, text_of
from support import run_in_epanet

from wds_problems import InputError, InputWarning, Load, NetworkDesign
from wds_problems.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")


def line(**more):
    sections = {"junctions": "A 10 10", "reservoirs": "R 50", "pipes": "Main R A 500 150 130"}
    return text_of(**sections | more)


@pytest.mark.parametrize(
    ("more", "litres"),
    [
        ({}, 13),
        ({"options": "Demand Multiplier 2"}, 26),
        ({"options": "Demand Model DDA"}, 13),
        ({"demands": "MULTIPLY 2"}, 26),
        ({"demands": "A 10, A -4, A 5"}, 15.5),
        ({"junctions": "A 10 10, W 10 -4", "pipes": "Main R A 500 150 130, P W A 1 150 130"}, 9),
    ],
)
def test_growth_scales_the_demands_but_no_well_and_the_file_carries_it(
    build, tmp_path, more, litres
):
    design = build(line(**more), min_pressure=20, growth=1.3).as_built()
    assert design.pressures["A"] == pytest.approx(40 - friction(litres, 150, 500), abs=0.005)
    design.write_inp(tmp_path / "design.inp")
    assert run_in_epanet(tmp_path / "design.inp", [], ["Main"])[1][0, 0] == pytest.approx(litres)
    assert not design.written.difference and "1.3 times" in str(design)


def test_growth_reaches_the_loads_but_not_their_fires(build):
    loads = [Load("hot", multiplier=2, fire_flow={"A": 5}), Load("works", demands={"A": 20})]
    design = build(line(), min_pressure=1, growth=1.5, loads=loads).as_built()
    flows = [design.steps(name).flow["Main"][0] for name in ("base", "hot", "works")]
    assert flows == pytest.approx([15, 35, 30])


@pytest.mark.parametrize("margin", ["10%", "10 %", 0.1, "0.1"])
def test_a_margin_holds_in_every_load(build, margin):
    fire = Load("fire", fire_flow={"A": 5}, each=True, min_pressure=40 - friction(15.5, 150, 500))
    study = {"min_pressure": 20, "loads": [fire]}
    assert cheapest(build(line(), **study)).diameters["Main"] == 150
    design = cheapest(build(line(), demand_margin=margin, **study))
    assert design.diameters["Main"] == 200
    assert design.steps("fire +10%: A").flow["Main"][0] == pytest.approx(16)


def test_the_limits_hold_at_the_stated_demand_too(build):
    most = 40 - friction(10.5, 150, 500)
    design = build(line(), max_pressure=most, demand_margin="10%").as_built()
    assert [each.load for each in design.violations] == ["base"]


def test_a_margin_keeps_the_period_and_the_hour(build):
    text = line(junctions="A 10 10 Day", patterns="Day 1 2 1", times="Duration 2")
    design = build(text, min_pressure=20, demand_margin="5%").as_built()
    assert design.steps("base +5%").flow["Main"] == pytest.approx([10.5, 21, 10.5])
    design = build(text, min_pressure=20, demand_margin="5%", duration=0, at="peak").as_built()
    assert design.steps("base +5%").flow["Main"] == pytest.approx([21])


@pytest.mark.parametrize(
    "study",
    [
        *({"growth": each} for each in (0, -1, "30%", True, float("nan"))),
        *({"demand_margin": each} for each in (5, "5", -0.1, "much", True, "5 m")),
    ],
    ids=str,
)
def test_a_doubtful_value_is_refused(write, study):
    with pytest.raises(InputError, match=f"{next(iter(study))} must be .* such as"):
        NetworkDesign.from_inp(write("a.inp", line()), min_pressure=20, **study)


@pytest.mark.parametrize("growth", [0.3, 30])
def test_a_growth_that_looks_like_a_share_gets_a_warning(write, growth):
    with pytest.warns(InputWarning, match="For 30% more, write 1.3"):
        NetworkDesign.from_inp(write("a.inp", line()), min_pressure=20, growth=growth)


def test_a_growth_in_quotes_is_read(write):
    problem = NetworkDesign.from_inp(write("a.inp", line()), min_pressure=20, growth="1.3")
    assert problem.definition.growth == 1.3


def test_a_percentage_is_no_growth(capsys):
    with pytest.raises(SystemExit):
        main(["check", "a.inp", "--growth", "30%"])
    assert "such as 1.3 for 30% more" in capsys.readouterr().err


def test_the_command_and_a_project(write, tmp_path):
    network = write("a.inp", line())
    least = 40 - friction(13.5, 150, 500)
    check = ["check", str(network), "--min-pressure", str(least)]
    assert main([*check, "--growth", "1.3", "--out", str(tmp_path / "out")]) == 0
    assert main(["check", str(tmp_path / "out")]) == 0
    assert main([*check, "--growth", "1.3", "--demand-margin", "5%"]) == 1
    assert network.read_text() == line()
    text = (
        f'network = "a.inp"\ngrowth = 1.3\ndemand_margin = "5%"\n[limits]\nmin_pressure = {least}'
    )
    assert main(["check", str(write("a.toml", text))]) == 1
    assert main(["check", str(tmp_path / "a.toml"), "--demand-margin", "2%"]) == 0
