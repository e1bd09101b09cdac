"""Price lists as suppliers lay them out: every cell is used, or is reported as unused.

The lists are model-written. A bar stands for the end of a line.
"""

import warnings

import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment
from openpyxl.styles import Font
from test_tables import METRIC

from wds_problems import InputError, InputWarning, get_problem
from wds_problems.formats.price_lists.catalog import (
    examine_price_list,
    read_catalog,
    read_stored_catalog,
)
from wds_problems.formats.price_lists.ratings import class_in

BAR = 10.2  # metres of water, nearly
PLAIN = [(100, 20), (150, 40)]
HEADER = ["Diameter (mm)", "Price per m"]


@pytest.fixture
def examine(write):
    def read(text, **stated):
        found = examine_price_list(
            {"file": write("p.csv", text.replace("|", "\n")), **stated}, METRIC
        )
        assert found.refusal is None
        return found

    return read


def figures(found):
    return [size[:2] for size in found.catalog]


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.fixture
def saved(tmp_path):
    def save(book):
        book.save(tmp_path / "p.xlsx")
        return tmp_path / "p.xlsx"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "Acme Pipes Ltd, 12 Mill Road|Price list 2025 to ISO 2531|DN,Price per m|100,20|150,40",
        'Dia (mm),Rate per metre|100,Rs. 20/-|150,"Rs.40/-"',
        "DN;Preis CHF/m|100;20.–|150;40.–",
        "DN,AED / m|100,20|150,40",
        'Size,Price per m|"100 mm (4"")",20|"6"" (150 mm)",40',
        "Dimension (mm);Preis €/m|113,2 x 6,6;20|169 x 9,5;40",
        "Description,Unit,Rate|Iron pipe DN100,m,20|150 mm dia iron pipe,m,40",
        "Description,Unit,Price|Pipe 120x10mm 6m,EA,120|Pipe 170x10mm 12m,EA,480",
        "DN,Price per m|100,20¹|150,40*|* to order|¹ from stock",
        "DN,Price|100,20/m|150,240*|* price per 6 m length",
        "DN,Price|100,120|150,240|All pipes are sold in 6 m lengths and priced by the length",
        "DN,Price|Coils: price per 100 m|100,2000|Straight: price per 6 m|150,240",
        "Rates in Rs. lakh per km|Dia (mm),Rate|100,0.2|150,0.4",
        "Sl. No,Dia (mm),Rate per m|1,2,3|1,100,20|2,150,40",
        "DN,Pack size (m),Price|100,100,2000|150,6,240",
        "DN,Length (m),Pipes per pack,Price per pack|100,5,10,1000|150,5,2,400",
        "DN,Price per coil,Price per length,Length (m)|100,2000,,100|150,,240,6",
        "DN,Price per m,Price per 6 m|100,20,120|150,40,240",
        "DN,Weight (kg/m),Rate (Rs/kg)|100,10,2|150,16,2.5",
        "DN,List price per m,Discount|100,40,50%|150,50,20%",
        "DN,List price per m,Discount|100,40,0.5|150,50,0.2",
        "Diameter (mm),100,150|Price per m,20,40",
        "DN,Price per m,,DN,Price per m|100,20,,150,40",
        "DN,Price per m|100,20||Large sizes|Price per 6 m,Bore (mm)|240,150",
        "Description,Price per m|Pipe 120 mm OD wall 10 mm,20|Pipe OD 170 mm wall 10 mm,40",
        "OD/ID (mm),Price per m|110/100,20|160/150,40",
        "Sizes in cm|Size,Price per m|10,20|15,40",
        "Kurztext;ME;EP|Rohr 120x10;lfm;20|Rohr 170x10;lfm;40",
        "DN,Unit,Nos,Rate,Total|100,m,30,20,600|150,m,5,40,200",
        "DN;Menge;ME;EP (€);GP (€)|100;250,000;m;20,00;5.000,00|150;5,000;m;40,00;200,00",
        'Size mm (in),Grade,Length (m/pc),Baht/pc|"100 (4"")",Heavy,4,80|"150 (6"")",Heavy,4,160',
        ",DN100,DN150|Price per m,20,40",
    ],
)
def test_layouts_that_need_no_word(examine, text):
    found = examine(text)
    assert_allclose(figures(found), PLAIN)
    assert found.warnings == []


