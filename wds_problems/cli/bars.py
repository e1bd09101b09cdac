"""A progress bar for each long check of many fires or outages."""

from collections.abc import Iterator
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
    token = progress.meter.set(iter if quiet else _with_bar)
    try:
        yield
    finally:
        progress.meter.reset(token)
