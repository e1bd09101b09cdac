"""An EPANET input file as text: tidied so that EPANET 2.2 opens it, and edited in place."""

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, TypeGuard

from wds_problems.errors import InputError, InputWarning, did_you_mean
from wds_problems.formats.files import read_text
from wds_problems.formats.formula import Formula as Formula
from wds_problems.formats.inp_faults import ignorable_lines, unreadable_lines
from wds_problems.formats.inp_syntax import (
    HEADER,
    LINK_SECTIONS,
    NODE_SECTIONS,
    SECTIONS,
    legible_to_epanet,
    quoted,
    tokens_of,
    with_plain_spaces,
    with_tokens,
)

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

MAX_LINKS = 200_000
MAX_MEGABYTES = 200
_NOT_HYDRAULIC = ("TITLE", "REPORT", "LABELS", "BACKDROP", "TAGS", "VERTICES", "END")


@dataclass(frozen=True)
class InpFile:
    """The lines of an input file. Editing gives a new object; the user's file is only read.

    `as_read` are its lines before any tidying or editing.
    """

    name: str
    lines: tuple[str, ...]
    encoding: str = "utf-8"
    newline: str = "\n"
    as_read: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def read(cls, source: object) -> "InpFile":
        """From a path or a wntr `WaterNetworkModel`."""
        if _is_wntr_model(source):
            return cls.from_text(_wntr_text(source), Path(source.name or "wntr model").name)
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"The network must be a path or a wntr model, not {source!r}.")
        text, encoding = read_text(source, MAX_MEGABYTES)
        return cls.from_text(text, str(source), encoding)

    @classmethod
    def from_text(cls, text: str, name: str, encoding: str = "utf-8") -> "InpFile":
        """`name` is for messages, and `encoding` for writing it back."""
        newline = "\n"
        if "\r\n" in text:
            newline = "\r\n"
        lines = tuple(re.split(r"\r*\n|\r", text))
        inp = cls(name, lines, encoding, newline, as_read=lines)
        has_odd_spaces = re.search(r"[^\S \t\r\n]", text)
        if has_odd_spaces:
            inp = _without_odd_spaces(inp)
        return _tidy(inp)

    @cached_property
    def headers(self) -> dict[int, str]:
        """The section that starts at each header's line index."""
        found = {}
        for index, line in enumerate(self.lines):
            if "[" not in line:
                continue
            match = HEADER.match(line)
            if match:
                found[index] = self._section_named(match[1], index)
                if found[index] == "END":
                    break
        return found

    def _section_named(self, word: str, index: int) -> str:
        """A header may be in any case, and lack its plural."""
        for section in (word.upper(), f"{word.upper()}S"):
            if section in SECTIONS:
                return section
        cure = did_you_mean(word, SECTIONS)
        if not cure:
            cure = " Remove it."
        raise self.error(index, f"EPANET has no section [{word}].{cure}")

    @cached_property
    def _data_lines(self) -> dict[str, list[int]]:
        """By section, the indices of the lines that are neither blank nor a comment."""
        found: dict[str, list[int]] = defaultdict(list)
        ends = [*list(self.headers)[1:], len(self.lines)]
        for (start, section), end in zip(self.headers.items(), ends, strict=False):
            lines = enumerate(self.lines[start + 1 : end], start + 1)
            found[section] += [index for index, line in lines if line.lstrip()[:1] not in ("", ";")]
        return found

    def count(self, *sections: str) -> int:
        """How many data lines these sections have."""
        return sum(len(self._data_lines[section]) for section in sections)

    def rows(self, *sections: str) -> Iterator[tuple[int, list[str]]]:
        """The line index and the tokens of each data line in these sections."""
        for section in sections:
            for index in self._data_lines[section]:
                yield index, tokens_of(self.lines[index])

    @cached_property
    def has_status_ranges(self) -> bool:
        """Whether [STATUS] has a line of the form `first last status`."""
        return any(len(tokens) > 2 for _, tokens in self.rows("STATUS"))

    def commented(self, indices: Iterable[int]) -> "InpFile":
        """With these lines turned into comments."""
        marked = set(indices)
        if not marked:
            return self
        lines = list(self.lines)
        for index, line in enumerate(self.lines):
            if index in marked:
                lines[index] = f";{line}"
        return replace(self, lines=tuple(lines))

    def error(self, index: int, message: str) -> InputError:
        """A refusal that names the file and the line."""
        return InputError(f"{self.name}, line {index + 1}: {message}")

    def edited(
        self, changed: Mapping[int, Sequence[str]], added: dict[str, list[list[str]]]
    ) -> "InpFile":
        """New tokens for the `changed` lines, and new rows at the end of the `added` sections.

        A line with no tokens becomes a comment.
        """
        lines = list(self.lines)
        for index, tokens in changed.items():
            if tokens:
                lines[index] = with_tokens(lines[index], tokens)
            else:
                lines[index] = f";{lines[index]}"
        for index, new in reversed(self._insertions(added)):
            lines[index:index] = new
        return replace(self, lines=tuple(lines))

    def _insertions(self, added: dict[str, list[list[str]]]) -> list[tuple[int, list[str]]]:
        """The lines of the added rows, each lot with the index that it goes before, in order."""
        starts = {section: index for index, section in self.headers.items()}
        last_links = max(starts.get(name, -1) for name in LINK_SECTIONS)
        # EPANET must meet a node or a link before these.
        for section in ("STATUS", "CONTROLS", "RULES", "ENERGY", "DEMANDS", "COORDINATES"):
            if starts.get(section, -1) < last_links:
                starts.pop(section, None)
        extensions = []
        new_sections = []
        for section, rows in added.items():
            new = [" " + "\t".join(map(quoted, row)) for row in rows]
            if section in starts:
                last = max([starts[section], *self._data_lines[section]])
                extensions.append((last + 1, new))
            elif new:
                end = starts.get("END", len(self.lines))
                new_sections.append((end, [f"[{section}]", *new, ""]))
        # At one place, rows for a section that is there come before any new section.
        return sorted(extensions + new_sections, key=lambda each: each[0])

    def to_bytes(self) -> bytes:
        """The file to write, in the encoding and with the line ends that it was read with."""
        lines = chain.from_iterable(map(legible_to_epanet, self.lines))
        return self.newline.join(lines).encode(self.encoding)

    def bare_lines(self) -> list[str]:
        """Only the hydraulic data, line for line, and no option that makes EPANET touch a file."""
        lines = [""] * len(self.lines)
        for index, section in self.headers.items():
            lines[index] = f"[{section}]"
        for index, tokens in self.rows(*(name for name in SECTIONS if name not in _NOT_HYDRAULIC)):
            lines[index] = " ".join(map(quoted, tokens))
        for index, tokens in self.rows("OPTIONS"):
            if tokens[0].upper().startswith(("HYDR", "MAP", "VERI")):
                lines[index] = ""
        return lines


