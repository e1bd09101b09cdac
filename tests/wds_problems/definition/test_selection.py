"""Selecting pipes and hydrants by their properties."""

import json
import re

import pytest
from small_networks import SIZES, text_of

from wds_problems import InputError, Load, NetworkDesign, Pipes
from wds_problems.cli import main
from wds_problems.definition.selection import Selector
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.reader import read_network

METRIC = text_of(
    junctions="A 0 0, B 0 2, C 0 2, D 0 2, In 0 0",
    reservoirs="R 50",
    pipes="Trunk R A 1000 304.8 130, Six A B 30.48 152.4 85, Old B C 400 100 70, "
    "Shut A C 500 400 140 0 Closed, Spur C In 20 80 120",
    valves="V In D 500 TCV 1",
    tags="LINK Old iron, LINK Trunk iron",
)
US = METRIC.replace("Units LPS", "Units GPM").replace("152.4", "6").replace("304.8", "12")


def selected(selector, element="pipe", text=METRIC):
    network = read_network(InpFile.from_text(text, "a.inp"))
    return " ".join(Selector(network, element).select_ids([selector], "select"))


@pytest.mark.parametrize(
    ("selector", "expected"),
    [
        ("diameter<=152.4", "Six Old Spur"),
        ("diameter <= 6 in", "Six Old Spur"),
        ("diameter<6in", "Old Spur"),
        ("Diameter = 6 inches", "Six"),
        ('diameter > 6"', "Trunk Shut"),
        ("diameter ≥ 1 ft", "Trunk Shut"),
        ("diameter != 0.1 m", "Trunk Six Shut Spur"),
        ("length>400", "Trunk Shut"),
        ("length == 100 ft", "Six"),
        ("roughness<90", "Six Old"),
        ("tag:iron & diameter<200", "Old"),
        ("length>20 and length<0.5 km AND S*", "Six"),
    ],
)
def test_pipes(selector, expected):
    assert selected(selector) == expected


def test_a_bare_number_is_in_the_file_s_unit():
    assert selected("diameter<=6", text=US) == selected("diameter<=152.4 mm", text=US) == "Six"
    assert selected("length=400", text=US) == selected("length=121.92 m", text=US) == "Old"
    rough = US.replace("Units GPM", "Units GPM\nHeadloss D-W")
    assert selected("roughness=70", text=rough) == selected("roughness=21.336mm", text=rough)


def test_a_main_is_the_widest_open_pipe():
    assert selected("main>=6 in", "junction") == "A B"
    assert selected("has:demand and main>=6 in", "junction") == "B"
    assert selected("main<150", "junction") == "C In"  # only a valve meets D
    assert selected("diameter>=400", "link") == "Shut"


def test_an_id_a_tag_or_a_pattern_wins():
    text = METRIC.replace("Six", "length>9").replace("Spur", "A&B").replace("iron", "d<8")
    assert selected("length>9", text=text) == selected("length>?", text=text) == "length>9"
    assert selected("A&B", text=text) == "A&B"
    assert selected("tag:d<8 and length<500", text=text) == "Old"


@pytest.mark.parametrize(
    ("selector", "element", "message"),
    [
        ("diameter<=6", "pipe", "the diameter runs from 80 to 400 mm. Check the value and its"),
        ("tag:iron and length<9", "pipe", "Among 'tag:iron', the length runs from 400 to 1000 m"),
        ("tag:iron and S*", "pipe", "list them apart"),
        ("tag:irn and length>9", "pipe", "Did you mean 'tag:iron'?"),
        ("diamter<6", "pipe", "names no property. Did you mean 'diameter'?"),
        ("main>8", "pipe", "selects junctions, but pipes are wanted here"),
        ("diameter>8", "junction", "Select junctions by main"),
        ("diameter>8", "valve", "Select valves by an id"),
        ("diameter>8 psi", "pipe", "one of the units mm, cm"),
        ("diameter>", "pipe", "Give a number"),
        ("roughness>8 mm", "pipe", "needs a bare number"),
        ("6<diameter<8", "pipe", "Join two for a range"),
        ("diameter=<8", "pipe", "cannot be read"),
        ("length<8 or length>90", "pipe", "list them apart"),
        ("length>8 and", "pipe", "has an empty part"),
    ],
)
def test_refusals(selector, element, message):
    with pytest.raises(InputError, match=f"^select: .*{re.escape(message)}"):
        selected(selector, element)


def test_wherever_a_selector_is_taken(write):
    def problem(pipes, slow, hydrants, exempt, closed):
        return NetworkDesign.from_inp(
            write("a.inp", METRIC),
            SIZES,
            decisions=[Pipes(pipes, ["leave", "duplicate"])],
            loads=[
                Load("fire", fire_flow=dict.fromkeys(hydrants, 5), each=True),
                Load("out", closed=closed, each=True),
            ],
            min_pressure=10,
            max_velocity=dict.fromkeys(slow, 1),
            exempt=exempt,
        )

    by_id = problem(["Six", "Old"], ["Old"], "AB", "C", ["Old", "Old_dup"])
    by_property = problem("roughness<90", ["length=400"], ["main>150"], "main=100", "diameter=100")
    (F, G), (same_F, same_G) = (each.evaluate(each.xu) for each in (by_id, by_property))
    assert same_F == F and sorted(G) == sorted(same_G)
    # The duplicate is 300 mm, but has the limit of the 100 mm pipe that it lies beside.
    margins = problem("Old", ["diameter=100"], "A", "C", "Six").design([7]).margins
    limited = {each.where for each in margins if each.limit == "max_velocity"}
    assert limited == {"pipe Old", "pipe Old_dup"}


def test_on_the_command_line(write, tmp_path, capsys):
    network = str(write("a.inp", METRIC))
    prices = str(write("p.csv", "diameter (mm),cost per m\n100,30\n200,75"))
    out = tmp_path / "out"
    solve = ["solve", network, "--catalog", prices, "--min-pressure", "10", "--no-stress-test"]
    flags = ["--select", "roughness<80,Spur", "--select", "Six", "--actions", "leave,replace"]
    flags += ["--fire-flow", "5", "--fire-pressure", "9", "--hydrants", "has:demand & main>=100"]
    assert main([*solve, *flags, "--workers", "1", "--out", str(out)]) == 0
    rows = [line.split(",")[1:3] for line in (out / "design.csv").read_text().splitlines()[1:]]
    assert rows == [["Old", "leave"], ["Spur", "leave"], ["Six", "leave"]]
    assert json.loads((out / "result.json").read_text())["loads"]["fire"].startswith("2 cases")
    assert main(["check", str(out)]) == 0
    project = str(write("p.toml", 'network = "a.inp"'))
    for words, message in (
        ([*solve, "--hydrants", "B"], "Give that and --fire-pressure"),
        ([*solve, "--actions", "clean"], "a project states it"),
        (["solve", project, "--select", "Six"], "under [[pipes]]"),
        (["solve", "hanoi", "--actions", "leave"], "under [[pipes]]"),
    ):
        assert main(words) == 2
        assert message in capsys.readouterr().err
