"""All that this package uses of numba's internals: a cache that repairs itself."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile


class _ChecksummedCacheFiles(IndexDataCacheFile):
    """A damaged file counts as absent, so numba compiles again and writes over it."""

    def save(self, key: object, data: object) -> None:
        content = self._dump((key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: object) -> object:
        """numba has no checksum of its own, and would run machine code that is damaged."""
        try:
            checksum, content = super().load(key)
            if hashlib.sha256(content).digest() != checksum:
                return None
            saved_key, data = pickle.loads(content)
        except Exception:  # it is absent; or damaged, and then pickle may raise anything
            return None
        if saved_key != key:
            return None
        return data

    def _load_index(self) -> dict[object, str]:
        try:
            index = super()._load_index()
            names = {self._data_name(number + 1) for number in range(len(index))}
            if set(index.values()) == names:
                return index
        except Exception:  # damaged
            pass
        return {}


class _RepairingCache(FunctionCache):
    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _ChecksummedCacheFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, *arguments: object) -> None:
        with suppress(OSError):  # a full disk
            super().save_overload(*arguments)


def keep_on_disk(dispatcher: Any) -> None:
    dispatcher._cache = _RepairingCache(dispatcher.py_func)  # noqa: SLF001 (there is no public hook)
