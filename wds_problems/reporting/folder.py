"""A result folder has one writer, and holds the old result or the new one, never a mix."""

import errno
import shutil
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from wds_problems.errors import InputError, InputWarning

LOCK = ".lock"
DRAFT = ".draft"
READY = ".ready"
_GONE = ".gone"  # marks, in a ready result, a file of the old one that the new one lacks
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, however that happens."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"--out {folder} is a file. Give a folder.")
        is_new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        lock = _acquired(folder)
    except Timeout:
        raise InputError(
            f"Another run is writing to {folder}. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. "
            "Give --out a folder that you can write to."
        ) from None
    try:
        with lock:
            finish_replacing(folder)
            yield
    finally:
        if is_new and {each.name for each in folder.iterdir()} <= {LOCK}:  # the input was refused
            shutil.rmtree(folder, ignore_errors=True)


def _acquired(folder: Path) -> AbstractContextManager:
    try:
        # A soft lock is only a file, which could outlive a killed run and refuse the next.
        return FileLock(folder / LOCK, fallback_to_soft=False).acquire(timeout=0)
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
    warnings.warn(
        f"{folder} cannot be locked, as its disk has no locks. This run goes on, but two runs "
        "must not share the folder.",
        InputWarning,
        stacklevel=1,
    )
    return nullcontext()


@contextmanager
def replacing(folder: Path, names: Iterable[str]) -> Iterator[Path]:
    """Yields a folder to write the files `names` to. They take the old ones' place all together."""
    draft = folder / DRAFT
    finish_replacing(folder)
    shutil.rmtree(draft, ignore_errors=True)
    try:
        draft.mkdir(parents=True)
        yield draft
        for name in names:
            if not (draft / name).exists():
                (draft / f"{name}{_GONE}").touch()
        draft.rename(folder / READY)  # from here on it needs no more space, and will be finished
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        finish_replacing(folder)


def finish_replacing(folder: Path) -> None:
    """Also after a run that was killed halfway. Until it ends, no result.json vouches for a mix."""
    ready = folder / READY
    if not ready.is_dir():
        return
    with suppress(FileNotFoundError):  # a reader and a writer may both be at it
        files = sorted(ready.iterdir(), key=lambda path: path.name == "result.json")
        if (ready / "result.json").exists():
            (folder / "result.json").unlink(missing_ok=True)
        for path in files:
            if path.suffix == _GONE:
                (folder / path.stem).unlink(missing_ok=True)
                path.unlink()
            else:
                path.replace(folder / path.name)
        ready.rmdir()
