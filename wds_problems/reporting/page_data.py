"""What the report's script draws, as plain data."""

from itertools import groupby
from typing import Any

import numpy as np

from wds_problems.design.design import Design
from wds_problems.design.summary import clock, format_cell
from wds_problems.design.survey import Envelope
from wds_problems.reporting.fields import DesignFields, Fields, link_kinds, node_kinds, rounded
from wds_problems.reporting.geometry import given_points, node_positions
from wds_problems.reporting.outcome import Outcome
from wds_problems.reporting.tables import place_of

MOST_VALUES = 1_200_000  # for the single cases of the map, and as many for the points of a front
MOST_PERIODS, MOST_SERIES, MOST_STEPS = 4, 200, 600
MOST_LINK_STEPS = 20_000_000  # of a period that is charted, as its every step is held in memory


def page_data(outcome: Outcome) -> dict[str, Any]:
    design, data = outcome.design, dict[str, Any]()
    if isinstance(design, Design):
        data = _network(design) | {"views": _views(design), "periods": _periods(design)}
        data["links"]["confidence"] = _confidence(outcome)
    return data | {"front": _front(outcome)}


def _network(design: Design) -> dict[str, Any]:
    network, units = design.definition.network, design.definition.units
    positions, bends = node_positions(network), given_points(network, "VERTICES")
    # From one corner and to a millionth of the whole, which keeps the page small.
    corner, scale = positions.min(axis=0), 1e6 / (np.ptp(positions, axis=0).max() or 1.0)

    def placed(points: Any) -> Any:
        return np.rint((np.array(points) - corner) * scale).astype(np.int64).T.tolist()

    x, y = placed(positions)
    links = {
        "id": network.link_ids,
        "kind": link_kinds(design),
        "ends": network.ends.T.tolist(),
        "bends": {
            network.link_index[name]: placed(each)
            for name, each in bends.items()
            if name in network.link_index
        },
        "old": [design.before.diameters.get(name) for name in network.link_ids],
        "length": rounded(network.length / units.length, 2),
    }
    names = {"diameter": units.diameter_name, "length": units.length_name}
    names |= {
        "pressure": units.pressure_name,
        "velocity": units.velocity_name,
        "flow": units.flow_name,
    }
    return {
        "nodes": {"id": network.node_ids, "kind": node_kinds(design), "x": x, "y": y},
        "links": links,
        "units": names,
        "choices": [_choice(design, each) for each in design.choices],
        "originals": {new: old for old, new in design.definition.additions.duplicates.items()},
        "isAsBuilt": design.definition.is_as_built,
    }


def _failing(design: Design, cases: list[int], envelope: Envelope) -> dict[str, list[int]]:
    """The nodes and links that fail any limit in these cases, or are cut off."""
    network = design.definition.network
    names = {"", *(design.definition.model.cases[case].name for case in cases)}
    originals = {new: old for old, new in design.definition.additions.duplicates.items()}
    found: dict[str, set[int]] = {"node": set(), "link": set()}
    for kind, name, *_ in (place_of(each) for each in design.violations if each.load in names):
        is_node = kind == "node"
        found[kind].add(
            network.node_index[name] if is_node else network.link_index[originals.get(name, name)]
        )
    found["node"].update(np.flatnonzero(envelope.cut_off[: network.n_junctions]).tolist())
    return {kind: sorted(each) for kind, each in found.items()}


def _choice(design: Design, choice: Any) -> list[Any]:
    network, is_node = design.definition.network, choice.kind == "tank"
    place = (network.node_index if is_node else network.link_index)[choice.id]
    return [
        int(is_node),
        place,
        choice.action,
        choice.diameter,
        choice.name,
        round(choice.cost, 2),
        int(choice.is_change),
    ]


def _listed(fields: Fields) -> dict[str, Any]:
    return {
        name: rounded(values, 2 + (name == "margin")) for name, values in fields._asdict().items()
    }


