"""Price lists and profiles are read for their meaning, or refused with the cause."""

import warnings

import openpyxl
import pytest
from numpy.testing import assert_allclose
from support import LOOP

from wds_problems import InputError, InputWarning, NetworkDesign
from wds_problems.formats.inp import InpFile
from wds_problems.formats.price_lists.catalog import read_catalog
from wds_problems.formats.profile import read_profile
from wds_problems.hydraulics.epanet.reader import read_network

METRIC = read_network(InpFile.from_text(LOOP, "loop")).pipework
DARCY = read_network(InpFile.from_text(LOOP.replace("LPS", "LPS\nHeadloss D-W"), "loop")).pipework


@pytest.fixture
def prices(write):
    def read(text, network=METRIC, **stated):
        return read_catalog({"file": write("p.csv", text.replace("|", "\n")), **stated}, network)

    with warnings.catch_warnings(action="error"):
        yield read


@pytest.mark.parametrize(
    "header",
    [
        "Price", "Unit cost", "UnitCost", "cost_eur_m", "Rate", "€/m", "Price 2024 excl. VAT",
        "Price incl. 19% VAT", "PE100 PN16 price", "Price (CLP/m)", "Price per linear metre",
        "Precio por metro lineal", "Preço unitário (R$/m)", "Prix HT (€/ml)", "Prix au mètre",
        "Listenpreis €/lfm", "Meterpreis", "Price per m (6 m lengths)", "Cost per unit length",
        "Installed cost ($/m) at 1.5 m depth", "Price/Preis", "Price 01/2025", "List price (net)",
    ],
)  # fmt: skip
def test_a_price_for_one_metre(prices, header):
    assert prices(f"Diameter;{header}|100;20") == [(100, 20, None)]


@pytest.mark.parametrize(
    ("header", "figure"),
    [
        ("Price per 5.8 m", "116"), ("Price (6 m length)", "120"), ("Price 6m", "120"),
        ("Price per pipe (12 m)", "240"), ("Preis je 100 m", "2000"), ("Precio tubo de 6 m", "120"),
        ("Preço por barra de 5,8 m", "116"), ("Prix les 100 m", "2000"), ("Cost (k€/km)", "20"),
        ("Cost (M$/km)", "0.02"), ("Cost ($'000/km)", "20"), ("Cost (x1000)", "0.02"),
        ("Kosten (T€/km)", "20"), ("Costo (miles de pesos/m)", "0.02"), ("$/LF", "6.096"),
        ("Cost per 1,000 ft", "6096"), ("Price per hundred feet", "609.6"),
        ("Price/20 ft stick", "121.92"),
    ],
)  # fmt: skip
def test_a_price_for_something_else(prices, header, figure):
    assert prices(f"Diameter;{header}|100;{figure}".replace("6.096", "6.0960"))[
        0
    ].unit_cost == pytest.approx(20)


@pytest.mark.parametrize(
    "text",
    [
        "Nominal diameter (mm),Avg. ID (mm),Price|110,90,20",
        "OD,ID,Price|110,90,20",
        "Outside diameter (mm),Wall thickness (mm),SDR,Price|110,10,11,20",
        "DN,OD (mm),SDR,Price|110,110,11,20",
        "Außendurchmesser;Wanddicke;Preis|110;10;20",
        "da;s;Preis|110;10;20",
        "DE (mm);e (mm);Precio|110;10;20",
        "Ø ext.;Ø int.;Prix|110;90;20",
        "Diâmetro externo (cm);Espessura (mm);Custo|11;10;20",
        "Innendurchmesser;DN;Preis|90;100;20",
        "Diameter,,Price|Outside,Inside,per m|110,90,20",
        "DN,OD,Price|90,98,20",
        "Diameter,Length (m),Price per length|90,6,120",
        "Diameter,Length (mm),Price each|90,5800,116",
        "Diameter,Unit,Price|90,6 m,120",
        "Diameter,Unit,Length,Price|90,each,6,120",
        "Diameter,Length (m),Price (€/m)|90,6,20",
        "Diameter,Length (m),Unit cost,Total cost|90,50,20,1000",
        "Diameter,Supply,Laying,Cost|90,5,15,20",
        "Diameter,Weight (kg/m),Pressure rating (bar),Flow rate,Price date,Price|90,3,16,9,May,20",
        "Prices in EUR per 100 m|Diameter,Price|90,2000",
        "Diameter,Price|90,120|All prices are per 6 m length",
        "Diameter,Price|mm,EUR/100 m|90,2000",
        "Diameter,Price|,per 100 m|90,2000",
        "Diameter,Price|Iron pipes,|90,20|Total,20",
        "Ø ext (mm);Ép. (mm);P.U. HT €/m|110;10;20",
        "Product,OD (mm),Price/m|PE100 SDR11,110,20",
        "OD (mm),Wall (mm),Cement lining (mm),Price/m|110,6,4,20",
        "DN;Precio;Dint (mm)|100;20;90",
        "DN;Prix;Conditionnement|90;120;Barre de 6 m",
        "DN;Preis;Preiseinheit|90;2000;100 m",
        "Size,Price,U/M|90,6.0960,LF",
        "Size,Price per 20' stick|90,121.92",
        "Name,Size,Price|SDR11 OD,110,20",
        "DN;Preis;PE;ME|90;2000;100;m",
        "OD (mm),SDR 11,|,Wall (mm),€/m|110,10,20",
    ],
)
def test_a_bore_of_90_at_20_a_metre(prices, text):
    assert_allclose([size[:2] for size in prices(text)], [(90, 20)])


