"""A progress bar for each long check of many fires or outages."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from wds_problems.definition import progress


def _with_bar(blocks: list[range]) -> Iterator[range]:
    with tqdm(desc="Checking", total=blocks[-1].stop, unit=" cases", leave=False) as bar:
        for cases in blocks:
            yield cases
            bar.update(len(cases))


@contextmanager
def showing_checks(quiet: bool) -> Iterator[None]:
    """Within it, long checks show a bar unless `quiet`."""
    meter: Callable[[list[range]], Iterator[range]] = _with_bar
    if quiet:
        meter = iter
    token = progress.meter.set(meter)
    try:
        yield
    finally:
        progress.meter.reset(token)
