"""The loads' twins at a second accuracy, which are shown only where they fail."""

from collections.abc import Iterable
from dataclasses import replace

from wds_problems.definition.definition import Definition
from wds_problems.design.summary import Margin
from wds_problems.hydraulics.model.model import Model


def twin_cases(model: Model) -> list[int]:
    return [index for index, case in enumerate(model.cases) if case.accuracy]


def shown_cases(model: Model) -> list[int]:
    return [index for index, case in enumerate(model.cases) if not case.accuracy]


def model_without_twins(model: Model) -> Model:
    """For words. Its cases have other numbers."""
    if not twin_cases(model):
        return model
    return replace(model, cases=[model.cases[case] for case in shown_cases(model)])


def without_twins(definition: Definition) -> Definition:
    if not twin_cases(definition.model):
        return definition
    return definition.restricted(shown_cases(definition.model), stay_pooled=True)


def unless_repeated(margins: Iterable[Margin], model: Model) -> list[Margin]:
    """A twin's margin counts only if it fails, at a place that holds at the first accuracy."""
    margins = list(margins)
    twins = {model.cases[case].name for case in twin_cases(model)}
    if not twins:
        return margins
    failing = {each[:2] for each in margins if each.margin < 0 and each.load not in twins}
    kept = []
    for each in margins:
        if each.load not in twins or (each.margin < 0 and each[:2] not in failing):
            kept.append(each)
    return kept
