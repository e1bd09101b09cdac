"""What a user should hear about a study before any search."""

from collections.abc import Iterator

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
            "are closed in the file and stay closed. To let the search lay or omit them, "
            "give them the actions 'none' and 'size'."
        )
    short = [each for each in largest.violations if each.limit in LEAST_HEADS]
    if not largest.solved:
        yield "EPANET cannot balance the network even with the largest options."
    elif short:
        what = "pipes" if any(each.kind == "pipe" for each in study.variables) else "options"
        yield (
            f"Even the largest {what} miss {len(short)} least pressure(s), so there may be no "
            f"feasible design. Worst: {short[0]}. Lower the limit, or exempt such nodes."
        )