@pytest.mark.parametrize(
    ("text", "quoted"),
    [
        ("DN,Price|100,20|110,n/a|120,-|130,|140,POA|150,40", "('110 n/a'), line 4 ('120 -')"),
        ("DN,Price|100,20|125,0.00|150,40", "for a price of 0: line 3"),
        ("DN,Price,Status|100,20,|125,30,Discontinued|150,40,", "as withdrawn: line 3"),
        ("Name,DN,Price|Pipe,100,20|Pipe with coupler,150,40|Pipe clamp,150,9", "'Pipe clamp 150"),
        ("DN,Price|100,20|150,40|FITTINGS|200,70", "as not pipes: line 5"),
        ("DN,Price per m|100,20|150,40||Widgets|DN,Price each|200,70", "known length: line 7"),
        ("DN,Price|100,20|150,40|Packing,150", "for want of a size: line 4 ('Packing 150')"),
        ("DN,Price|100,20|150,40|Add 12% for delivery", "'Add 12% for delivery' (A4)"),
        ("DN,Price|100,20|150,40|Discount 5% on orders over 1 km", "'Discount 5% on orders"),
        ("Coefficient 1.15|DN,Price|100,20|150,40", "'Coefficient 1.15' (A1)"),
        ("DN,Price|100,20|150,40|Supplied in 6 m lengths", "'Supplied in 6 m lengths'"),
        ("DN,Price per m|100,20|150,40|Prices are for 6 m lengths", "'Prices are for 6 m"),
        ("DN,Price,Uplift|100,20,1.1|150,40,1.3", "the column 'Uplift' ('1.1' in C2)"),
        ("DN,Price,Remarks|100,20,|150,40,plus 7 to cut", "'plus 7 to cut' (C3)"),
        ("DN,Price per 6 m,Length (m)|100,120,6|150,240,12", "'Length (m)' has 12 in C3"),
        ("PN10 and PN16|DN,Price|100,20|150,40", "'PN10 and PN16' (A1)"),
        ("DN,Price|100,40|150,80|Less 50% trade discount", "'Less 50% trade discount' (A4) is app"),
        ("DN,Length (m),Price|100,6,120|150,6,240", "we take the whole"),
        ("Name,DN,Price|Iron 6 m,100,120|Iron 6 m,150,240", "'Iron 6 m' (A2)"),
        ("DN,Price incl. VAT,Price excl. VAT|100,24,20|150,48,40", "from 'Price excl. VAT'"),
        ("DN,Price 2023,Price 2024|100,18,20|150,36,40", "from 'Price 2024'"),
        ("DN,Supply cost,Laying,Total|100,5,15,20|150,9,31,40", "from 'Total'"),
        ("DN,Price|100,20|Meters|150,40", "the rows under 'Meters' (A3)"),
        ("DN,Price|100,20|150,40|Unit: ft", "'Unit: ft' (A4)"),
        ("DN,Price,,Discount,30%|100,20|150,40", "'30%' (E1)"),
        ("DN,Price,Active|100,20,Y|150,40,N", "'Active' has 'Y', 'N'"),
        ("DN;Hinta|100;20|150;40", "nothing names the prices"),
        (",100,150|Price per m,20,40", "from '100' (B1) on are taken for sizes"),
        ("Discount 50%|DN,List $/m,Your price $/m|100,40,20|150,80,40", "from 'Your price $/m'"),
        ("DN,Price|100,20|150,40||Depth (m),Rate per ft|10,6|20,9", "'10 6' (A6)"),
        ("DN,Price|100,20|150,40||Soil,Rate ($/m3)|Rock,6|Clay,9", "'Rock 6' (A6)"),
        ("DN,Price|100,20|150,40||Trench width (mm),Rate per m|600,60|800,90", "'600 60' (A6)"),
        ("DN,Price|100,20|150,40|B. Trench excavation|100,6", "as not pipes: line 5"),
        ("Steel pipe with 5 mm wall|OD (mm),Price|110,20|160,40", "(A1) is taken to give the wall"),
        ("DN,Price per m|100,20|150,480 (*)|(*) Price per bar of 12 m", "(A4) is taken to overr"),
        ("Multiplier 0.5 (net = list x multiplier)|DN,List price|100,40|150,80", "(A1) is applied"),
        ("DN,Price|100,16|150,32|Surcharge of 25% on all prices", "(A4) is applied"),
        ("DN,Price|100,20|150,40|A surcharge of 25% for islands", "in part: 'A surcharge"),
    ],
)  # fmt: skip
def test_what_is_left_out_or_in_doubt_is_quoted(examine, text, quoted):
    found = examine(text)
    assert_allclose(figures(found), PLAIN)
    assert quoted in " ".join(found.warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("DN,Acme price,Best price|100,40,20|150,80,40", "could each be the cost"),
        ("DN,List price,Best price|100,40,20|150,80,70", "could each be the cost"),
        ("DN,List price,Mult,Total|100,40,0.5,20|150,80,0.5,40", "could each be the cost"),
        ("DN,Rate,Peso,Amount|100,2,10,20|150,2,20,40", "could each be the cost"),
        ("Lining thickness 5 mm|OD (mm),Price|110,20", "is an outside diameter"),
        ("DN,Length (m),Price per pack|100,5,1000", "a pack of unknown length"),
        ("DN,Price,Discount (€)|100,40,0.5", "the discount is '0.5'"),
        ("Foo,Price|Thing 100,20|Thing 150,40", "no header row"),
    ],
)
def test_what_only_looks_like_a_known_layout_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_catalog(write("p.csv", text.replace("|", "\n")), METRIC)