def test_fractions_of_an_inch(prices):
    sizes = prices('Size (in),Price|3/4,1|1 1/2,2|2-1/2",3|3½,4')
    assert_allclose([size.diameter / 25.4 for size in sizes], [0.75, 1.5, 2.5, 3.5])


def test_roughness(prices):
    for header in (
        "C",
        "Coeficiente C",
        "Hazen-Williams C",
        "H-W",
        "Rugosité",
        "C-factor",
        "C (new)",
    ):
        assert prices(f"Diameter;Price;{header}|100;20;150")[0].roughness == 150
    for header, figure in (
        ("ks (mm)", "0.01"),
        ("k", "0.01"),
        ("ε (µm)", "10"),
        ("Rauheit (m)", "1e-5"),
    ):
        assert prices(f"Diameter;Price;C;{header}|100;20;150;{figure}", DARCY)[
            0
        ].roughness == pytest.approx(0.01)
    with pytest.warns(InputWarning, match="'ks' is not used"):
        assert prices("Diameter,Price,ks|100,20,0.01")[0].roughness is None


def test_names(prices):
    sizes = prices("Product,Diameter,Price|Total PE100,100,20|Other,150,40|Total PE100,200,60")
    assert [size.name for size in sizes] == ["Total PE100", "Other", "Total PE100"]
    with pytest.warns(InputWarning, match="'A' and 'B' carry water alike"):
        prices("Name,Diameter,Price|A,100,25|B,100,35")
    sizes = prices("Material,PN,Diameter,Price|PE,16,100,35|PE,10,100,25")
    assert [(size.name, size.unit_cost) for size in sizes] == [("PE PN 10", 25), ("PE PN 16", 35)]


def test_an_unknown_word_is_not_passed_over_in_silence(prices):
    with pytest.warns(InputWarning, match="'acme' in the header 'Acme price'"):
        assert prices("Diameter,Acme price|100,20") == [(100, 20, None)]


