"""Writes reference.md, beside this file, from the docstrings of the public names."""

import importlib
import inspect
import re
from functools import cached_property
from pathlib import Path

from pymoo_aco.core.base import AntAlgorithm

MODULES = (
    "pymoo_aco",
    "pymoo_aco.problems",
    "pymoo_aco.construction",
    "pymoo_aco.presets",
    "pymoo_aco.study",
    "pymoo_aco.analysis",
    "pymoo_aco.operators",
    "wds_problems",
    "wds_problems.drawing",
    "wds_problems.operators",
)
# Not imported from a package's top, but returned, subclassed or imitated.
MET = {
    "pymoo_aco": [
        "core.base.AntAlgorithm",
        "core.trail.TrailAlgorithm",
        "core.settings.HeldBy",
        "hints.Hints",
        "hints.DomainOperator",
        "hints.Evaluate",
        "hints.Solver",
    ],
    "wds_problems": [
        "design.design.Design",
        "definition.decisions.choice.Choice",
        "design.summary.Margin",
        "design.checking.fire_flows.FireFlow",
        "design.workmanship.Workmanship",
        "design.phasing.steps.OrderOfWorks",
        "design.phasing.steps.WorkStep",
        "design.reach.findings.OutOfReach",
        "design.timeline.Timeline",
        "design.stress.stress_test.StressTest",
        "design.stress.later_days.LaterDays",
        "design.stress.headroom.Headroom",
        "hydraulics.epanet.age.WaterAge",
    ],
}
MADE_BY_USERS = ("AntAlgorithm", "TrailAlgorithm", "HeldBy")  # of those, so their call is shown
# Base classes that are not public, but whose members are.
PRIVATE_BASES = ("Summary", "Pipeline", "BuildingAlgorithm", "AskTellAlgorithm")
INTRODUCTION = """# Reference

The public names and their docstrings, written by `python docs/make_reference.py`. Every algorithm
also takes the keywords of [`AntAlgorithm`](#antalgorithm).
"""


def signature(value):
    if inspect.isclass(value) and issubclass(value, AntAlgorithm):
        value = value.__init__  # without the keywords that it passes on to its bases
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # a built-in exception's
        return ""
    own = [
        each.replace(annotation=each.empty)
        for each in parameters
        if each.name not in ("self", "cls")
    ]
    return re.sub(r"<(?:\w+ )?'?([\w.]+)[^<>]*>", r"\1", str(inspect.Signature(own)))


def prose(value):
    """A paragraph of `name: meaning` lines becomes a list."""
    paragraphs = inspect.cleandoc(value.__doc__ or "").split("\n\n")
    term = re.compile(r"^(\w+(?:, \w+)*): ", re.MULTILINE)
    for index, paragraph in enumerate(paragraphs):
        if term.match(paragraph):
            paragraphs[index] = term.sub(r"- `\1`: ", paragraph)
    return "\n\n".join(paragraphs)


def members(cls):
    """Those with a docstring, with the ones that a private base class gives it."""
    shared = [base for base in cls.__mro__[1:] if base.__name__ in PRIVATE_BASES]
    if AntAlgorithm in cls.__mro__[1:]:  # they are listed once, there
        shared = []
    found = {}
    for base in (*shared, cls):
        found |= vars(base)
    for name, member in found.items():
        is_value = isinstance(member, property | cached_property)
        member = getattr(member, "__func__", member)
        if name[0] != "_" and (is_value or inspect.isfunction(member)) and member.__doc__:
            text = " ".join(member.__doc__.split())
            if is_value:
                yield f"- `.{name}`: {text}"
            else:
                yield f"- `.{name}{signature(member)}`: {text}"


def entry(name, value, is_made_by_users=True):
    if not value.__doc__ or value.__doc__.startswith(f"{name}("):
        raise SystemExit(f"{name} has no docstring.")
    parts = [f"### {name}"]
    if is_made_by_users:
        parts.append(f"`{name}{signature(value)}`")
    parts.append(prose(value))
    if inspect.isclass(value):
        parts.append("\n".join(members(value)))
    return "\n\n".join(filter(None, parts))


def reference():
    parts = [INTRODUCTION.strip()]
    seen = set()
    for title in MODULES:
        module = importlib.import_module(title)
        parts += [f"## {title}", prose(module)]
        for name in module.__all__:
            value = getattr(module, name)
            if not inspect.ismodule(value) and value not in seen:
                seen.add(value)
                parts.append(entry(name, value))
        for path in MET.get(title, ()):
            home, _, name = f"{title}.{path}".rpartition(".")
            value = getattr(importlib.import_module(home), name)
            parts.append(entry(name, value, name in MADE_BY_USERS))
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(reference(), "utf-8")
