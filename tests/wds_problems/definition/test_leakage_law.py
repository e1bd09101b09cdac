"""A law of leakage as emitters, against plain EPANET and hand-worked values."""

import numpy as np
import pytest
from plain_epanet import DEMAND, PRESSURE, simulate
from pydantic import ValidationError

from wds_problems import InputError
from wds_problems.definition.leakage import Leakage, leakage_in_words, leaky_network
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.reader import read_network

# Its pattern changes between hydraulic steps, so that they differ in length.
TOWN = """[JUNCTIONS]
A 10 10 day
B 20 20 day
C 15 -2
[RESERVOIRS]
R 80
[PIPES]
RA R A 1000 {bore} 120
AB A B 600 {bore} 120
BC B C 400 {bore} 120
AC A C 900 {bore} 120 0 Closed
[PATTERNS]
day 0.5 2.0 1.0
[TIMES]
Duration 4:00
Hydraulic Timestep 1:00
Pattern Timestep 1:30
[OPTIONS]
Units {units}
Demand Multiplier 1.2
{options}
[END]
"""
HOURS = 4
MEAN_DEMAND = 1.2 * 30 * (0.5 * 1.5 + 2.0 * 1.5 + 1.0 * 1) / HOURS
LENGTHS = {"A": 1000 + 300, "B": 300 + 200, "C": 200}
UNITS = [
    {},
    {"units": "GPM", "bore": 3},
    {"options": "Pressure kPa\nEmitter Exponent 0.5"},
    {"options": "Specific Gravity 1.3"},
]


def town(units="LPS", bore=250, options=""):
    return TOWN.format(units=units, bore=bore, options=options)


@pytest.fixture
def read(write):
    return lambda text: read_network(InpFile.read(write("town.inp", text)))


@pytest.fixture
def in_epanet(tmp_path):
    def run(network, hours=HOURS):
        path = tmp_path / "plain.inp"
        path.write_bytes(network.inp.to_bytes())
        return simulate(path, hours)

    return run


def mean_drawn(steps):
    drawn = [sum(step.node[name][DEMAND] for name in LENGTHS) for step in steps]
    return np.average(drawn[:-1], weights=np.diff([step.time for step in steps]))


@pytest.mark.parametrize("form", UNITS)
def test_epanet_finds_the_law_in_the_files_units(read, in_epanet, form):
    network = read(town(**form))
    leaky = leaky_network(network, Leakage(coefficient=1e-5, exponent=1.1), 0)
    [tight], [step] = in_epanet(network, 0), in_epanet(leaky, 0)
    for name, length in LENGTHS.items():
        lost = step.node[name][DEMAND] - tight.node[name][DEMAND]
        assert lost == pytest.approx(1e-5 * length * step.node[name][PRESSURE] ** 1.1, rel=1e-3)


@pytest.mark.parametrize(
    ("form", "today", "wanted"),
    [
        *((form, "20%", 0.2 * MEAN_DEMAND) for form in UNITS),
        ({}, 12, 12),
        ({}, 120, 120),  # it takes most of the pressure
        ({}, "36 m3/h", 10),
        (UNITS[1], "1 L/s", 15.8503),
    ],
)
def test_epanet_finds_todays_leakage(read, in_epanet, form, today, wanted):
    network = read(town(**form))
    leaky = leaky_network(network, Leakage(today), HOURS * 3600)
    lost = mean_drawn(in_epanet(leaky)) - mean_drawn(in_epanet(network))
    assert lost == pytest.approx(wanted, rel=1e-3)
    emitters = dict(words for _, words in leaky.inp.rows("EMITTERS"))
    coefficient = float(emitters["C"]) / LENGTHS["C"]
    assert coefficient == pytest.approx(float(f"{coefficient:.4g}"), rel=1e-10)


def test_a_junction_without_pressure_leaks_nothing(read):
    # In such wide pipes every head is 80, and C stands above that.
    network = read(town(bore=3000).replace("C 15", "C 95"))
    leakage = Leakage(12.1, exponent=1)  # 1e-4 * (1300 * 70 + 500 * 60)
    assert leakage_in_words(leakage, leaky_network(network, leakage, 0)) == (
        "Leakage of 3 pipes, on top of the demands, is 0.0001 × length (m) × pressure (m)^1 in "
        "LPS, by which the network as built loses 12.1 LPS on average."
    )


def test_only_the_selected_pipes_leak(read):
    leakage = Leakage(coefficient=0.001, select="A*")
    leaky = leaky_network(read(town(**UNITS[1])), leakage, 0)
    assert [words for _, words in leaky.inp.rows("EMITTERS")] == [["A", "0.3"], ["B", "0.3"]]
    assert leakage_in_words(leakage, leaky).endswith(
        "1 pipe, on top of the demands, is 0.001 × length (ft) × pressure (psi)^1.15 in GPM."
    )


@pytest.mark.parametrize(
    "text",
    ["[EMITTERS]\n" + town(), town().replace("[PATTERNS]", "[EMITTERS]\nA 0\n[PATTERNS]")],
)
def test_a_section_that_passes_nothing_is_no_obstacle(read, text):
    leaky = leaky_network(read(text), Leakage(coefficient=1e-4, exponent=1), 0)
    assert leaky.emitter == pytest.approx([0.13e-3, 0.05e-3, 0.02e-3], rel=1e-4)


def test_without_a_law_the_network_is_the_same(read):
    network = read(town())
    assert leaky_network(network, None, 0) is network


@pytest.mark.parametrize(
    ("text", "leakage", "said"),
    [
        (town().replace("[END]", "[EMITTERS]\nA 1"), Leakage("20%"), "leave the law out"),
        (town(), Leakage(5000), "cannot be made to lose 5000 LPS"),
        (town(), Leakage("-5%"), "above 0"),
        (town(), Leakage("12 buckets"), "cannot read"),
        (town(), Leakage("20%", select="AC"), "none of these pipes is open"),
        (town().replace("R 80", "R 5"), Leakage(1), "no pressure"),
        (town().replace("0.5 2.0 1.0", "0"), Leakage("20%"), "no demand"),
        (town(options="Trials 1\nUnbalanced Stop"), Leakage("20%"), "does not balance"),
    ],
    ids=range(8),
)
def test_refusals(read, text, leakage, said):
    with pytest.raises(InputError, match=said):
        leaky_network(read(text), leakage, HOURS * 3600)


@pytest.mark.parametrize(
    "stated", [{}, {"today": 1, "coefficient": 1}, {"today": True}, {"today": 1, "exponent": 115}]
)
def test_a_law_that_makes_no_sense(stated):
    with pytest.raises(ValidationError, match="give "):
        Leakage(**stated)
