"""Keeping the ants' own linear algebra on one thread.

Its matrices are so small that threads only wait for one another, many times as long on a busy
machine. Their number would also change the rounding, and so what a seed gives.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import RLock

import scipy.linalg  # noqa: F401 (loads a BLAS of its own, which the controller must find)
from threadpoolctl import ThreadpoolController

_LOCK = RLock()  # the limit is the process's, so two runs must not restore each other's


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The user's evaluations lie outside it, and keep their threads."""
    with _LOCK, _libraries().limit(limits=1):
        yield
