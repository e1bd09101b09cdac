// The long section to a junction: along the water's way from a source, at one moment.
"use strict";

const SECTION_STYLES = {
  design: stroke(BLUE, 2.4), today: stroke("#6b7280", 1.8, "7 4"), required: stroke(RED, 1.6, "2 3"),
  ground: stroke("#7a6340", 1.2), pipe: stroke(INK, 2.5),
};
const GROUND = "#efe5d3", COVER = 7, BAND = 22; // pixels: of the pipe under the ground, and of a row of the band

// In the unit of length, at each node of the way.
function levelsAlong({ nodes, chainage }, moment) {
  const { elevation, kind } = data.nodes;
  const heads = (pressureAt) => nodes.map((node) =>
    (pressureAt(node) == null ? null : elevation[node] + pressureAt(node) * data.units.headOfPressure));
  const ground = nodes.map((node) => elevation[node]);
  // A reservoir's elevation is that of its water.
  if (kind[nodes[0]] === "reservoir") ground[0] = Math.min(ground[0], ground[1]);
  // Today's level in a tank counts from today's floor.
  const known = heads((node) => (data.isAsBuilt ? null : moment.oldPressure[node]))
    .map((head, i) => (head == null ? null : head - (data.nodes.raised[nodes[i]] ?? 0)));
  // A new valve's junctions are not there today, so they take the head of the node beside them.
  const beside = (i) => known.find((head, j) => head != null && Math.abs(chainage[j] - chainage[i]) < 0.1) ?? null;
  const today = known.map((head, i) => (nodes[i] in data.owners.node ? beside(i) : head));
  return { ground, design: heads((node) => moment.pressure[node]), required: heads(moment.required), today };
}

function sizeText(map, link) {
  const size = short(map.diameter(link) ?? 0), old = data.links.old[link];
  return map.change(link) === "duplicated" && old ? `${short(old)}+${size}` : size;
}

// Under the chart: the pipes' sizes, with like neighbours joined, and the nodes' ids.
function drawBand(plot, map, { nodes, links, chainage }) {
  const top = plot.bottom + 4, runs = [];
  links.forEach((link, i) => {
    if (data.links.kind[link] !== "pipe") return;
    const run = { text: sizeText(map, link), change: map.change(link), from: chainage[i], to: chainage[i + 1] }, last = runs.at(-1);
    if (last?.text === run.text && last.change === run.change) last.to = run.to;
    else runs.push(run);
  });
  const text = (x, row, words, more) => plot.root.append(svg("text", { x, y: top + 15 + row * BAND, fill: INK, ...more }, words));
  for (const { text: words, change, from, to } of runs) {
    const x = plot.x(from), width = plot.x(to) - x;
    plot.root.append(svg("rect", { x, y: top, width, height: BAND - 1, ...stroke("#9aa3af", 0.7), fill: ACTIONS[change] ?? "white" }));
    if (textWidth(words) + 2 < width) text(x + width / 2, 0, words, { class: "size", "text-anchor": "middle", fill: change ? "white" : INK });
  }
  text(plot.left - 5, 0, `size, ${data.units.diameter}`, { "text-anchor": "end", "font-size": 11 });
  text(plot.left - 5, 1, "node", { "text-anchor": "end", "font-size": 11 });
  const room = new Room(plot.left - 1, 0, PLOT_WIDTH, 1);
  for (const i of new Set([nodes.length - 1, ...nodes.keys()])) {
    const id = data.nodes.id[nodes[i]], width = textWidth(id) + 8, x = plot.x(chainage[i]);
    const start = Math.min(Math.max(x - width / 2, plot.left), PLOT_WIDTH - width);
    if (!room.claim(start, 0, width, 1)) continue;
    plot.root.append(svg("path", { d: `M${x} ${top + BAND - 1}v4`, ...stroke(INK, 1) }));
    text(start + width / 2, 1, id, { "text-anchor": "middle" });
  }
}

function drawPipes(plot, map, { nodes, links, chainage }, { ground, design }) {
  const xs = chainage.map(plot.x), ys = ground.map((level) => plot.y(level) + COVER), keys = new Map();
  links.forEach((link, i) => {
    const change = data.links.kind[link] === "pipe" && map.change(link);
    const style = change ? stroke(ACTIONS[change], 5) : SECTION_STYLES.pipe;
    plot.inside.append(svg("path", { d: pathThrough(xs.slice(i, i + 2), ys.slice(i, i + 2)), ...style }));
    keys.set(change ? `pipe, ${change}` : "pipe", lineKey(style));
  });
  const mark = (kind, x, y, text) => {
    if (!SHAPES[kind] || !Number.isFinite(y)) return;
    plot.root.append(symbol(kind, x, y));
    plot.note(x + 4, y, `${kind} ${text}`);
  };
  mark(data.nodes.kind[nodes[0]], xs[0], plot.y(design[0]), data.nodes.id[nodes[0]]);
  links.forEach((link, i) => mark(data.links.kind[link], xs[i], (ys[i] + ys[i + 1]) / 2, data.links.id[link]));
  return [...keys].map(([text, key]) => [key, text]);
}