@pytest.mark.parametrize(
    "note",
    [
        "All prices exclude VAT at 20%. Carriage paid on orders over £750.",
        "Alle Preise zzgl. 19 % MwSt.",
        "GST @18% extra",
        "VAT not included (16%)",
        "VAT 15% 7229.86",
        "Payment: 30% T/T in advance and 70% before shipment",
        "Terms 2% 10 net 30",
        "P.O. Box 3310 Dammam 31471",
    ],
)
def test_terms_of_sale_are_ignored_without_a_warning(examine, note):
    found = examine(f"DN,Price per m|100,20|150,40|{note}")
    assert (figures(found), found.warnings) == (PLAIN, [])
    [[cell]] = found.ledger.ignored().values()
    assert cell.text == note


@pytest.mark.parametrize(
    "note",
    [
        "Prices include VAT at 20%",
        "VAT 20%",
        "Up 5% VAT excluded",
        "VAT 16% extra and 5% for handling",
        "Add 5% on delivery",
        "Payment by card: 3%",
        "Surcharge of 5% on all prices for cut pipe",
    ],
)
def test_terms_that_may_change_a_price_are_quoted(examine, note):
    [warning] = examine(f"DN,Price per m|100,20|150,40|{note}").warnings
    assert note in warning


def test_line_numbers_codes_and_numbered_terms_draw_no_warning(saved):
    header = ["Line", "Clave", "N° prix", "On hand", *HEADER]
    book = workbook(
        header, [10, "HID-02", "3.1.1", 7, 100, 20], [20, "HID-07", "3.1.2", 90, 150, 40]
    )
    book.create_sheet("Terms").append(["1. Prices are FOB."])
    found = examine_price_list(saved(book), METRIC)
    assert (figures(found), found.warnings) == (PLAIN, [])
    assert {"A2", "B2", "D2"} <= {cell.address for cell in found.ledger.ignored()["not used"]}


def test_sizes_that_go_down_are_tried_before_sizes_across(examine):
    rows = "|".join(f'{size} ({size // 25}"),Heavy,4,{4 * size}' for size in (50, 75, 100, 150))
    found = examine(f"Nominal size mm (inch),Grade,Length (m/pc),Kip/pc|{rows}")
    assert figures(found) == [(50, 50), (75, 75), (100, 100), (150, 150)]


def test_thousands_among_hundreds(examine):
    found = examine('DN,Rate|100,950|150,"1,250"|200,"2,100"')
    assert (figures(found), found.warnings) == ([(100, 950), (150, 1250), (200, 2100)], [])


