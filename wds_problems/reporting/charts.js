// The charts through the day, and the front.
"use strict";

const LINES = ["#1565c0", "#ef6c00", "#2e7d32", "#8e24aa", "#00838f", "#6d4c41"];
const MOST_CHANGES = 300;

function dayChart(place, period, key, title, unit) {
  const names = period.now[key].map(([name]) => name);
  const source = new Bokeh.ColumnDataSource(), legend = element("div", { className: "legend" });
  const select = element("select", { ariaLabel: title }), holder = element("div");
  fillSelect(select, [names.length > LINES.length ? `the first ${LINES.length}` : "all", ...names]);
  select.hidden = names.length < 2;
  const heading = element("div", { className: "controls" }, element("b", {}, `${title} (${unit})`), select);
  place.append(element("div", {}, heading, holder, legend));

  function draw() {
    const chosen = +select.value ? [select.value - 1] : [...names.keys()].slice(0, LINES.length);
    const lines = chosen.flatMap((index, turn) => [[period.before, "dashed", ", today"], [period.now, "solid", ""]]
      .filter(([series]) => series?.[key][index])
      .map(([series, dash, when]) => ({
        xs: series.hours, ys: series[key][index][1].map((value) => value ?? NaN),
        colour: LINES[turn], dash, tip: names[index] + when,
      })));
    // A flow holds until the next step; a level changes evenly.
    for (const line of key === "pumps" ? lines : []) {
      line.xs = line.xs.flatMap((x) => [x, x]).slice(1);
      line.ys = line.ys.flatMap((y) => [y, y]).slice(0, -1);
    }
    source.data = Object.fromEntries(["xs", "ys", "colour", "dash", "tip"].map((k) => [k, lines.map((line) => line[k])]));
    fillLegend(legend, names.length > 1 || key !== "pressure" ? chosen.map((index, turn) => [LINES[turn], names[index]]) : []);
  }

  draw();
  select.addEventListener("change", draw);
  const figure = newFigure({ height: 250, x_axis_label: "hour", tools: "box_zoom,reset", toolbar_location: null });
  const renderer = figure.multi_line({
    source, xs: field("xs"), ys: field("ys"), line_color: field("colour"), line_dash: field("dash"), line_width: 2,
  });
  figure.toolbar.active_drag = null;
  figure.add_tools(new Bokeh.HoverTool({
    renderers: [renderer], line_policy: "interp", tooltips: "@tip: $snap_y{0,0.00} at hour $snap_x{0.0}",
  }));
  for (const [hour] of period.marks) {
    figure.add_layout(new Bokeh.Span({ location: hour, dimension: "height", line_color: "#b42318", line_dash: "dotted" }));
  }
  return Bokeh.Plotting.show(figure, holder);
}

function showPeriod(period) {
  const charts = element("div", { className: "figures" }), { units } = data;
  const notes = [period.before ? "Solid lines are the design, and dashed ones today." : ""];
  if (period.marks.length) notes.push(`Dotted lines mark the limits that bind or fail: ${period.marks.map(([, text]) => text).join("; ")}.`);
  if (data.periods.length > 1) byId("periods").append(element("h3", {}, period.name));
  byId("periods").append(element("p", { className: "note" }, notes.join(" ")), charts);
  return [["pressure", "Least pressure", units.pressure], ["tanks", "Tank levels", units.length], ["pumps", "Pump flows", units.flow]]
    .filter(([key]) => period.now[key].length)
    .map((chart) => dayChart(charts, period, ...chart));
}

function choicesAt(point) {
  const choices = [...data.choices];
  for (const { differences } of data.front.points.slice(0, point + 1)) {
    for (const [row, ...choice] of differences) choices[row] = choice;
  }
  return choices;
}

function changesOf(choices) {
  const changes = choices.filter(([, , , , , , isChange]) => isChange), unit = data.units.diameter;
  const rows = changes.slice(0, MOST_CHANGES).map(([isNode, place, action, diameter, name, cost]) => [
    (isNode ? data.nodes : data.links).id[place], action, (!isNode && data.links.old[place]) || "",
    `${diameter ?? ""} ${name}`, money(cost),
  ]);
  if (changes.length > rows.length) rows.push([`and ${changes.length - rows.length} more`]);
  return [["id", "action", `old (${unit})`, `new (${unit})`, "cost"], ...rows];
}

function showFront({ objectives, values, points, tables }) {
  const figures = (point) =>
    objectives.map((name, i) => `${name} ${(name === "cost" ? money : short)(values[point][i])}`);
  const source = new Bokeh.ColumnDataSource({ data: {
    x: values.map(([x]) => x), y: values.map(([, y]) => y),
    tip: values.map((_, point) => [`point ${point + 1}`, ...figures(point)].join("\n")),
  } });
  const ring = new Bokeh.ColumnDataSource({ data: { x: [], y: [] } });

  function choose(point) {
    ring.data = { x: [values[point][0]], y: [values[point][1]] };
    byId("point").textContent = `Point ${point + 1} of ${values.length}: ${figures(point).join(", ")}.`;
    if (tables) return fillTable(byId("point-table"), tables[point]);
    const choices = choicesAt(point);
    byId("export").textContent = `wds-design export ${data.folder} --point ${point + 1} --out point_${point + 1}.inp`;
    fillTable(byId("point-table"), changesOf(choices));
    networkMap?.setPoint(choices, points[point].view, point === 0);
  }

  const [x_axis_label, y_axis_label] = objectives;
  const figure = newFigure({ height: 380, x_axis_label, y_axis_label, tools: "pan,wheel_zoom,reset" });
  for (const [axis, name] of [[figure.xaxis, x_axis_label], [figure.yaxis, y_axis_label]]) {
    if (name === "cost") axis.formatter = new Bokeh.NumeralTickFormatter({ format: "0,0.[00]" });
  }
  const place = { x: field("x"), y: field("y") };
  const dots = figure.scatter({ ...place, source, size: 8, fill_color: LINES[0], line_color: null, fill_alpha: 0.7 });
  dots.nonselection_glyph = dots.glyph;
  figure.scatter({ ...place, source: ring, size: 16, fill_color: null, line_color: "#e6a700", line_width: 3 });
  figure.add_tools(new Bokeh.HoverTool({ renderers: [dots], tooltips: TIP, limit: 1 }), new Bokeh.TapTool({ renderers: [dots] }));
  source.selected.properties.indices.change.connect(() => {
    const { indices } = source.selected;
    if (indices.length) choose(indices[indices.length >> 1]);
  });
  onRows("data-point", (point) => {
    choose(point - 1);
    byId("front").scrollIntoView({ block: "center" });
  });
  choose(0);
  return Bokeh.Plotting.show(figure, "#front");
}

const frontShown = data.front && drawAt("front", () => showFront(data.front));
const periodsShown = data.periods?.length && drawAt("periods", () => Promise.all(data.periods.flatMap(showPeriod)));
Promise.all([mapShown, frontShown, periodsShown]).then(() => {
  if (!document.querySelector(".undrawn:not([hidden])")) document.body.classList.add("drawn");
});
