// What the map and the charts share. Users' text reaches the page only as textContent.
"use strict";

// Each drawing has a notice in the page, which stays until it is drawn, even if no script runs.
function sayFailed(notice, error) {
  if (notice.dataset.failed) return; // later errors follow from the first
  notice.dataset.failed = true;
  notice.hidden = false;
  notice.textContent = `${notice.dataset.name} could not be drawn (${error?.message ?? error}). `
    + "The tables and the other result files are not affected. Try a current browser, or upgrade "
    + "bokeh and make the report again.";
}

// One drawing's failure leaves the others standing. Resolves to what `draw` gives, or to null.
async function drawAt(id, draw) {
  const notice = document.getElementById(`${id}-notice`);
  try {
    const drawing = await draw();
    notice.hidden = !notice.dataset.failed;
    return drawing;
  } catch (error) {
    console.error(error);
    sayFailed(notice, error);
    return null;
  }
}

// BokehJS also paints later, where an error cannot be traced to one drawing.
function sayAllFailed(error) {
  for (const notice of document.querySelectorAll(".undrawn")) sayFailed(notice, error);
}
// Without an `error`, the event is only a browser's remark on layout.
addEventListener("error", ({ error }) => error && sayAllFailed(error));
addEventListener("unhandledrejection", ({ reason }) => sayAllFailed(reason));

const data = JSON.parse(document.getElementById("data").textContent);
Bokeh.set_log_level("warn");
const byId = (id) => document.getElementById(id);
const field = (name) => ({ field: name });
const money = (value) => {
  const digits = Math.abs(value) >= 1000 || !value ? 0 : 2, [before, after] = data.currency.affixes;
  return before + value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }) + after;
};
const withCurrency = (name) => (data.currency.sign ? `${name} (${data.currency.sign})` : name);
const fixed = (value) => value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const bounds = (values) => values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);
const short = (value) => (+value.toPrecision(6)).toLocaleString("en", { maximumFractionDigits: 8 });
const TIP = '<div style="white-space: pre-line; max-width: 24em">@tip</div>';

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function fillSelect(select, labels) {
  select.replaceChildren(...labels.map((label, value) => element("option", { value }, label)));
}

function svg(tag, attributes = {}, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// Each entry is a colour or a shape about the origin, and its text. As drawings, they always print.
function legendOf(entries) {
  const swatch = (fill) => svg("rect", { x: -11, y: -4, width: 22, height: 8, fill });
  return entries.map(([key, text]) =>
    element("span", {}, svg("svg", { viewBox: "-13 -8 26 16" }, typeof key === "string" ? swatch(key) : key), text));
}

function fillTable(place, [header, ...rows]) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  place.replaceChildren(element("table", {}, row("th", header), ...rows.map((r) => row("td", r))));
}

function newFigure(options) {
  const figure = Bokeh.Plotting.figure({ sizing_mode: "stretch_width", ...options });
  figure.toolbar.logo = null;
  return figure;
}

// Rows answer to a click, and to Enter.
function onRows(attribute, act) {
  for (const type of ["click", "keydown"]) {
    document.addEventListener(type, (event) => {
      const row = event.target.closest?.(`tr[${attribute}]`);
      if (row && (type === "click" || event.key === "Enter")) act(row.getAttribute(attribute));
    });
  }
}
