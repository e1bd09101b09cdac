"""`--scheduler`: a client of a Dask cluster."""

import logging
from contextlib import AbstractContextManager

from wds_problems.errors import InputError

CONNECTING_SECONDS = 10


def dask_client(address: str) -> AbstractContextManager:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install this package's extra [dask].") from None
    # A lost scheduler gets a warning of ours, and needs no traceback of Dask's.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=CONNECTING_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at --scheduler {address} ({error}). Give the address that "
            "`dask scheduler` prints, as in tcp://HOST:8786."
        ) from None
