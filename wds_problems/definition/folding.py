"""When a pipe and its duplicate may be solved as one, which makes a search quicker."""

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.formats.formula import Formula


def can_fold(definition: Definition) -> bool:
    """Whether nothing tells the two apart, and one pipe loses the same head at every flow."""
    model = definition.model
    network = model.network
    duplicates = definition.additions.duplicates
    if not duplicates or network.formula != Formula.HAZEN_WILLIAMS:
        return False
    if model.ratings or model.streets or any(callable(each) for each in definition.objectives):
        return False
    if any(each.weighs_uniformity for each in definition.criteria):
        return False
    originals = [network.link_index[name] for name in duplicates]
    pairs = [*originals, *(network.link_index[name] for name in duplicates.values())]
    told_apart = {link for case in model.cases for link in case.closed}
    told_apart.update(premise.element for premise in network.premises if premise.is_on_link)
    for (kind, _), site in definition.additions.sites.items():
        if kind == "valve":
            told_apart.add(network.link_index[site])
    for limits in definition.limits.sets:
        if limits.kind.is_on_links:
            told_apart.update(limits.elements.tolist())
    is_plain = network.is_open[originals] & (network.minor_loss[originals] == 0)
    return bool(np.all(is_plain)) and not told_apart.intersection(pairs)
