"""A price list's column of embodied carbon. A bar stands for the end of a line."""

import pandas as pd
import pytest
from test_tables import METRIC

from wds_problems.formats.price_lists.catalog import examine_price_list, read_catalog
from wds_problems.formats.price_lists.plain_form import write_plain_form
from wds_problems.units import Units

AMERICAN = METRIC._replace(units=Units("GPM"))
PLAIN = [(100, 20), (150, 40)]


@pytest.fixture
def examine(write):
    def read(text, network=METRIC, **stated):
        path = write("p.csv", text.replace("|", "\n"))
        found = examine_price_list({"file": path, **stated}, network)
        assert found.refusal is None
        return found

    return read


def figures(found):
    return [size[:2] for size in found.catalog]


def carbons(found):
    return [size.carbon for size in found.catalog]


@pytest.mark.parametrize(
    ("header", "kilograms_a_metre"),
    [
        *((header, 1) for header in ["carbon", "CO2", "CO2e", "GHG", "emissions", "GWP"]),
        ("kgCO2e/m", 1),
        ("kg CO2-e per m", 1),
        ("kg CO₂ eq/m", 1),
        ("co2e_kg_per_m", 1),
        ("GWP100 A1-A3 (kg/m)", 1),
        ("Carbon cost (kgCO2e/m)", 1),
        ("Emission rate (kg/m)", 1),
        ("Empreinte carbone (kgéqCO2/ml)", 1),
        ("Product carbon footprint", 1),
        ("embodied carbon (tCO2e/km)", 1),
        ("tCO2e/m", 1000),
        ("gCO2e/m", 0.001),
        ("kg CO2e per 100 m", 0.01),
        ("kg CO2e per 6 m length", 1 / 6),
        ("lb CO2/ft", 1.488164),
    ],
)
def test_a_header_gives_the_unit(examine, header, kilograms_a_metre):
    # The figures could pass for bores, and the column stands before the price.
    found = examine(f"Diameter (mm),{header},Price per m|100,90,20|150,140,40")
    assert figures(found) == PLAIN
    assert carbons(found) == pytest.approx([90 * kilograms_a_metre, 140 * kilograms_a_metre])
    assert not found.warnings and not found.ledger.ignored()


@pytest.mark.parametrize(
    "text",
    [
        "DN,Length (m),Price per m,kg CO2e per stick|100,6,20,30|150,12,40,108",
        "DN,Length (m),Price per m,kg CO2e per bar|100,6,20,30|150,12,40,108",
        "DN,Price per 6 m,CO2e per pipe|100,120,30|150,240,54",
        "DN,Price per m,Weight (kg/m),kgCO2e/kg|100,20,2,2.5|150,40,3,3",
        "DN,CO2 (kg/m),Weight (kg/m),Rate (Rs/kg)|100,5,10,2|150,9,16,2.5",
        "DN,Price,Embodied carbon|mm,€/m,kg/m|100,20,5|150,40,9",
        "DN;Preis €/m;CO2 kg/m|100;20,00;5,000|150;40,00;9,000",
        "Diameter (mm),100,150|Price per m,20,40|kgCO2e/m,5,9",
    ],
)
def test_layouts(examine, text):
    found = examine(text)
    assert figures(found) == PLAIN
    assert carbons(found) == pytest.approx([5, 9])
    assert not found.warnings
    assert not any(size.pressure_class for size in found.catalog)


def test_each_class_of_a_matrix_has_its_own(examine):
    found = examine("DN,PN10,PN16,kgCO2e/m PN10,kgCO2e/m PN16|100,20,25,5,6|150,40,50,9,11")
    assert [(size.unit_cost, size.carbon) for size in found.catalog] == [
        (20, 5), (25, 6), (40, 9), (50, 11),
    ]  # fmt: skip