@pytest.mark.parametrize(
    ("text", "cause", "cure", "figures"),
    [
        ("OD,Price|110,20", "outside diameter", {"diameter_column": "od"}, (110, 20)),
        (
            "Diameter,SDR,Price|121,11,20",
            "outside diameter or the bore",
            {"outside_diameter_column": 1},
            (99, 20),
        ),
        (
            "Sizes are outside diameters|Size,Price|110,20",
            "the note",
            {"diameter_column": "Size"},
            (110, 20),
        ),
        (
            "DN,Diameter,Price|100,118,20",
            "could each be the diameter",
            {"diameter_column": "DN"},
            (100, 20),
        ),
        (
            "Diameter,Material cost,Laying,Total|100,20,40,70",
            "could each be the cost",
            {"cost_column": "Total"},
            (100, 70),
        ),
        (
            "Diameter,Length,Price|100,60,1200",
            "price of the whole",
            {"length_column": "Length"},
            (100, 20),
        ),
        ("Diameter,Length,Price|100,60,20", "price of the whole", {"price_per": "m"}, (100, 20)),
        ("Diameter,Price each|100,120", "piece of unknown length", {"price_per": "6 m"}, (100, 20)),
        ("Diameter,Stückpreis|100,120", "piece of unknown length", {"price_per": "6m"}, (100, 20)),
        ("Diameter,Unit,Price|100,t,120", "per 't'", {"price_per": "6 m"}, (100, 20)),
        ("Diameter,Price 50|100,1000", "the number 50", {"price_per": "50 m"}, (100, 20)),
        ("Diameter,Price (€/m²)|100,20", "the number 2", {"price_per": "m"}, (100, 20)),
        (
            "Diameter,Cost per m per year|100,2",
            "'year' is an unknown unit",
            {"price_per": "m", "cost_factor": 10},
            (100, 20),
        ),
        ("Diameter,Cost ($/in/ft)|100,20", "two lengths", {"price_per": "m"}, (100, 20)),
        ("Diameter (0.1 mm),Price|10,20", "the number 0.1", {"diameter_unit": "cm"}, (100, 20)),
        ("Diámetro,Precio|110,$ 8.500", "thousands separator", {"decimal": ","}, (110, 8500)),
        (
            "Koko,Hinta|100,20",
            "no header row",
            {"diameter_column": "Koko", "cost_column": "Hinta"},
            (100, 20),
        ),
        ("d (mm);e (mm);Preis|118;9;20", "beside 'e", {"outside_diameter_column": 1}, (100, 20)),
        ("DN,Hydr. (mm),Price|100,90,20|200,180,50", "each be", {"diameter_column": 2}, (90, 20)),
        ("DN;Preis;PE|100;2000;100", "'PE' could be", {"length_column": "PE"}, (100, 20)),
        ("DN,Price,Sold|100,120,EA", "per 'EA'", {"price_per": "6 m"}, (100, 20)),
        ("DN,Precio por tubo de seis metros|100,120", "'seis'", {"price_per": "6 m"}, (100, 20)),
        ("DN,Price per 6 m,|,East,West|100,240,120", "each be", {"cost_column": "West"}, (100, 20)),
        ("20,100", "no header row", {"diameter_column": 2, "cost_column": "1"}, (100, 20)),
    ],
)
def test_what_is_refused_can_be_said(prices, text, cause, cure, figures):
    with pytest.raises(InputError, match=cause):
        prices(text)
    assert prices(text, **cure)[0][:2] == pytest.approx(figures)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"cost_column": "Prise"}, "no columns 'Prise'.*2 'Price'"),
        ({"price_pre": "m"}, "Did you mean 'price_per'"),
        ({"price_per": "each"}, "Give a length"),
        ({"diameter_unit": "ell"}, "Use mm"),
        ({"sheet": "A"}, "it has none"),
    ],
)
def test_bad_settings(prices, stated, message):
    with pytest.raises(InputError, match=message):
        prices("Diameter,Price|100,20", **stated)


def test_the_reading_is_told(prices):
    assert prices("OD (mm),SDR,Price per 6 m|110,11,120|220,11,600").reading == (
        "p.csv: bore from 'OD (mm)' in mm and 'SDR'; price from 'Price per 6 m' per 6 m; roughness "
        "from the network. 2 sizes, 90 to 180 mm, at 20.00 to 100.00 per m."
    )


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "p.xlsx"
    book.active.append(["Terms of sale"])
    sheet = book.create_sheet("PE")
    for row in (
        ["Prices"],
        [],
        [None, "Material", "Diameter (mm)", "Price"],
        [None, "PE", 100.125, 6.096],
    ):
        sheet.append(row)
    sheet["D4"].number_format = '0.00 "$/ft"'
    book.save(path)
    [size] = read_catalog(path, METRIC)
    assert (*size[:2], size.name) == (100.125, pytest.approx(20), "PE")
    book.copy_worksheet(sheet).title = "Old"
    book.save(path)
    with pytest.raises(InputError, match="'PE', 'Old'"):
        read_catalog(path, METRIC)
    assert len(read_catalog({"file": path, "sheet": "old"}, METRIC)) == 1


def test_merged_cells_and_formats_in_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "p.xlsx"
    for row in (["Material", "OD", "SDR", "Price"], ["PE", 11, 11, 2000], [None, 22, None, 5000]):
        book.active.append(row)
    for cells in ("A2:A3", "C2:C3"):
        book.active.merge_cells(cells)
    for row in "23":
        book.active[f"B{row}"].number_format = '0\\"'
        book.active[f"D{row}"].number_format = '0.00 "€/100 m"'
    book.save(path)
    sizes = read_catalog(path, METRIC)
    assert_allclose([size[:2] for size in sizes], [(9 * 25.4, 20), (18 * 25.4, 50)])
    assert [size.name for size in sizes] == ["PE", "PE"]


def test_rows_that_cannot_be_compared(prices):
    with pytest.warns(InputWarning, match="want of a price: line 3"):
        assert prices("DN,Price|100,20|900,POA") == [(100, 20, None)]
    with pytest.raises(InputError, match="mixes currencies"):
        prices("DN,Price,Currency|100,20,USD|150,30,EUR")


