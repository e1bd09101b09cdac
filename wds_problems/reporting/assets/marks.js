// What lies over a map, on screen and on paper: symbols, labels, rings on short works, and the scale.
"use strict";

const SHAPES = {
  reservoir: "M-9 -6H9L5 6H-5Z", tank: "M-5 -8H5V8H-5Z", pump: "M-5 -6L7 0L-5 6Z", valve: "M-6 -4L6 4V-4L-6 4Z",
};
const TOO_SHORT = "work too short to see";
const SHORTEST_SEEN = 9; // pixels, of a work
const MOST_RINGS = 150, MOST_WORKS_NAMED = 40, MOST_PLANT_NAMED = 40, MOST_ALL_NAMED = 45;

function symbol(kind, x = 0, y = 0, colour = null) {
  const fill = colour || { reservoir: "#4aa3df", tank: "white" }[kind] || INK;
  return svg("path", { class: kind, d: SHAPES[kind], transform: `translate(${x} ${y})`, ...stroke(INK, 1.5), fill });
}

const ringAt = (cx, cy, colour) => svg("circle", { class: "short-work", cx, cy, r: 6.5, ...stroke(colour, 2) });
const tightestMark = (x, y) =>
  svg("path", { class: "tightest", d: "M0 -8L8 0L0 8L-8 0Z", transform: `translate(${x} ${y})`, ...stroke(INK, 1.6) });

function markKeys({ name, view, closed }) {
  const kinds = new Set([...data.nodes.kind, ...data.links.kind]);
  const keys = Object.keys(SHAPES).filter((kind) => kinds.has(kind)).map((kind) => [symbol(kind), kind]);
  if (closed.length) keys.push([lineKey(stroke(GREY, 2, "6 4")), "closed"]);
  if (name === "What changed") keys.push([ringAt(0, 0, INK), TOO_SHORT]);
  if (tightestJunction(view) != null) keys.push([tightestMark(0, 0), "tightest junction"]);
  return keys;
}

function scaleMarks({ width, height, perUnit }, room) {
  const { length, caveat } = data.scale;
  if (caveat) {
    room.take(8, height - 22, textWidth(caveat), 22);
    return [label(10, height - 9, caveat, { class: "scale" })];
  }
  const span = roundBelow(((width / 4) * length) / perUnit), pixels = (span * perUnit) / length;
  const text = data.units.length === "m" && span >= 1000 ? `${short(span / 1000)} km` : `${short(span)} ${data.units.length}`;
  room.take(8, height - 24, pixels + 12 + textWidth(text), 24);
  return [
    svg("path", { class: "scale-bar", d: `M12 ${height - 18}v7h${pixels}v-7`, ...stroke(INK, 1.6) }),
    label(pixels + 18, height - 10, text, { class: "scale" }),
  ];
}

function workText(map, link) {
  const { diameter } = map.linkChoices[link], id = data.links.id[link];
  if (map.change(link) === "cleaned") return `${id}: clean`;
  return diameter ? `${id}: ${short(diameter)} ${data.units.diameter}` : id;
}

