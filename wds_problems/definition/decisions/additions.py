"""The nodes, links and curves that some options need, and that the user's file lacks."""

import re
from dataclasses import replace
from typing import Any

from wds_problems.errors import InputError
from wds_problems.formats.inp_editor import InpEditor
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.model.network import Curve, Network, NewEquipment

LONGEST_ID = 31  # bytes
LONGEST_STEM = 22


class Additions:
    """They are in the network that the engines solve, whichever options are chosen. So a new link
    starts closed, and the options that lay it open it.

    `editor` takes their lines. `duplicates` maps a pipe to the one that may be laid beside it.
    `new` lists the equipment among them, and `sites` has the element that each piece goes with.
    `followers` are, by pump, the new ones that share its controls.
    """

    def __init__(self, network: Network) -> None:
        self.editor = InpEditor(network.inp, ("PIPES", "STATUS", "CURVES"))
        self.duplicates: dict[str, str] = {}
        self.new = NewEquipment()
        self.sites: dict[tuple[str, str], str] = {}  # by kind of element, and id
        self.followers: dict[str, list[str]] = {}
        self._network = network
        self._curves: dict[Curve, str] = {}
        self._ids: dict[tuple[str, str], str] = {}
        self._taken_by_links = {*network.link_ids, *network.curves}
        self._taken_by_nodes = set(network.node_ids)

    @property
    def originals(self) -> dict[str, str]:
        """By a duplicate, the pipe that it lies beside."""
        return {new: old for old, new in self.duplicates.items()}

    def link_id(self, element: str, suffix: str) -> str:
        """A free id for a link that goes with this element; the same each time that it is asked."""
        return self._id_beside(element, suffix, self._taken_by_links)

    def node_id(self, element: str, suffix: str) -> str:
        """The same for a node. Give it another suffix than any link's."""
        return self._id_beside(element, suffix, self._taken_by_nodes)

    def name_link(self, element: str, suffix: str, name: str) -> None:
        """Has `link_id` give an id of the user's choice."""
        self._name(element, suffix, name, self._taken_by_links)

    def name_node(self, element: str, suffix: str, name: str) -> None:
        self._name(element, suffix, name, self._taken_by_nodes)

    def _name(self, element: str, suffix: str, name: str, taken: set[str]) -> None:
        if name in taken or not re.fullmatch(r'[^\s;"]+', name) or len(name.encode()) > LONGEST_ID:
            raise InputError(
                f"{name!r} cannot be a new id. Give one that is not in use, of at most "
                f"{LONGEST_ID} letters and without spaces."
            )
        self._ids[element, suffix] = _claim(name, taken)

    def place(self, kind: str, name: str, site: str) -> None:
        """Notes a new pump, valve or tank, and the element that it goes with."""
        if (kind, name) in self.sites:
            raise InputError(f"Two decisions offer a new {kind} at {site!r}. Keep it in one.")
        self.sites[kind, name] = site

    def note(self, **ids: object) -> None:
        """Adds one to each of these fields of `new`."""
        longer: dict[str, Any] = {key: (*getattr(self.new, key), ids[key]) for key in ids}
        self.new = self.new._replace(**longer)

    def add_closed_pipe(self, line: list[str]) -> None:
        """`line` is one of [PIPES], up to its minor loss."""
        self.editor.add("PIPES", [*line, "Closed"])
        # A range in [STATUS] can take in a new id.
        self.editor.set_status(line[0], "Closed")

    def add_curve(self, points: Curve, wanted_id: str) -> None:
        if points not in self._curves:
            self._curves[points] = _claim(wanted_id, self._taken_by_links)
            self.editor.add("CURVES", *self.curve_lines(self._curves[points]))

    def curve_id(self, points: Curve) -> str:
        return self._curves[points]

    def curve_lines(self, name: str | None) -> list[list[str]]:
        """None for a curve of the file's own."""
        for points, own_name in self._curves.items():
            if own_name == name:
                return [[own_name, repr(x), repr(y)] for x, y in points]
        return []

    def write_curve(self, name: str | None, editor: InpEditor) -> None:
        """Into another file, if it is one that the user's lacks."""
        lines = self.curve_lines(name)
        if lines and not editor.has_added("CURVES", lines[0]):
            editor.add("CURVES", *lines)

    def extended_network(self) -> Network:
        if not self._ids and not self._curves:
            return self._network
        extended = read_network(self.editor.edited()).with_marks_of(self._network)
        return replace(extended, new=self.new)

    def _id_beside(self, element: str, suffix: str, taken: set[str]) -> str:
        if (element, suffix) not in self._ids:
            stem = element.encode()[:LONGEST_STEM].decode(errors="ignore")
            self._ids[element, suffix] = _claim(f"{stem}_{suffix}", taken)
        return self._ids[element, suffix]


def _claim(wanted_id: str, taken: set[str]) -> str:
    name = wanted_id
    number = 0
    while name in taken:
        number += 1
        name = f"{wanted_id}{number}"
    taken.add(name)
    return name
