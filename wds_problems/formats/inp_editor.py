"""Collects changes to a network file by section and id, and leaves all else as it was typed."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from wds_problems.formats.inp import LINK_SECTIONS, NODE_SECTIONS, InpFile, tokens_of

# Places in a line of [PIPES].
PIPE_DIAMETER = 4
PIPE_ROUGHNESS = 5
PIPE_MINOR_LOSS = 6


def minor_loss_of(pipe_line: list[str]) -> str:
    """A line may end before it, or have its status in that place."""
    if len(pipe_line) <= PIPE_MINOR_LOSS:
        return "0"
    if pipe_line[PIPE_MINOR_LOSS].upper() in ("OPEN", "CLOSED", "CV"):
        return "0"
    return pipe_line[PIPE_MINOR_LOSS]


def number_text(number: float) -> str:
    return f"{number:.12g}"


class InpEditor:
    """A line is a list of its words, the id first. `edited()` gives the file with all changes."""

    def __init__(self, inp: InpFile, sections: Iterable[str] = ()) -> None:
        """Of the sections that the file lacks, these `sections` are added first, in this order."""
        self.inp = inp
        self._changed: dict[int, list[str]] = {}
        self._added: dict[str, list[list[str]]] = {section: [] for section in sections}
        self._line_numbers: dict[str, dict[str, list[int]]] = {}

    def has(self, section: str, name: str) -> bool:
        return bool(self._lines_of(section, name))

    def words(self, section: str, name: str) -> list[str]:
        """A copy of an element's line, as the file has it."""
        return tokens_of(self.inp.lines[self._lines_of(section, name)[0]])

    def edit(self, section: str, name: str) -> list[str]:
        """An element's line, to be changed in place."""
        index = self._lines_of(section, name)[0]
        return self._changed.setdefault(index, self.words(section, name))

    def replace_lines(self, lines: dict[int, list[str]]) -> None:
        """By their indices. A line with no words becomes a comment."""
        self._changed |= lines

    def add(self, section: str, *lines: list[str]) -> None:
        self._added.setdefault(section, []).extend(lines)

    def has_added(self, section: str, line: list[str]) -> bool:
        return line in self._added.get(section, ())

    def set_pipe_open(self, pipe: str, is_open: bool) -> None:
        status = "Closed"
        if is_open:
            status = "Open"
        line = self.edit("PIPES", pipe)
        line[PIPE_MINOR_LOSS:] = [minor_loss_of(line), status]
        self.set_status(pipe, status)

    def set_status(self, link: str, status: str, always: bool = False) -> None:
        """[STATUS] overrides the link's own line, and its last word counts, ranges included.

        `always`: the link's own line cannot say it, so [STATUS] must.
        """
        own_lines = self._lines_of("STATUS", link)
        for index in own_lines:
            self._changed[index] = [link, status]
        if self.inp.has_status_ranges or (always and not own_lines):
            self.add("STATUS", [link, status])

    def edited(self) -> InpFile:
        others = dict(self._added)
        lacking = [each for each in LINK_SECTIONS if each not in self.inp.headers.values()]
        early = {each: others.pop(each) for each in (*NODE_SECTIONS, *lacking) if others.get(each)}
        inp = self.inp.edited(self._changed, others)
        for section, lines in early.items():
            inp = _before_links(inp, section, lines)
        return inp

    def _lines_of(self, section: str, name: str) -> list[int]:
        if section not in self._line_numbers:
            self._line_numbers[section] = defaultdict(list)
            for index, words in self.inp.rows(section):
                is_range = section == "STATUS" and len(words) != 2
                if not is_range:
                    self._line_numbers[section][words[0]].append(index)
        return self._line_numbers[section].get(name, [])


def _before_links(inp: InpFile, section: str, lines: list[list[str]]) -> InpFile:
    """In a new section. EPANET must meet a node before its links, and a link before its status."""
    first_links = min(index for index, name in inp.headers.items() if name in LINK_SECTIONS)
    own = replace(inp, lines=()).edited({}, {section: lines})
    return replace(inp, lines=(*inp.lines[:first_links], *own.lines, *inp.lines[first_links:]))
