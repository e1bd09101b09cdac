"""The report, as headless Chromium shows it."""

import csv
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from support import LOOP, TOWN, run_in_epanet

from wds_problems.cli import main

pytestmark = pytest.mark.slow

PIPE, JUNCTION = "<img/src=x/onerror=hit=1>", "</script><b>@tip&amp"
FRAME = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


@pytest.fixture
def hostile(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("a.inp", LOOP.replace("P5", PIPE).replace(" D ", f" {JUNCTION} "))
    write("p.csv", "Name,Diameter (mm),Price\n<i>a,80,20\nb,100,30\nc,150,50\nd,300,140.5\n")
    return shlex.split("solve a.inp --catalog p.csv --evals 400 --min-pressure 25 --out")


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    assert main(["solve", str(TOWN / "project.toml"), "--evals", "600", "--out", str(folder)]) == 0
    return folder


def search(page, text):
    page.fill("#wanted", text)
    page.press("#wanted", "Enter")
    page.evaluate(FRAME)
    return page.inner_text("#found")


def point_at_middle(page):
    page.locator("#map").scroll_into_view_if_needed()
    box = page.locator("#map .bk-events").bounding_box()
    middle = page.evaluate("networkMap.plot.frame.bbox.hcenter"), box["height"] / 2
    page.mouse.move(box["x"] + middle[0] - 1, box["y"] + middle[1])
    page.mouse.move(box["x"] + middle[0], box["y"] + middle[1])


def shown_range(page):
    return page.evaluate("[networkMap.figure.x_range.start, networkMap.figure.x_range.end]")


def test_ids_that_hold_html_stay_text(hostile, opened, tmp_path):
    main([*hostile, "result"])
    page = opened(tmp_path / "result")
    assert search(page, PIPE).startswith(f"pipe {PIPE}\ntoday: 100 mm, 400 m long")
    point_at_middle(page)
    page.locator(".bk-tooltip-content", has_text=f"pipe {PIPE}").wait_for()
    assert search(page, JUNCTION).startswith(f"junction {JUNCTION}\n")
    point_at_middle(page)
    page.locator(".bk-tooltip-content", has_text=f"junction {JUNCTION}").wait_for()
    assert "<i>a" in page.inner_text("#bill")
    assert page.evaluate("typeof hit") == "undefined"
    assert search(page, "<u>") == 'No id holds "<u>".'


def test_the_map_shows_what_epanet_gives(hostile, opened, tmp_path):
    main([*hostile, "result"])
    [[pressure]], _ = run_in_epanet(tmp_path / "result/design.inp", "B")
    [[today]], _ = run_in_epanet(tmp_path / "a.inp", "B")
    _, now, margin, old = search(opened(tmp_path / "result"), "B").splitlines()[:4]
    figures = [float(line.split()[-2]) for line in (now, margin, old)]
    assert figures == pytest.approx([pressure, pressure - 25, today], abs=0.006)


def test_the_map_zooms_and_pans(town, opened):
    page = opened(town)
    left, right = shown_range(page)
    point_at_middle(page)
    page.mouse.wheel(0, -400)
    page.wait_for_function(f"networkMap.figure.x_range.start > {left}")
    zoomed = shown_range(page)
    assert zoomed[1] < right
    page.mouse.down()
    page.mouse.move(200, 450, steps=4)
    page.mouse.up()
    page.wait_for_function(f"networkMap.figure.x_range.start > {zoomed[0]}")
    page.click("#whole")
    assert shown_range(page) == [left, right]


def test_every_layer_and_load_is_drawn_in_its_own_way(town, opened):
    page, legends = opened(town), set()
    for layer in page.locator("#layer option").all_inner_texts():
        page.select_option("#layer", label=layer)
        legends.add(page.inner_text("#legend"))
    assert len(legends) == 5
    pressures = set()
    for load in ("base", "fire at the school"):
        page.select_option("#load", label=load)
        pressures.add(search(page, "School").splitlines()[1])
    assert len(pressures) == 2


def test_a_click_on_a_limit_goes_to_its_place(town, opened):
    page = opened(town)
    row = page.locator("#limits tr", has_text="minimum pressure").first
    _, where, load, hour, value = row.locator("td").all_inner_texts()[:5]
    row.click()
    name, pressure = page.inner_text("#found").splitlines()[:2]
    assert (name, float(pressure.split()[2])) == (where, pytest.approx(float(value), abs=0.006))
    assert page.locator("#layer option:checked").inner_text() == "Pressure margin"
    assert page.locator("#load option:checked").inner_text() == load
    assert f"{where}, {hour}" in page.inner_text("#periods")


def test_the_day_is_drawn_before_and_after(town, opened, tmp_path):
    page = opened(town)
    titles = page.locator("#periods figcaption:visible").all_inner_texts()
    for title, expected in zip(
        titles, ["Least pressure (m)", "Tank levels (m)", "Pump flows (L/s)"], strict=True
    ):
        assert title.startswith(expected)
    [period] = page.evaluate("data.periods")
    for when, path in (("now", town / "design.inp"), ("before", TOWN / "town.inp")):
        levels, flows = run_in_epanet(shutil.copy(path, tmp_path), ["Tower"], ["Lift"])
        assert period[when]["tanks"][0][1] == pytest.approx(levels[:, 0], abs=0.01)
        assert period[when]["pumps"][0][1] == pytest.approx(flows[:, 0], abs=0.02)
    text = page.inner_text("body")
    assert text.index("Feasible") < text.index("Design basis") < text.index("Cautions")
    assert "fire at the school\tminimum pressure" in page.inner_text("#cases")


def test_a_click_on_the_front_gives_a_command_that_exports_it(hostile, opened, tmp_path):
    main([*hostile, "my front", "--objectives", "cost,resilience"])
    *_, last = csv.DictReader((tmp_path / "my front/front.csv").read_text().splitlines())
    page = opened(tmp_path / "my front")
    page.locator("#front").scroll_into_view_if_needed()
    x, y = page.evaluate(
        """([x, y]) => frontShown.then(({ frame }) => [frame.x_scale.compute(x), frame.y_scale.compute(y)])""",  # noqa: E501
        [float(last["cost"]), float(last["resilience"])],
    )
    page.locator("#front .bk-events").click(position={"x": x, "y": y})
    page.locator("#point", has_text=f"Point {last['point']} of").wait_for()
    assert f"cost {float(last['cost']):,.0f}" in page.inner_text("#point")
    assert main(shlex.split(page.inner_text("#export"))[1:]) == 0
    [[pressure]], _ = run_in_epanet(tmp_path / f"point_{last['point']}.inp", "B")
    shown = float(search(page, "B").splitlines()[1].split()[2])
    assert shown == pytest.approx(pressure, abs=0.006)


def test_the_map_and_the_bill_show_classes_and_their_margins(write, opened, tmp_path):
    prices = "Diameter (mm),Class,Price per m\n200,PN4,50\n190,PN6,60\n"
    network = write("a.inp", LOOP.replace("C  15", "C  25").replace("D  11", "D  22"))
    arguments = ["--catalog", str(write("prices.csv", prices)), "--min-pressure", "10"]
    main(["solve", str(network), *arguments, "--out", str(tmp_path / "out")])
    page = opened(tmp_path / "out")
    # A is 50 m below the reservoir, and D 38 m.
    assert "class: PN6\nrating margin: 11.183 m" in search(page, "P1")
    assert "class: PN4\nrating margin: 2.789 m" in search(page, "P5")
    assert "190\tPN6\tPN6\t11.18\t4\t" in page.inner_text("#bill")
    page.select_option("#layer", label="Pressure class")
    assert page.inner_text("#legend").split()[:2] == ["PN4", "PN6"]
    page.locator("#limits tr", has_text="pressure rating").first.click()
    assert page.locator("#layer option:checked").inner_text() == "Rating margin"
    assert page.inner_text("#found").startswith("pipe P5")


def test_whatever_fails_is_red(write, opened, tmp_path):
    network = write("a.inp", LOOP)
    main(["check", str(network), "--max-pressure", "22", "--out", str(tmp_path / "c")])
    [pressures], _ = run_in_epanet(network, "ABCD")
    marks = opened(tmp_path / "c").evaluate("networkMap.sources.nodes.data")
    red = [
        t.split()[1] for t, c in zip(marks["tip"], marks["colour"], strict=True) if c == "#d7191c"
    ]
    assert red == [
        name for name, p in zip("ABCD", pressures, strict=True) if p > 22 and name != "A"
    ]
    assert red


def test_a_check_of_15000_pipes_without_coordinates(write, opened, tmp_path):
    side = 87
    pairs = [(i, i + 1) for i in range(side**2) if (i + 1) % side]
    pairs += [(i, i + side) for i in range(side**2 - side)]
    lines = ["[JUNCTIONS]", *(f"J{i} 0 0.01" for i in range(side**2)), "[RESERVOIRS]", "R 60"]
    lines += ["[PIPES]", "feed R J0 50 300 130"]
    lines += [f"P{k} J{a} J{b} 50 150 130" for k, (a, b) in enumerate(pairs)]
    path = write("grid.inp", "\n".join([*lines, "[OPTIONS]", "Units LPS"]))
    assert main(["check", str(path), "--min-pressure", "59", "--out", str(tmp_path / "c")]) == 1
    page = opened(tmp_path / "c")
    assert search(page, "p14000").startswith("pipe P14000\n")
    failed = len(json.loads((tmp_path / "c/result.json").read_text())["violations"])
    assert f"fails {failed:,} limits" in page.inner_text(".verdict")
    assert page.locator("#junctions tr").count() == 1 + 2000
    assert f"the first 2,000 of {side**2:,} rows" in page.locator("body").text_content()


@pytest.fixture(scope="module")
def every_drawing(tmp_path_factory):
    """The text of a report with a front, a map and a day."""
    folder = tmp_path_factory.mktemp("front")
    options = ["--objectives", "cost,resilience", "--evals", "600", "--out", str(folder)]
    assert main(["solve", str(TOWN / "project.toml"), *options]) == 0
    return (folder / "report.html").read_text("utf-8")


@pytest.fixture
def shown(browser):
    """Opens a report's text, whatever errors it raises."""
    context = browser.new_context(offline=True)

    def show(text):
        page = context.new_page()
        page.set_default_timeout(20_000)
        page.set_content(text)
        return page

    yield show
    context.close()


DRAWINGS = {"front", "map", "section", "periods"}
THROW = "throw new Error('<b>broken');"
BREAKS = {  # what to replace, with what, and the drawings that then fail
    "the map throws": ("this.views = data.views;", THROW, {"map", "section"}),
    "the map rejects": ("async show() {", f"async show() {{ await 0; {THROW}", {"map"}),
    "the front throws": ("function choose(point) {", f"function choose() {{ {THROW}", {"front"}),
    "a chart throws": (
        "function showPeriod(period) {",
        f"function showPeriod() {{ {THROW}",
        {"periods"},
    ),
    "BokehJS is missing": ("// What the map and", "delete window.Bokeh; //", DRAWINGS),
    "the data are damaged": ('id="data">{', 'id="data">', DRAWINGS),
    "a script cannot be parsed": ("class NetworkMap {", "class {{", DRAWINGS),
}


@pytest.mark.parametrize("kind", BREAKS)
def test_a_drawing_that_fails_says_so_in_its_place(kind, every_drawing, shown):
    old, new, failed = BREAKS[kind]
    assert every_drawing.count(old) == 1
    page = shown(every_drawing.replace(old, new))
    for name in failed:
        page.locator(f"#{name}-notice", has_text="could not be drawn").wait_for()
    for name in DRAWINGS - failed:
        page.locator(f"#{name} canvas, #{name} svg.plot:visible").first.wait_for()
        page.locator(f"#{name}-notice").wait_for(state="hidden")
    assert not page.locator("body.drawn, .undrawn b").count()


@pytest.mark.parametrize("late", [f"setTimeout(() => {{ {THROW} }})", "void Promise.reject('no')"])
def test_a_failure_after_the_first_drawing_is_told(late, every_drawing, shown):
    page = shown(every_drawing)
    page.wait_for_selector("body.drawn")
    assert not page.locator(".undrawn:visible").count()
    page.add_script_tag(content=late)
    page.locator("#map-notice", has_text="could not be drawn").wait_for()


def test_a_viewer_that_blocks_scripts_shows_the_notices(every_drawing, shown):
    policy = """<meta http-equiv="Content-Security-Policy" content="script-src 'none'">"""
    page = shown(every_drawing.replace("<title>", f"{policy}<title>", 1))
    assert page.locator(".undrawn:visible", has_text="could not run").count() == len(DRAWINGS)


@pytest.mark.parametrize("source", ["conveyance_1", "minlp_1"])
def test_reports_without_a_map_need_no_script(source, tmp_path):
    main(["solve", source, "--evals", "500", "--out", str(tmp_path)])
    page = (tmp_path / "report.html").read_text()
    assert "Every decision" in page
    assert "<script" not in page


def label_texts(page):
    page.evaluate(FRAME)
    return page.locator("#map-marks text").all_text_contents()


def test_the_scale_bar_measures_pipes_at_any_zoom(town, opened):
    page = opened(town)
    lengths = []
    for _ in range(2):
        size, unit = label_texts(page)[-1].split()
        bar = page.evaluate("document.querySelector('#map-marks .scale-bar').getBBox().width")
        # M2 is 800 m long, and BokehJS says where it has drawn its ends.
        left, right = page.evaluate(
            """networkMap.xs[data.links.id.indexOf("M2")]
                .map((x) => networkMap.plot.frame.x_scale.compute(x))"""
        )
        lengths.append(float(size) * {"m": 1, "km": 1000}[unit])
        assert abs(right - left) / bar * lengths[-1] == pytest.approx(800, rel=0.01)
        search(page, "M2")
    assert lengths[1] < lengths[0]


def test_the_map_names_plant_and_works_and_tells_tanks_from_reservoirs(town, opened):
    page = opened(town)
    labels = label_texts(page)
    assert {"River", "Tower", "Lift", "Reducer", "Docks"} <= set(labels)
    rows = csv.DictReader((town / "design.csv").read_text().splitlines())
    laid = [
        f"{r['id']}: {float(r['diameter (mm)']):g} mm" for r in rows if r["action"] == "duplicate"
    ]
    assert laid and set(laid) <= set(labels)
    tank, reservoir = (page.locator(f"#map-marks .{kind}") for kind in ("tank", "reservoir"))
    assert tank.get_attribute("d") != reservoir.get_attribute("d")
    assert tank.bounding_box()["x"] > reservoir.bounding_box()["x"] + 500


def test_a_work_too_short_to_see_is_ringed(hostile, write, opened, tmp_path):
    write("a.inp", LOOP.replace("D 3 -1", "D 2.002 -1").replace("400  100", "400  60"))
    main([*hostile, "result"])
    page = opened(tmp_path / "result")
    assert page.locator("#map-marks .short-work").count() == 1
    page.evaluate("networkMap.showBox(networkMap.xs[4], networkMap.ys[4], 1)")
    assert "Not to scale" in " ".join(label_texts(page))
    assert not page.locator("#map-marks .short-work").count()


def test_limits_are_drawn_on_the_charts(town, opened):
    page = opened(town)
    tanks = page.locator("#periods figure:visible", has_text="Tank levels")
    # 10% of the range from 0.5 to 6 m, and the first level.
    assert tanks.locator("text", has_text="tank level").all_text_contents() == [
        "minimum tank level 1.05",
        "final tank level 3",
    ]
    tick = tanks.locator("text[text-anchor=end]", has_text=re.compile("^3$"))
    height = tanks.locator(".limit").last.evaluate("line => line.getBBox().y")
    assert height == pytest.approx(float(tick.get_attribute("y")) - 4, abs=0.1)
    pressures = page.locator("#periods figure:visible", has_text="Least pressure")
    assert pressures.locator(".limit").count() == 2
    assert "where 25 m is required" in pressures.inner_text()


def section_of(page):
    nodes, chainage, levels = page.evaluate(
        "[shownSection.way.nodes.map((node) => data.nodes.id[node]), shownSection.way.chainage,"
        " shownSection.levels]"
    )
    return nodes, chainage, levels, page.inner_text("#section figcaption")


def heads_in_epanet(path, nodes, hour):
    """By wntr's own reader and simulator."""
    import wntr

    model = wntr.network.WaterNetworkModel(str(path))
    results = wntr.sim.EpanetSimulator(model).run_sim(str(path.with_suffix("")) + "_run")
    return results.node["head"].loc[3600 * hour, nodes].tolist()


def test_the_long_section_has_epanets_heads_of_one_moment(town, opened, tmp_path):
    page = opened(town)
    tightest = page.locator("#junctions tbody td").first.text_content()
    assert f"to junction {tightest}, the tightest" in section_of(page)[3]
    search(page, "Mill")
    nodes, _, levels, caption = section_of(page)
    assert nodes == ["River", "Works", "Bridge", "Mill"]
    hour = int(re.search(r"in load base, at (\d+):00$", caption)[1])
    for line, path in (("design", town / "design.inp"), ("today", TOWN / "town.inp")):
        copy = Path(shutil.copy(path, tmp_path))
        assert levels[line] == pytest.approx(heads_in_epanet(copy, nodes, hour), abs=0.02)
    pressures, _ = run_in_epanet(tmp_path / "design.inp", ["Mill"])
    assert levels["design"][-1] - 27 == pytest.approx(pressures.min(), abs=0.02)
    assert levels["required"][-1] == pytest.approx(27 + 30.6, abs=0.02)
    assert f"to junction {tightest}" in page.locator("#printed-section").text_content()

    # Today's heads are the same at 18:00 and 19:00, so the page's other moments are read too.
    moments = page.evaluate("data.views.find((view) => view.name === 'base').moments")
    mill = page.evaluate("data.nodes.id.indexOf('Mill')")
    on_the_hour = [each for each in moments if re.fullmatch(r"\d+:00", each["when"])]
    assert len(on_the_hour) > 1
    for each in on_the_hour:
        [head] = heads_in_epanet(tmp_path / "town.inp", ["Mill"], int(each["when"][:-3]))
        assert each["oldPressure"][mill] == pytest.approx(head - 27, abs=0.02)

    page.select_option("#load", label="fire at the school")
    _, _, levels, caption = section_of(page)
    assert caption.endswith("to junction Mill, in load fire at the school")
    assert levels["required"][-1] == pytest.approx(27 + 15, abs=0.02)


def test_a_click_gives_the_section_along_most_of_the_water(write, opened, tmp_path):
    # The way to C through B is the longer, but P3 is too narrow to carry much.
    network = write("a.inp", LOOP.replace("700  150", "700  50").replace("LPS", "CMH"))
    main(["check", str(network), "--min-pressure", "5", "--out", str(tmp_path / "c")])
    page = opened(tmp_path / "c")
    search(page, "C")
    search(page, "B")
    assert section_of(page)[0] == ["R", "A", "B"]
    page.click("#whole")
    page.evaluate(FRAME)
    x, y = page.evaluate(
        """[networkMap.plot.frame.x_scale.compute(data.nodes.x[3]),
            networkMap.plot.frame.y_scale.compute(data.nodes.y[3])]"""
    )
    page.locator("#map .bk-events").click(position={"x": x, "y": y})
    nodes, chainage, levels, _ = section_of(page)
    assert nodes == ["R", "A", "B", "C", "D"]
    assert chainage == [0, 800, 1400, 1900, 2300]
    assert levels["ground"][1:] == [10, 12, 15, 11]
    assert levels["design"] == pytest.approx(heads_in_epanet(network, nodes, 0), abs=0.02)
    assert page.locator("#section .size").all_text_contents() == ["200", "150", "100"]
    page.locator("#junctions td", has_text=re.compile("^A$")).click()
    assert section_of(page)[0] == ["R", "A"]
