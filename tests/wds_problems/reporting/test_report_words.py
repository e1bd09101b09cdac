"""What the report says, read from its HTML without a browser."""

import datetime
import html
import re
import shlex

import numpy as np
import pytest
from support import LOOP, ROOT, TOWN, run_in_epanet

from wds_problems.cli import main
from wds_problems.reporting.currency import Currency, apportioned
from wds_problems.reporting.page.prose import plain

pytestmark = pytest.mark.filterwarnings("always::wds_problems.InputWarning")

EXAMPLES = ROOT / "examples"
STUDY = """format_version = 1
network = "loop_street.inp"
catalog = "prices.csv"
growth = 1.3
fixed_cost = 12345.678
currency = "$"
[limits]
min_pressure = { default = 20, D = 18 }
max_velocity = 9
[[pipes]]
select = ["P2", "P3", "P5"]
actions = ["leave", "replace", "clean"]
clean_cost = 1.255
clean_roughness = 125
[[loads]]
name = "fire"
fire_flow = { C = 1000, D = 1000 }
each = true
min_pressure = 14
[[loads]]
name = "<repair>"
multiplier = 0.5
demands = { B = 100 }
closed = "P4"
"""


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def prose_of(folder):
    page = (folder / "report.html").read_text("utf-8")
    page = page.partition('<script type="application/json"')[0]
    return text_of(re.sub(r"<(style|code)\b.*?</\1>", "", page, flags=re.DOTALL))


def table_of(folder, name):
    page = (folder / "report.html").read_text("utf-8")
    table = page.partition(f'id="{name}"')[2].partition("</table>")[0]
    rows = re.findall(r"<tr.*?</tr>", table, re.DOTALL)
    header, *body = [list(map(text_of, re.findall(r"<t[hd].*?</t[hd]>", row))) for row in rows]
    return [dict(zip(header, row, strict=True)) for row in body]


def number(text):
    return float(text.replace(",", ""))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    network = LOOP.replace("LPS", "LPM").replace(" 20  ;", " 200  ;").replace("15  15", "15  150")
    (folder / "loop_street.inp").write_text(network.replace("400  100", "400.7  60"))
    (folder / "prices.csv").write_text("Diameter (mm),Price,C\n100,30.333,140\n200,75.5,150\n")
    (folder / "loop_street.toml").write_text(STUDY)
    words = ["solve", str(folder / "loop_street.toml"), "--evals", "100"]
    assert main([*words, "--out", str(folder / "out")]) == 0
    return folder / "out"


def test_the_basis_has_each_load(study):
    base, fire, repair = table_of(study, "loads")
    assert "Growth 30%: demands are 1.3 times" in prose_of(study)
    assert fire["fire flow"] == "1,000 L/min at each of junctions C and D, one at a time"
    assert (repair["load"], repair["out of service"]) == ("<repair>", "link P4")
    assert repair["demands"].startswith("0.5 ×") and "130 L/min at junction B" in repair["demands"]
    totals = [number(row["total demand (L/min)"]) for row in (base, fire, repair)]
    assert totals == [1.3 * 360, 1.3 * 360, 130 + 0.5 * 1.3 * 160]


def test_the_basis_has_each_limit_choice_and_price(study):
    assert [tuple(row.values()) for row in table_of(study, "stated-limits")] == [
        ("minimum pressure", "18 m", "junction D", "base and <repair>"),
        ("minimum pressure", "20 m", "junctions B and C", "base and <repair>"),
        ("minimum pressure", "14 m", "junctions B, C and D", "fire"),
        ("maximum velocity", "9 m/s", "pipes P1, P2, P3, P4 and P5", "all"),
    ]
    [pipes] = table_of(study, "decisions")
    assert pipes["elements"] == "pipes P2, P3 and P5"
    assert "clean to a roughness of 125, at $1.255 per m" in pipes["options"]
    assert table_of(study, "prices-1") == [
        {"bore (mm)": "100", "roughness (C)": "140", "price per m ($)": "30.333"},
        {"bore (mm)": "200", "roughness (C)": "150", "price per m ($)": "75.50"},
    ]
    assert "Fixed cost $12,346." in prose_of(study)


def test_title_date_and_sums(study):
    text = prose_of(study)
    today = datetime.date.today()
    assert "Loop street Design report" in text and f"{today:%B %Y}" in text
    assert text.index("Approved") < text.index("Design basis") < text.index("Findings")
    *items, total = [row["cost ($)"] for row in table_of(study, "bill")]
    # 400.7 m at 30.333 is 12,154.43, and the fixed cost is 12,345.678.
    assert (items, total) == (["12,154", "12,346"], "24,500")
    assert "Feasible , at a cost of $24,500." in text


