"""The nodes, links and curves that some options need, and that the user's file lacks."""

from wds_problems.formats.inp_editor import InpEditor
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.model.network import Curve, Network

LONGEST_STEM = 22  # bytes; EPANET's ids end at 31


class Additions:
    """They are in the network that the engines solve, whichever options are chosen. So a new link
    starts closed, and the options that lay it open it.

    `editor` takes their lines. `duplicates` maps a pipe to the one that may be laid beside it.
    """

    def __init__(self, network: Network) -> None:
        self.editor = InpEditor(network.inp, ("PIPES", "STATUS", "CURVES"))
        self.duplicates: dict[str, str] = {}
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

    def extended_network(self) -> Network:
        if not self._ids and not self._curves:
            return self._network
        return read_network(self.editor.edited())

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
