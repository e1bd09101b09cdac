"""The docs and examples run."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import types

import pytest
from support import ROOT

from wds_problems.cli import main

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


def test_slow_libraries_are_not_imported_early():
    code = (
        "import sys, wds_problems.cli; print(*{'wntr', 'pandas', 'matplotlib'} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", code]).strip()


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_commands_and_links(page, tmp_path, monkeypatch):
    for folder in ("examples", "docs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "docs", module := types.ModuleType("docs"))
    text, namespace = page.read_text("utf-8"), vars(module)
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(block, namespace)
        for line in block.replace("\\\n", "").splitlines() if language == "sh" else ():
            if line.startswith("wds-design"):
                status = int("# exits with 1" in line)
                assert main(shlex.split(line, comments=True)[1:]) == status, line
        if quoted := re.match(r"# (examples/\S+)\n", block):
            assert block[quoted.end() :] == (ROOT / quoted[1]).read_text("utf-8")
    for name, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8")) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_is_current():
    made = runpy.run_path(str(ROOT / "docs/make_reference.py"))["reference"]()
    assert made == (ROOT / "docs/reference.md").read_text("utf-8"), "run docs/make_reference.py"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("side_by_side.py", "419,000"),
        ("overview.py", "overview.png"),
        ("gallery.py", "constructions.png"),
        ("speed.py --quick", "GA over the loop"),
        ("utility.py --quick --only Net1 ky4", "8 of 8"),
        ("day.py --quick --only Net3", "Net3 | 59"),
        ("pumping.py --quick --only valley", "no trails over time"),
        ("planning.py --quick --only Net3", "plain ants"),
        ("classes.py --quick", "four classes"),
        ("listed_lines.py --quick --only pumped_12", "without the start"),
        ("parallel.py --quick", "between stints"),
        ("lasting.py lasting margin --quick --only Net1 hanoi", "1 of 1"),
        (
            "reproduce_papers.py --quick --only new_york goyang city "
            "conveyance_1 minlp_3 forced_main",
            "ERMMAS",
        ),
        (
            "quality.py --quick --only hanoi city minlp_1",
            "no scouts",
        ),
        ("constructions.py --quick --only grid rough windows-200 shop-20x20", "MMAS, no trails"),
        (
            "general.py --quick --only kroA100 flow_shop assignment g1 g7",
            "successor",
        ),
        ("fronts.py --quick --only zdt3 dtlz2 mw5 dascmop1 welded_beam", "C-TAEA"),
        ("suites.py noise hanoi --quick --only sphere hanoi", "at the record"),
    ],
    ids=lambda value: value.split()[0],
)
def test_examples(command, expected, monkeypatch, capsys, write, tmp_path):
    script, *arguments = command.split()
    monkeypatch.setenv("WDS_FRONTS", str(write("hanoi.txt", "6.2 -0.2\n10.9 -0.35\n").parent))
    cities = "".join(f"{k + 1} {k * 37 % 101} {k * 59 % 89}\n" for k in range(20))
    monkeypatch.setenv(
        "ACO_INSTANCES", str(write("kroA100.tsp", f"NODE_COORD_SECTION\n{cities}").parent)
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")
    assert expected in capsys.readouterr().out
