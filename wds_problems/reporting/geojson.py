"""A design as GeoJSON, in the network file's units."""

import json
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from wds_problems.definition.decisions.choice import Choice
from wds_problems.design.design import Design
from wds_problems.formats.crs import ReferenceSystem
from wds_problems.reporting.fields import (
    DesignFields,
    Fields,
    link_kinds,
    node_kinds,
    rounded,
)
from wds_problems.reporting.geometry import given_points
from wds_problems.reporting.mapped import mapped_choices

JsonObject = dict[str, object]
Places = dict[str, list[list[float]]]


def geojson(design: Design, crs: str | None = None) -> str:
    """One feature a link and a node. One that the file does not place has no geometry.

    With the `crs` of the file's coordinates, they become longitude and latitude.
    """
    units = design.definition.units
    places = given_points(design.mapped_network, "COORDINATES")
    bends = given_points(design.mapped_network, "VERTICES")
    if crs:
        system = ReferenceSystem(crs)
        places = _in_degrees(places, system)
        bends = _in_degrees(bends, system)
    fields = DesignFields(design).worst()
    collection = {
        "type": "FeatureCollection",
        "units": {
            "diameter": units.diameter_name,
            "pressure": units.pressure_name,
            "velocity": units.velocity_name,
        },
        "features": [*_links(design, fields, places, bends), *_nodes(design, fields, places)],
    }
    return json.dumps(collection, allow_nan=False)


def _in_degrees(places: Places, system: ReferenceSystem) -> Places:
    if not places:
        return places
    points = np.array(list(chain.from_iterable(places.values())))
    degrees = iter(system.to_degrees(points).tolist())
    return {name: list(islice(degrees, len(own))) for name, own in places.items()}


def _links(design: Design, fields: Fields, places: Places, bends: Places) -> Iterator[JsonObject]:
    network = design.mapped_network
    choices = {
        each.id: each for each in mapped_choices(design, design.mapped_network) if not each.is_node
    }
    kinds = link_kinds(design.mapped_network)
    velocities = rounded(fields.velocity, 4)
    for link, name in enumerate(network.link_ids):
        first, last = (places.get(network.node_ids[end]) for end in network.ends[link])
        line: JsonObject | None = None
        if first and last:
            line = {"type": "LineString", "coordinates": [first[0], *bends.get(name, ()), last[0]]}
        choice = choices.get(name)
        old = design.before.diameters.get(name) or None
        figures = {"old_diameter": old, "diameter": old}
        if choice and choice.is_duplicate:
            figures["duplicate_diameter"] = choice.diameter
        elif choice:
            figures["diameter"] = choice.diameter
        figures["velocity"] = velocities[link]
        yield _feature(line, name, kinds[link], choice, figures)


def _nodes(design: Design, fields: Fields, places: Places) -> Iterator[JsonObject]:
    choices = {
        each.id: each for each in mapped_choices(design, design.mapped_network) if each.is_node
    }
    kinds = node_kinds(design.mapped_network)
    columns = {
        "pressure": rounded(fields.pressure, 4),
        "pressure_margin": rounded(fields.margin, 4),
        "old_pressure": rounded(DesignFields(design).today().worst().pressure, 4),
    }
    for node, name in enumerate(design.mapped_network.node_ids):
        point: JsonObject | None = None
        if name in places:
            point = {"type": "Point", "coordinates": places[name][0]}
        figures = {key: values[node] for key, values in columns.items()}
        yield _feature(point, name, kinds[node], choices.get(name), figures)


def _feature(
    geometry: JsonObject | None,
    name: str,
    kind: str,
    choice: Choice | None,
    figures: dict[str, float | None],
) -> JsonObject:
    properties: JsonObject = {"id": name, "kind": kind, "changed": False}
    if choice:
        properties["changed"] = bool(choice.is_change)
        properties["action"] = choice.action
        properties["cost"] = round(choice.cost, 2)
        if choice.capital is not None:
            properties["capital"] = round(choice.capital, 2)
        properties["name"] = choice.name or None
        if choice.pressure_class:
            properties["class"] = choice.pressure_class
        if choice.rating_margin is not None:
            properties["rating_margin"] = round(choice.rating_margin, 4)
    return {"type": "Feature", "geometry": geometry, "properties": properties | figures}
