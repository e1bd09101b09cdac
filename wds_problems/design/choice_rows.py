"""A design's choices as the rows of a table."""

from wds_problems.definition.decisions.choice import Choice
from wds_problems.design.summary import Row
from wds_problems.units import Units

OPTIONAL = "name", "pressure_class", "rating_margin", "capital"


def all_rows(choices: list[Choice], units: Units) -> list[Row]:
    keys = ["kind", "id", "action", "diameter", "roughness", "length", "cost", "old_diameter"]
    return _rows(choices, [*keys, *OPTIONAL], units)


def change_rows(changes: list[Choice], units: Units) -> list[Row]:
    keys = ["kind", "id", "action", "old_diameter", "diameter", "name"]
    keys += ["pressure_class", "rating_margin", "length", "capital", "cost"]
    if all(each.aspect == "schedule" for each in changes):
        keys = keys[:3]
    sized = [each for each in changes if each.action == "size"]
    if any(each.diameter == each.old_diameter for each in sized):
        keys.insert(5, "roughness")  # which is then all that changes
    return _rows(changes, keys, units)


def _rows(choices: list[Choice], keys: list[str], units: Units) -> list[Row]:
    suffixes = dict.fromkeys(("diameter", "old_diameter"), f" ({units.diameter_name})")
    suffixes["length"] = f" ({units.length_name})"
    suffixes["rating_margin"] = f" ({units.pressure_name})"
    for optional in OPTIONAL:
        if all(getattr(each, optional) in ("", None) for each in choices):
            keys = [key for key in keys if key != optional]
    headers = {key: key.replace("_", " ") + suffixes.get(key, "") for key in keys}
    if "pressure_class" in headers:
        headers["pressure_class"] = "class"
    return [{text: getattr(each, key) for key, text in headers.items()} for each in choices]
