"""A design as GeoJSON, in the network file's own coordinates and units."""

import json
from typing import Any

from wds_problems.design.design import Choice, Design
from wds_problems.reporting.fields import DesignFields, link_kinds, node_kinds, rounded
from wds_problems.reporting.geometry import given_points


def geojson(design: Design) -> str:
    """One feature a link and a node. One that the file does not place has no geometry."""
    network, units = design.definition.network, design.definition.units
    places, bends = given_points(network, "COORDINATES"), given_points(network, "VERTICES")
    now, before = DesignFields(design).worst(), DesignFields(design.before).worst()
    choices = {(each.kind == "tank", each.id): each for each in design.choices}
    features = []
    links = zip(
        network.link_ids, link_kinds(design), network.ends, rounded(now.velocity, 4), strict=True
    )
    for name, kind, ends, velocity in links:
        first, last = (places.get(network.node_ids[end]) for end in ends)
        line = (
            first
            and last
            and {"type": "LineString", "coordinates": [first[0], *bends.get(name, ()), last[0]]}
        )
        choice, old = choices.get((False, name)), design.before.diameters.get(name) or None
        sizes = {"old_diameter": old, "diameter": choice.diameter if choice else old}
        if choice and choice.action == "duplicate":
            sizes |= {"diameter": old, "duplicate_diameter": choice.diameter}
        features.append(_feature(line, name, kind, choice, sizes | {"velocity": velocity}))
    values = (rounded(each, 4) for each in (now.pressure, now.margin, before.pressure))
    for name, kind, *figures in zip(network.node_ids, node_kinds(design), *values, strict=True):
        point = name in places and {"type": "Point", "coordinates": places[name][0]}
        pressures = dict(zip(("pressure", "pressure_margin", "old_pressure"), figures, strict=True))
        features.append(_feature(point, name, kind, choices.get((True, name)), pressures))
    names = {
        "diameter": units.diameter_name,
        "pressure": units.pressure_name,
        "velocity": units.velocity_name,
    }
    return json.dumps(
        {"type": "FeatureCollection", "units": names, "features": features}, allow_nan=False
    )


def _feature(
    geometry: Any, name: str, kind: str, choice: Choice | None, more: dict[str, Any]
) -> dict[str, Any]:
    properties: dict[str, Any] = {
        "id": name,
        "kind": kind,
        "changed": bool(choice and choice.is_change),
    }
    if choice:
        properties |= {
            "action": choice.action,
            "cost": round(choice.cost, 2),
            "name": choice.name or None,
        }
    return {"type": "Feature", "geometry": geometry or None, "properties": properties | more}
