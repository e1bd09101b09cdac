"""`wds-design prices`, and the price lists of stored runs. The lists are model-written."""

import pytest
from support import LOOP

from wds_problems import InputWarning, NetworkDesign
from wds_problems.cli import main
from wds_problems.formats.inp import InpFile
from wds_problems.formats.price_lists.catalog import examine_price_list
from wds_problems.hydraulics.epanet.reader import read_network

SUPPLIER = """PE100 pipe, price per 6 m
Name;OD (mm);SDR;Pressure (m);Price;C;Weight
=cmd();110;11;160;120;140;3,1
Plain, per 100 m;220;11;160;1000;150;12,4
Large;330;11;160;POA;150;28
"""


def test_each_value_has_its_cell_and_the_rest_is_listed(write, capsys):
    assert main(["prices", str(write("p.csv", SUPPLIER))]) == 0
    out, err = capsys.readouterr()
    row = "90 [B3 C3] 20 [E3 A1] SDR 11 160 m head [C3 D3] 160.0 140 [F3] =cmd() [A3]"
    assert row in " ".join(out.split())
    assert "G3 '3,1'" in out
    assert "for want of a price:\n  A5 'Large', B5 '330'" in out
    assert "line 5" in err


@pytest.mark.parametrize("units", ["LPS", "GPM"])
def test_the_plain_form_reads_back_alike(write, tmp_path, units):
    network = write("a.inp", LOOP.replace("LPS", units))
    source = write("p.csv", SUPPLIER.replace("1000", "8000"))
    out = tmp_path / "clean.csv"
    assert main(["prices", str(source), "--network", str(network), "--out", str(out)]) == 0
    assert ",'=cmd()," in out.read_text()
    pipework = read_network(InpFile.read(network)).pipework
    first, again = (examine_price_list(path, pipework) for path in (source, out))
    assert (len(again.catalog), again.warnings) == (2, [])
    assert [(size, vars(size)) for size in again.catalog] == [
        (size, vars(size)) for size in first.catalog
    ]


def test_no_file_is_overwritten_unasked(write, capsys):
    source = str(write("p.csv", SUPPLIER))
    other = write("other.csv", "mine")
    assert main(["prices", source, "--out", source, "--overwrite"]) == 2
    assert main(["prices", source, "--out", str(other)]) == 2
    assert (other.read_text(), other.with_name("p.csv").read_text()) == ("mine", SUPPLIER)


def test_a_refused_list_is_shown_as_far_as_it_goes(write, capsys):
    source = str(write("p.csv", "DN,Price\n100,20\n\nOD,Price\n160,40\n"))
    assert main(["prices", source]) == 2
    out, err = capsys.readouterr()
    assert "100 [A2]" in out
    assert "line 5: 'OD' is an outside diameter" in err
    assert main(["prices", source, "--diameter-column", "1"]) == 0


def test_the_indices_of_an_earlier_run_keep_their_pipes(write):
    network = write("a.inp", LOOP)
    prices = write("p.csv", "DN,Price\n300,20\n325,0\n350,40\n")
    with pytest.warns(InputWarning, match="earlier release"):
        earlier = NetworkDesign.from_inp(network, prices, min_pressure=1, rules=3)
    with pytest.warns(InputWarning, match="price of 0"):
        today = NetworkDesign.from_inp(network, prices, min_pressure=1)
    assert (earlier.xu[0], today.xu[0]) == (2, 1)


def test_carbon_is_shown_and_written(write, tmp_path, capsys):
    source = write("p.csv", "DN,Price per m,tCO2e/100 m\n100,20,1.5\n150,40,2.5\n")
    out = tmp_path / "clean.csv"
    assert main(["prices", str(source), "--out", str(out)]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "kg CO2-e per m 100 [A2] 20 [B2] 15 [C2]" in shown
    assert "Every cell is used." in shown
    assert main(["prices", str(out)]) == 0
    assert "25 [E3]" in capsys.readouterr().out
