"""How a result is presented. None of it is part of the problem, or of its digest."""

import datetime
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats.crs import ReferenceSystem
from wds_problems.formats.inp import InpFile

_EXAMPLES = {
    "title": "'Mill Lane mains'",
    "date": "2030-04-01 or 'April 2030'",
    "currency": "'£' or 'USD'",
    "crs": "'EPSG:27700'",
}


@dataclass(frozen=True)
class Presentation:
    """A report's `title`, `date` and `currency`, and the `crs` of the network's coordinates."""

    title: str | None = None
    date: str | None = None
    currency: str = ""
    crs: str | None = None

    def check_places(self, inp: InpFile) -> None:
        """Whether the file's coordinates can be in the reference system."""
        if self.crs is None:
            return
        points = []
        for _, words in inp.rows("COORDINATES", "VERTICES"):
            with suppress(ValueError, IndexError):  # such a line places nothing
                points.append((float(words[1]), float(words[2])))
        ReferenceSystem(self.crs).check(np.reshape(points, (-1, 2)), inp.name)


PRESENTATION_KEYS = tuple(field.name for field in fields(Presentation))


def take_presentation(settings: dict[str, Any]) -> dict[str, Any]:
    """Removes its keys from the settings, and returns them."""
    return {key: settings.pop(key) for key in PRESENTATION_KEYS if key in settings}


def make_presentation(stated: Mapping[str, object]) -> Presentation:
    """Checked, and with all as text. What is None or blank counts as not given."""
    texts = {}
    for key, value in stated.items():
        if value is not None and (text := _as_text(key, value)):
            texts[key] = text
    if "crs" in texts:
        ReferenceSystem(texts["crs"])
    return Presentation(**texts)


def _as_text(key: str, value: object) -> str:
    is_whole = isinstance(value, int) and not isinstance(value, bool)
    if key == "crs" and (is_whole or str(value).strip().isdigit()):
        return f"EPSG:{str(value).strip()}"
    if key == "crs" and hasattr(value, "to_wkt"):  # pyproj's own
        return str(value)
    if key == "date" and (is_whole or isinstance(value, datetime.date)):
        return str(value)
    if not isinstance(value, str):
        raise InputError(f"{key} must be text, such as {_EXAMPLES[key]}, not {value!r}.")
    # Bytes of a command line that are not text could not be written, after the search.
    return value.strip().encode(errors="replace").decode()
