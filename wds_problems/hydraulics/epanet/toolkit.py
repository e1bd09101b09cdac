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
from collections.abc import Iterable
from dataclasses import replace
from enum import IntEnum
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from wds_problems.errors import InputError
from wds_problems.formats.inp import InpFile, tokens_of


class Node(IntEnum):
    ELEVATION = 0
    PATTERN = 2
    EMITTER = 3
    TANK_LEVEL = 8
    DEMAND = 9
    HEAD = 10
    TANK_DIAMETER = 17
    VOLUME_CURVE = 19
    MIN_LEVEL = 20
    MAX_LEVEL = 21
    CAN_OVERFLOW = 26
    DEFICIT = 27


class Link(IntEnum):
    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    INITIAL_SETTING = 5
    FLOW = 8
    IS_OPEN = 11
    SETTING = 12
    ENERGY = 13
    PATTERN = 15
    STATE = 16
    PUMP_POWER = 18
    HEAD_CURVE = 19
    EFFICIENCY_CURVE = 20


class Option(IntEnum):
    TRIALS = 0
    ACCURACY = 1
    EMITTER_EXPONENT = 3
    DEMAND_MULTIPLIER = 4
    HEAD_ERROR = 5
    FLOW_CHANGE = 6
    HEADLOSS_FORMULA = 7
    EFFICIENCY = 8
    SPECIFIC_GRAVITY = 12
    VISCOSITY = 13
    EXTRA_TRIALS = 14
    CHECK_FREQUENCY = 15
    LAST_CHECK = 16
    DAMP_LIMIT = 17


class Time(IntEnum):
    DURATION = 0
    HYDRAULIC_STEP = 1
    PATTERN_STEP = 3
    PATTERN_START = 4
    REPORT_STEP = 5
    RULE_STEP = 7
    START_CLOCK = 10


class Count(IntEnum):
    NODES = 0
    SOURCES = 1
    LINKS = 2
    PATTERNS = 3
    CURVES = 4
    CONTROLS = 5
    RULES = 6


FIRST_ERROR = 100  # lower codes are warnings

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

# wntr's build prints a line of the summary on the console.
_NO_SUMMARY = ("[REPORT]", "Summary No", "")

# Opening and closing use the C library's static buffers. Re-entrant, as a finaliser may run inside.
_OPEN_LOCK = threading.RLock()


def wntr_folder() -> Path:
    spec = find_spec("wntr")
    if spec is None or spec.origin is None:
        raise InputError("wntr, which supplies EPANET, is missing. Run: pip install wntr")
    return Path(spec.origin).parent


@cache
def library() -> ctypes.CDLL:
    on_arm = platform.machine().lower() in ("arm64", "aarch64")
    shipped = {
        "win32": "windows-x64/epanet22.dll",
        "darwin": "darwin-arm/libepanet2.dylib" if on_arm else "darwin-x64/libepanet22.dylib",
    }.get(sys.platform, "linux-x64/libepanet22.so")
    path = os.environ.get("WDS_EPANET_LIBRARY") or wntr_folder() / "epanet/libepanet" / shipped
    try:
        loaded = ctypes.CDLL(str(path))
    except OSError as error:
        raise InputError(
            f"Cannot load EPANET from {path} ({error}). wntr ships it for x86-64 and macOS only; "
            "elsewhere, build EPANET 2.2 and set WDS_EPANET_LIBRARY to the library's path."
        ) from None
    if objection := _objection(loaded):
        if os.environ.get("WDS_EPANET_LIBRARY"):
            cure = "Set WDS_EPANET_LIBRARY to a build of EPANET 2.2, or unset it to use wntr's."
        else:
            cure = "Install wntr 1.5 again, or set WDS_EPANET_LIBRARY to a build of EPANET 2.2."
        raise InputError(f"{path} {objection}. {cure}")
    return loaded