def test_a_long_list_is_refused_before_its_end_is_read(prices):
    with pytest.raises(InputError, match="over 1000 rows"):
        prices("Diameter,Price|" + "100,2|" * 1500 + "1,2,3,4")


@pytest.mark.parametrize(
    "text",
    [
        "Station,Length (m),Elevation (m)|1,0,100|2,1250,120|3,500,110",
        "Station No.,Distance,Elevation|10,0,100|20,1250,120|30,1750,110",
        "Station,Elevation|0,100|1250,120|1750,110",
        "X,Y,Z|5000,4000,100|5750,5000,120|6050,5400,110",
        "Point,Easting,Northing,RL|a,5000,4000,100|b,5750,5000,120|c,6050,5400,110",
        "Chainage (km),Ground level,Invert level|0+000,100,98|1+250,120,118|1+750.00,110,108",
        "PK;Cote TN (m NGF)|PK 0+000;100|PK 1+250;120|PK 1+750;110",
        "Distance (km),Elevation (m a.s.l.)|0,100|1.25,120|1.75,110",
        "Distancia parcial;Distancia acumulada;Cota (msnm)|0;0;100|1250;1250;120|500;1750;110",
        "Stationierung;Geländehöhe (m ü. NN)|0;100|1250;120|1750;110",
        "Cumulative length,Altitude|0,100|1250,120|1750,110",
        "Length from source,Elev (m NAVD88)|0,100|1250,120|1750,110",
        "Distancia entre puntos,Cota|0,100|1250,120|500,110",
    ],
)
def test_profiles(write, text):
    with warnings.catch_warnings(action="error"):
        profile = read_profile(write("p.csv", text.replace("|", "\n")))
    assert_allclose([*profile.lengths, *profile.elevations], [1250, 500, 100, 120, 110])


@pytest.mark.parametrize(
    ("text", "cause", "cure", "length"),
    [
        (
            "Station,Elevation|1,5|2,6",
            "counts the nodes",
            {"distance_column": 1, "distance_unit": "km"},
            1000,
        ),
        ("Station,Elevation|0+00,5|12+50,6", "100 ft, 100 m or 20 m", {"distance_unit": "m"}, 1250),
        (
            "Distance,Elevation (ft)|0,5|100,6",
            "only one names its unit",
            {"distance_unit": "ft"},
            30.48,
        ),
        (
            "Distance,Length,Elevation|0,0,5|100,70,6",
            "could each be",
            {"length_column": "Length"},
            70,
        ),
        ("Distance (100 m),Elevation|0,5|2,6", "the number 100", {"distance_unit": "km"}, 2000),
        ("Estaca;Cota|0+0,00;5|12+10,00;6", "or 20 m", {"distance_unit": "20 m"}, 250),
        ("Estaca;Cota|0;5|5;6", "in stations", {"distance_unit": "20 m"}, 100),
        ("PK;Cota|0;5|1,25;6", "in km", {"distance_unit": "km"}, 1250),
        ("Distance,Elevation|0,5|2,60", "rise by more", {"distance_unit": "km"}, 2000),
        (
            "Distances in km|Distance,Elevation|0,5|2,6",
            "names a unit",
            {"distance_unit": "km"},
            2000,
        ),
        ("X,Y,Z|8.3,47.4,5|8.6,47.8,6", "degrees", {"distance_unit": "km"}, 500),
    ],
)
def test_profiles_that_need_a_word(write, text, cause, cure, length):
    path = write("p.csv", text.replace("|", "\n"))
    with pytest.raises(InputError, match=cause):
        read_profile(path)
    assert read_profile({"file": path, **cure}).lengths == pytest.approx([length])


def test_american_stations(write):
    profile = read_profile(write("p.csv", "Station,Elevation (ft)\n0+00,100\n12+50,200"))
    assert [*profile.lengths, *profile.elevations] == pytest.approx([381, 30.48, 60.96])


def test_too_many_options_are_refused_before_epanet_reads_the_network(write, monkeypatch):
    pipes = "".join(f"P{k} R A 10 100 130\n" for k in range(25_000))
    path = write("a.inp", f"[JUNCTIONS]\nA 0 1\n[RESERVOIRS]\nR 9\n[PIPES]\n{pipes}")
    monkeypatch.delattr("wds_problems.problems.network.read_network")
    with pytest.raises(InputError, match="25,000 links times 900 options"):
        NetworkDesign.from_inp(path, {3 + k / 50: k for k in range(900)}, min_pressure=20)
