import datetime

import numpy as np
import openpyxl
import pytest

from wds_problems import InputError, InputWarning
from wds_problems.formats.tariff.periods import listed_prices
from wds_problems.formats.tariff.table import read_tariff_table

NIGHT_AND_DAY = [0.08] * 7 + [0.2] * 16 + [0.08]
pytestmark = pytest.mark.filterwarnings("error::wds_problems.InputWarning")


def by_hour(week):
    assert (week.reshape(7, 24, 60) == week[:, ::60, None]).all()
    return week[:, ::60]


@pytest.mark.parametrize(
    "given",
    [
        [{"from": "07:00", "price": 0.2}, {"from": "23:00", "price": 0.08}],
        [{"from": "11 pm", "price": 0.08}, {"from": 7, "price": 0.2}],
        [{"price": 0.2}, {"from": "23:00", "to": "07:00", "price": 0.08}],
        [{"from": "7:00", "to": "23:00", "price": 0.2}, {"price": 0.08}],
        NIGHT_AND_DAY,
        np.repeat(NIGHT_AND_DAY, 2).tolist(),
        [NIGHT_AND_DAY] * 7,
        np.transpose([NIGHT_AND_DAY] * 7).tolist(),
    ],
)
def test_one_tariff_in_many_lists(given):
    assert (by_hour(listed_prices(given, "tariff")) == NIGHT_AND_DAY).all()


def test_a_period_holds_on_its_own_days():
    peak = {"from": "16:00", "to": "19:00", "price": 3, "days": "Mon-Fri"}
    expected = np.ones((7, 24))
    expected[:5, 16:19] = 3
    assert (by_hour(listed_prices([{"price": 1}, peak], "tariff")) == expected).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([{"from": "07:00", "to": "23:00", "price": 1}], "no price for Monday at 0:00"),
        ([{"price": 1, "days": "weekdays"}], "no price for Saturday"),
        ([{"from": "7:00", "price": 1}, {"from": 7, "price": 2}], "two prices from 7:00"),
        ([{"from": "25:00", "price": 1}], r"tariff\[1\]: cannot read the time"),
        ([{"from": "7:00", "prize": 1}], "unknown key 'prize'.*price"),
        ([{"price": "dear"}], "needs a price"),
        ([{"price": 1, "days": "Funday"}], "cannot read the days"),
        ([{"to": 24, "price": 1}, {"to": 24, "price": 2}], "the price 1 from 0:00 never holds"),
        ([1, 2, 3], "24 hours from midnight"),
        ([], "must list periods"),
    ],
)
def test_a_bad_list_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        listed_prices(given, "tariff")


@pytest.mark.parametrize(
    "text",
    [
        "from,price\n07:00,0.2\n23:00,0.08\n",
        "07:00,0.2\n23:00,0.08",
        "Period,Hours,Rate\nPeak,7am-11pm,$0.20\nOff-peak,11pm-7am,$0.08\n",
        "price,to,from\n0.2,23:00,07:00\n0.08,07:00,23:00\n",
        "from,to,price\n07:00,23:00,0.2\n00:00,24:00,0.08\n",
        "\ufeffFrom;To;Price (EUR/kWh)\r\n07:00;23:00;0,20\r\n23:00;07:00;0,08\r\n",
        "Time\tRate\n07:00-22:59\t£0.20\n23:00-06:59\t£0.08\n",
        "# from the supplier\nfrom,name,price\n7 am,day,0.2\n11 pm,night,0.08\n",
        "hour,EUR/MWh\n" + "\n".join(f"{h},{1000 * p:g}" for h, p in enumerate(NIGHT_AND_DAY)),
        "hour,price\n" + "\n".join(f"{h},{p}" for h, p in enumerate(NIGHT_AND_DAY, 1)),
        "time,price\n" + "\n".join(f"{h}:00,{p}" for h, p in enumerate(NIGHT_AND_DAY, 1)),
        "period,price\n" + "\n".join(f"{h + 1},{NIGHT_AND_DAY[h // 2]}" for h in range(48)),
        "time,price\n" + "\n".join(f"2026-01-05 {h}:00,{p}" for h, p in enumerate(NIGHT_AND_DAY)),
        "HE,price\n" + "\n".join(f"HE{h:02},{p}" for h, p in enumerate(NIGHT_AND_DAY, 1)),
        "Heure de fin;Prix\n7h00;0,08\n23h00;0,2\n24h00;0,08\n",
        "Rate,Zeit,ct/kWh\nHigh,07.00-23.00 Uhr,20\nLow,23.00-07.00 Uhr,8\n",
        "Time,Unit rate (p/kWh),\n,Mon-Fri,Sat-Sun\n7:00,20,20\n23:00,8,8\n",
        "Until,price\n07:00,0.08\n23:00,0.2\n",
        "Hour ending,price\n7,0.08\n23,0.2\n24,0.08\n",
        "hours,price\n7-4pm,0.2\n4-11pm,0.2\n11-7am,0.08\n",
        "hours,price\n7 a.m. to noon,0.2\n12-11 p.m.,0.2\nAll other times,0.08\n",
        "from,Unit rate (p/kWh)\n7:00,20\n23:00,8\n",
        "from,c€/kWh\n7:00,20\n23:00,8\n",
        "from,rate\n7:00,20p\n23:00,8 c/kWh\n",
        "from,rate,unit\n7:00,200,EUR/MWh\n23:00,0.08,EUR/kWh\n",
        "Tariff 2026/27 in cents\nfrom,rate per kWh\n7:00,20\n23:00,8\n",
        "from,rate\n7:00,200\n23:00,80\nAll prices are per MWh\n",
        "Converted from MWh\nfrom,$/kWh\n7:00,0.2\n23:00,0.08\n",
    ],
)
def test_one_tariff_in_many_tables(write, text):
    assert by_hour(read_tariff_table(write("t.csv", text))) == pytest.approx(
        np.tile(NIGHT_AND_DAY, (7, 1))
    )


