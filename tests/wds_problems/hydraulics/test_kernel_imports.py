"""Kernels are compiled again whenever their code could change, and seldom otherwise."""

import re

import pytest

from wds_problems.hydraulics.jit.sources import PACKAGE, dependencies, source_digest

COMPILES = re.compile(r"^\s*@(kernel|kernel|routine|inlined|intrinsic)\b", re.MULTILINE)
KERNEL_FILES = [
    path.relative_to(PACKAGE)
    for path in sorted(PACKAGE.rglob("*.py"))
    if COMPILES.search(path.read_text(encoding="utf-8"))
]
# These change for reasons that have nothing to do with machine code.
FORBIDDEN = (
    "formats/",
    "errors.py",
    "definition/definition.py",
    "hydraulics/model/network.py",
    "hydraulics/model/model.py",
    "hydraulics/epanet/toolkit.py",
    "hydraulics/epanet/reader.py",
)
ALLOWED = ("formats/formula.py",)


def test_the_files_named_here_exist():
    assert len(KERNEL_FILES) > 20
    assert all((PACKAGE / name).exists() for name in (*FORBIDDEN, *ALLOWED))


@pytest.mark.parametrize("path", KERNEL_FILES, ids=str)
def test_a_kernel_depends_on_no_reader_or_model(path):
    module = ".".join([PACKAGE.name, *path.with_suffix("").parts])
    names = {each.relative_to(PACKAGE).as_posix() for each in dependencies(module)}
    assert path.as_posix() in names
    assert {name for name in names if name.startswith(FORBIDDEN)} <= set(ALLOWED)


def digest_of(folder, statement, changes):
    """Of a module with this statement, in a small package with these changes to its files."""
    package = folder / "water"
    files = {
        "__init__.py": "",
        "unused.py": "",
        "laws/__init__.py": "",
        "laws/constants.py": "G = 9.81",
        "laws/circle.py": "from water.laws import kernel, constants",
        "laws/kernel.py": statement,
        "door/__init__.py": "from ..laws.constants import G",
    }
    for name, text in (files | changes).items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text(text)
    return source_digest("water.laws.kernel", package)


@pytest.mark.parametrize(
    "statement",
    [
        "from water.laws.constants import G",
        "from water.laws import constants",
        "from water.laws import (\n    other,  # (a remark)\n    constants as c,\n)",
        "from water.laws.constants \\\n    import G",
        "from water.laws.constants import *",
        "from water.laws import (\n    other,\n\n    constants,\n)",
        "import math\n\nX = 1\n\nfrom water.laws import constants\n\nY = 2",
        "import water.laws.constants",
        "import math, water.laws.constants as c",
        "from . import constants",
        "from .constants import G",
        "from water.door import G",
        "from water import door",
        "from water.laws import circle",
        "def late():\n    from water.laws.constants import G",
        "try:\n    pass\nexcept ImportError:\n    from water.laws.constants import G",
    ],
)
def test_the_digest_follows_every_form_of_import(tmp_path, statement):
    before = digest_of(tmp_path / "before", statement, {})
    assert digest_of(tmp_path / "used", statement, {"laws/constants.py": "G = 10"}) != before
    assert digest_of(tmp_path / "unused", statement, {"unused.py": "G = 10"}) == before
