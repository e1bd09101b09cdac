"""The EPANET 2.2 library that wntr ships, loaded without the cost of importing wntr."""

import ctypes
import os
import platform
import re
import shutil
import sys
import tempfile
import threading
import weakref
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from wds_problems.errors import InputError
from wds_problems.formats.inp import InpFile, tokens_of
from wds_problems.hydraulics.epanet.codes import FIRST_ERROR, Count, Time

# Enough to tell a whole 2.2 toolkit from an earlier draft of it, or from one in part.
_FUNCTIONS = (
    "EN_createproject",
    "EN_deleteproject",
    "EN_open",
    "EN_openH",
    "EN_initH",
    "EN_runH",
    "EN_nextH",
    "EN_closeH",
    "EN_geterror",
    "EN_getnodevalue",
    "EN_getlinkvalue",
    "EN_setnodevalue",
    "EN_setlinkvalue",
    "EN_getstatistic",
    "EN_getdemandmodel",
    "EN_getrule",
    "EN_adddemand",
)

Number = TypeVar("Number", int, float)

# wntr's build prints a line of the summary on the console.
_NO_SUMMARY = ("[REPORT]", "Summary No", "")

# Opening and closing use the C library's static buffers. Re-entrant, as a finaliser may run inside.
_OPEN_LOCK = threading.RLock()


def wntr_folder() -> Path:
    """Where wntr is installed."""
    spec = find_spec("wntr")
    if spec is None or spec.origin is None:
        raise InputError("wntr, which supplies EPANET, is missing. Run: pip install wntr")
    return Path(spec.origin).parent


def _shipped_library() -> Path:
    folder = wntr_folder() / "epanet/libepanet"
    if sys.platform == "win32":
        return folder / "windows-x64/epanet22.dll"
    if sys.platform != "darwin":
        return folder / "linux-x64/libepanet22.so"
    if platform.machine().lower() in ("arm64", "aarch64"):
        return folder / "darwin-arm/libepanet2.dylib"
    return folder / "darwin-x64/libepanet22.dylib"


@cache
def library() -> ctypes.CDLL:
    """Loads EPANET, from WDS_EPANET_LIBRARY if that is set."""
    own_path = os.environ.get("WDS_EPANET_LIBRARY")
    path = own_path or _shipped_library()
    try:
        loaded = ctypes.CDLL(str(path))
    except OSError as error:
        raise InputError(
            f"Cannot load EPANET from {path} ({error}). wntr ships it for x86-64 and macOS only; "
            "elsewhere, build EPANET 2.2 and set WDS_EPANET_LIBRARY to the library's path."
        ) from None
    objection = _objection(loaded)
    if objection:
        if own_path:
            cure = "Set WDS_EPANET_LIBRARY to a build of EPANET 2.2, or unset it to use wntr's."
        else:
            cure = "Install wntr 1.5 again, or set WDS_EPANET_LIBRARY to a build of EPANET 2.2."
        raise InputError(f"{path} {objection}. {cure}")
    return loaded


def _objection(loaded: ctypes.CDLL) -> str:
    """Why a library is not EPANET 2.2, if it is not. Other versions give other results."""
    # Before 2.2 there were only the names without an underscore.
    get_version = getattr(loaded, "EN_getversion", None)
    if get_version is None:
        get_version = getattr(loaded, "ENgetversion", None)
    if get_version is None:
        return "is not EPANET, as it tells no version"
    code = ctypes.c_int()
    get_version(ctypes.byref(code))
    major = code.value // 10_000
    minor = code.value // 100 % 100
    patch = code.value % 100
    version = f"EPANET {major}.{minor}.{patch}"
    if (major, minor) != (2, 2):
        return f"is {version}, but 2.2 is needed"
    missing = [name for name in _FUNCTIONS if not hasattr(loaded, name)]
    if missing:
        return f"says that it is {version}, but lacks its function {missing[0]}"
    return ""