def _views(design: Design) -> list[dict[str, Any]]:
    """The worst over all loads, then over each; then single cases, the tightest first."""
    cases, now, before = (
        design.definition.model.cases,
        DesignFields(design),
        DesignFields(design.before),
    )
    loads = [list(own) for _, own in groupby(range(len(cases)), lambda case: cases[case].load)]
    wanted = [
        (
            "All loads: the worst" if len(cases) > 1 else design.definition.description,
            list(range(len(cases))),
        )
    ]
    singles = []
    for own in loads if len(cases) > 1 else ():
        name = cases[own[0]].name
        wanted.append(
            (f"{name.rpartition(': ')[0]}: the worst case" if len(own) > 1 else name, own)
        )
        singles += own if len(own) > 1 else []
    places = {
        name: place
        for place, name in reversed(list(enumerate(each.load for each in design.margins)))
    }
    singles.sort(key=lambda case: places.get(cases[case].name, len(places)))
    wanted += [(cases[case].name, [case]) for case in singles]
    room = MOST_VALUES // (3 * len(now.nodes) + len(now.links))
    return [
        {
            "name": name,
            **_listed(now.worst(envelope)),
            "failing": _failing(design, own, envelope),
            "oldPressure": rounded(before.worst(before.envelope(own)).pressure, 2),
        }
        for name, own in wanted[: max(min(room, 200), 2)]
        for envelope in [now.envelope(own)]
    ]


def _confidence(outcome: Outcome) -> list[float | None] | None:
    if not outcome.favourites:
        return None
    network = outcome.design.definition.network
    values = np.full(len(network.link_ids), np.nan)
    for variable, share in zip(
        outcome.design.definition.variables, outcome.favourites[1], strict=True
    ):
        if variable.kind != "tank":
            values[[network.link_index[name] for name in variable.ids]] = share
    return rounded(values, 2)


def _periods(design: Design) -> list[dict[str, Any]]:
    cases = design.definition.model.cases
    network = design.definition.network
    longest = MOST_LINK_STEPS // len(network.link_ids) * network.times.hydraulic_step
    periods = [i for i, c in enumerate(cases) if 0 < c.duration <= longest and not c.is_pooled]
    return [
        {
            "name": cases[case].name,
            "now": _series(design, case),
            "before": None if design.definition.is_as_built else _series(design.before, case),
            "marks": _marks(design, cases[case].name),
        }
        for case in periods[:MOST_PERIODS]
    ]


def _marks(design: Design, load: str) -> list[tuple[float, str]]:
    """The hours of a load's limits that fail, or else of the tightest of each kind."""
    own = [each for each in design.margins if each.time is not None and each.load in ("", load)]
    tightest = list({each.limit: each for each in reversed(own)}.values())
    return [
        (time / 3600, f"{each.limit.replace('_', ' ')} at {each.where}, {clock(time)}")
        for each in [each for each in own[:8] if each.margin < 0] or tightest
        if (time := each.time) is not None
    ]


def _series(design: Design, case: int) -> dict[str, Any]:
    steps = design.steps(design.definition.model.cases[case].name)
    rows = np.unique(
        np.linspace(0, len(steps.time) - 1, min(len(steps.time), MOST_STEPS)).astype(int)
    )
    least = DesignFields(design).least_pressures(case, steps.pressure)
    if len(rows):
        rows = np.union1d(rows, [least.argmin()])

    def listed(series: dict[str, np.ndarray]) -> list[Any]:
        return [[name, rounded(values[rows], 2)] for name, values in series.items()][:MOST_SERIES]

    return {
        "hours": rounded(steps.time[rows] / 3600, 4),
        "tanks": listed(steps.level),
        "pumps": listed({name: steps.flow[name] for name in steps.power}),
        "pressure": listed({"least pressure": least}),
    }


def _front(outcome: Outcome) -> dict[str, Any] | None:
    """A network's points hold only the choices in which each differs from the one before."""
    if not outcome.front:
        return None
    first, points = outcome.design, []
    front = {
        "objectives": list(outcome.front[0]["objectives"]),
        "values": [list(each["objectives"].values()) for each in outcome.front],
    }
    if not isinstance(first, Design):
        tables = (first.problem.design(np.array(each["x"])).table() for each in outcome.front)
        return front | {
            "tables": [
                [list(rows[0]), *([format_cell(v, k) for k, v in row.items()] for row in rows)]
                for rows in tables
            ]
        }
    network, last = first.definition.network, first.x
    has_room = (
        len(outcome.front) * (2 * len(network.node_ids) + len(network.link_ids)) <= MOST_VALUES
    )
    starts = np.cumsum([0, *(len(each.ids) for each in first.definition.variables)]).tolist()
    for x in (np.array(each["x"], int) for each in outcome.front):
        differences = [
            [starts[index] + offset, *_choice(first, choice)]
            for index in np.flatnonzero(x != last).tolist()
            for offset, choice in enumerate(first.choices_of(index, x[index]))
        ]
        view = _listed(DesignFields(first.problem.design(x)).worst()) if has_room else None
        points.append({"differences": differences, "view": view})
        last = x
    return front | {"points": points}
