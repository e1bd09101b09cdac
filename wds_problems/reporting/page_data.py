"""What the report's script draws, as plain data."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.limits.kinds import RATING
from wds_problems.definition.loads.cases import cases_by_load
from wds_problems.definition.loads.hours import load_name
from wds_problems.definition.rating_limits import without_ratings
from wds_problems.definition.selection import NODE_ELEMENTS
from wds_problems.design.design import Design
from wds_problems.design.equipment import with_new_equipment
from wds_problems.design.events import by_event
from wds_problems.design.summary import Summary
from wds_problems.design.survey import Envelope
from wds_problems.hydraulics.model.network import Network
from wds_problems.reporting.currency import Currency
from wds_problems.reporting.fields import (
    DesignFields,
    Fields,
    link_kinds,
    node_kinds,
    rounded,
)
from wds_problems.reporting.geometry import bends_beside, drawn_scale, node_positions
from wds_problems.reporting.mapped import mapped_choices, on_the_map, owners
from wds_problems.reporting.outcome import Outcome
from wds_problems.reporting.page.cells import shown_table
from wds_problems.reporting.page.findings import objective_heading
from wds_problems.reporting.page.moments import Moments
from wds_problems.reporting.page.parts import ReportTable
from wds_problems.reporting.page.periods import period_charts
from wds_problems.reporting.page.prose import unit_name

MOST_VALUES = 1_200_000  # for the single cases of the map, and as many for the points of a front
MOST_VIEWS = 200
MOST_STARTS = 3  # of one event, that have views of their own


def page_data(outcome: Outcome) -> dict[str, Any]:
    design = outcome.design
    data: dict[str, Any] = {}
    if not isinstance(design, Design):
        return data | {"front": _front(outcome, None)}
    # Each point of a front hides the equipment that only others build.
    X = np.array([design.x, *(each["x"] for each in outcome.front)], int)
    fields = DesignFields(design, with_new_equipment(design.definition, X))
    data = _network(fields)
    data["links"]["confidence"] = _confidence(fields, outcome)
    data.update(_views(fields), periods=period_charts(design))
    return data | {"front": _front(outcome, fields)}


def _network(fields: DesignFields) -> dict[str, Any]:
    design = fields.design
    network = fields.mapped
    choices = mapped_choices(design, network)
    elevation = fields.network.elevation[fields.nodes]
    raised = elevation - design.definition.model.network.elevation[fields.nodes]
    units = design.definition.units
    positions = node_positions(network)
    # From one corner and to a millionth of the whole, which keeps the page small.
    corner = positions.min(axis=0)
    scale = 1e6 / (np.ptp(positions, axis=0).max() or 1.0)

    def placed(points: ArrayLike) -> list[list[int]]:
        return np.rint((np.array(points) - corner) * scale).astype(np.int64).T.tolist()

    x, y = placed(positions)
    drawn = drawn_scale(network)
    bends = {}
    for name, points in bends_beside(network, design.definition.additions.new.pumps).items():
        bends[network.link_index[name]] = placed(points)
    return {
        "nodes": {
            "id": network.node_ids,
            "kind": node_kinds(network),
            "x": x,
            "y": y,
            "elevation": rounded(elevation / units.length, 2),
            "raised": {int(node): raised[node] / units.length for node in np.flatnonzero(raised)},
        },
        "scale": {"length": drawn.metres / units.length / float(scale), "caveat": drawn.caveat},
        "links": {
            "id": network.link_ids,
            "kind": link_kinds(network),
            "ends": network.ends.T.tolist(),
            "bends": bends,
            "old": [design.before.diameters.get(name) for name in network.link_ids],
            "length": rounded(network.length / units.length, 2),
            "ratingMargin": _rating_margins(design, network),
        },
        "units": {
            "diameter": units.diameter_name,
            "length": units.length_name,
            "pressure": units.pressure_name,
            "velocity": units.velocity_name,
            "flow": unit_name(units.flow_name),
            "headOfPressure": units.pressure / units.length,
        },
        "choices": [_choice(network, each) for each in choices],
        "owners": owners(design.definition, network, choices),
        # The map has only the user's pipes, so a duplicate is shown on its original.
        "originals": design.definition.additions.originals,
        "isAsBuilt": design.definition.is_as_built,
    }


def _rating_margins(design: Design, network: Network) -> list[float | None] | None:
    """By link; None unless ratings are checked."""
    if design.definition.model.ratings is None:
        return None
    margins = np.full(len(network.link_ids), np.nan)
    for choice in mapped_choices(design, network):
        if choice.rating_margin is not None:
            margins[network.link_index[choice.id]] = choice.rating_margin
    return rounded(margins, 3)


def _failing(fields: DesignFields, cases: list[int], envelope: Envelope) -> dict[str, list[int]]:
    """The map's nodes and links that fail a limit in these cases, or are cut off."""
    design = fields.design
    network = fields.mapped
    loads = {"", *(design.definition.model.cases[case].name for case in cases)}
    is_of_all_loads = len(cases) == len(design.definition.model.drawn_cases)
    originals = design.definition.additions.originals
    node_ids = set()
    link_ids = set()
    for margin in design.violations:
        if margin.load not in loads and not (is_of_all_loads and margin.limit == RATING):
            continue
        if margin.element in NODE_ELEMENTS:
            node_ids.add(margin.element_id)
        else:
            link_ids.add(originals.get(margin.element_id, margin.element_id))
    nodes = {network.node_index[name] for name in node_ids & network.node_index.keys()}
    links = {network.link_index[name] for name in link_ids & network.link_index.keys()}
    nodes.update(np.flatnonzero(envelope.cut_off[fields.nodes[: network.n_junctions]]).tolist())
    return {"node": sorted(nodes), "link": sorted(links)}


