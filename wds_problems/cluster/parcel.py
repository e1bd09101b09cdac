"""The problem as it is sent to a cluster."""

import warnings
from collections.abc import Container
from pickle import PicklingError

from wds_problems.cluster.scheduler import DaskClient, DaskFuture
from wds_problems.definition.definition import Definition
from wds_problems.errors import InputError


class Parcel:
    """It is sent again only if all who had it have left, or a user's objective has changed."""

    def __init__(self, client: DaskClient, definition: Definition, engine: str) -> None:
        self._client = client
        self._definition = definition
        self._engine = engine
        self._future: DaskFuture | None = None
        self._sent_to = ""
        self._objectives: bytes | None = None

    def renew(self) -> bool:
        """True if it is out of date, as when an objective reads a weight that is now another."""
        objectives = _pickled([each.function for each in self._definition.criteria])
        if objectives == self._objectives:
            return False
        self._objectives = objectives
        self._future = None
        return True

    def sent(self, address: str, present: Container[str]) -> DaskFuture:
        """It goes to this worker, which is known to answer, unless others have it or soon will."""
        future = self._future
        if future is not None:
            is_under_way = future.status == "pending" and self._sent_to in present
            if is_under_way or future.status == "finished":
                return future
        payload = _pickled((self._definition, self._engine))
        # As a task, not scattered data, the scheduler can make it again after a crash.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._future = self._client.submit(
                bytes, payload, workers=[address], allow_other_workers=True, pure=False
            )
        self._sent_to = address
        return self._future


def _pickled(value: object) -> bytes:
    from cloudpickle import dumps  # it comes with Dask, and takes a user's own objectives

    try:
        return dumps(value)
    except (TypeError, PicklingError) as error:
        raise InputError(
            f"The problem cannot be sent to the cluster ({error}). An objective of your own must "
            "not hold a lock, an open file or the like. Or give workers a number of cores."
        ) from None
