"""An EPANET input file as text: tidied so that EPANET 2.2 opens it, and edited in place."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from wds_problems.errors import InputError, InputWarning, did_you_mean
from wds_problems.formats.files import read_text
from wds_problems.formats.formula import Formula as Formula

MAX_LINKS = 200_000
MAX_MEGABYTES = 200

NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
SECTIONS = (
    *NODE_SECTIONS, *LINK_SECTIONS, "TITLE", "CONTROLS", "RULES", "DEMANDS", "SOURCES", "EMITTERS",
    "PATTERNS", "CURVES", "QUALITY", "STATUS", "ROUGHNESS", "ENERGY", "REACTIONS", "MIXING",
    "REPORT", "TIMES", "OPTIONS", "COORDINATES", "VERTICES", "LABELS", "BACKDROP", "TAGS",
    "LEAKAGE", "END",
)  # fmt: skip
_TOKEN = re.compile(r'"[^"]*"|[^ \t]+')
_ODD_SPACE = re.compile(r"[^\S \t]")  # such as a no-break space, which EPANET takes for a letter
_HEADER = re.compile(r"\s*\[\s*([A-Za-z]+)\s*\]")


def tokens_of(line: str) -> list[str]:
    tokens = _TOKEN.findall(line.partition(";")[0])
    return [token.strip('"') for token in tokens] if '"' in line else tokens


def _quoted(token: str) -> str:
    return f'"{token}"' if " " in token or not token else token


@dataclass(frozen=True)
class InpFile:
    """The lines of an input file. Editing gives a new object; the user's file is only read."""

    name: str
    lines: tuple[str, ...]
    encoding: str = "utf-8"
    newline: str = "\n"

    @classmethod
    def read(cls, source: Any) -> "InpFile":
        """From a path or a wntr `WaterNetworkModel`."""
        if hasattr(source, "pipe_name_list"):
            from wntr.network import write_inpfile

            with TemporaryDirectory() as folder:
                path = Path(folder, "model.inp")
                write_inpfile(source, str(path), units=source.options.hydraulic.inpfile_units)
                # wntr stamps the time into a comment, which would make equal models differ.
                text = re.sub(r"(?m)^; Created: .*\n", "", read_text(path, MAX_MEGABYTES)[0])
            return cls.from_text(text, Path(source.name or "wntr model").name)
        if not isinstance(source, str) and not hasattr(source, "__fspath__"):
            raise InputError(f"The network must be a path or a wntr model, not {source!r}.")
        text, encoding = read_text(source, MAX_MEGABYTES)
        return cls.from_text(text, str(source), encoding)

    @classmethod
    def from_text(cls, text: str, name: str, encoding: str = "utf-8") -> "InpFile":
        lines = tuple(re.split(r"\r*\n|\r", text))
        inp = cls(name, lines, encoding, "\r\n" if "\r\n" in text else "\n")
        has_odd_spaces = re.search(r"[^\S \t\r\n]", text)
        return _tidy(_with_plain_spaces(inp) if has_odd_spaces else inp)

    @cached_property
    def headers(self) -> dict[int, str]:
        """The section that starts at each header's line index."""
        found = {}
        for index, line in enumerate(self.lines):
            if "[" in line and (match := _HEADER.match(line)):
                word = match[1].upper()
                found[index] = word if word in SECTIONS else f"{word}S"
                if found[index] not in SECTIONS:
                    cure = did_you_mean(word, SECTIONS) or " Remove it."
                    raise self.error(index, f"EPANET has no section [{match[1]}].{cure}")
                if word == "END":
                    break
        return found

    @cached_property
    def _data_lines(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = defaultdict(list)
        ends = [*list(self.headers)[1:], len(self.lines)]
        for (start, section), end in zip(self.headers.items(), ends, strict=False):
            lines = enumerate(self.lines[start + 1 : end], start + 1)
            found[section] += [index for index, line in lines if line.lstrip()[:1] not in ";"]
        return found

    def count(self, *sections: str) -> int:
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
        marked = set(indices)
        lines = (f";{line}" if index in marked else line for index, line in enumerate(self.lines))
        return replace(self, lines=tuple(lines)) if marked else self

    def error(self, index: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {index + 1}: {message}")

    def edited(
        self, changed: Mapping[int, Sequence[str]], added: dict[str, list[list[str]]]
    ) -> "InpFile":
        """New tokens for the `changed` lines, and new rows at the end of the `added` sections.

        A line with no tokens becomes a comment.
        """
        lines = list(self.lines)
        for index, tokens in changed.items():
            lines[index] = _with_tokens(lines[index], tokens) if tokens else f";{lines[index]}"
        starts = {section: index for index, section in self.headers.items()}
        if starts.get("STATUS", -1) < max(starts.get(name, -1) for name in LINK_SECTIONS):
            starts.pop("STATUS", None)  # EPANET must meet a link before its status
        insertions = []
        for section, rows in added.items():
            new = [" " + "\t".join(map(_quoted, row)) for row in rows]
            if section in starts:
                insertions.append((max([starts[section], *self._data_lines[section]]) + 1, new))
            elif new:
                insertions.append((starts.get("END", len(lines)), [f"[{section}]", *new, ""]))
        # At one place, rows for a section that is there come before any new section.
        insertions.sort(key=lambda each: (each[0], each[1][:1] > ["["]))
        for index, new in insertions[::-1]:
            lines[index:index] = new
        return replace(self, lines=tuple(lines))

    def to_bytes(self) -> bytes:
        lines = (piece for line in self.lines for piece in _legible_to_epanet(line))
        return self.newline.join(lines).encode(self.encoding)

    def bare_lines(self) -> list[str]:
        """Only the hydraulic data, line for line, and no option that makes EPANET touch a file."""
        lines = [""] * len(self.lines)
        skipped = ("TITLE", "REPORT", "LABELS", "BACKDROP", "TAGS", "VERTICES", "END")
        for index, section in self.headers.items():
            lines[index] = f"[{section}]"
        for index, tokens in self.rows(*(name for name in SECTIONS if name not in skipped)):
            lines[index] = " ".join(map(_quoted, tokens))
        for index, tokens in self.rows("OPTIONS"):
            if tokens[0].upper().startswith(("HYDR", "MAP", "VERI")):
                lines[index] = ""
        return lines


def _legible_to_epanet(line: str) -> list[str]:
    """EPANET reads the end of a long comment as a line of data, and miscounts quoted ids."""
    if len(line) < 250 and '"' not in line:
        return [line]
    data, mark, comment = line.partition(";")
    if quoted := re.findall(r'"[^"]*"', data):
        # It then stops short of the line's end, or reads on past it: let it find only spaces.
        before, after = " " * 2 * len(quoted), " " * sum(len(each) for each in quoted)
        if not (data.endswith(before) and comment.startswith(after)):
            data, mark, comment = data + before, ";", after + comment
    if len(f"{data};{comment}".encode()) < 1000:
        return [data + mark + comment]
    spaces = re.sub(r"\S.*", "", comment) if quoted else ""
    return [
        data + mark * bool(quoted) + spaces,
        *(f";{comment[start : start + 240]}" for start in range(0, len(comment), 240)),
    ]


def _with_plain_spaces(inp: InpFile) -> InpFile:
    """Odd spaces become plain ones, except in ids that the file both defines and uses."""
    nodes = {tokens[0] for _, tokens in inp.rows(*NODE_SECTIONS)}
    links = [row for _, row in inp.rows(*LINK_SECTIONS) if len(row) > 3 and {*row[1:3]} <= nodes]
    users = inp.rows(*NODE_SECTIONS, *LINK_SECTIONS, "DEMANDS", "ENERGY", "OPTIONS")
    used = {token for _, tokens in users for token in tokens[1:]}
    ids = {token for row in links for token in row[:3]}
    ids |= {tokens[0] for _, tokens in inp.rows("PATTERNS", "CURVES")} & used

    def plain(token: re.Match) -> str:
        return token[0] if token[0].strip('"') in ids else _ODD_SPACE.sub(" ", token[0])

    parts = (line.partition(";") for line in inp.lines)
    return replace(
        inp, lines=tuple(_TOKEN.sub(plain, data) + mark + rest for data, mark, rest in parts)
    )


def pressure_option(inp: InpFile) -> tuple[int, str]:
    """The line of the option PRESSURE, and its unit: PSI, KPA, METERS, or none."""
    found = -1, ""
    for index, tokens in inp.rows("OPTIONS"):
        words = [token.upper() for token in tokens]
        if words[0].startswith("PRESSURE") and len(words) > 1:
            units = [unit for unit in ("PSI", "KPA", "METERS") if words[1].startswith(unit)]
            found = (index, units[0]) if units else found
    return found


def _with_tokens(line: str, tokens: Sequence[str]) -> str:
    """The line with other tokens, keeping its spacing and comment."""
    data, mark, comment = line.partition(";")
    remaining = iter(map(_quoted, tokens))
    words = data.rstrip(" \t")
    body = _TOKEN.sub(lambda _: next(remaining, ""), words)
    return "\t".join([body, *remaining]) + data[len(words) :] + mark + comment


def _tidy(inp: InpFile) -> InpFile:
    """Mends what EPANET 2.2 refuses but does not affect hydraulics; refuses the rest by line."""
    if not inp.count("JUNCTIONS"):
        raise InputError(
            f"{inp.name} has no [JUNCTIONS]. Give an EPANET input file (.inp); "
            "from a .net file, use File > Export > Network in EPANET."
        )
    if (size := max(inp.count(*LINK_SECTIONS), inp.count(*NODE_SECTIONS) - 1)) > MAX_LINKS:
        raise InputError(
            f"{inp.name} has {size:,} links or nodes; the limit is {MAX_LINKS:,}. Skeletonise it."
        )
    _refuse_unreadable(inp)
    lines = list(inp.lines)
    for index, section in inp.headers.items():
        if not lines[index].lstrip().upper().startswith(f"[{section}]"):
            lines[index] = _HEADER.sub(f"[{section}]", lines[index], count=1)
    for reason, indices in _ignorable_lines(inp).items():
        for index in indices:
            lines[index] = ";" + lines[index]
        if indices:
            message = f"{inp.name}: ignored {len(indices)} line(s) of {reason}, from line "
            warnings.warn(f"{message}{indices[0] + 1}.", InputWarning, stacklevel=2)
    return replace(inp, lines=tuple(lines))


def _ignorable_lines(inp: InpFile) -> dict[str, list[int]]:
    nodes = {tokens[0] for _, tokens in inp.rows(*NODE_SECTIONS)}
    links = {tokens[0] for _, tokens in inp.rows(*LINK_SECTIONS)}
    return {
        "coordinates for undefined nodes or links": [
            *(index for index, tokens in inp.rows("COORDINATES") if tokens[0] not in nodes),
            *(index for index, tokens in inp.rows("VERTICES") if tokens[0] not in links),
        ],
        "unused EPANET 2.3 settings": [
            *(index for index, section in inp.headers.items() if section == "LEAKAGE"),
            *(index for index, _ in inp.rows("LEAKAGE")),
            *(index for index, tokens in inp.rows("OPTIONS") if _is_backflow_option(tokens)),
        ],
    }


def _is_backflow_option(tokens: list[str]) -> bool:
    return "BACKFLOW" in (token.upper() for token in tokens[:2])


def _refuse_unreadable(inp: InpFile) -> None:
    for index, tokens in inp.rows("TIMES", "CONTROLS", "RULES"):
        for token in tokens:
            # EPANET overruns a buffer on such a time, and takes the process down.
            if re.fullmatch(r"[\d.]*(:+[\d.]+){3,}:*", token):
                raise inp.error(index, f"the time {token} has too many parts. Write it as h:mm:ss.")
    for index, feature in _newer_features(inp):
        raise inp.error(
            index, f"this uses {feature}, from EPANET 2.3. We run EPANET 2.2: model it another way."
        )


def _newer_features(inp: InpFile) -> Iterator[tuple[int, str]]:
    for index, tokens in inp.rows("LEAKAGE"):
        if any(token.strip("0.") for token in tokens[1:]):
            yield index, "pipe leakage ([LEAKAGE])"
    for index, tokens in inp.rows("VALVES"):
        if [token.upper() for token in tokens[4:5]] == ["PCV"]:
            yield index, "a positional control valve (PCV)"
    for index, tokens in inp.rows("CONTROLS", "RULES"):
        if tokens[-1].upper() == "DISABLED":
            yield index, "a DISABLED control or rule"
    for index, tokens in inp.rows("OPTIONS"):
        words = " ".join(tokens).upper()
        if words in ("UNITS CMS", "PRESSURE BAR", "PRESSURE FEET"):
            yield index, f"the option {words}"
        if _is_backflow_option(tokens) and words.endswith("NO") and inp.count("EMITTERS"):
            yield index, "emitters without backflow"
