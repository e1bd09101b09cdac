// The charts through the day, and the front.
"use strict";

const LINES = ["#1565c0", "#ef6c00", "#2e7d32", "#8e24aa", "#00838f", "#6d4c41"];
const MOST_CHANGES = 300;
const LIMIT_DASHES = "2 3";

function hourStep(hours) {
  return [0.25, 1, 2, 3, 6, 12, 24].find((step) => hours / step <= 12) ?? 24 * roundBelow(hours / 24 / 5);
}

// Of the series at these indices.
function dayPlot(period, key, unit, chosen) {
  const names = period.now[key].map(([name]) => name);
  const valuesOf = (series, index) => series?.[key].find(([name]) => name === names[index])?.[1];
  const start = period.now.hours[0] ?? 0; // an event's is within the normal run
  const lines = chosen.flatMap((index, turn) => [[period.before, "7 4", ", today"], [period.now, "none", ""]]
    .filter(([series]) => valuesOf(series, index))
    .map(([series, dashes, when]) => ({
      xs: series.hours, ys: valuesOf(series, index), name: names[index] + when, style: stroke(LINES[turn], when ? 1.3 : 2.2, dashes),
    })));
  const limits = chosen.flatMap((index, turn) => period.limits[key]
    .filter(([series]) => series === names[index])
    .map(([, name, value]) => ({ name, value, colour: chosen.length > 1 ? LINES[turn] : RED })));
  const end = bounds(lines.map(({ xs }) => xs.at(-1) ?? 0))[1] || start + 1;
  // An overloaded network's pressures can lie far below 0, and would flatten the design's.
  const heights = [...chosen.flatMap((index) => period.now[key][index][1]), ...limits.map(({ value }) => value)];
  const floor = key === "pressure" ? Math.min(padded(heights, 0)[0], 0) : -Infinity;
  const all = lines.flatMap(({ ys }) => ys).filter(Number.isFinite);
  const range = padded([...heights, ...all.map((value) => Math.max(value, floor))], 0.1);
  const plot = new Plot({
    height: 230, x: { range: [start, end], title: "hours from the start", step: hourStep(end - start) },
    y: { range, title: unit },
  });
  for (const [hour] of period.marks) {
    plot.inside.append(svg("path", { d: `M${plot.x(hour)} ${plot.top}V${plot.bottom}`, ...stroke("#e6a700", 1.5) }));
  }
  for (const { xs, ys, style } of lines) {
    // A flow holds until the next step; a level changes evenly.
    if (key === "pumps") plot.line(xs.flatMap((x) => [x, x]).slice(1), ys.flatMap((y) => [y, y]).slice(0, -1), style);
    else plot.line(xs, ys, style);
  }
  for (const { name, value, colour } of limits) {
    const isAtEnd = name === "final tank level";
    plot.line([isAtEnd ? 0.93 * end : start, end], [value, value], { class: "limit", ...stroke(colour, 1.8, LIMIT_DASHES) });
    plot.note(isAtEnd ? plot.right : plot.left, plot.y(value) + 2, `${name} ${short(value)}`, { fill: colour });
  }
  plot.readOut(lines.flatMap(({ xs, ys, name }) => xs.flatMap((x, i) =>
    (ys[i] == null ? [] : [[x, ys[i], `${name}: ${fixed(ys[i])} ${unit} at hour ${short(+x.toFixed(2))}`]]))));
  const legend = chosen.map((index, turn) => [lineKey(stroke(LINES[turn], 2.2)), names[index]]);
  const [lowest] = bounds(all), today = lowest < range[0] ? `today, which falls to ${fixed(lowest)} ${unit}` : "today";
  if (period.before) legend.push([lineKey(stroke(INK, 1.3, "7 4")), today]);
  if (limits.length) legend.push([lineKey(stroke(chosen.length > 1 ? INK : RED, 1.8, LIMIT_DASHES)), "limit"]);
  return [plot.root, legend];
}