@pytest.mark.parametrize(
    ("text", "unused"),
    [
        ("from,Energy price,Grid,Total\n7:00,0.15,0.05,0.2\n23:00,0.07,0.01,0.08", "'Grid'"),
        ("from,Use in MWh,Price\n7:00,3,0.2\n23:00,4,0.08", "the column 'Use in MWh'"),
        ("No,from,to,Price\n1,7:00,23:00,0.2\n2,23:00,7:00,0.08", "the column 'No'"),
        (
            "from,price\n7:00,0.2\n23:00,0.08\n\nStanding charge,1.2",
            "line 5, 'Standing charge 1.2'",
        ),
        ("from,price\n7:00,0.2\n23:00,0.08\nAdd a levy of 0.8p/kWh", "line 4, 'Add a levy"),
        ("For sites over 500 MWh\nfrom,price\n7:00,0.2\n23:00,0.08", "line 1, 'For sites"),
        ("from,price\n7:00,0.2\n23:00,0.08\nNot in summer", "line 4, 'Not in summer'"),
        ("Dias,from,price\nSeg-Sex,7:00,0.2\nTodos,23:00,0.08", "'Dias', with 'Seg-Sex'"),
        ("from,price,\n7:00,0.2,Peak (weekdays)\n23:00,0.08,Night", "with 'Peak .weekdays"),
        ("from,fils/kWh\n7:00,0.2\n23:00,0.08", "the unit 'fils/kWh'"),
        ("Weekdays\nfrom,price\n7:00,0.2\n23:00,0.08", "line 1, 'Weekdays'"),
    ],
)
def test_figures_that_are_not_used_are_quoted(write, text, unused):
    with pytest.warns(InputWarning, match=f"t.csv: not used in the tariff: .*{unused}"):
        week = read_tariff_table(write("t.csv", text))
    assert (by_hour(week) == NIGHT_AND_DAY).all()


@pytest.mark.parametrize(
    "text",
    [
        "from,Mon-Fri,Sat-Sun\n0:00,1,3\n12:00,2,4\n",
        "from,Weekend,Weekdays\n0:00,3,1\n12:00,4,2\n",
        "from,Mon-Fri,Sat-Sun\n,EUR,EUR\n0:00,1,3\n12:00,2,4\n",
        "days,from,price\nMon-Fri,0:00,1\nMon-Fri,12:00,2\nweekend,0:00,3\nweekend,12:00,4\n",
        "from,to,price,days\n0:00,12:00,3,Sat-Sun\n12:00,0:00,4,Sat-Sun\n0:00,12:00,1,\n"
        "12:00,0:00,2,all\n",
        "day,0:00,12:00\nMon-Fri,1,2\nSat,3,4\nSun,3,4\n",
        "Our tariff\nday,0:00,12:00\nMon to Fri,1,2\nSaturdays,3,4\nSunday & holidays,3,4\n",
        "from,Monday to Friday,Weekend rate\n0:00,1,3\n12:00,2,4\n",
        ",Mon-Fri,Sat-Sun\nfrom,ct/kWh,ct/kWh\n0:00,100,300\n12:00,200,400\n",
        "days,until,price\nMon-Fri,12:00,1\nMon-Fri,24:00,2\nweekend,12:00,3\nweekend,24:00,4\n",
    ],
)
def test_days_in_columns_or_in_rows(write, text):
    week = by_hour(read_tariff_table(write("t.csv", text)))
    assert week[:, [11, 12]].tolist() == [[1, 2]] * 5 + [[3, 4]] * 2