function sectionPlot(map, way, levels, moment) {
  const { chainage, nodes } = way, { ground, design, today, required } = levels, { units } = data;
  // An overloaded network's heads can lie far under the ground, and would flatten all else.
  const [low, high] = padded([...ground, ...design, ...required], 0);
  const shownToday = today.filter((head) => head != null).map((head) => Math.max(head, low - (high - low) / 2));
  const range = padded([low, high, ...shownToday], 0.1), length = chainage.at(-1) || 1;
  const plot = new Plot({
    height: 430, below: 2 * BAND + 2,
    x: { range: [-0.015 * length, 1.015 * length], title: `chainage (${units.length})` }, y: { range, title: `level (${units.length})` },
  });
  plot.line([0, ...chainage, chainage.at(-1)], [range[0], ...ground, range[0]], { fill: GROUND });
  plot.line(chainage, ground, SECTION_STYLES.ground);
  const legend = [[GROUND, "ground"], [lineKey(SECTION_STYLES.design), data.isAsBuilt ? "grade line" : "grade line, with the design"]];
  if (shownToday.length) legend.push([lineKey(SECTION_STYLES.today), "grade line, today"]);
  if (required.some((head) => head != null)) legend.push([lineKey(SECTION_STYLES.required), "required head"]);
  const limited = [...nodes.keys()].filter((i) => required[i] != null);
  plot.line(limited.map((i) => chainage[i]), limited.map((i) => required[i]), SECTION_STYLES.required);
  for (const i of limited) plot.inside.append(svg("circle", { cx: plot.x(chainage[i]), cy: plot.y(required[i]), r: 2.5, fill: RED }));
  plot.line(chainage, today, SECTION_STYLES.today);
  plot.line(chainage, design, SECTION_STYLES.design);
  legend.push(...drawPipes(plot, map, way, levels));
  drawBand(plot, map, way);
  plot.readOut(nodes.flatMap((node, i) => (design[i] == null ? [] : [[chainage[i], design[i],
    `${data.nodes.id[node]}: head ${fixed(design[i])} ${units.length}, pressure ${fixed(moment.pressure[node])} ${units.pressure}`]])));
  return { plot, legend, isClipped: today.some((head) => head != null && head < range[0]) };
}

function sectionFigures(view, junction, moment) {
  const unit = data.units.pressure, pressure = moment.pressure[junction], required = moment.required(junction);
  const old = moment.oldPressure[junction];
  let said = `The pressure at junction ${data.nodes.id[junction]} is then ${fixed(pressure)} ${unit}`;
  if (required != null) said += `, against ${fixed(required)} required`;
  said += ".";
  if (!data.isAsBuilt) said += old == null ? " Today's network gives no result there." : ` Today it is ${fixed(old)} ${unit}.`;
  const [here, least] = required == null ? [pressure, view.pressure[junction]] : [pressure - required, view.margin[junction]];
  if (least < here - 0.03) said += ` It is ${fixed(here - least)} ${unit} tighter in a case or at a moment that this report does not draw.`;
  return said;
}

// Gives the figure, and what it was drawn from.
function longSection(map, view, junction) {
  const nothing = (text) => ({ figure: element("p", { className: "note" }, text), way: { links: [] } });
  if (!view.loads) return nothing("Long sections are in this report only for the point that it details.");
  if (junction == null) return nothing("There is no long section, as the network has no result in this load.");
  const id = data.nodes.id[junction], moment = tightestMoment(view, junction);
  if (!moment) return nothing(`This report holds no heads for junction ${id} in this load.`);
  const way = wayTo(junction, moment);
  if (!way.links.length) return nothing(`No pipe brings water to junction ${id} at that moment, so it has no long section.`);
  const levels = levelsAlong(way, moment), { plot, legend, isClipped } = sectionPlot(map, way, levels, moment);
  const source = `${data.nodes.kind[way.nodes[0]]} ${data.nodes.id[way.nodes[0]]}`;
  let caption = `From ${source} to junction ${id}`;
  if (junction === tightestJunction(view)) caption += ", the tightest";
  if (data.views.length > 1) caption += `, in load ${moment.load}`;
  if (moment.when) caption += `, at ${moment.when}`;
  const figures = sectionFigures(view, junction, moment) + (isClipped ? " Today's grade line falls below the chart." : "");
  const method = "The section follows the way that most of the junction's water takes, and all its heads are of one moment. "
    + "The model has levels only at nodes: the ground is drawn straight between them, and the pipe just under it."
    + (data.nodes.kind[way.nodes[0]] === "reservoir" ? " The ground at the reservoir is not known." : "");
  return { figure: captioned(caption, plot.root, legend, figures, method), way, levels };
}

let shownSection = null;
function showSection() {
  const { view, junction } = networkMap;
  shownSection = longSection(networkMap, view, junction ?? tightestJunction(view));
  byId("section").replaceChildren(shownSection.figure);
  networkMap.showWay(shownSection.way.links);
}

// This runs before a front can choose another point, so what is printed is of the detailed one.
const sectionShown = data.links && drawAt("section", () => {
  if (!networkMap) throw new Error("it needs the map");
  const [view] = data.views, printed = longSection(networkMap, view, tightestJunction(view));
  byId("printed-section").replaceChildren(printed.figure);
  addEventListener("mapchange", showSection);
  showSection();
});
