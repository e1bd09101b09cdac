"""How far a long check of many cases has come. The command shows it as a bar."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar

from wds_problems.hydraulics.model.model import Model

LONG = 2_000_000  # links times steps

# Takes the blocks of cases, and yields them again as they are wanted.
meter: ContextVar[Callable[[list[range]], Iterable[range]]] = ContextVar("meter", default=iter)


def blocks_of(model: Model) -> Iterable[range]:
    if len(model.blocks) > 1 and model.link_steps > LONG:
        return meter.get()(model.blocks)
    return model.blocks