def test_warnings_are_grouped_and_point_to_the_command(write):
    rows = "".join(f"{100 + size},n/a\n" for size in range(30))
    with pytest.warns(InputWarning, match="and 26 more.*wds-design prices .*p.csv") as caught:
        read_catalog(write("p.csv", f"DN,Price\n50,9\n{rows}"), METRIC)
    assert len(caught) == 1
    with pytest.raises(InputError, match=r"wds-design prices .*p\.csv"):
        read_catalog(write("p.csv", "OD,Price\n110,9"), METRIC)


@pytest.mark.parametrize(
    "text",
    [
        "DN,Price per m,|,PN6,PN10|100,12,20|150,-,40",
        "Prices per m|DN,PN 6,PN 10|100,12,20|150,,40",
        "Prices per m|DN / PN,6,10|100,12,20|150,,40",
        "Prices per m|DN,Pressure (bar),|,6,10|100,12,20|150,,40",
        "Prices per m|Class,100 mm,150 mm|6 bar,12,|10 bar,20,40",
        "DN,Price per m|PN6|100,12|PN10|100,20|DN,Price per m|150,40",
        "Class,DN,Price per m|PN6,100,12|PN10,100,20|,150,40",
        "DN,PN,Price per m|100,6,12|,10,20|150,10,40",
    ],
)
def test_several_classes_of_one_size(examine, text):
    found = examine(text)
    read = [(*size[:2], size.rating / BAR) for size in found.catalog]
    assert_allclose(read, [(100, 12, 6), (100, 20, 10), (150, 40, 10)], rtol=1e-3)
    assert "6" in found.catalog[0].name and "10" in found.catalog[1].name
    assert found.warnings == []


@pytest.mark.parametrize(
    "header",
    [
        "OD (mm),SDR 17,,SDR 11,|,Wall,Price/m,Wall,Price/m|110,6.6,20,10,29",
        "OD,SDR 17,,SDR 11,|,Bore,Price/m,Bore,Price/m|110,96.8,20,90,29",
        ",Wall (mm),,Price per m,|OD (mm),SDR 17,SDR 11,SDR 17,SDR 11|110,6.6,10,20,29",
    ],
)
def test_a_matrix_with_walls(examine, header):
    sizes = examine(header).catalog
    assert [(*size[:2], size.name) for size in sizes] == [(90, 29, "SDR 11"), (96.8, 20, "SDR 17")]


@pytest.mark.parametrize(
    ("text", "label", "rating"),
    [
        ("DN,Price,Working pressure (m),Test pressure (bar)|100,20,60,9", "60 m head", 60),
        ("DN,Price,Max head (ft)|100,20,200", "200 ft head", 60.96),
        ("DN,Price,Rating|100,20,1 600 kPa", "1600 kPa", 16 * BAR),
        ("DN,Price,PN (MPa)|100,20,1.6", "1.6 MPa", 16 * BAR),
        ("DN,Price,Pressure class (psi)|100,20,235", "235 psi", 165.3),
        ("DN,Price,Class (kgf/cm²)|100,20,6", "6 kgf/cm2", 60),
        ("Description,Price|Pipe 100 mm 6 kg,20", "6 kg/cm2", 60),
        ("Bore,Price,SDR,PN|100,20,11,16", "SDR 11 PN 16", 16 * BAR),
        ("Bore,Price,SDR|100,20,11", "SDR 11", None),
        ("DN,Price,Class|100,20,150", "Class 150", None),
        ("Iron pipe K9|DN,Price|100,20|Working pressure 10 atm", "K9 10 atm", 103.4),
        ("DN,Price,Class|100,20,C|Class B = 60 m; Class C = 90 m", "Class C 90 m head", 90),
        ("Name,Price|TUBO CLASSE 15 DN 100,20", "CLASSE 15", None),
        ("PN10|DN,Price,PN|100,20,16", "PN 16", 16 * BAR),
        ("DN,Price|100,20|Tested to 24 bar|Burst pressure: 40 bar", "", None),
        ("DN,Price|100,20|PN25 on request", "", None),
    ],
)
def test_where_a_class_is_stated(examine, text, label, rating):
    [size] = examine(text).catalog
    assert (size.pressure_class, size.rating or 0) == (label, pytest.approx(rating or 0, rel=1e-3))


