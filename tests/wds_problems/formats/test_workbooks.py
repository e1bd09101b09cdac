"""Workbooks that are small on disk, but large to a reader that takes every cell in turn."""

import datetime
import io
import zipfile

import openpyxl
import pytest
from test_tables import METRIC

from wds_problems.errors import InputError
from wds_problems.formats.price_lists.catalog import read_catalog
from wds_problems.formats.tables.cells import plain
from wds_problems.formats.tables.sheets import sheets

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
TABLE = [(1, ["Diameter (mm)", "Price per m"]), (2, [100, 20]), (3, [150, 40])]


def workbook(path, rows="", after="", others=(), strings="", styles="", names="", start=""):
    """The price list, with more XML at these places. `others` are the rows of further sheets."""
    strings = f"<si><t>Diameter (mm)</t></si><si><t>Price per m</t></si>{strings}"
    table = '<row><c t="s"><v>0</v></c><c t="s"><v>1</v></c></row>'
    table += "".join(f"<row><c><v>{a}</v></c><c><v>{b}</v></c></row>" for _, (a, b) in TABLE[1:])
    contents = [f"<sheetData>{table}{rows}</sheetData>{after}"]
    contents += [f"<sheetData>{each}</sheetData>" for each in others]
    listed = "".join(f'<sheet name="S{i}" r:id="s{i}"/>' for i in range(len(contents)))

    def links(*targets):
        each = (f'<Relationship Id="{i}" Type="{LINKS}/{k}" Target="{t}"/>' for i, k, t in targets)
        return f"<Relationships>{''.join(each)}</Relationships>"

    parts = {
        "_rels/.rels": links(("b", "officeDocument", "xl/book.xml")),
        "xl/book.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{LINKS}"><sheets>{listed}</sheets>'
        f"<definedNames>{names}</definedNames></workbook>",
        "xl/_rels/book.xml.rels": links(
            ("t", "sharedStrings", "/xl/strings.xml"),
            ("y", "styles", "../styles.xml"),
            *((f"s{i}", "worksheet", f"sheet{i}") for i in range(len(contents))),
        ),
        "xl/strings.xml": f'{start}<sst xmlns="{MAIN}">{strings}</sst>',
        "styles.xml": f'<styleSheet xmlns="{MAIN}"><cellXfs><xf/>{styles}</cellXfs></styleSheet>',
    }
    for i, content in enumerate(contents):
        parts[f"xl/sheet{i}"] = f'<worksheet xmlns="{MAIN}">{content}</worksheet>'
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path


def repeated(pattern, count):
    return "".join(pattern.format(n=n, next=n + 1) for n in range(5, 5 + count))


def merged(pattern, count):
    ranges = repeated(f'<mergeCell ref="{pattern}"/>', count)
    return {
        "rows": '<row r="999999"><c s="0"/></row>',
        "after": f"<mergeCells>{ranges}</mergeCells>",
    }


WORD = '<c t="s"><v>2</v></c>'
HARMLESS = {
    "styled far to the right": lambda: {
        "rows": repeated('<row><c r="XFD{n}" s="0"/></row>', 99_000)
    },
    "styled nearby": lambda: {"rows": repeated('<row><c r="GR{n}" s="0"/></row>', 99_000)},
    "styled far down": lambda: {"rows": '<row r="1048576"><c r="XFD1048576" s="0"/></row>'},
    "merged down": lambda: merged("D{n}:D{next}", 50_000),
    "merged across": lambda: merged("A{n}:XFD{n}", 50_000),
    "merged to the end": lambda: merged("C{n}:XFD1048576", 1000),
    "many sheets": lambda: {"others": [""] * 900},
    "many styles": lambda: {"styles": repeated('<xf numFmtId="{n}"><alignment/></xf>', 64_000)},
    "many strings": lambda: {"strings": repeated("<si><t>text {n}</t></si>", 100_000)},
    "many names": lambda: {"names": repeated('<definedName name="n{n}">A1</definedName>', 50_000)},
}
TOO_MUCH = {
    "1,000 sheets": lambda: {"others": [""] * 1000},
    "10 MB": lambda: {"rows": " " * 10_000_000},
    "other items": lambda: {"rows": f"<row>{'<c/>' * 1_000_000}</row>"},
    "Name its sheet": lambda: {
        "strings": "<si><t>word</t></si>",
        "others": [f"<row>{WORD * 20}</row>" * 50] * 100,
    },
    "worth of text": lambda: {
        "strings": f"<si><t>{'word ' * 6000}</t></si>",
        "rows": "<row><c><v>1</v></c></row>" * 60 + f"<row>{WORD * 200}</row>" * 100,
    },
    "can be read": lambda: {"start": '<!DOCTYPE sst [<!ENTITY a "b">]>'},
}


