// The network's map: its layers, loads and search. BokehJS draws, zooms and finds what is pointed at.
"use strict";

const GREY = "#aeb6c0";
const RAMP = ["#e8c520", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154"];
const ACTIONS = {
  larger: "#1565c0", smaller: "#ef8a00", "laid anew": "#00897b", duplicated: "#8e24aa",
  cleaned: "#6d9c1f", removed: RED, "equipment changed": "#c2185b",
};

function along(share) {
  const place = Math.min(Math.max(share, 0), 1) * (RAMP.length - 1);
  const low = Math.min(Math.floor(place), RAMP.length - 2);
  return `color-mix(in srgb, ${RAMP[low]}, ${RAMP[low + 1]} ${Math.round(100 * (place - low))}%)`;
}

// Canvas wants plain colours, so the browser works each mix out once.
function plainColour(mix) {
  const pen = element("canvas").getContext("2d");
  pen.fillStyle = mix;
  pen.fillRect(0, 0, 1, 1);
  return `rgb(${[...pen.getImageData(0, 0, 1, 1).data.slice(0, 3)]})`;
}

// Classes of values, from their upper bounds: a colour for each, and the legend's entries.
function classes(bounds, unit, colours = RAMP) {
  const names = bounds.map((bound, i) => (i ? `${short(bounds[i - 1])} to ${short(bound)}` : `under ${short(bound)}`));
  names.push(`${short(bounds.at(-1))} ${unit} or more`);
  const rank = (value) => bounds.filter((bound) => value >= bound).length;
  return {
    colour: (value) => (value == null ? GREY : colours[rank(value)]),
    legend: names.map((name, i) => [colours[i], name]),
  };
}

function marginClasses(failing) {
  const unit = data.units.pressure, step = { m: 1, psi: 1.5, kPa: 10 }[unit];
  const found = classes([0, 1, 3, 10, 20].map((bound) => bound * step), unit, [RED, "#f59b23", ...RAMP.slice(1, 5)]);
  found.legend[0][1] = failing;
  return found;
}

class NetworkMap {
  constructor() {
    const { nodes, links } = data;
    this.views = data.views;
    this.ratingMargin = links.ratingMargin;
    this.scale = Math.min(Math.max(22 / Math.sqrt(links.id.length), 0.6), 1.6);
    const path = (axis, coordinates) => links.id.map((_, link) => [
      coordinates[links.ends[0][link]], ...(links.bends[link]?.[axis] ?? []), coordinates[links.ends[1][link]],
    ]);
    this.xs = path(0, nodes.x);
    this.ys = path(1, nodes.y);
    this.middles = links.id.map((_, link) => this.middle(link));
    this.setChoices(data.choices);
    this.layers = this.offeredLayers();
    fillSelect(byId("layer"), Object.keys(this.layers));
    fillSelect(byId("load"), this.views.map((view) => view.name));
    this.sources = Object.fromEntries(
      ["links", "closed", "nodes"].map((name) => [name, new Bokeh.ColumnDataSource()]));
    this.marked = new Bokeh.ColumnDataSource({ data: { xs: [], ys: [] } });
    this.way = new Bokeh.ColumnDataSource({ data: { xs: [], ys: [] } });
    this.ring = new Bokeh.ColumnDataSource({ data: { x: [], y: [] } });
    this.draw();
    this.shown = this.show();
    this.listen();
  }

  offeredLayers() {
    const layers = {
      "What changed": this.byChange, "Pressure margin": this.byMargin, Diameter: this.byDiameter,
      "Pressure class": this.byClass, "Rating margin": this.byRatingMargin,
      Velocity: this.byVelocity, "The colony's confidence": this.byConfidence,
    };
    if (data.isAsBuilt) delete layers["What changed"];
    if (!this.linkChoices.some((choice) => choice.pressureClass)) delete layers["Pressure class"];
    if (!data.links.ratingMargin) delete layers["Rating margin"];
    if (!data.links.confidence) delete layers["The colony's confidence"];
    return layers;
  }

  get view() { return this.views[byId("load").value]; }

  setChoices(choices) {
    this.choices = choices;
    this.linkChoices = [];
    this.nodeChoices = [];
    for (const [isNode, place, action, diameter, name, cost, isChange, pressureClass] of choices) {
      (isNode ? this.nodeChoices : this.linkChoices)[place] = { action, diameter, name, cost, isChange, pressureClass };
    }
  }

  // Of new equipment, the map has all that any point of a front builds.
  isBuilt(kind, index) {
    const owner = data.owners[kind][index];
    return owner === undefined || Boolean(this.choices[owner][6]);
  }

  // Without its valve a pipe is still whole, so what lies in its line stays.
  isDrawn(link) {
    return this.isBuilt("link", link) || data.links.kind[link] === "valve" || Boolean(this.diameter(link));
  }

  // Another point of a front. Its own loads are not in the page, only the worst of them.
  setPoint(choices, view, isDetailed) {
    const unknown = { pressure: [], margin: [], velocity: [], isUnknown: true };
    const { name, oldPressure } = data.views[0];
    this.views = isDetailed ? data.views : [{ name, oldPressure, ...(view ?? unknown) }];
    this.ratingMargin = isDetailed ? data.links.ratingMargin : view?.ratingMargin;
    fillSelect(byId("load"), this.views.map((each) => each.name));
    this.setChoices(choices);
    this.draw();
    this.announce();
  }

  diameter(link) {
    const choice = this.linkChoices[link];
    return (choice ? choice.diameter : data.links.old[link]) || null;
  }

  change(link) {
    const choice = this.linkChoices[link], old = data.links.old[link];
    if (!choice?.isChange) return null;
    if (data.links.kind[link] !== "pipe") return "equipment changed";
    const named = { duplicate: "duplicated", clean: "cleaned", none: "removed" }[choice.action];
    return named ?? (!old || choice.diameter === old ? "laid anew" : choice.diameter > old ? "larger" : "smaller");
  }

  byChange() {
    const changes = data.links.id.map((_, link) => this.change(link));
    const hasTank = this.nodeChoices.some((choice) => choice.isChange);
    const seen = new Set([...changes, hasTank && "equipment changed"]);
    return {
      link: (link) => [ACTIONS[changes[link]] ?? GREY, changes[link] ? 3 : 1.2],
      node: (node) => this.nodeChoices[node]?.isChange && ACTIONS["equipment changed"],
      legend: [...Object.entries(ACTIONS).filter(([name]) => seen.has(name)).map(([name, c]) => [c, name]), [GREY, "as it is"]],
    };
  }

  byDiameter() {
    const diameters = data.links.id.map((_, link) => this.diameter(link));
    const sizes = [...new Set(diameters.filter(Boolean))].sort((a, b) => a - b);
    const shares = new Map(sizes.map((size, rank) => [size, rank / Math.max(sizes.length - 1, 1)]));
    const colours = Array.from({ length: 25 }, (_, i) => plainColour(along(i / 24)));
    const colour = (size) => colours[Math.round(24 * shares.get(size))];
    const named = sizes.filter((_, rank) => rank % Math.ceil(sizes.length / 16) === 0);
    return {
      link: (link) => (diameters[link] ? [colour(diameters[link]), 1.5 + 3 * shares.get(diameters[link])] : [GREY, 1]),
      legend: named.map((size) => [colour(size), `${short(size)} ${data.units.diameter}`]),
    };
  }

  byClass() {
    const labels = data.links.id.map((_, link) => this.linkChoices[link]?.pressureClass);
    const named = [...new Set(labels.filter(Boolean))].sort(new Intl.Collator("en", { numeric: true }).compare);
    const colours = new Map(named.map((label, rank) => [label, plainColour(along(rank / Math.max(named.length - 1, 1)))]));
    return {
      link: (link) => (labels[link] ? [colours.get(labels[link]), 3] : [GREY, 1.2]),
      legend: [...named.map((label) => [colours.get(label), label]), [GREY, "no class"]],
    };
  }

  byRatingMargin() {
    const { colour, legend } = marginClasses("over its rating"), margins = this.ratingMargin ?? [];
    return { link: (link) => [colour(margins[link]), margins[link] == null ? 1.2 : 3], legend };
  }

  byMargin(view) {
    const { colour, legend } = marginClasses("fails a limit, or is cut off");
    const { margin, failing } = view, [nodes, links] = [new Set(failing?.node), new Set(failing?.link)];
    return {
      link: (link) => (links.has(link) ? [RED, 3] : [GREY, 1.2]),
      node: (node) => (nodes.has(node) ? RED : margin[node] != null && colour(margin[node])),
      legend,
    };
  }

  byVelocity(view) {
    const speeds = data.units.length === "m" ? [0.3, 0.6, 1, 1.5, 2.5] : [1, 2, 3, 5, 8];
    const { colour, legend } = classes(speeds, data.units.velocity), { velocity } = view;
    return { link: (link) => [colour(velocity[link]), velocity[link] >= speeds[2] ? 3 : 1.8], legend };
  }

  byConfidence() {
    const { colour, legend } = classes([20, 40, 60, 80, 95], "%"), { confidence } = data.links;
    const share = (link) => (confidence[link] == null ? null : 100 * confidence[link]);
    return { link: (link) => [colour(share(link)), share(link) == null ? 1.2 : 2.5], legend };
  }

  linkText(link) {
    const { links, units } = data, choice = this.linkChoices[link], speed = this.view.velocity[link];
    const lines = [`${links.kind[link]} ${links.id[link]}`];
    if (!this.isBuilt("link", link)) return "";
    if (link in data.owners.link) lines[0] = `new ${lines[0]}`;
    else if (links.kind[link] === "pipe") {
      const old = links.old[link] ? `${links.old[link]} ${units.diameter}` : "closed";
      lines.push(`today: ${old}, ${links.length[link]} ${units.length} long`);
    }
    if (choice?.isChange || choice?.cost) {
      const size = choice.diameter ? ` ${choice.diameter} ${units.diameter} ${choice.name}`.trimEnd() : "";
      const isFree = link in data.owners.link && !choice.cost; // its price is another's, or a joint one
      lines.push(`${choice.action}${size}${isFree ? "" : `, for ${money(choice.cost)}`}`);
    }
    if (choice?.pressureClass) lines.push(`class: ${choice.pressureClass}`);
    if (this.ratingMargin?.[link] != null) lines.push(`rating margin: ${this.ratingMargin[link]} ${units.pressure}`);
    if (speed != null) lines.push(`greatest velocity: ${speed} ${units.velocity}`);
    if (links.confidence?.[link] != null) lines.push(`confidence: ${Math.round(100 * links.confidence[link])}%`);
    return lines.join("\n");
  }

  nodeText(node) {
    const { pressure, margin, oldPressure } = this.view, unit = data.units.pressure;
    const lines = [`${data.nodes.kind[node]} ${data.nodes.id[node]}`], choice = this.nodeChoices[node];
    if (choice?.isChange) lines.push(`${choice.action}, for ${money(choice.cost)}`);
    if (data.nodes.kind[node] === "reservoir") return lines[0];
    if (pressure[node] != null) lines.push(`least pressure${data.nodes.kind[node] === "tank" ? " at its floor" : ""}: ${pressure[node]} ${unit}`);
    if (margin[node] != null) lines.push(`margin: ${margin[node]} ${unit}`);
    if (!data.isAsBuilt && oldPressure[node] != null) lines.push(`today: ${oldPressure[node]} ${unit}`);
    return lines.join("\n");
  }

  // Halfway along it.
  middle(link) {
    const xs = this.xs[link], ys = this.ys[link];
    const lengths = xs.slice(1).map((x, i) => Math.hypot(x - xs[i], ys[i + 1] - ys[i]));
    let left = lengths.reduce((a, b) => a + b) / 2, i = 0;
    while (i < lengths.length - 1 && left > lengths[i]) left -= lengths[i++];
    const share = left / (lengths[i] || 1);
    return [xs[i] + share * (xs[i + 1] - xs[i]), ys[i] + share * (ys[i + 1] - ys[i])];
  }

  // What a layer shows in a view, for the screen and for paper alike.
  pictureOf(name, view) {
    const { nodes, links } = data, { scale } = this, layer = this.layers[name].call(this, view);
    const styles = links.id.map((_, link) => layer.link(link));
    const colours = nodes.id.map((_, node) => layer.node?.(node));
    // Failing junctions come last, so that nothing hides them.
    const order = [...nodes.id.keys()].filter((node) => this.isBuilt("node", node)).sort((a, b) => (colours[a] === RED) - (colours[b] === RED));
    const picture = {
      name, view,
      linkColours: styles.map(([colour]) => colour), widths: styles.map(([, width], link) => (this.isDrawn(link) ? width * scale : 0)),
      closed: links.kind.flatMap((kind, link) => (kind === "pipe" && this.isDrawn(link) && !this.diameter(link) ? [link] : [])),
      nodeColours: colours, order,
      dots: order.map((node) => colours[node] || "#8a94a1"),
      sizes: order.map((node) => scale * (colours[node] === RED ? 9 : colours[node] ? 6.5 : 3)),
    };
    return { ...picture, legend: [...layer.legend, ...markKeys(picture)] };
  }

  draw() {
    const { nodes, links } = data;
    this.picture = this.pictureOf(Object.keys(this.layers)[byId("layer").value], this.view);
    const { linkColours, widths, closed, order, dots, sizes, legend } = this.picture;
    const tip = links.id.map((_, link) => this.linkText(link));
    const [xs, ys] = [this.xs, this.ys].map((paths) => paths.map((path, link) => (widths[link] ? path : [])));
    this.sources.links.data = { xs, ys, tip, colour: linkColours, width: widths };
    this.sources.closed.data = { xs: closed.map((link) => this.xs[link]), ys: closed.map((link) => this.ys[link]) };
    this.sources.nodes.data = {
      x: order.map((node) => nodes.x[node]), y: order.map((node) => nodes.y[node]),
      tip: order.map((node) => this.nodeText(node)), colour: dots, size: sizes,
    };
    byId("legend").replaceChildren(...legendOf([...legend, [WAY, "way of the long section"]]));
    if (this.view.isUnknown) byId("legend").append("Pressures and velocities are in this page only for the point that it details.");
    this.drawMarks();
  }

  async show() {
    const range = () => new Bokeh.Range1d({ start: 0, end: 1 });
    const figure = (this.figure = newFigure({
      height: 560, x_range: range(), y_range: range(), x_axis_type: null, y_axis_type: null,
      tools: "pan,wheel_zoom,save", toolbar_location: "right", outline_line_color: null,
      min_border: 0, lod_threshold: 4000, lod_factor: 4,
    }));
    figure.toolbar.active_scroll = figure.toolbar.tools[1];
    const paths = { xs: field("xs"), ys: field("ys"), line_cap: "round" };
    figure.multi_line({ ...paths, source: this.way, line_color: WAY, line_width: 11 });
    figure.multi_line({ ...paths, source: this.marked, line_color: "#ffd60a", line_width: 14 });
    const lines = figure.multi_line({
      ...paths, source: this.sources.links, line_color: field("colour"), line_width: field("width"),
    });
    figure.multi_line({ ...paths, source: this.sources.closed, line_color: "white", line_width: 2, line_dash: { value: [3, 7] } });
    const points = { x: field("x"), y: field("y") };
    const nodeMarks = figure.scatter({
      ...points, source: this.sources.nodes, size: field("size"), fill_color: field("colour"), line_color: null,
    });
    figure.scatter({ ...points, source: this.ring, size: 26, fill_color: null, line_color: "#e6a700", line_width: 4 });
    figure.add_tools(new Bokeh.HoverTool({ renderers: [lines, nodeMarks], tooltips: TIP, line_policy: "interp", limit: 2 }));
    this.showAll();
    this.plot = await Bokeh.Plotting.show(figure, "#map");
    this.showAll();
    for (const range of [figure.x_range, figure.y_range]) range.change.connect(() => this.markSoon());
    this.drawMarks();
  }

  // From the page's coordinates to pixels in the map's frame.
  get projection() {
    const { x_range: x, y_range: y } = this.figure, { left, top, width, height } = this.plot.frame.bbox;
    const perUnit = width / (x.end - x.start);
    return {
      width, height, perUnit,
      x: (value) => left + (value - x.start) * perUnit,
      y: (value) => top + ((y.end - value) * height) / (y.end - y.start),
    };
  }

  drawMarks() {
    if (this.plot) byId("map-marks").replaceChildren(...mapMarks(this, this.picture, this.projection));
  }

  markSoon() {
    cancelAnimationFrame(this.frameRequest);
    this.frameRequest = requestAnimationFrame(() => this.drawMarks());
  }

  // The junction nearest to a click, if it is near and the click did not end a drag.
  clickAt(event) {
    if (!this.plot || Math.hypot(event.clientX - this.pressed?.[0], event.clientY - this.pressed?.[1]) > 4) return;
    const box = byId("map").getBoundingClientRect(), { x, y } = this.projection, { nodes } = data;
    const distances = nodes.id.map((_, node) => (nodes.kind[node] !== "junction" || !this.isBuilt("node", node) ? Infinity
      : Math.hypot(box.left + x(nodes.x[node]) - event.clientX, box.top + y(nodes.y[node]) - event.clientY)));
    const [nearest] = bounds(distances);
    if (nearest < 14) this.select("node", distances.indexOf(nearest));
  }

  // The long section listens, and answers with its way.
  announce() {
    dispatchEvent(new Event("mapchange"));
  }

  showWay(links) {
    this.way.data = { xs: links.map((link) => this.xs[link]), ys: links.map((link) => this.ys[link]) };
  }

  // One scale on both axes.
  showBox(xs, ys, least) {
    const [[left, right], [bottom, top]] = [bounds(xs), bounds(ys)];
    const shape = Math.max(byId("map").clientWidth - 32, 200) / this.figure.height;
    const half = 0.56 * Math.max(top - bottom, (right - left) / shape, least);
    const [x, y] = [(left + right) / 2, (bottom + top) / 2];
    this.figure.x_range.setv({ start: x - half * shape, end: x + half * shape });
    this.figure.y_range.setv({ start: y - half, end: y + half });
  }

  showAll() { this.showBox(data.nodes.x, data.nodes.y, 1); }

  select(kind, index) {
    const isNode = kind === "node", { x, y } = data.nodes;
    const [xs, ys] = isNode ? [[x[index]], [y[index]]] : [this.xs[index], this.ys[index]];
    this.marked.data = isNode ? { xs: [], ys: [] } : { xs: [xs], ys: [ys] };
    this.ring.data = isNode ? { x: xs, y: ys } : { x: [], y: [] };
    byId("found").textContent = isNode ? this.nodeText(index) : this.linkText(index);
    if (isNode && data.nodes.kind[index] === "junction") this.junction = index;
    this.announce();
    return [xs, ys];
  }

  goTo(kind, index) {
    this.showBox(...this.select(kind, index), Math.min(5e6 / Math.sqrt(data.nodes.x.length), 2.5e5));
  }

  // The id itself first, then those that hold it. Searching again goes to the next.
  search(text) {
    const folded = text.trim().toLowerCase(), found = [];
    for (const [kind, ids] of [["link", data.links.id], ["node", data.nodes.id]]) {
      ids.forEach((id, index) => {
        const fit = id === text.trim() ? 0 : id.toLowerCase() === folded ? 1 : id.toLowerCase().includes(folded) ? 2 : 3;
        if (folded && fit < 3 && this.isBuilt(kind, index)) found.push([fit, kind, index]);
      });
    }
    this.turn = text === this.searched ? this.turn + 1 : 0;
    this.searched = text;
    if (!found.length) return (byId("found").textContent = `No id holds "${text}".`);
    this.goTo(...found.sort((a, b) => a[0] - b[0])[this.turn % found.length].slice(1));
    if (found.length > 1) byId("found").append(`\n(${(this.turn % found.length) + 1} of ${found.length} ids; search again for the next)`);
  }

  goToRow([kind, id, load, limit]) {
    let layer = !limit ? "" : /velocity|flow|headloss/.test(limit) ? "Velocity" : "Pressure margin";
    if (limit === "pressure_rating") layer = "Rating margin";
    const choose = (select, names, name) => names.includes(name) && (select.value = names.indexOf(name));
    choose(byId("layer"), Object.keys(this.layers), layer);
    if ((limit || kind === "node") && !choose(byId("load"), this.views.map((view) => view.name), load)) byId("load").value = 0;
    this.draw();
    const ids = kind === "node" ? data.nodes.id : data.links.id;
    const index = ids.includes(id) ? ids.indexOf(id) : ids.indexOf(data.originals[id]);
    if (index >= 0) this.goTo(kind, index);
    else this.announce();
    byId("map").scrollIntoView({ block: "center" });
  }

  listen() {
    for (const id of ["layer", "load"]) byId(id).addEventListener("change", () => this.draw());
    byId("load").addEventListener("change", () => this.announce());
    byId("map").addEventListener("pointerdown", (event) => (this.pressed = [event.clientX, event.clientY]), true);
    byId("map").addEventListener("click", (event) => this.clickAt(event), true);
    byId("whole").addEventListener("click", () => this.showAll());
    new ResizeObserver(() => {
      if (!this.plot || !byId("map").clientWidth) return; // it has none while the page is printed
      this.showAll();
      setTimeout(() => this.drawMarks(), 200); // once BokehJS has laid its frame out
    }).observe(byId("map"));
    byId("search").addEventListener("submit", (event) => {
      event.preventDefault();
      this.search(byId("wanted").value);
    });
    onRows("data-place", (place) => this.goToRow(JSON.parse(place)));
  }
}

let networkMap = null;
const mapShown = data.links && drawAt("map", () => {
  networkMap = new NetworkMap();
  printMaps(networkMap);
  return networkMap.shown;
});