def test_a_class_in_two_units_or_two_strengths():
    assert class_in("PN10 (145 psi)").label == "PN10"
    assert class_in("16 bar at 20 C, 10 bar at 40 C").label == "10 bar"


def test_rows_that_differ_only_in_class_are_two_sizes(examine):
    sizes = examine("DN,Price,Pressure (bar)|100,20,6|100,20,10").catalog
    assert [size.pressure_class for size in sizes] == ["6 bar", "10 bar"]


@pytest.mark.parametrize(
    ("text", "bores", "quoted"),
    [
        ("PE100 SDR 11|OD (mm),Price|110,20", [90], ""),
        ("Standard dimension ratio of 11|OD (mm),Price|110,20", [90], ""),
        ("Material,DN,SDR,Price|PE,110,11,20", [90], ""),
        ("OD (mm),Price|SDR 11|110,20|SDR 21|210,50", [90, 190], ""),
        ("Material,DN,PN,Price|PE100,110,16,20", [90], "usual SDR of its rating"),
        ("PVC pipe|OD (mm),PN,Price|210,10,20", [190], "usual SDR of its rating"),
        ("Material,DN,Price|PE,110,20", [110], "sold by its outside diameter"),
        ("Size,Price|4,20|Imperial sizes (inch) on request", [101.6], "give the unit of 'Size'"),
        ("DN,OD (mm),Price|100,118,20", [100], ""),
        ("Diameter,SDR,Price|110,11,20", [90], "we take the outside"),
        ("Material,DN,Wall,Price|Ductile iron,100,6,20", [100], "we take the bore"),
        ('Size,OD,Wall,Price|2",2.5,0.25,20', [50.8], ""),
    ],
)
def test_a_size_that_is_not_the_bore(examine, text, bores, quoted):
    found = examine(text)
    assert_allclose([size.diameter for size in found.catalog], bores)
    assert quoted in " ".join(found.warnings)
    assert bool(quoted) == bool(found.warnings)


@pytest.mark.parametrize(
    ("costs", "quoted"),
    [
        ([0, 40, 60], "costs nothing: 100 at 0"),
        ([20, 70, 60], "a larger pipe costs less: 200 at 60"),
        ([20, 40, 360], "out of line with its neighbour's: 200 at 360"),
        ([70, 70, 72], "hardly rise"),
    ],
)
def test_odd_prices_in_memory_are_kept_with_a_warning(costs, quoted):
    columns = {"diameter": [100, 150, 200], "cost": costs}
    for source in (dict(zip(*columns.values(), strict=True)), pd.DataFrame(columns)):
        with pytest.warns(InputWarning, match=quoted):
            assert [size.unit_cost for size in read_catalog(source, METRIC)] == costs


def test_like_is_compared_with_like(examine):
    assert examine("DN,PN,Price|100,16,50|150,6,40").warnings == []
    assert examine("DN,Material,Price|100,Steel,50|150,GRP,40").warnings == []
    assert "stronger class costs less" in examine("DN,PN,Price|100,16,20|100,6,40").warnings[0]


def test_a_benchmark_stays_quiet():
    with warnings.catch_warnings(action="error"):
        assert get_problem("two_loop").xu[0] == 13


def test_what_is_hidden_or_struck_out_is_left_out_and_counted(saved):
    book = workbook(
        [*HEADER, "Old price", "Cost"], [100, 20, 25, 1], [110, 5], [120, 5], [130, 5], [150, 0]
    )
    sheet = book.active
    sheet.row_dimensions[3].hidden = True
    sheet.column_dimensions["D"].hidden = True
    for address in ("C2", "A4", "B5"):
        sheet[address].font = Font(strike=True)
    sheet["B6"] = CellRichText(TextBlock(InlineFont(strike=True), "45 "), "40")
    path = saved(book)
    found = examine_price_list(path, METRIC)
    assert figures(found) == PLAIN
    [warning] = found.warnings
    for told in ("filtered out: 1 row (3)", "1 column (D)", "struck out: 4 rows (2, 4, 5, 6)"):
        assert told in warning
    assert figures(examine_price_list({"file": path, "cost_column": "Cost"}, METRIC)) == [(100, 1)]


