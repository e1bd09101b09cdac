"""Networks, catalogues and projects, as people save them."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import LOOP, PRICES, SHARED, TOWN, loop_with, run_in_epanet

from wds_problems import InputError, InputWarning, NetworkDesign
from wds_problems.formats.inp import InpFile
from wds_problems.formats.price_lists.catalog import read_catalog
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.epanet.toolkit import wntr_folder

REAL_FILES = [
    *sorted(SHARED.glob("networks/*.inp")),
    *sorted(SHARED.glob("field/*.[iI][nN][pP]")),
    *sorted(wntr_folder().glob("library/networks/*.inp")),
]
quiet = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("path", REAL_FILES, ids=lambda path: path.name)
def test_real_files_load_and_their_designs_open(path, tmp_path):
    catalog = {"diameter (mm)": [300, 900], "cost": [1, 2]}
    problem = NetworkDesign.from_inp(path, catalog, min_pressure=1, duration=0)
    design = problem.design(problem.xu)
    design.write_inp(tmp_path / "design.inp")
    again = NetworkDesign.from_inp(tmp_path / "design.inp", catalog, min_pressure=1, duration=0)
    assert design.solved
    assert again.design(problem.xu).pressures == pytest.approx(design.pressures, abs=0.01)


@quiet
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (LOOP, "utf-8-sig"),
        (LOOP, "utf-16"),
        (LOOP, "utf-16-le"),
        (LOOP.replace("brewery", "café €"), "cp1252"),
        (LOOP.replace("\n", "\r"), "ascii"),
        (LOOP.replace("  ", "\xa0"), "utf-8"),
        (LOOP + "\0" * 99, "ascii"),
        (LOOP.replace("[PIPES]", "[pipe]").replace("Units LPS", "units si"), "ascii"),
        (LOOP.replace("the trunk", "long " * 400), "ascii"),
        (
            loop_with(
                "GHOST 1 1\n[LEAKAGE]\nP1 0 0.0\n[OPTIONS]\nBACKFLOW ALLOWED YES\nPattern nil"
            ),
            "ascii",
        ),
        (LOOP.replace("[RESERVOIRS]", "[TANKS]"), "ascii"),
    ],
)
def test_networks_as_saved(write, tmp_path, text, encoding):
    path = write("résumé.inp", text, encoding)
    before = path.read_bytes()
    design = NetworkDesign.from_inp(path, PRICES, min_pressure=20).design([3, 2, 2, 1, 1])
    design.write_inp(tmp_path / "out.inp")
    expected = run_in_epanet(write("plain.inp", LOOP), "D")[0]
    assert_allclose(design.pressures["D"], expected, atol=0.002)
    assert_allclose(run_in_epanet(tmp_path / "out.inp", "D")[0], expected, atol=0.002)
    assert path.read_bytes() == before


def test_ignored_lines_are_announced(write):
    with pytest.warns(InputWarning, match="undefined nodes.*line 24"):
        InpFile.read(write("a.inp", loop_with("GHOST 1 1")))


def test_the_files_own_output_options_write_nothing(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = loop_with("[OPTIONS]\nHydraulics SAVE kept.txt\n[REPORT]\nFile kept.txt")
    write("kept.txt", "mine")
    NetworkDesign.from_inp(write("a.inp", text), PRICES, min_pressure=20)
    assert (tmp_path / "kept.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (loop_with("[TIMES]\nDuration 0:00:00:00"), "line 25: the time 0:00:00:00"),
        (loop_with("[LEAKAGE]\nP1 1.5 0"), "line 25: .*leakage"),
        (loop_with("[VALVES]\nV A B 100 PCV 50"), "PCV"),
        (loop_with("[PIPS]"), "line 24: .*Did you mean 'PIPES'"),
        (LOOP.replace("C  D", "C  Z"), "line 15: .*undefined node"),
        (LOOP.replace("800", "800,5"), "line 11: .*800,5"),
        (LOOP.replace(" D  11", " E 1 1\n D  11"), "unconnected node"),
        ("Diameter,Cost", "no .JUNCTIONS"),
        ("[JUNCTIONS]\nA 1\n[PIPES]\n" + "p\n" * 200_001, "limit is 200,000"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_networks(write, text, message):
    with pytest.raises(InputError, match=message):
        read_network(InpFile.read(write("a.inp", text)))


@pytest.fixture(scope="module")
def network():
    return read_network(InpFile.from_text(LOOP, "loop")).pipework


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("diameter,cost\n152.4,1234.5\n101.6,20\n", "utf-8-sig"),
        (
            "Price list 2024\n\nDIAMETER (MM);Preis €/m\n101,6;20,00 €\n152,4;1.234,50 €\n;\n",
            "cp1252",
        ),
        ("ID\tMater.\tDiam.\tCost\n1\tPVC\t101,6\t20\n2\tPVC\t152,4\t1 234,5\n", "utf-16"),
        ('Size [in],"Unit cost, $"\r\n4,$20\r\n6,"$1,234.50"\r\nPrices exclude tax\r\n', "ascii"),
        ("sep=;\nDN;Inner diameter;Cost ($/ft)\n100;101.6;6.096\n150;152.4;376.2756\n", "ascii"),
        ('Diameter,Cost\n4",USD 20\n6",USD 1234.5\n', "ascii"),
        ("Pipe sizes,prices\nPrice (in EUR),Diameter in mm\n20,101.6\n1234.5,152.4", "ascii"),
        ("diameter_in,cost_per_100m\n4,2000\n6,123450\n", "ascii"),
        ("Kind,Diameter,Cost\n# old\nPE,101.6,20\nPE,152.4,1234.5\nTotal,254,1254.5", "ascii"),
        ("Outside diameter,I.D. (in),$ cost/L.F.\n110,4,6.096\n160,6,376.2756", "ascii"),
        ("Diameter,Cost\ncm,EUR/m\n10.16,20\n15.24,1234.5\n", "ascii"),
        ("diameter (m)  cost\n0.1016   20\n0.1524   1.2345E3\n", "ascii"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*out of line with its neighbour")
def test_catalogues_as_saved(write, network, text, encoding):
    sizes = read_catalog(write("p.csv", text, encoding), network)
    assert_allclose([size[:2] for size in sizes], [(101.6, 20), (152.4, 1234.5)])


def test_catalogues_in_memory(network):
    columns = {"Diameter": [200, 100], "Cost": [9, 5], "Roughness": [140, 130]}
    assert read_catalog(pd.DataFrame(columns), network) == [(100, 5, 130), (200, 9, 140)]
    assert read_catalog({200: 9, np.int64(100): 5}, network) == [(100, 5, None), (200, 9, None)]


def test_the_balerma_price_list(networks, network):
    sizes = read_catalog(SHARED / "field" / "balerma_prices.txt", network)
    assert (len(sizes), sizes[1], sizes[-1]) == (10, (126.6, 9.1, None), (581.8, 215.85, None))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("diameter;cost\n100;1,234\n", "line 2: .*decimal mark or a thousands"),
        ("diameter;cost\n100;1.234\n", "line 2: .*decimal mark or a thousands"),
        ("diameter,cost\n100,12,5\n", "line 2: more cells"),
        ("diameter,cost\n100,ask\n150,\n", "no pipe with a price.*line 2 .*'100 ask'"),
        ("diameter,cost\n100,5k\n", "line 2: the cost is '5k'"),
        ("diameter,cost\n#REF!,5\n100,6", "line 2: the diameter is '#REF!'"),
        ("diameter\tcost\n100\t950\n200\t1.200", "line 3: .*decimal mark or a thousands"),
        ("diameter,cost per kg\n100,5", "unknown unit"),
        ("diameter,cost\n100,-5\n", "line 2"),
        ("diameter,cost\n100,5\n100,6\n", "line 3: .*two prices"),
        ("diameter,cost,price\n100,5,6\n", "could each be the cost"),
        ("diameter,cost\n4,5\n12,9\n", "wrong unit"),
        ("diameter,cost\n0.1,5\n0.3,9\n", "wrong unit"),
        ("diameter (cubits),cost\n100,5\n", "unknown unit"),
        ("diameter,cost,roughness\n100,5,0.1\n", "Hazen-Williams"),
        ("100,5\n150,9\n", "no header row"),
        ("diameter,cost\n", "no rows"),
    ],
)
def test_bad_catalogues(write, network, text, message):
    with pytest.raises(InputError, match=message):
        read_catalog(write("p.csv", text), network)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("clean_cost", "clean_cots", r"pipes\[1\].clean_cots.*Did you mean 'clean_cost'"),
        ("[energy]", "[enrgy]", "Did you mean 'energy'"),
        ('"clean"', '"scrub"', "'scrub'"),
        ("format_version = 1", "format_version = 2", "upgrade"),
        ('"town.inp"', '"absent.inp"', "Cannot read .*absent.inp"),
        ("tag:old", "tag:olde", "Did you mean 'tag:old'"),
        ("cost = 9000, ", "", r"pumps\[1\].options\[2\].cost' is missing"),
        ("days = 3650", "days =", "line 15"),
        ("[limits]", "", "belongs under"),
    ],
)
def test_bad_projects(tmp_path, old, new, message):
    path = shutil.copytree(TOWN, tmp_path / "town") / "project.toml"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"project.toml.*{message}"):
        NetworkDesign.from_project(path)