def _is_wntr_model(source: object) -> TypeGuard["WaterNetworkModel"]:
    return hasattr(source, "pipe_name_list")  # wntr is slow to import


def _wntr_text(model: "WaterNetworkModel") -> str:
    from wntr.network import write_inpfile

    with TemporaryDirectory() as folder:
        path = Path(folder, "model.inp")
        write_inpfile(model, str(path), units=model.options.hydraulic.inpfile_units)
        text = read_text(path, MAX_MEGABYTES)[0]
    # wntr stamps the time into a comment, which would make equal models differ.
    return re.sub(r"(?m)^; Created: .*\n", "", text)


def _without_odd_spaces(inp: InpFile) -> InpFile:
    """Odd spaces become plain ones, except in ids that the file both defines and uses."""
    nodes = {tokens[0] for _, tokens in inp.rows(*NODE_SECTIONS)}
    ids = set()
    for _, tokens in inp.rows(*LINK_SECTIONS):
        if len(tokens) > 3 and set(tokens[1:3]) <= nodes:
            ids.update(tokens[:3])
    used = set()
    for _, tokens in inp.rows(*NODE_SECTIONS, *LINK_SECTIONS, "DEMANDS", "ENERGY", "OPTIONS"):
        used.update(tokens[1:])
    ids |= {tokens[0] for _, tokens in inp.rows("PATTERNS", "CURVES")} & used
    return replace(inp, lines=tuple(with_plain_spaces(line, ids) for line in inp.lines))


def pressure_option(inp: InpFile) -> tuple[int, str]:
    """The line index of the option PRESSURE, and its unit: PSI, KPA or METERS. Else -1 and ""."""
    found = -1, ""
    for index, tokens in inp.rows("OPTIONS"):
        words = [token.upper() for token in tokens]
        if words[0].startswith("PRESSURE") and len(words) > 1:
            for unit in ("PSI", "KPA", "METERS"):
                if words[1].startswith(unit):
                    found = index, unit
    return found


def _tidy(inp: InpFile) -> InpFile:
    """Mends what EPANET 2.2 refuses but does not affect hydraulics; refuses the rest by line."""
    if not inp.count("JUNCTIONS"):
        raise InputError(
            f"{inp.name} has no [JUNCTIONS]. Give an EPANET input file (.inp); "
            "from a .net file, use File > Export > Network in EPANET."
        )
    size = max(inp.count(*LINK_SECTIONS), inp.count(*NODE_SECTIONS) - 1)
    if size > MAX_LINKS:
        raise InputError(
            f"{inp.name} has {size:,} links or nodes; the limit is {MAX_LINKS:,}. Skeletonise it."
        )
    for index, fault in unreadable_lines(inp):
        raise inp.error(index, fault)
    lines = list(inp.lines)
    for index, section in inp.headers.items():
        if not lines[index].lstrip().upper().startswith(f"[{section}]"):
            lines[index] = HEADER.sub(f"[{section}]", lines[index], count=1)
    for reason, indices in ignorable_lines(inp).items():
        for index in indices:
            lines[index] = ";" + lines[index]
        if indices:
            message = f"{inp.name}: ignored {len(indices)} line(s) of {reason}, from line "
            warnings.warn(f"{message}{indices[0] + 1}.", InputWarning, stacklevel=2)
    return replace(inp, lines=tuple(lines))