def test_a_new_price_beside_one_that_is_struck_out(saved):
    book = workbook(HEADER, [100, 25, 20], [150, 40])
    book.active["B2"].font = Font(strike=True)
    assert figures(examine_price_list(saved(book), METRIC)) == PLAIN


def test_a_format_that_shows_thousands_is_refused(saved):
    book = workbook(HEADER, [100, 20000])
    book.active["B2"].number_format = '#,##0,"k"'
    with pytest.raises(InputError, match="shown in thousands"):
        read_catalog(saved(book), METRIC)


def test_formulas_without_saved_values_are_refused(saved):
    with pytest.raises(InputError, match="row 3: the formulas under 'Price per m' have no saved"):
        read_catalog(saved(workbook(HEADER, [100, 20], [150, "=B2*2"])), METRIC)


def test_formats_comments_and_other_sheets(saved):
    book = workbook([*HEADER, "Rating", "Discount %"], [100, 40, 16, 0.5])
    book.active["C2"].number_format = '0" bar"'
    book.active["D2"].number_format = "0%"
    book.active["B2"].comment = Comment("up 8% in May", "")
    book.create_sheet("Terms").append(["Surcharge of 3%"])
    found = examine_price_list(saved(book), METRIC)
    assert (figures(found), found.catalog[0].pressure_class) == ([(100, 20)], "16 bar")
    [warning] = found.warnings
    assert "up 8% in May" in warning and "Terms: Surcharge of 3%" in warning


def test_a_sheet_for_each_class(saved):
    book = workbook(HEADER, [100, 20])
    book.active.title = "PN6"
    for title, price in (("PN10", 30), ("Fittings", 3)):
        book.copy_worksheet(book.active).title = title
        book[title]["B2"] = price
    with pytest.warns(InputWarning, match="as not of pipes: 'Fittings'"):
        sizes = read_catalog(saved(book), METRIC)
    assert [(size.unit_cost, size.pressure_class) for size in sizes] == [(20, "PN6"), (30, "PN10")]


@pytest.mark.parametrize(
    ("text", "earlier"),
    [
        ("DN,Price|100,20|125,0|150,40", [(100, 20), (125, 0), (150, 40)]),
        ("DN,Price,Discount|100,20,0.5", [(100, 20)]),
        ("Name,DN,Price|Pipe,100,20|Bend,100,9", [(100, 9), (100, 20)]),
        ("DN,Price|Price per 100 m|50,500|Price per 6 m|100,120", [(50, 5), (100, 1.2)]),
        ("Material,DN,PN,Price|PE100,110,16,20", [(110, 20)]),
    ],
)
def test_a_stored_run_keeps_the_earlier_reading(write, text, earlier):
    with pytest.warns(InputWarning, match="an earlier release read this list otherwise"):
        sizes = read_stored_catalog(write("p.csv", text.replace("|", "\n")), METRIC)
    assert_allclose([size[:2] for size in sizes], earlier)


def test_a_matrix_may_name_its_classes_by_sdr_alone(examine):
    found = examine("USD per metre|OD (mm),SDR 17,SDR 11|110,7,10|220,28,40")
    assert_allclose(figures(found), [(90, 10), (110 * 15 / 17, 7), (180, 40), (220 * 15 / 17, 28)])


def test_columns_of_fittings_beside_the_pipe_are_passed_over(examine):
    found = examine("Bore (mm),Pipe (€/m),Bend (€ each),Tee (€ each)|100,20,28,41|150,40,58,84")
    assert figures(found) == PLAIN


def test_a_description_may_have_commas_without_spaces(examine):
    found = examine(
        "Description;Price per m|PIPE,PE100,110MM OD,SDR 11;20|PIPE,PE100,220MM OD,SDR 11;60"
    )
    assert figures(found) == [(90, 20), (180, 60)]


def test_ditto_repeats_the_class_until_another_is_named(examine):
    found = examine(
        "Description;Price per m|DI pipe PN10, 100 mm;20|Ditto, 150 mm;40|Ditto, 200 mm;60"
        "|Ditto but PN16, 250 mm;90|Ditto, 300 mm;120"
    )
    assert [each.pressure_class for each in found.catalog] == 3 * ["PN10"] + 2 * ["PN16"]
