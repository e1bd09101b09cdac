// What the map and the charts share. Users' text reaches the page only as textContent.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
Bokeh.set_log_level("warn");
const byId = (id) => document.getElementById(id);
const field = (name) => ({ field: name });
const money = (value) =>
  value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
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

function fillLegend(place, entries) {
  const entry = ([colour, text]) =>
    element("span", {}, element("i", { style: `background: ${colour}` }), text);
  place.replaceChildren(...entries.map(entry));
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
