// The maps on paper: the whole network, whatever the screen's map has been set to.
"use strict";

function wholeProjection(map) {
  const [[left, right], [bottom, top]] = [bounds(map.xs.flat().concat(data.nodes.x)), bounds(map.ys.flat().concat(data.nodes.y))];
  const width = PLOT_WIDTH, border = 42, tallest = data.links.id.length > 60 ? 900 : 440;
  const perUnit = Math.min((width - 2 * border) / (right - left || 1), (tallest - 2 * border) / (top - bottom || 1));
  const height = Math.max((top - bottom) * perUnit + 2 * border, 160);
  return {
    width, height, perUnit,
    x: (value) => width / 2 + (value - (left + right) / 2) * perUnit,
    y: (value) => height / 2 - (value - (bottom + top) / 2) * perUnit,
  };
}

// One path for each style keeps a large network light. The widest lie on top.
function pathsByStyle(items) {
  const paths = new Map();
  for (const [colour, width, d] of items) {
    const key = `${colour} ${width}`;
    if (!paths.has(key)) paths.set(key, { colour, width, parts: [] });
    paths.get(key).parts.push(d);
  }
  return [...paths.values()].sort((a, b) => a.width - b.width).map(({ colour, width, parts }) =>
    svg("path", { d: parts.join(""), ...stroke(colour, width), "stroke-linecap": "round" }));
}

function printedMap(map, name, caption, way) {
  const picture = map.pictureOf(name, data.views[0]), projection = wholeProjection(map);
  const { x, y, width, height } = projection;
  const course = (link) => pathThrough(map.xs[link].map(x), map.ys[link].map(y));
  const dot = (node) => `M${x(data.nodes.x[node]).toFixed(1)} ${y(data.nodes.y[node]).toFixed(1)}h.01`;
  const drawing = svg("svg", { class: "plot printed-map", viewBox: `0 0 ${width} ${height}` },
    ...pathsByStyle(way.map((link) => [WAY, 11, course(link)])),
    ...pathsByStyle(picture.widths.map((each, link) => [picture.linkColours[link], each, course(link)])),
    svg("path", { d: picture.closed.map(course).join(""), ...stroke("white", 2, "3 7") }),
    ...pathsByStyle(picture.order.map((node, i) => [picture.dots[i], picture.sizes[i], dot(node)])),
    ...mapMarks(map, picture, projection));
  const legend = picture.legend.filter(([, text]) => text !== TOO_SHORT || drawing.querySelector(".short-work"));
  if (way.length) legend.push([WAY, "way of the long section"]);
  return captioned(caption, drawing, legend);
}

function printMaps(map) {
  const { links, views } = data, maps = [], junction = tightestJunction(views[0]);
  const moment = junction != null && tightestMoment(views[0], junction), way = moment ? wayTo(junction, moment).links : [];
  const nChanged = links.id.filter((_, link) => map.change(link)).length;
  if (nChanged || map.nodeChoices.some((choice) => choice.isChange)) maps.push(["What changed", "The works", []]);
  // Then the works are too many to be labelled, or there are none.
  if (data.isAsBuilt || nChanged > MOST_WORKS_NAMED) maps.push(["Diameter", "Diameters", []]);
  maps.push(["Pressure margin", `Margin of pressure${views.length > 1 ? ", the least over all loads" : ""}`, way]);
  byId("printed-maps").replaceChildren(...maps.map((each) => printedMap(map, ...each)));
}