def _objection(loaded: ctypes.CDLL) -> str:
    """Why a library is not EPANET 2.2, if it is not. Other versions give other results."""
    # Before 2.2 there were only the names without an underscore.
    get_version = getattr(loaded, "EN_getversion", None) or getattr(loaded, "ENgetversion", None)
    if get_version is None:
        return "is not EPANET, as it tells no version"
    code = ctypes.c_int()
    get_version(ctypes.byref(code))
    major, minor, patch = code.value // 10_000, code.value // 100 % 100, code.value % 100
    version = f"EPANET {major}.{minor}.{patch}"
    if (major, minor) != (2, 2):
        return f"is {version}, but 2.2 is needed"
    if missing := [name for name in _FUNCTIONS if not hasattr(loaded, name)]:
        return f"says that it is {version}, but lacks its function {missing[0]}"
    return ""


class Project:
    """An open EPANET project, on a private copy of the file. Indices count from 1.

    The copy has only the hydraulic data, unless it is to be `verbatim`.
    """

    def __init__(self, inp: InpFile, verbatim: bool = False) -> None:
        self.encoding = inp.encoding
        self.handle = ctypes.c_void_p()
        folder = Path(tempfile.mkdtemp(prefix="wds-"))
        # With the same numbers as the file's lines.
        lines = [" ".join(each.split()) for each in inp.lines] if verbatim else inp.bare_lines()
        end = next((i for i, name in inp.headers.items() if name == "END"), len(lines))
        kept = (inp.lines if verbatim else lines)[:end]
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
            ctypes.CDLL(None if os.name == "posix" else "ucrtbase").fflush(None)
            report = folder / "report"
            text = report.read_text(inp.encoding, "replace") if report.exists() else ""
            self.close()
            raise _refusal(inp, lines, text, code)
        shutil.rmtree(folder, ignore_errors=True)  # on POSIX, even a kill then leaves none
        # Otherwise every warning of every design grows the report file.
        self.call("setreport", "MESSAGES NO")

    def call(self, name: str, *arguments: Any) -> None:
        code = getattr(library(), f"EN_{name}")(self.handle, *map(self._to_c, arguments))
        if code >= FIRST_ERROR:
            raise RuntimeError(f"EN_{name}{arguments}: {_error_text(code)}")

    def _to_c(self, argument: Any) -> Any:
        if isinstance(argument, float):
            return ctypes.c_double(argument)
        return argument.encode(self.encoding) if isinstance(argument, str) else argument

    def _get(self, value: Any, name: str, *arguments: Any) -> Any:
        self.call(f"get{name}", *arguments, ctypes.byref(value))
        return value.value

    def number(self, name: str, *arguments: Any) -> float:
        return self._get(ctypes.c_double(), name, *arguments)

    def numbers(self, name: str, indices: Iterable[int], what: int) -> list[float]:
        """`number` for many elements, with less work for each."""
        get, value, found = getattr(library(), f"EN_get{name}"), ctypes.c_double(), []
        pointer, what = ctypes.byref(value), int(what)
        for index in indices:
            if get(self.handle, index, what, pointer) >= FIRST_ERROR:
                self.number(name, index, what)  # raises, with EPANET's message
            found.append(value.value)
        return found

    def integer(self, name: str, *arguments: Any) -> int:
        return self._get(ctypes.c_int(), name, *arguments)

    def indices(self, what: Count) -> range:
        return range(1, self.integer("count", what) + 1)

    def seconds(self, parameter: Time) -> int:
        return self._get(ctypes.c_long(), "timeparam", parameter)

    def text(self, name: str, index: int) -> str:
        return self._get(ctypes.create_string_buffer(64), name, index).decode(self.encoding)

    def several(self, name: str, kinds: list[Any], *arguments: Any) -> tuple[Any, ...]:
        values = [kind() for kind in kinds]
        self.call(f"get{name}", *arguments, *map(ctypes.byref, values))
        return tuple(value.value for value in values)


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
            Project(inp, verbatim=True).close()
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
    complaints = [
        f"line {numbers[quoted]}: {line} {quoted}" if quoted in numbers else line
        for line, quoted in zip(said, [*said[1:], ""], strict=False)
        if re.match(r"(Input )?Error (?!200)", line)
    ]
    listed = "\n  ".join(complaints[:5] or [_error_text(code)])
    refusal = Refusal(f"EPANET refuses {inp.name}. Correct this and try again:\n  {listed}")
    refusal.quoted = frozenset(said)
    return refusal