@pytest.mark.parametrize("kind", HARMLESS)
def test_what_holds_no_value_adds_no_row_and_no_column(kind, tmp_path):
    path = workbook(tmp_path / "p.xlsx", **HARMLESS[kind]())
    assert [row for sheet in sheets(path) for row in sheet.rows] == TABLE
    assert [size[:2] for size in read_catalog(path, METRIC)] == [(100, 20), (150, 40)]


@pytest.mark.parametrize("message", TOO_MUCH)
def test_too_much_is_refused_with_the_limit(message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_catalog(workbook(tmp_path / "p.xlsx", **TOO_MUCH[message]()), METRIC)


def test_a_named_sheet_is_read_however_large_the_others(tmp_path):
    path = workbook(tmp_path / "p.xlsx", others=[" " * 11_000_000])
    assert len(read_catalog({"file": path, "sheet": "S0"}, METRIC)) == 2


@pytest.mark.parametrize("rows", ["<row>", "<row><c><v>x</v></c></row>", f"<row>{WORD}</row>"])
def test_a_damaged_sheet_is_refused(rows, tmp_path):
    with pytest.raises(InputError, match="not a workbook that can be read"):
        read_catalog(workbook(tmp_path / "p.xlsx", rows), METRIC)


def test_a_merged_cell_stands_for_its_own_rows_only(tmp_path):
    book = openpyxl.Workbook()
    for row in (["PE", 1], [None, "note"], [None, 2], [None, 3], [], [None, 4]):
        book.active.append(row)
    for cells in ("A1:A3", "A5:A6"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "p.xlsx")
    [sheet] = sheets(tmp_path / "p.xlsx")
    assert [row[0] for _, row in sheet.rows] == ["PE", "", "PE", "", ""]


@pytest.mark.parametrize("year", [1900, 1904])
def test_every_kind_of_value_is_read_as_openpyxl_reads_it(year, tmp_path):
    book = openpyxl.Workbook()
    if year == 1904:
        book.epoch = datetime.datetime(1904, 1, 1)
    dates = [datetime.date(2020, 3, 4), datetime.time(5, 6), datetime.timedelta(hours=30)]
    book.active.append([1, -2.5, 1e-9, True, "a < b & Ø", "=1+1", None, "#N/A", *dates])
    book.create_sheet("old").sheet_state = "hidden"
    book.create_chartsheet("chart").add_chart(openpyxl.chart.BarChart())
    book.save(path := tmp_path / "p.xlsx")
    [theirs] = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), data_only=True).active.values
    [sheet] = sheets(path)
    assert list(sheet.rows) == [(1, list(map(plain, theirs)))]


def test_text_in_several_fonts_is_joined(tmp_path):
    runs = "<r><t>Pri</t></r><r><rPr><b/></rPr><t>ce</t></r><rPh><t>as spoken</t></rPh>"
    row = f'<row>{WORD}<c t="inlineStr"><is>{runs}</is></c></row>'
    [sheet] = sheets(workbook(tmp_path / "p.xlsx", row, strings=f"<si>{runs}</si>"))
    assert list(sheet.rows)[-1] == (4, ["Price", "Price"])
