"""What a user should hear about a study before any search."""

from collections.abc import Iterator

import numpy as np

from wds_problems.study.design import Design
from wds_problems.study.kinds import LEAST_HEADS
from wds_problems.study.study import Study


def doubts(study: Study, largest: Design) -> Iterator[str]:
    """`largest` takes each variable's last option."""
    model, network = study.model, study.model.network
    shut = (model.link_variable >= 0) & network.is_pipe & ~model.diameter.any(axis=1)
    if shut.any():
        yield (
            f"{shut.sum()} of the pipes to size, such as {network.link_ids[shut.argmax()]!r}, "
            "are closed in the file and stay closed, at no cost. To let the search lay or omit "
            "them, give them the actions 'none' and 'size'."
        )
    short = [each for each in largest.violations if each.limit in LEAST_HEADS]
    if not largest.solved:
        yield f"Even with the largest options: {largest.failure}"
    elif short and not (network.pumps or network.tanks):  # else smaller pipes can well do better
        what = "pipes" if any(each.kind == "pipe" for each in study.variables) else "options"
        yield (
            f"Even the largest {what} miss {len(short)} least pressure(s), so there may be no "
            f"feasible design. Worst: {short[0]}."
            + " Lower the limit, or exempt such nodes."
            * _is_hopeless(study)
        )


def _is_hopeless(study: Study) -> bool:
    """Whether it is certain that no smaller option meets the least pressures either."""
    model, network = study.model, study.model.network
    has_inflows = any(base < 0 for bases in network.demands for base in bases)
    if has_inflows or len(network.devices) or network.emitter.any() or network.pressure_driven:
        return False
    in_use = network.ends[model.diameter.any(axis=1)]
    if len(np.unique(np.sort(in_use, axis=1), axis=0)) == network.n_junctions:
        return True  # a tree, in which every flow is fixed
    highest = max(network.source_head_at(case.start).max() for case in model.cases)
    return not network.head_patterns and bool(study.limits.required_heads().max() > highest)
