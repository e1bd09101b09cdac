"""The source files that a module's machine code can depend on, and a digest of them.

numba compiles called functions, constants and the layouts of named tuples into a kernel, but
notices a change only in the kernel's own file. So we follow that file's imports ourselves.
"""

import ast
import hashlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[2]


def dependencies(module: str, package: Path = PACKAGE) -> set[Path]:
    """The file of a module, and every file of the package that it imports, however indirectly."""
    found: set[Path] = set()
    pending = [module]
    while pending:
        path = _file_of(pending.pop(), package)
        if path is not None and path not in found:
            found.add(path)
            pending += _imported_names(path, package)
    return found


@cache
def source_digest(module: str, package: Path = PACKAGE) -> str:
    """A short text that changes with any of the module's dependencies."""
    digest = hashlib.sha256(module.encode())
    for path in sorted(dependencies(module, package)):
        digest.update(_source(path))
    return digest.hexdigest()[:8]


@cache
def _source(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n")  # as git may check it out on Windows


@cache
def _file_of(name: str, package: Path) -> Path | None:
    """None unless the dotted name is that of a module or a folder in the package."""
    top, *parts = name.split(".")
    if top != package.name:
        return None
    stem = package.joinpath(*parts)
    for path in (stem / "__init__.py", stem.with_suffix(".py")):
        if path.is_file():
            return path
    return None


@cache
def _imported_names(path: Path, package: Path) -> tuple[str, ...]:
    """Every dotted name in the file's imports that might be a module."""
    own_package = path.parent.relative_to(package.parent).parts
    names: list[str] = []
    for statement in _statements(_parse_imports(_source(path))):
        if isinstance(statement, ast.Import):
            for alias in statement.names:
                names += _reached_by(alias)
        elif isinstance(statement, ast.ImportFrom):
            origin = _origin(statement, own_package)
            names.append(origin)
            names += [f"{origin}.{alias.name}" for alias in statement.names]
    return tuple(names)


def _parse_imports(source: bytes) -> ast.Module:
    """Parses no more of a file than holds all its imports, as every start of Python pays for it."""
    end = source.find(b"\n\n", max(source.rfind(b"import"), 0))
    if end >= 0:
        with suppress(SyntaxError):  # the cut fell inside a statement
            return ast.parse(source[:end])
    return ast.parse(source)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """At any depth. Expressions, which are most of a file and hold no imports, are skipped."""
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, field, ()):
            yield child
            yield from _statements(child)


def _reached_by(alias: ast.alias) -> list[str]:
    """`import a.b` gives access to all that `a` holds, and `import a.b as c` does not."""
    if alias.asname:
        return [alias.name]
    parts = alias.name.split(".")
    return [".".join(parts[: last + 1]) for last in range(len(parts))]


def _origin(statement: ast.ImportFrom, own_package: tuple[str, ...]) -> str:
    """The absolute name of what follows `from`."""
    parts: list[str] = []
    if statement.level:
        parts += own_package[: len(own_package) + 1 - statement.level]
    if statement.module:
        parts.append(statement.module)
    return ".".join(parts)
