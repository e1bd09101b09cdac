"""The limit on links times options."""

from wds_problems.errors import InputError

MAX_TABLE_CELLS = 20_000_000


def check_size(n_links: int, n_options: int) -> None:
    if n_links * n_options > MAX_TABLE_CELLS:
        raise InputError(
            f"{n_links:,} links times {n_options:,} options is over {MAX_TABLE_CELLS:,}, the "
            "limit. Offer fewer options."
        )
