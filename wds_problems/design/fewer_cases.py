"""Some of a problem's cases, for a question that is not worth the time of them all."""

import numpy as np

from wds_problems.definition.definition import Definition

GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples spread evenly, however many are taken


def sample_of_cases(definition: Definition, link_steps: float) -> Definition:
    """The loads that stand alone come first, and then an even sample of the fires and outages."""
    cases = definition.model.cases
    alone = [index for index, case in enumerate(cases) if not case.is_pooled]
    pooled = [index for index, case in enumerate(cases) if case.is_pooled]
    pooled.sort(key=lambda index: index * GOLDEN_RATIO % 1)
    return first_of_cases(definition, alone + pooled, link_steps)


def first_of_cases(definition: Definition, cases: list[int], link_steps: float) -> Definition:
    """The base case, and as many of these as that effort allows; one at least."""
    model = definition.model
    if model.link_steps <= link_steps:
        return definition
    steps = np.cumsum([model.regular_steps(model.cases[case]) for case in cases])
    count = int(np.count_nonzero(steps * len(model.network.link_ids) <= link_steps))
    kept = {*definition.limits.first_cases, *cases[: max(count, 1)]}
    return definition.restricted(sorted(kept), stay_pooled=True)
