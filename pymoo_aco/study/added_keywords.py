"""Keywords that are newer than some stored studies, which must still know their algorithms."""

from typing import Any

from pymoo_aco.core.base import AntAlgorithm

# Each with the value at which it changes nothing.
ADDED = {"last": None}


def attributes_of(value: object) -> dict[str, Any]:
    """An object's own, less those of an ant algorithm's new keywords that are not in use."""
    attributes = dict(getattr(value, "__dict__", {}))
    if isinstance(value, AntAlgorithm):
        for name, unused in ADDED.items():
            if name in attributes and attributes[name] is unused:
                del attributes[name]
    return attributes