def test_it_is_for_the_networks_length(examine):
    stated = examine("Diameter (in),Price per ft,kgCO2e/m|4,20,10|6,40,20", AMERICAN)
    assert carbons(stated) == pytest.approx([3.048, 6.096])
    assert "'kgCO2e/m' in kg per m: 3.048 to 6.096 kg CO2-e per ft." in stated.catalog.reading
    bare = examine("Diameter (in),Price per ft,Carbon|4,20,10|6,40,20", AMERICAN)
    assert carbons(bare) == [10, 20]
    assert "Carbon from 'Carbon' in kg (assumed) per ft (assumed)" in bare.catalog.reading


@pytest.mark.parametrize("form", [dict, pd.DataFrame])
def test_from_python_it_is_no_field_of_a_size(form):
    columns = {"diameter": [150, 100], "cost": [40, 20]}
    without = read_catalog(form(columns), METRIC)
    catalog = read_catalog(form(columns | {"carbon": [9, 0]}), METRIC)
    assert [size.carbon for size in catalog] == [0, 9]
    assert [size.carbon for size in without] == [None, None]
    assert catalog == without and repr(catalog) == repr(without)
    assert catalog.reading.startswith(f"{without.reading} Carbon from")


@pytest.mark.parametrize(
    ("text", "expected", "said"),
    [
        ("DN,CO2,Price per m|100,5,20|150,,40", [5, None], "B3 is blank"),
        ("DN,Price per m,CO2|100,20,-5|150,40,9", [None, 9], "C2 is -5, which is below 0"),
        ("DN,Price per m,CO2|100,20,5|150,40,9 kg per 6 m", [5, None], "C3 is '9 kg per 6 m'"),
        ("DN,100,150,200|Price per m,20,40,60|CO2,5,,9", [5, None, 9], "C3 is blank"),
        ("DN,Price per m,CO2 per stick|100,20,5|150,40,9", [None, None], "of unknown length"),
        ("DN,Price per m,kgCO2e/kg|100,20,5|150,40,9", [None, None], "unit is not understood"),
        ("DN,Price per m,kgCO2e/m3|100,20,5|150,40,9", [None, None], "unit is not understood"),
        ("DN,Price per 6 m,CO2|100,120,5|150,240,9", [5, 9], "names no length"),
        ("DN,Price per m,GWP A4,GWP total|100,20,1,5|150,40,2,9", [5, 9], "not from 'GWP A4'"),
        ("DN,Price per m,CO2|100,20,5|100,20,4|150,40,9", [5, 9], "its carbon differs"),
    ],
)
def test_doubts(examine, text, expected, said):
    found = examine(text)
    assert figures(found)[:2] == PLAIN
    assert carbons(found) == expected
    [warning] = found.warnings
    assert said in warning


@pytest.mark.parametrize(
    "text",
    [
        "DN,Carbon steel price per m|100,20|150,40",
        "DN,Carbon steel|100,20|150,40",
        "DN,Price per m incl. carbon levy|100,20|150,40",
        "DN,Carbon cost (€/m)|100,20|150,40",
        "DN,Price per m,Carbon content (%)|100,20,2|150,40,2",
    ],
)
def test_other_carbon_is_not_taken(examine, text):
    found = examine(text)
    assert figures(found) == PLAIN
    assert carbons(found) == [None, None]


def test_it_is_a_price_only_if_the_user_says_so(examine, write):
    text = "DN,Carbon per m|100,20|150,40"
    assert examine_price_list(write("q.csv", text.replace("|", "\n")), METRIC).refusal
    assert figures(examine(text, cost_column="Carbon per m")) == PLAIN


@pytest.mark.parametrize("network", [METRIC, AMERICAN])
def test_the_plain_form_keeps_it(examine, tmp_path, network):
    text = "DN (mm),Price per m,C,lb CO2/ft|100,20,130,5|150,40,130,|200,60,130,12"
    found = examine(text, network)
    write_plain_form(tmp_path / "plain.csv", found, network.units)
    again = examine_price_list(tmp_path / "plain.csv", network)
    assert again.catalog == found.catalog
    assert carbons(again) == pytest.approx(carbons(found))
    assert carbons(again).count(None) == 1
