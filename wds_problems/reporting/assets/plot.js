// A plain chart in SVG, which prints as sharply as it shows.
"use strict";

const INK = "#1c2430", RED = "#d7191c", BLUE = "#1565c0", WAY = "#ffe9a0";
const PLOT_WIDTH = 860;

// 1, 2 or 5 times a power of ten, and no more than `most`.
function roundBelow(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((factor) => factor * power <= most) ?? 1);
}

function ticksOf([low, high], step) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step || 0);
}

function padded(values, share = 0.06) {
  const [low, high] = bounds(values.filter(Number.isFinite));
  if (low > high) return [0, 1];
  const room = (high - low) * share || Math.abs(low) * 0.05 || 1;
  return [low - room, high + room];
}

// A gap in the values is a gap in the line.
function pathThrough(xs, ys) {
  const isKnown = (i) => Number.isFinite(xs[i]) && Number.isFinite(ys[i]);
  return xs.map((x, i) => (isKnown(i) ? `${isKnown(i - 1) ? "L" : "M"}${x.toFixed(1)} ${ys[i].toFixed(1)}` : "")).join("");
}

const stroke = (colour, width = 2, dashes = "none") =>
  ({ fill: "none", stroke: colour, "stroke-width": width, "stroke-dasharray": dashes, "stroke-linejoin": "round" });
const lineKey = (style) => svg("path", { d: "M-12 0H12", ...style });
const textWidth = (text) => 6.9 * text.length;

// With a white edge, to be read over lines.
function label(x, y, text, more = {}) {
  const edge = { stroke: "white", "stroke-width": 3, "paint-order": "stroke", "stroke-linejoin": "round" };
  return svg("text", { x: x.toFixed(1), y: y.toFixed(1), fill: INK, ...edge, ...more }, text);
}

// The boxes that labels have taken, so that none covers another.
class Room {
  constructor(left, top, right, bottom) {
    this.edges = [left, top, right, bottom];
    this.taken = [];
  }

  take(x, y, width, height) { this.taken.push([x, y, x + width, y + height]); }

  // Takes the box if it is free.
  claim(x, y, width, height) {
    const [left, top, right, bottom] = this.edges;
    if (x < left || y < top || x + width > right || y + height > bottom) return false;
    if (this.taken.some(([a, b, c, d]) => x < c && x + width > a && y < d && y + height > b)) return false;
    this.take(x, y, width, height);
    return true;
  }
}

class Plot {
  // `x` and `y` each have a `range`, a `title` and perhaps a `step`. `below` is room under the frame.
  constructor({ x, y, height, below = 0 }) {
    const stepOf = (axis, count) => axis.step ?? roundBelow((axis.range[1] - axis.range[0]) / count);
    const yTicks = ticksOf(y.range, stepOf(y, height / 70));
    this.left = Math.max(66, 30 + bounds(yTicks.map((tick) => textWidth(short(tick))))[1]);
    Object.assign(this, { right: PLOT_WIDTH - 18, top: 8, bottom: height - 40 - below });
    const scale = ([low, high], from, to) => (value) =>
      (value == null ? NaN : from + ((value - low) / (high - low)) * (to - from));
    this.x = scale(x.range, this.left, this.right);
    this.y = scale(y.range, this.bottom, this.top);
    const { left, right, top, bottom } = this, frame = { x: left, y: top, width: right - left, height: bottom - top };
    this.root = svg("svg", { class: "plot", viewBox: `0 0 ${PLOT_WIDTH} ${height}`, role: "img" });
    const text = (attributes, words) => this.root.append(svg("text", { fill: "#374151", ...attributes }, words));
    for (const tick of yTicks) {
      this.root.append(svg("path", { d: `M${left} ${this.y(tick)}H${right}`, ...stroke("#e4e7ec", 1) }));
      text({ x: left - 6, y: this.y(tick) + 4, "text-anchor": "end" }, short(tick));
    }
    for (const tick of ticksOf(x.range, stepOf(x, 5))) {
      this.root.append(svg("path", { d: `M${this.x(tick)} ${top}V${bottom}`, ...stroke("#e4e7ec", 1) }));
      const anchor = this.x(tick) > right - 20 ? "end" : "middle";
      text({ x: this.x(tick), y: height - 24, "text-anchor": anchor }, short(tick));
    }
    text({ x: (left + right) / 2, y: height - 5, "text-anchor": "middle" }, x.title);
    text({ transform: `translate(13 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, y.title);
    // An inner drawing clips what leaves the frame.
    this.inside = svg("svg", { ...frame, viewBox: Object.values(frame).join(" ") });
    this.root.append(this.inside, svg("rect", { ...frame, ...stroke("#9aa3af", 1) }));
    this.room = new Room(left, top, right, bottom);
  }

  line(xs, ys, style) {
    const path = svg("path", { d: pathThrough(xs.map(this.x), ys.map(this.y)), ...style });
    this.inside.append(path);
    return path;
  }

  // Beside a point in pixels, wherever there is room.
  note(x, y, text, more) {
    const width = textWidth(text);
    const places = [[x + 7, y - 18], [x - 7 - width, y - 18], [x + 7, y + 4], [x - 7 - width, y + 4], [x + 7, y - 32], [x - 7 - width, y - 32]];
    const place = places.find(([a, b]) => this.room.claim(a, b, width, 14));
    if (place) this.root.append(label(place[0], place[1] + 11, text, more));
  }

  // Says what the point nearest to the pointer is. Each is [x, y, text].
  readOut(points) {
    const shown = svg("g", { class: "screen", "pointer-events": "none" });
    this.root.append(shown);
    this.root.addEventListener("pointerleave", () => shown.replaceChildren());
    this.root.addEventListener("pointermove", ({ clientX, clientY }) => {
      const at = new DOMPoint(clientX, clientY).matrixTransform(this.root.getScreenCTM().inverse());
      const distances = points.map(([x, y]) => Math.hypot(this.x(x) - at.x, this.y(y) - at.y) || Infinity);
      const [nearest] = bounds(distances);
      if (nearest > 60) return shown.replaceChildren();
      const [x, y, text] = points[distances.indexOf(nearest)];
      const start = Math.max(Math.min(this.x(x) + 8, this.right - textWidth(text)), 0);
      shown.replaceChildren(
        svg("circle", { cx: this.x(x), cy: this.y(y), r: 4, fill: INK }),
        label(start, Math.max(this.y(y) - 9, 20), text, { "stroke-width": 6 }));
    });
  }
}

function captioned(caption, drawing, legend, ...notes) {
  return element("figure", {}, element("figcaption", {}, caption), drawing,
    element("div", { className: "legend" }, ...legendOf(legend)),
    ...notes.filter(Boolean).map((note) => element("p", { className: "note" }, note)));
}
