"""A result as one self-contained HTML page. `page/contents.py` lists what it holds."""

import datetime
import os
import re
import shlex
from functools import cache, partial
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from jinja2 import Environment, Template
from markupsafe import Markup

from wds_problems.design.design import Design
from wds_problems.reporting.currency import Currency
from wds_problems.reporting.outcome import Outcome
from wds_problems.reporting.page import findings
from wds_problems.reporting.page.cells import shown_table
from wds_problems.reporting.page.contents import sections
from wds_problems.reporting.page.prose import plain
from wds_problems.reporting.page_data import page_data
from wds_problems.words import counted

SCRIPTS = ("page", "plot", "ways", "marks", "printed_map", "map", "long_section", "charts")
LONGEST_FOOTER = 80  # characters of the title


def render(outcome: Outcome, folder: Path = Path("FOLDER")) -> str:
    """The page. `folder` is where it will lie, for the commands that it shows."""
    design = outcome.design
    presentation = outcome.presentation
    currency = Currency(presentation.currency)
    subject = "Design report"
    if isinstance(design, Design) and design.definition.is_as_built:
        subject = "Network check"
    title = presentation.title or _title_from(outcome.name)
    content = {
        "title": title,
        "subject": subject,
        "date": presentation.date or _today(),
        "footer": _css_text(title[:LONGEST_FOOTER]),
        "style": Markup(_asset("report.css")),
        "verdict": findings.verdict(design, currency),
        "n_cautions": len(findings.cautions(outcome, currency)),
        "sections": sections(outcome, currency),
        "shown": partial(shown_table, currency=currency),
        "is_network": isinstance(design, Design),
    }
    if isinstance(design, Design) or outcome.front:
        money = {"sign": currency.sign, "affixes": currency.affixes}
        content["data"] = page_data(outcome) | {"folder": _quoted(folder), "currency": money}
        content["scripts"] = _scripts()
    return _template().render(content)


def _title_from(name: str) -> str:
    """As in "Hill town", from "hill_town.inp" or "hill_town/project.toml"."""
    stem = re.sub(r"/project\.toml$|\.(toml|inp|csv)$", "", name, flags=re.IGNORECASE)
    words = stem.replace("_", " ") or name
    return words[:1].upper() + words[1:]


def _today() -> str:
    today = datetime.date.today()
    return f"{today.day} {today:%B %Y}"


def _css_text(text: str) -> str:
    """For a string in a style sheet, where HTML's escapes mean nothing."""
    return "".join(f"\\{ord(character):06x}" for character in text)


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text("utf-8")


@cache
def _template() -> Template:
    environment = Environment(autoescape=True, trim_blocks=True)
    environment.filters |= {"plain": plain, "counted": counted}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(_asset("report.html"))


def _scripts() -> list[Markup]:
    """BokehJS, read from its package without the time that importing it takes, and ours."""
    spec = find_spec("bokeh")
    assert spec and spec.origin
    folder = Path(spec.origin).parent / "server" / "static" / "js"
    texts = [(folder / f"{name}.min.js").read_text("utf-8") for name in ("bokeh", "bokeh-api")]
    texts += [_asset(f"{name}.js") for name in SCRIPTS]
    return [
        Markup(re.sub(r"<(?=/script|!--)", r"\\x3C", text, flags=re.IGNORECASE)) for text in texts
    ]


def _quoted(folder: Path) -> str:
    if os.name == "nt":
        return f'"{folder}"'
    return shlex.quote(str(folder))