def test_a_workbook_with_cells_of_time(tmp_path):
    book = openpyxl.Workbook()
    for row in (["From", "Price"], [datetime.time(7), 0.2], [datetime.time(23), 0.08]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert (by_hour(read_tariff_table(tmp_path / "t.xlsx")) == NIGHT_AND_DAY).all()


def test_a_workbook_with_a_day_as_24_hours_and_its_unit_in_the_sheets_name(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "EUR per MWh"
    for start, end, price in ((0, 7, 80), (7, 23, 200), (23, 24, 80)):
        book.active.append([datetime.timedelta(hours=start), datetime.timedelta(hours=end), price])
    book.save(tmp_path / "t.xlsx")
    assert (by_hour(read_tariff_table(tmp_path / "t.xlsx")) == NIGHT_AND_DAY).all()


def test_a_unit_on_another_sheet(tmp_path):
    book = openpyxl.Workbook()
    for row in ([7, 20], [23, 8]):
        book.active.append(row)
    book.create_sheet("Notes").append(["All prices are in pence per kWh"])
    book.save(tmp_path / "t.xlsx")
    assert (by_hour(read_tariff_table(tmp_path / "t.xlsx")) == NIGHT_AND_DAY).all()


@pytest.mark.parametrize("winter", [[3, 4], [3, "to be agreed"]])
def test_a_workbook_with_two_tariffs_is_refused(tmp_path, winter):
    book = openpyxl.Workbook()
    for title, prices in (("Notes", ["see", "below"]), ("Summer", [1, 2]), ("Winter", winter)):
        sheet = book.create_sheet(title)
        for row in zip([7, 23], prices, strict=True):
            sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="each of sheets Summer and Winter"):
        read_tariff_table(tmp_path / "t.xlsx")
    del book["Winter"]
    book.save(tmp_path / "t.xlsx")
    assert set(read_tariff_table(tmp_path / "t.xlsx").flat) == {1, 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,price\n7:00,0.2\n23:00,cheap\n", "t.csv, line 3: the price"),
        ("from,price\n7:00,0.2\nnight,0.1\n", "t.csv, line 3: cannot read the time"),
        ("from,to,price,season\n0:00,0:00,1,winter\n0:00,0:00,2,summer\n", "never holds"),
        ("from,price,days\n0:00,1,Mon-Sun\n7:00,2,feasts\n", "line 3: cannot read its days"),
        ("from,price\n7.30,0.2\n23:00,0.1\n", "t.csv, line 2: cannot read the time"),
        ("from,price\n0:00,1\nWeekend\n7:00,2\n", "t.csv, line 3: cannot read the time"),
        ("from,price\n7:00,\n23:00,0.1\n8:00,\n", "line 2: the price is missing"),
        ("from,kWh or MWh\n7:00,1\n", "for a kWh or a MWh"),
        ('from,GBP/MWh\n7:00,"1,250"\n9:00,95\n', "the comma of 1,250 could mark"),
        (
            "from,Werkdagen,Weekend\n0:00,2,1\n",
            "for Monday.*Not understood: the column 'Werkdagen'",
        ),
        ("from,price,Days\n0:00,1,All\n7:00,2,Mon-Fri in term\n", "line 3: cannot read its days"),
        ("from,a,b\n7:00,1,2\n", "cannot tell which column"),
        ("from,Mon-Fri\n0:00,1\n", "no price for Saturday"),
        ("from,Mon-Sat,Sat-Sun\n0:00,1,2\n", "two columns for one day"),
        ("diameter,price\n100,30\n", "not a tariff"),
    ],
)
def test_a_bad_table_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_tariff_table(write("t.csv", text))