// The most telling labels come first, and any that finds no room is left out.
function mapMarks(map, picture, projection) {
  const { nodes, links } = data, { width, height, perUnit } = projection;
  const room = new Room(2, 2, width - 2, height - 2), marks = [], wanted = [];
  const inView = (items, place) => items.flatMap((item) => {
    const [a, b] = place(item), x = projection.x(a), y = projection.y(b);
    return x >= 0 && x <= width && y >= 0 && y <= height ? [{ item, x, y }] : [];
  });
  const seenNodes = inView([...nodes.id.keys()].filter((node) => map.isBuilt("node", node)), (node) => [nodes.x[node], nodes.y[node]]);
  const seenLinks = inView([...links.id.keys()].filter((link) => map.isBuilt("link", link)), (link) => map.middles[link]);
  const scale = scaleMarks(projection, room);
  const put = (mark, { x, y }) => {
    marks.push(mark);
    room.take(x - 7, y - 7, 14, 14);
  };

  const tightest = tightestJunction(picture.view);
  for (const at of seenNodes.filter(({ item }) => item === tightest)) {
    put(tightestMark(at.x, at.y), at);
    const margin = picture.view.margin[tightest], figure = margin == null ? fixed(picture.view.pressure[tightest]) : `margin ${fixed(margin)}`;
    wanted.push([at, `${nodes.id[tightest]}: ${figure} ${data.units.pressure}`, { "font-weight": 700 }]);
  }

  const works = picture.name === "What changed" ? seenLinks.filter(({ item }) => links.kind[item] === "pipe" && map.change(item)) : [];
  const extent = (values) => bounds(values).reduce((low, high) => high - low);
  const shortWorks = works.filter(({ item }) => Math.hypot(extent(map.xs[item]), extent(map.ys[item])) * perUnit < SHORTEST_SEEN);
  // Where a whole network is laid anew, rings would only hide it.
  if (shortWorks.length <= MOST_RINGS || works.length < seenLinks.length / 2) {
    const ringed = new Set();
    for (const at of shortWorks) {
      const cell = `${Math.round(at.x / 8)} ${Math.round(at.y / 8)}`;
      if (!ringed.has(cell)) put(ringAt(at.x, at.y, picture.linkColours[at.item]), at);
      ringed.add(cell);
    }
  }

  const changed = ACTIONS["equipment changed"], plant = [];
  for (const kind of ["pump", "valve"]) {
    const own = seenLinks.filter(({ item }) => links.kind[item] === kind);
    for (const at of own) {
      const isFailing = picture.linkColours[at.item] === RED && picture.name === "Pressure margin";
      put(symbol(kind, at.x, at.y, isFailing ? RED : map.change(at.item) && changed), at);
      if (kind === "pump" || own.length <= 12 || map.change(at.item)) plant.push([at, links.id[at.item], { "font-weight": 600 }]);
    }
  }
  // Sources lie over their pumps, and are named before them.
  for (const at of seenNodes.filter(({ item }) => nodes.kind[item] !== "junction")) {
    put(symbol(nodes.kind[at.item], at.x, at.y, picture.nodeColours[at.item]), at);
    plant.unshift([at, nodes.id[at.item], { "font-weight": 600 }]);
  }
  wanted.push(...plant.slice(0, MOST_PLANT_NAMED));

  const named = new Set();
  if (works.length <= 2 * MOST_WORKS_NAMED) {
    const cost = ({ item }) => map.linkChoices[item].cost;
    for (const at of works.sort((a, b) => cost(b) - cost(a)).slice(0, MOST_WORKS_NAMED)) {
      wanted.push([at, workText(map, at.item), { fill: picture.linkColours[at.item] }]);
      named.add(at.item);
    }
  }
  if (seenNodes.length <= MOST_ALL_NAMED) {
    for (const at of seenNodes.filter(({ item }) => nodes.kind[item] === "junction" && item !== tightest)) {
      room.take(at.x - 3, at.y - 3, 6, 6);
      wanted.push([at, nodes.id[at.item], {}]);
    }
    for (const at of seenLinks.filter(({ item }) => links.kind[item] === "pipe" && !named.has(item))) {
      wanted.push([at, links.id[at.item], { fill: "#5b6573", "font-style": "italic" }]);
    }
  }

  for (const [{ x, y }, text, style] of wanted) {
    const w = textWidth(text) * (style["font-weight"] ? 1.12 : 1);
    const places = [[x + 7, y - 21], [x + 7, y + 7], [x - 7 - w, y - 21], [x - 7 - w, y + 7], [x + 11, y - 7], [x - 11 - w, y - 7], [x - w / 2, y - 24], [x - w / 2, y + 10]];
    const place = places.find(([a, b]) => room.claim(a, b, w, 14));
    if (!place) continue;
    const isLeft = place[0] + w < x;
    marks.push(label(place[0] + (isLeft ? w : 0), place[1] + 11, text, { "text-anchor": isLeft ? "end" : "start", ...style }));
  }
  return [...marks, ...scale];
}
