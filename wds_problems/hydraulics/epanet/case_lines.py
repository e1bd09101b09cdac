"""What a case changes in the text of a network file, where the toolkit has no way to."""

from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.model import Case
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.operations import Action
from wds_problems.words import HOUR

Changes = dict[int, list[str]]  # new tokens, by line


def held_closed(network: Network, case: Case) -> tuple[int, ...]:
    """The case's closed links that something in the file could open again."""
    is_plain = network.kind == LinkKind.PIPE
    return tuple(link for link in case.closed if network.is_switched[link] or not is_plain[link])


def hour_lines(
    network: Network, case: Case, link_ids: list[str]
) -> tuple[Changes, list[list[str]]]:
    """For a steady state at a later time: the timed controls go, and new ones act at once.

    A period that is taken up later keeps its timed controls.
    `link_ids` are those of the case's own model, which may have more links than this network.
    """
    if not (case.start or case.switches):
        return {}, []
    rows = zip(network.controls, network.inp.rows("CONTROLS"), strict=True)
    changed: Changes = {}
    if not case.begins:
        changed = {index: [] for control, (index, _) in rows if control.node < 0}
    when = "0"
    if case.begins:
        when = f"{(case.begins + 0.5) / HOUR:.8f}"  # EPANET rounds the seconds down
    added = [
        ["LINK", link_ids[switch.link], _state_word(switch), "AT", "TIME", when]
        for switch in case.switches
    ]
    return changed, added


def _state_word(switch: Action) -> str:
    if switch.status == Status.CLOSED:
        return "CLOSED"
    if switch.setting == NO_SETTING:
        return "OPEN"
    return f"{switch.setting:.12g}"


def closing_lines(network: Network, links: tuple[int, ...], changed: Changes) -> None:
    """Takes from these links their controls, patterns and check valves. Rules only close them."""
    names = {network.link_ids[link] for link in links}
    _holding_lines(network, names, "CLOSED", changed)
    for index, tokens in network.inp.rows("PIPES"):
        if tokens[0] in names:
            changed[index] = [*tokens[:6], *(t for t in tokens[6:] if t.upper() != "CV")]


def opening_lines(network: Network, links: tuple[int, ...], changed: Changes) -> None:
    """Takes from these links their controls and patterns. Rules only open them."""
    _holding_lines(network, {network.link_ids[link] for link in links}, "OPEN", changed)


def _holding_lines(network: Network, names: set[str], status: str, changed: Changes) -> None:
    inp = network.inp
    for index, tokens in inp.rows("CONTROLS"):
        if tokens[1] in names:
            changed[index] = []
    is_action = False
    for index, tokens in inp.rows("RULES"):
        word = tokens[0].upper()
        if word != "AND":  # which goes on with what came before
            is_action = word in ("THEN", "ELSE")
        if is_action and tokens[2] in names:
            changed[index] = [*tokens[:3], "STATUS", "IS", status]
    for index, tokens in inp.rows("PUMPS"):
        tokens = changed.get(index, tokens)
        if tokens[0] in names and tokens[3][0].isalpha():
            kept = tokens[:3]
            for keyword, value in zip(tokens[3::2], tokens[4::2], strict=False):
                if keyword[:4].upper() != "PATT":
                    kept += [keyword, value]
            changed[index] = kept
