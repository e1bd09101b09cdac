"""The flags that say how a result is presented."""

import argparse
from typing import Any

from pymoo.core.problem import Problem

from wds_problems.errors import InputError
from wds_problems.problems.network import NetworkDesign
from wds_problems.problems.presentation import PRESENTATION_KEYS, Presentation, make_presentation


def add_presentation_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the report and the map").add_argument
    add("--title", metavar="TEXT")
    add("--date", metavar="TEXT")
    add("--currency", metavar="SIGN", help="as in £ or USD; no price is converted")
    add(
        "--crs",
        metavar="EPSG:N",
        help="of the file's coordinates; design.geojson is then in longitude and latitude",
    )


def given_presentation(arguments: object) -> dict[str, str]:
    given = {key: getattr(arguments, key, None) for key in PRESENTATION_KEYS}
    return {key: value for key, value in given.items() if value is not None}


def presentation_for(problem: Problem, stated: dict[str, Any], arguments: object) -> Presentation:
    """The flags win over what a project has `stated`. It is checked against the network."""
    presentation = make_presentation(stated | given_presentation(arguments))
    if isinstance(problem, NetworkDesign):
        presentation.check_places(problem.definition.network.inp)
    elif presentation.crs:
        raise InputError(
            "crs is for a network's coordinates, and this problem has none. Remove it."
        )
    return presentation
