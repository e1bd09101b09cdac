"""The sections of an EPANET input file, and the tokens of one line."""

import re
from collections.abc import Collection, Sequence

NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
SECTIONS = (
    *NODE_SECTIONS, *LINK_SECTIONS, "TITLE", "CONTROLS", "RULES", "DEMANDS", "SOURCES", "EMITTERS",
    "PATTERNS", "CURVES", "QUALITY", "STATUS", "ROUGHNESS", "ENERGY", "REACTIONS", "MIXING",
    "REPORT", "TIMES", "OPTIONS", "COORDINATES", "VERTICES", "LABELS", "BACKDROP", "TAGS",
    "LEAKAGE", "END",
)  # fmt: skip
HEADER = re.compile(r"\s*\[\s*([A-Za-z]+)\s*\]")
_TOKEN = re.compile(r'"[^"]*"|[^ \t]+')
_ODD_SPACE = re.compile(r"[^\S \t]")  # such as a no-break space, which EPANET takes for a letter
_LONGEST_LINE = 1000  # bytes that EPANET is sure to read as one line
_COMMENT_PIECE = 240  # characters, of up to four bytes each


def tokens_of(line: str) -> list[str]:
    """The words before any comment, without their quotes."""
    tokens = _TOKEN.findall(line.partition(";")[0])
    if '"' in line:
        return [token.strip('"') for token in tokens]
    return tokens


def quoted(token: str) -> str:
    """In quotes if it needs them."""
    if " " in token or not token:
        return f'"{token}"'
    return token


def with_tokens(line: str, tokens: Sequence[str]) -> str:
    """The line with other tokens, keeping its spacing and comment."""
    data, mark, comment = line.partition(";")
    remaining = iter(map(quoted, tokens))
    words = data.rstrip(" \t")
    body = _TOKEN.sub(lambda _: next(remaining, ""), words)
    return "\t".join([body, *remaining]) + data[len(words) :] + mark + comment


def with_plain_spaces(line: str, ids: Collection[str]) -> str:
    """Odd spaces become plain ones, except in these ids and in the comment."""

    def plain(token: re.Match[str]) -> str:
        if token[0].strip('"') in ids:
            return token[0]
        return _ODD_SPACE.sub(" ", token[0])

    data, mark, comment = line.partition(";")
    return _TOKEN.sub(plain, data) + mark + comment


def legible_to_epanet(line: str) -> list[str]:
    """The line as one or more that EPANET reads rightly.

    It reads the end of a long comment as a line of data, and miscounts quoted ids.
    """
    if len(line) < _LONGEST_LINE // 4 and '"' not in line:
        return [line]
    data, mark, comment = line.partition(";")
    in_quotes = re.findall(r'"[^"]*"', data)
    if in_quotes:
        # It then stops short of the line's end, or reads on past it: let it find only spaces.
        before = " " * 2 * len(in_quotes)
        after = " " * sum(len(each) for each in in_quotes)
        if not (data.endswith(before) and comment.startswith(after)):
            data += before
            mark = ";"
            comment = after + comment
    if len(f"{data};{comment}".encode()) < _LONGEST_LINE:
        return [data + mark + comment]
    if in_quotes:
        leading_spaces = re.sub(r"\S.*", "", comment)
        data += mark + leading_spaces
    starts = range(0, len(comment), _COMMENT_PIECE)
    return [data, *(f";{comment[start : start + _COMMENT_PIECE]}" for start in starts)]
