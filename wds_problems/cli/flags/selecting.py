"""The flags that select a network's pipes and hydrants."""

import argparse
from typing import Any

from wds_problems.cli.flags.values import items
from wds_problems.definition.decisions.pipes import Pipes
from wds_problems.errors import InputError

SELECTION_OPTIONS = ("select", "actions", "hydrants")
ACTIONS = ("size", "none", "leave", "duplicate", "replace")
USUAL_HYDRANTS = ("has:demand",)


def add_selection_options(parser: argparse.ArgumentParser) -> None:
    about = "a selector is an id, a pattern, tag:NAME, or a condition such as 'diameter<=6'"
    group = parser.add_argument_group("which pipes and hydrants", about)
    for name, metavar, text in (
        ("--select", "SELECTOR", "the pipes of FILE.inp that are decided; by default all"),
        ("--actions", "A,B", f"what may be done to them: {', '.join(ACTIONS)}; by default size"),
        ("--hydrants", "SELECTOR", "where --fire-flow is drawn, as in 'has:demand and main>=8'"),
    ):
        group.add_argument(name, type=items, action="extend", metavar=metavar, help=text)


def take_hydrants(options: dict[str, Any]) -> list[str]:
    """Removes them from the options, which must still have any fire flow."""
    if "hydrants" in options and "fire_flow" not in options:
        raise InputError(
            "--hydrants says where --fire-flow is drawn. Give that and --fire-pressure too."
        )
    return list(options.pop("hydrants", USUAL_HYDRANTS))


def with_selected_pipes(options: dict[str, Any], is_bare_network: bool) -> None:
    """Turns --select and --actions into a decision."""
    given = {key: options.pop(key) for key in ("select", "actions") if key in options}
    if not given:
        return
    if not is_bare_network or "decisions" in options:
        raise InputError(
            f"--{next(iter(given))} is for sizing the pipes of NETWORK.inp. A project states it "
            "under [[pipes]]."
        )
    for action in given.get("actions", ()):
        if action not in ACTIONS:
            raise InputError(
                f"--actions takes {', '.join(ACTIONS)}, not {action!r}. Cleaning has a cost and "
                "a roughness, so a project states it under [[pipes]]."
            )
    options["decisions"] = [Pipes(**given)]