// The screen has one chart and a choice of series. Paper has them all, a few to a chart.
function dayChart(period, key, title, unit) {
  const names = period.now[key].map(([name]) => name), groups = [];
  for (let first = 0; first < names.length; first += LINES.length) groups.push([...names.keys()].slice(first, first + LINES.length));
  const figure = (chosen) => captioned(`${title} (${unit})`, ...dayPlot(period, key, unit, chosen));
  if (names.length < 2) return [figure([0])];
  const select = element("select", { ariaLabel: title }), holder = element("div", { className: "screen" });
  fillSelect(select, [groups.length > 1 ? `the first ${LINES.length}` : "all", ...names]);
  function draw() {
    holder.replaceChildren(figure(+select.value ? [select.value - 1] : groups[0]));
    holder.querySelector("figcaption").append(" ", select);
  }
  draw();
  select.addEventListener("change", () => {
    draw();
    select.focus();
  });
  return [holder, element("div", { className: "paper" }, ...groups.map(figure))];
}

function showPeriod(period) {
  const { units } = data, place = byId("periods");
  if (data.views.length > 1) place.append(element("h3", {}, `Load ${period.name}`));
  if (period.marks.length) {
    const marks = period.marks.map(([, text]) => text).join("; ");
    place.append(element("p", { className: "note lead" }, `Upright lines mark when limits are tightest or fail: ${marks}.`));
  }
  const charts = [["pressure", "Least pressure", units.pressure], ["tanks", "Tank levels", units.length], ["pumps", "Pump flows", units.flow]];
  place.append(...charts.filter(([key]) => period.now[key].length).flatMap((chart) => dayChart(period, ...chart)));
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

const axisTitle = (heading) => (["cost", "cost a year"].includes(heading) ? withCurrency(heading) : heading);

function printFront({ headings, values, detailed }) {
  const axis = (i) => ({ range: padded(values.map((point) => point[i])), title: axisTitle(headings[i]) });
  const plot = new Plot({ height: 380, x: axis(0), y: axis(1) }), places = values.map(([x, y]) => [plot.x(x), plot.y(y)]);
  for (const [cx, cy] of places) {
    plot.inside.append(svg("circle", { cx, cy, r: 4, fill: LINES[0] }));
    plot.room.take(cx - 4, cy - 4, 8, 8);
  }
  plot.root.append(svg("circle", { cx: places[detailed][0], cy: places[detailed][1], r: 8, ...stroke("#e6a700", 3) }));
  places.forEach(([x, y], point) => plot.note(x, y, `${point + 1}`));
  byId("printed-front").append(captioned("The points, by their numbers", plot.root, []));
}

function showFront({ objectives, headings, values, points, tables, detailed }) {
  const unitOf = (i) => (["cost", "carbon", "leakage"].includes(objectives[i]) ? headings[i].slice(objectives[i].length).replace(/[()]/g, "") : "");
  const figures = (point) =>
    objectives.map((name, i) => `${name.replaceAll("_", " ")} ${(name === "cost" ? money : short)(values[point][i])}${unitOf(i)}`);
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
    networkMap?.setPoint(choices, points[point].view, point === detailed);
  }

  printFront(data.front);
  const [x_axis_label, y_axis_label] = headings.map(axisTitle);
  const figure = newFigure({ height: 380, x_axis_label, y_axis_label, tools: "pan,wheel_zoom,reset" });
  for (const [axis, name] of [[figure.xaxis, objectives[0]], [figure.yaxis, objectives[1]]]) {
    if (name !== "cost") continue;
    axis.formatter = new Bokeh.NumeralTickFormatter({ format: "0,0.[00]" });
    axis.ticker = new Bokeh.BasicTicker({ desired_num_ticks: 4 });  // sums are long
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
  choose(detailed);
  return Bokeh.Plotting.show(figure, "#front");
}

const frontShown = data.front && drawAt("front", () => showFront(data.front));
const periodsShown = data.periods?.length && drawAt("periods", () => data.periods.forEach(showPeriod));
Promise.all([mapShown, sectionShown, frontShown, periodsShown]).then(() => {
  if (!document.querySelector(".undrawn:not([hidden])")) document.body.classList.add("drawn");
});