def _choice(network: Network, choice: Choice) -> list[object]:
    if choice.is_node:
        place = network.node_index[choice.id]
    else:
        place = network.link_index[choice.id]
    return [
        int(choice.is_node),
        place,
        choice.action,
        choice.diameter,
        choice.name,
        round(choice.cost, 2),
        int(choice.is_change),
        choice.pressure_class,
    ]


def _field_lists(fields: Fields) -> dict[str, object]:
    return {
        "pressure": rounded(fields.pressure, 2),
        "margin": rounded(fields.margin, 3),
        "velocity": rounded(fields.velocity, 2),
    }


def _views(now: DesignFields) -> dict[str, object]:
    """As many as there is room for. One of a single case has the moments of its long sections."""
    design = now.design
    before = now.today()
    all_cases = design.definition.model.cases
    room = MOST_VALUES // (3 * len(now.nodes) + len(now.links))
    wanted = _wanted_views(design)[: max(min(room, MOST_VIEWS), 2)]
    periods = [cases for _, cases in wanted if len(cases) == 1 and all_cases[cases[0]].duration]
    moments = Moments(now, before, len(periods))
    views = []
    for name, cases in wanted:
        envelope = now.envelope(cases)
        fields = now.worst(envelope)
        view = {"name": name, **_field_lists(fields)}
        view["loads"] = sorted({all_cases[case].load for case in cases})
        view["failing"] = _failing(now, cases, envelope)
        view["oldPressure"] = rounded(before.worst(before.envelope(cases)).pressure, 2)
        if len(cases) == 1:
            view["moments"] = moments.of_case(cases[0], fields)
        views.append(view)
    return {"views": views, "feeds": moments.usual_feeds}


def _wanted_views(design: Design) -> list[tuple[str, list[int]]]:
    """The worst over all loads, then over each; then single cases, the tightest first."""
    definition = without_ratings(design.definition)
    model = definition.model
    if len(model.cases) == 1:
        return [(model.cases[0].name, [0])]
    wanted = [("All loads: the worst", list(model.all_cases))]
    singles = []
    for cases in cases_by_load(model).values():
        first = model.cases[cases[0]]
        if first.accuracy and all(map(design.case_verdicts.passes, cases)):
            continue
        if len(cases) > 1:
            wanted.append((f"{load_name(first)}: the worst case", cases))
            singles += cases
        else:
            wanted.append((first.name, cases))
    ranks: dict[str, int] = {}
    for rank, margin in enumerate(design.margins):
        ranks.setdefault(margin.load, rank)
    singles.sort(key=lambda case: ranks.get(model.cases[case].name, len(ranks)))
    kept = set()
    for starts in by_event(model, singles):
        kept.update(design.case_verdicts.tightest_first(starts)[:MOST_STARTS])
    return wanted + [(model.cases[case].name, [case]) for case in singles if case in kept]


def _confidence(fields: DesignFields, outcome: Outcome) -> list[float | None] | None:
    if not outcome.favourites:
        return None
    network = fields.mapped
    values = np.full(len(network.link_ids), np.nan)
    for variable, share in zip(fields.definition.variables, outcome.favourites[1], strict=True):
        if not variable.is_on_nodes:
            names = network.link_index.keys() & variable.ids
            values[[network.link_index[name] for name in names]] = share
    return rounded(values, 2)


def _front(outcome: Outcome, fields: DesignFields | None) -> dict[str, object] | None:
    if not outcome.front:
        return None
    first = outcome.design
    X = [np.array(each["x"]) for each in outcome.front]
    front: dict[str, object] = {
        "objectives": list(outcome.front[0]["objectives"]),
        "headings": [objective_heading(outcome, name) for name in outcome.front[0]["objectives"]],
        "detailed": outcome.point - 1,
        "values": [list(each["objectives"].values()) for each in outcome.front],
    }
    if fields:
        front["points"] = _network_points(fields, np.array(X, int))
    else:
        front["tables"] = [_cells(first.problem.design(x)) for x in X]
    return front


def _cells(design: Summary) -> list[list[str]]:
    """Its table as text, the header first."""
    table = shown_table(ReportTable(design.table()), Currency())
    return [[column.header for column in table.columns], *(row.cells for row in table.rows)]


def _network_points(fields: DesignFields, X: np.ndarray) -> list[dict[str, object]]:
    """Each holds only the choices in which it differs from the one before."""
    first = fields.design
    network = fields.mapped
    has_room = len(X) * (2 * len(network.node_ids) + len(network.link_ids)) <= MOST_VALUES
    choices = mapped_choices(first, network)
    places = {(each.is_node, each.id): place for place, each in enumerate(choices)}
    points: list[dict[str, object]] = []
    last = first.x
    for x in X:
        differences = []
        for index in np.flatnonzero(x != last).tolist():
            for choice in on_the_map(
                first.choices_of(index, x[index]), first.definition, x, network
            ):
                differences.append([places[choice.is_node, choice.id], *_choice(network, choice)])
        view = None
        if has_room:
            design = first.problem.design(x)
            view = _field_lists(DesignFields(design, network).worst())
            view["ratingMargin"] = _rating_margins(design, network)
        points.append({"differences": differences, "view": view})
        last = x
    return points
