"""The tool's sentences as a client reads them: without flags, keywords or advice on commands.

The console keeps those, as its reader is the one who runs the tool.
"""

import re

from wds_problems.definition.limits.kinds import ALL_KINDS

LIMIT_NAMES = {
    "min_work_length": "least length of work",
    "min_run": "shortest run",
    "min_rest": "shortest rest",
    "max_starts": "most starts a day",
    "max_headloss": "maximum head loss",
    "tank_recovery": "final tank level",
}
FLOW_NAMES = {
    "LPS": "L/s", "LPM": "L/min", "MLD": "ML/d", "CMH": "m³/h", "CMD": "m³/d",
    "GPM": "gpm", "CFS": "cfs", "MGD": "mgd", "IMGD": "Imp. mgd", "AFD": "acre-ft/d",
}  # fmt: skip

# Each pattern and its replacement, in the order in which they are applied.
REWORDINGS = {
    r" See how it is read: wds-design prices .*": "",
    r"Give ratings \(--rating '.*?=NUMBER bar'\)": "Its rating should be stated",
    r" \(--[a-z][^()]*\)": "",
    r"; solve with --lasting to prevent that|; --lasting makes sure that it settles": "",
    r", unless you pass --no-safeguards \w+": "",
    r"Pass --keep-service \(keep_service\) to hold it": "The design could be held",
    r"Pass --at peak, or give a load at = \"peak\"": "It should also be checked at the peak",
    r"Give the load at = \"peak\", and a": "The fire should be taken at the peak, with a",
    r"Give the load at = \"peak\"": "It should also be checked at the peak",
    r"Add a load with at = \"(.*?)\"": r"It should also be checked at \1",
    r"To have them act, give at = \"(.*?)\"": r"They would act in a load taken at \1",
    r"name the link in its `closed`": "state that the link is closed",
    r"Give tank_recovery = 1": "They could be required to end as full as they start",
    r"give the option speed = 1": "give the option a speed of 1",
    r", as in Energy\(tariff=\"file\"\)": "",
    r"To hold it in full, leave out allow_today\.": "",
    r", in a project file or in Python": "",
    r" Give --tariff or --price\.| For all of it, give --duration [\d.]+": "",
    r" If it is the decimal mark, give decimal\.": "",
    r" or as linked\.": " or as linked to it.",
    r"\bgive first_day\b": "state the first day",
    r"\bGive station_cost\b": "State the stations' cost",
    r"\bGive the load tank_levels\b": "State the load's tank levels",
    r"\bkeep_service has no\b": "Today's service has no",
    r"\bso keep_service holds the design\b": "so the design is held",
    r"\bso keep_service holds\b": "so today's service is kept",
    r"^exempt also frees (.*) To keep that, .*": r"The exemption also frees \1",
    r"\bgive (min_\w+) and (min_\w+)": r"set a \1 and a \2",
    r"\b(?:give|set) (?:a )?((?:min|max)_[a-z_]+)": r"set a \1",
    r"\b1 limit\(s\) fail\b": "1 limit fails",
    r"(?<![\d,])1 ([a-z ]+)\(s\)": r"1 \1",
    r"\b(limit|pressure|design|case)\(s\)": r"\1s",
    # Whatever else only tells which flag to pass, as a whole sentence.
    r"(?:^|(?<=\.) )(?:To [^.]*, pass|Pass|Give) --[a-z].*?\.(?= |$)": "",
}
_PATTERNS = [(re.compile(pattern), words) for pattern, words in REWORDINGS.items()]
_STATED = [name for name in ALL_KINDS if name.startswith(("min_", "max_", "tank_"))]
_LIMIT = re.compile(rf"(?<![\w-])({'|'.join(_STATED).replace('_', '[_ ]')})(?![\w-])")
_EXPONENT = re.compile(r"(?<= )-?\d(\.\d+)?e\+0\d(?= )")
_FLOW = re.compile(rf"(?<=[\d×] )({'|'.join(FLOW_NAMES)})\b")


def plain(text: str) -> str:
    for pattern, words in _PATTERNS:
        text = pattern.sub(words, text)
    text = _LIMIT.sub(lambda found: limit_name(found[1].replace(" ", "_")), text)
    text = _EXPONENT.sub(lambda found: f"{float(found[0]):,.0f}", text)
    return _FLOW.sub(lambda found: unit_name(found[1]), text)


def limit_name(key: str) -> str:
    if key in LIMIT_NAMES:
        return LIMIT_NAMES[key]
    return key.replace("min_", "minimum ").replace("max_", "maximum ").replace("_", " ")


def unit_name(name: str) -> str:
    """EPANET's codes for flows as they are usually written."""
    return FLOW_NAMES.get(name, name)
