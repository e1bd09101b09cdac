"""How many cores this process may use."""

from functools import cache

import numba


@cache
def usable_cores() -> int:
    """Within a container's quota, and within NUMBA_NUM_THREADS."""
    from loky import cpu_count

    return min(cpu_count(), numba.config.NUMBA_NUM_THREADS)