def test_the_junctions_are_as_epanet_has_them(study):
    rows = table_of(study, "junctions")
    first = rows[0]
    assert [first[key] for key in ("junction", "tightest in load")] == ["D", "fire"]
    assert [number(first[key]) for key in ("elevation (m)", "demand (L/min)")] == [11, 13]
    burning = study / "burning.inp"
    for path, column in ((study / "design.inp", ""), (study.parent / "loop_street.inp", " today")):
        text = re.sub(r"(?m)^\s*D\s+11\s+10", f"D 11 {10 + 1000 / 1.3}", path.read_text())
        burning.write_text(text.replace("[OPTIONS]", "[OPTIONS]\n Demand Multiplier 1.3"))
        [[pressure]], _ = run_in_epanet(burning, "D")
        assert number(first[f"least pressure{column} (m)"]) == pytest.approx(pressure, abs=0.02)
    least = number(first["least pressure (m)"])
    assert number(first["margin (m)"]) == pytest.approx(least - 14, abs=0.011)
    assert (rows[-1]["junction"], rows[-1]["margin (m)"]) == ("A", "")


def test_the_available_fire_flows_leave_the_least_pressure(study):
    row = table_of(study, "fire-flows")[0]
    assert (row["hydrant"], row["required (L/min)"], row["verdict"]) == ("D", "1,000", "passes")
    burning = study / "burning.inp"
    for path, column in ((study / "design.inp", ""), (study.parent / "loop_street.inp", " today")):
        flow = number(row[f"available{column} (L/min)"])
        text = re.sub(r"(?m)^\s*D\s+11\s+10", f"D 11 {10 + flow / 1.3}", path.read_text())
        burning.write_text(text.replace("[OPTIONS]", "[OPTIONS]\n Demand Multiplier 1.3"))
        [[pressure]], _ = run_in_epanet(burning, "D")
        assert 13.99 < pressure < 14.4
    assert "in 2 of 2 fires, against 1 today" in prose_of(study)


# Each command, and what its report says in place of the console's flags and keywords.
KINDS = {
    f"solve {TOWN}/project.toml --evals 60 --currency kr": ["checked at the peak", "0.15 kr a kWh"],
    f"check {TOWN}/town.inp --min-pressure 25 --duration 0 --min-tank-level 1": [
        "minimum tank level is ignored",
        "design.inp differs from the model",
    ],
    f"solve {EXAMPLES}/valley/project.toml --evals 60 --currency EUR": [
        "state the first day",
        "The bill is EUR",
        "where the bill is EUR",
    ],
    f"schedule {EXAMPLES}/valley/valley.inp --min-pressure 60 --evals 20 --no-stress-test": [
        "it may be that no schedule meets it."
    ],
    f"schedule {EXAMPLES}/valley/valley.inp --min-pressure 60 --evals 20 --allow-today": [
        "misses minimum pressure at"
    ],
    "solve a.inp --catalog classes.csv --min-pressure 20 --evals 50": ["rating should be stated"],
    f"solve {EXAMPLES}/pipeline/project.toml --evals 100 --currency £ --date 'May 2031'": [
        "May 2031",
        "Flow 0.25 m³/s",
        "Repaid over 40 years, at 5% interest",
        "350 121.50",  # 20 + 150 D + 400 D²
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize("command", KINDS, ids=range(len(KINDS)))
def test_no_flag_or_keyword_is_in_the_prose(command, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("a.inp", LOOP)
    write("classes.csv", "Diameter (mm),Class,Price\n200,B,50\n300,C,90\n")
    assert main([*shlex.split(command), "--out", "out"]) in (0, 1)
    text = prose_of(tmp_path / "out")
    assert (
        re.findall(r"--[a-z]+|\b[a-z]+_[a-z_]+\b|\w = |\(s\)|`|\d\.\d{7}|\de\+\d\d\b", text) == []
    )
    for expected in KINDS[command]:
        assert expected in text


@pytest.mark.parametrize(
    ("console", "report"),
    [
        ("but fails on day 2; solve with --lasting to prevent that", "but fails on day 2"),
        ("It is held, unless you pass --no-safeguards pump_curves.", "It is held."),
        ("It is short. To mend that, pass --some-flag 1.5. It is new.", "It is short. It is new."),
        ("Or cover it with surge (--surge).", "Or cover it with surge."),
        ("It has 1.215e+04 GPM.", "It has 12,150 gpm."),
        ("Today 1 limit(s) fail, and 21 limit(s) fail", "Today 1 limit fails, and 21 limits fail"),
        ("Junctions J--a, my_min_flow and GPM fail.", "Junctions J--a, my_min_flow and GPM fail."),
    ],
)
def test_sentences_in_plain_words(console, report):
    assert plain(console) == report


@pytest.mark.parametrize(
    ("sign", "value", "text"),
    [
        ("$", 1693412.77, "$1,693,413"),
        ("£", -12.5, "-£12.50"),
        ("EUR", 5000.0, "EUR 5,000"),
        ("kr", 5000.0, "5,000 kr"),
        ("", 0.7887399999999758, "0.7887"),
    ],
)
def test_sums_read_naturally(sign, value, text):
    assert Currency(sign).amount(value).replace("\xa0", " ") == text


def test_rounded_rows_add_up_to_their_total():
    assert Currency("$").amount(960.2, part_of=197860) == "$960"
    assert apportioned([10.4, 10.45, 10.35], 31.2, 0) == [10, 11, 10]
    values = np.random.default_rng(0).uniform(-50, 900, 300)
    rounded = apportioned(values.tolist(), values.sum(), 0)
    assert sum(rounded) == round(values.sum())
    assert np.abs(rounded - values).max() < 1