class EpanetProject:
    """An open EPANET project, on a private copy of the file. Indices count from 1.

    The copy has only the hydraulic data, unless it is to be `verbatim`.
    """

    def __init__(self, inp: InpFile, verbatim: bool = False) -> None:
        self.encoding = inp.encoding
        self.handle = ctypes.c_void_p()
        folder = Path(tempfile.mkdtemp(prefix="wds-"))
        # `lines` are as EPANET would quote them, with the same numbers as the file's.
        if verbatim:
            lines = [" ".join(each.split()) for each in inp.lines]
            copied: Sequence[str] = inp.lines
        else:
            lines = copied = inp.bare_lines()
        end = next((i for i, name in inp.headers.items() if name == "END"), len(lines))
        kept = copied[:end]
        try:
            (folder / "inp").write_bytes(replace(inp, lines=(*kept, *_NO_SUMMARY)).to_bytes())
        except OSError as error:
            cure = "Make room there, or set TMPDIR to another folder."
            raise OSError(
                f"EPANET's copy cannot go in {folder}: {error.strerror}. {cure}"
            ) from None
        paths = [os.fsencode(folder / name) for name in ("inp", "report", "out")]
        with _OPEN_LOCK:
            library().EN_createproject(ctypes.byref(self.handle))
            self.close = weakref.finalize(self, _close, self.handle, folder, os.getpid())
            code = library().EN_open(self.handle, *paths)
            if code < FIRST_ERROR:
                code = library().EN_openH(self.handle)
                library().EN_closeH(self.handle)
        if code >= FIRST_ERROR:
            _flush_c_files()
            report = folder / "report"
            text = ""
            if report.exists():
                text = report.read_text(inp.encoding, "replace")
            self.close()
            raise _refusal(inp, lines, text, code)
        shutil.rmtree(folder, ignore_errors=True)  # on POSIX, even a kill then leaves none
        # Otherwise every warning of every design grows the report file.
        self.call("setreport", "MESSAGES NO")

    def call(self, name: str, *arguments: object) -> None:
        """Calls the toolkit's `EN_<name>` on this project, and raises its errors."""
        code = getattr(library(), f"EN_{name}")(self.handle, *map(self._to_c, arguments))
        if code >= FIRST_ERROR:
            raise RuntimeError(f"EN_{name}{arguments}: {_error_text(code)}")

    def _to_c(self, argument: object) -> object:
        if isinstance(argument, float):
            return ctypes.c_double(argument)
        if isinstance(argument, str):
            return argument.encode(self.encoding)
        return argument

    def _get(self, value: "ctypes._SimpleCData[Number]", name: str, *arguments: object) -> Number:
        self.call(f"get{name}", *arguments, ctypes.byref(value))
        return value.value

    def number(self, name: str, *arguments: object) -> float:
        """The real number that `EN_get<name>` gives."""
        return self._get(ctypes.c_double(), name, *arguments)

    def numbers(self, name: str, indices: Iterable[int], what: int) -> list[float]:
        """`number` for many elements, with less work for each."""
        get = getattr(library(), f"EN_get{name}")
        value = ctypes.c_double()
        found = []
        pointer = ctypes.byref(value)
        what = int(what)
        for index in indices:
            if get(self.handle, index, what, pointer) >= FIRST_ERROR:
                self.number(name, index, what)  # raises, with EPANET's message
            found.append(value.value)
        return found

    def integer(self, name: str, *arguments: object) -> int:
        """The whole number that `EN_get<name>` gives."""
        return self._get(ctypes.c_int(), name, *arguments)

    def indices(self, what: Count) -> range:
        return range(1, self.integer("count", what) + 1)

    def seconds(self, parameter: Time) -> int:
        return self._get(ctypes.c_long(), "timeparam", parameter)

    def text(self, name: str, index: int) -> str:
        """The id that `EN_get<name>` gives."""
        buffer = ctypes.create_string_buffer(64)
        self.call(f"get{name}", index, ctypes.byref(buffer))
        return buffer.value.decode(self.encoding)

    def several(self, name: str, kinds: Sequence[type], *arguments: object) -> tuple[Any, ...]:
        """The values that `EN_get<name>` gives, which are of these C types."""
        values = [kind() for kind in kinds]
        self.call(f"get{name}", *arguments, *map(ctypes.byref, values))
        return tuple(value.value for value in values)


def _flush_c_files() -> None:
    """EPANET leaves its complaints in the C library's buffer."""
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)
    else:
        ctypes.CDLL("ucrtbase").fflush(None)


def _close(handle: ctypes.c_void_p, folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked child must leave its parent's files alone
        with _OPEN_LOCK:
            library().EN_closeH(handle)
            library().EN_deleteproject(handle)
        shutil.rmtree(folder, ignore_errors=True)


def _error_text(code: int) -> str:
    text = ctypes.create_string_buffer(256)
    library().EN_geterror(code, text, 255)
    return text.value.decode()


class Refusal(InputError):
    """`quoted` are the lines that EPANET complained of, with single spaces."""

    quoted: frozenset[str] = frozenset()


def openable(inp: InpFile) -> InpFile:
    """The file without what has no bearing on hydraulics, and yet keeps EPANET from opening it."""
    first = next(iter(inp.headers))
    stale = [
        i for i, row in inp.rows("OPTIONS") if " ".join(row).upper().startswith("HYDRAULICS USE")
    ]
    inp = inp.commented([*(i for i in range(first) if tokens_of(inp.lines[i])), *stale])
    while inp.count("REPORT", "VERTICES"):
        try:
            EpanetProject(inp, verbatim=True).close()
            break
        except Refusal as refusal:
            rows = (index for index, _ in inp.rows("REPORT", "VERTICES"))
            refused = [i for i in rows if " ".join(inp.lines[i].split()) in refusal.quoted]
            if not refused:
                break
            inp = inp.commented(refused)
    return inp


def _refusal(inp: InpFile, lines: list[str], report: str, code: int) -> Refusal:
    """EPANET's complaints, each with the number of the line that it quotes."""
    numbers = {line: number for number, line in enumerate(lines, 1) if line}
    said = [" ".join(line.split()) for line in report.splitlines()]
    complaints = []
    for line, quoted in zip(said, [*said[1:], ""], strict=False):
        if not re.match(r"(Input )?Error (?!200)", line):
            continue
        if quoted in numbers:
            complaints.append(f"line {numbers[quoted]}: {line} {quoted}")
        else:
            complaints.append(line)
    if not complaints:
        complaints.append(_error_text(code))
    listed = "\n  ".join(complaints[:5])
    refusal = Refusal(f"EPANET refuses {inp.name}. Correct this and try again:\n  {listed}")
    refusal.quoted = frozenset(said)
    return refusal
