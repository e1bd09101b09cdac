// Which junction is tightest, when, and by which way its water then comes.
"use strict";

// By margin; or without limits on pressure, by pressure.
function tightestJunction(view) {
  const values = view.margin.some((margin) => margin != null) ? view.margin : view.pressure;
  const ofJunctions = data.nodes.kind.map((kind, node) => (kind === "junction" ? values[node] ?? Infinity : Infinity));
  const [least] = bounds(ofJunctions);
  return least < Infinity ? ofJunctions.indexOf(least) : null;
}

// Of the moments that the page holds of a view's cases, that in which a junction has least to spare.
function tightestMoment(view, junction) {
  const cases = view.moments ? [view] : data.views.filter((each) => each.moments && view.loads.includes(each.loads[0]));
  // A junction that is ever shut in has no pressure in its view, and its heads mean nothing.
  const moments = cases.filter((each) => each.pressure[junction] != null).flatMap((each) => each.moments.map((moment) => {
    const { pressure, oldPressure } = moment.pressure ? moment : each;
    const required = (node) => (each.margin[node] == null ? null : each.pressure[node] - each.margin[node]);
    return { ...moment, load: each.name, pressure, oldPressure, required };
  }));
  const limited = moments.filter(({ required }) => required(junction) != null);
  const spare = ({ pressure, required }) => pressure[junction] - (required(junction) ?? 0);
  return (limited.length ? limited : moments).reduce((a, b) => (a && spare(a) <= spare(b) + 1e-9 ? a : b), null);
}

// Its nodes and links from the source, and the chainage of each node.
function wayTo(junction, moment) {
  const nodes = [junction], links = [], chainage = [0], { ends, kind, length } = data.links;
  for (let link; (link = moment.feeds[nodes.at(-1)] ?? data.feeds[nodes.at(-1)]) >= 0;) {
    links.push(link);
    nodes.push(ends[0][link] === nodes.at(-1) ? ends[1][link] : ends[0][link]);
  }
  for (const link of links.reverse()) chainage.push(chainage.at(-1) + (kind[link] === "pipe" ? length[link] : 0));
  return { nodes: nodes.reverse(), links, chainage };
}
