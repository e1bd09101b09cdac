"""What each load's file is called in a result folder."""

import re
import unicodedata

from wds_problems.definition.loads.cases import cases_by_load
from wds_problems.definition.loads.hours import load_name
from wds_problems.hydraulics.model.model import Model

LOAD_FILES = "load-*.inp"
LONGEST_STEM = 60


def load_file_names(model: Model) -> dict[str, str]:
    """By each load's name, but for the file's own case and for twins at a second accuracy.

    They differ on any kind of disk.
    """
    names: dict[str, str] = {}
    for load, cases in cases_by_load(model).items():
        first = model.cases[cases[0]]
        if not load or first.draws_nothing or first.accuracy:
            continue
        stem = _plain(load_name(first)) or str(load)
        while f"load-{stem}.inp" in names.values():
            stem += f"-{load}"
        names[load_name(first)] = f"load-{stem}.inp"
    return names


def is_load_file_name(name: object) -> bool:
    return isinstance(name, str) and bool(re.fullmatch(r"load-[a-z0-9-]+\.inp", name))


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.replace("+", " plus ")).encode("ascii", "ignore")
    words = re.findall(r"[a-z0-9]+", letters.decode().lower())
    return "-".join(words)[:LONGEST_STEM].rstrip("-")
