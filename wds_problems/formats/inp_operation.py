"""All that runs a link in a network file, to remove or to copy: controls, rules and patterns."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from wds_problems.formats.inp import InpFile
from wds_problems.formats.inp_editor import InpEditor

Line = tuple[int, list[str]]  # its index and its words
# A rule must have a THEN, and EPANET does nothing for this status.
NO_ACTION = "STATUS", "IS", "ACTIVE", ";placeholder"


class Replaced(NamedTuple):
    """A control, a rule or a speed pattern that ran a `link`, at this `line` of the file."""

    link: str
    what: str
    line: int
    text: str


class _RuleLines(NamedTuple):
    whole: list[Line]
    then: list[Line]
    otherwise: list[Line]


def release_links(editor: InpEditor, links: Collection[str]) -> list[Replaced]:
    """Those lines become comments. A rule keeps its actions on other links."""
    inp = editor.inp
    replaced = []
    for index, words in inp.rows("CONTROLS"):
        if words[1] in links:
            editor.replace_lines({index: []})
            replaced.append(Replaced(words[1], "control", index + 1, " ".join(words)))
    for rule in _rules(inp):
        replaced += _release_from_rule(editor, rule, links)
    for index, words in inp.rows("PUMPS"):
        if words[0] in links and (pattern := _pattern_at(words)):
            replaced.append(Replaced(words[0], "speed pattern", index + 1, words[pattern + 1]))
            line = editor.edit("PUMPS", words[0])
            while pattern := _pattern_at(line):
                del line[pattern : pattern + 2]
    return replaced


def copy_operation(editor: InpEditor, link: str, copy: str) -> None:
    """Has another link switched by the same controls, and by copies of the rules."""
    inp = editor.inp
    for _, words in inp.rows("CONTROLS"):
        if words[1] == link:
            editor.add("CONTROLS", [words[0], copy, *words[2:]])
    for number, rule in enumerate(_rules(inp), 1):
        then = _actions_for(rule.then, "THEN", link, copy)
        otherwise = _actions_for(rule.otherwise, "ELSE", link, copy)
        if not (then or otherwise):
            continue
        first_action, first_words = rule.then[0]
        if not then:
            # On the copy it would keep lesser rules off it. Here the original comes first.
            then = [[*first_words[:3], *NO_ACTION]]
        premises = [words for index, words in rule.whole[1:] if index < first_action]
        priority = [words for _, words in rule.whole if words[0].upper().startswith("PRIO")]
        editor.add(
            "RULES", ["RULE", f"{number}_{copy}"[:31]], *premises, *then, *otherwise, *priority
        )


def _actions_for(actions: list[Line], keyword: str, link: str, copy: str) -> list[list[str]]:
    copies = [["AND", words[1], copy, *words[3:]] for _, words in actions if words[2] == link]
    if copies:
        copies[0][0] = keyword
    return copies


def speed_pattern_words(pump_line: list[str]) -> list[str]:
    """The keyword and the pattern's id, or nothing."""
    if place := _pattern_at(pump_line):
        return pump_line[place : place + 2]
    return []


def _pattern_at(pump_line: list[str]) -> int:
    """The place of the keyword, which EPANET knows by four letters; else 0."""
    for place in range(3, len(pump_line) - 1, 2):
        if pump_line[place].upper().startswith("PATT"):
            return place
    return 0


def _rules(inp: InpFile) -> Iterator[_RuleLines]:
    rule = _RuleLines([], [], [])
    actions: list[Line] | None = None
    for line in inp.rows("RULES"):
        keyword = line[1][0].upper()
        if keyword.startswith("RULE"):
            if rule.whole:
                yield rule
            rule = _RuleLines([], [], [])
        if keyword.startswith("THEN"):
            actions = rule.then
        elif keyword.startswith("ELSE"):
            actions = rule.otherwise
        elif not keyword.startswith("AND"):  # which goes on with what came before
            actions = None
        rule.whole.append(line)
        if actions is not None:
            actions.append(line)
    if rule.whole:
        yield rule


def _release_from_rule(
    editor: InpEditor, rule: _RuleLines, links: Collection[str]
) -> list[Replaced]:
    acted_on = [words[2] for _, words in (*rule.then, *rule.otherwise)]
    released = [link for link in dict.fromkeys(acted_on) if link in links]
    if not released:
        return []
    first_line, heading = rule.whole[0]
    if set(acted_on) == set(released):
        editor.replace_lines({index: [] for index, _ in rule.whole})
    else:
        _keep_other_actions(editor, "ELSE", rule.otherwise, links)
        if not _keep_other_actions(editor, "THEN", rule.then, links):
            index, words = rule.then[0]
            editor.replace_lines({index: [*words[:3], *NO_ACTION]})
    return [Replaced(link, "rule", first_line + 1, heading[-1]) for link in released]


def _keep_other_actions(
    editor: InpEditor, keyword: str, actions: list[Line], links: Collection[str]
) -> bool:
    """True if there are any."""
    kept = [line for line in actions if line[1][2] not in links]
    editor.replace_lines({index: [] for index, words in actions if words[2] in links})
    if kept and kept[0] != actions[0]:
        index, words = kept[0]
        editor.replace_lines({index: [keyword, *words[1:]]})
    return bool(kept)
