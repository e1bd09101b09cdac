"""Our fault is not the user's, and loses none of their work."""

import json
import os
import signal
import tempfile

import pytest
from support import LOOP, run_in_epanet

from wds_problems import NetworkDesign
from wds_problems.cli import main, solve

pytestmark = pytest.mark.slow


@pytest.fixture
def command(write, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    prices = write("p.csv", "diameter (mm),cost per m\n80,20\n100,30\n150,50\n200,75\n300,140\n")
    words = f"solve {write('a.inp', LOOP)} --catalog {prices} --min-pressure 25 --evals 600 --quiet"
    return words.split()


def at_call(monkeypatch, count, act):
    """Once, in the middle of a search."""
    evaluate, calls = NetworkDesign._evaluate, []

    def counting(*arguments, **keywords):
        calls.append(1)
        if len(calls) == count:
            act()
        evaluate(*arguments, **keywords)

    monkeypatch.setattr(NetworkDesign, "_evaluate", counting)


def raising(error):
    def act(*_, **__):
        raise error

    return act


@pytest.mark.parametrize("error", [ValueError("zip"), IndexError("zip"), MemoryError("zip")])
def test_an_error_in_the_search_keeps_the_best_design(
    command, tmp_path, monkeypatch, capsys, error
):
    at_call(monkeypatch, 5, raising(error))
    out = tmp_path / "r"
    assert main([*command, "--out", str(out)]) == 70
    said = capsys.readouterr().err
    assert "Traceback" in said and "Internal error" in said
    assert ("ran out of memory" if isinstance(error, MemoryError) else "not in your input") in said
    assert f"{type(error).__name__}: zip" in (out / "internal-error.txt").read_text()
    result = json.loads((out / "result.json").read_text())
    assert result["feasible"] and result["status"] == "stopped by an internal error"
    assert main(["check", str(out)]) == 0

    assert main([*command, "--out", str(out)]) == 0
    assert f"Resuming after {result['n_eval']} evaluations" in capsys.readouterr().err
    assert not (out / "internal-error.txt").exists()


def test_an_error_in_the_report_keeps_it_too_even_without_a_folder(command, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(solve, "confirmed_outcome", raising(KeyError("report")))
        assert main(command) == 70
    [folder] = tmp_path.glob("wds-design-*")
    assert "KeyError" in (folder / "internal-error.txt").read_text()
    assert main(["check", str(folder / "best-so-far.json")]) == 0
    assert run_in_epanet(folder / "best-so-far.inp", "BCD")[0].min() > 24.99


def test_an_error_before_any_design_keeps_its_traceback(command, tmp_path, monkeypatch):
    at_call(monkeypatch, 1, raising(ValueError("first")))
    assert main([*command, "--out", str(tmp_path / "r")]) == 70
    assert "ValueError: first" in (tmp_path / "r/internal-error.txt").read_text()


def test_an_error_outside_a_search(command, monkeypatch, capsys):
    monkeypatch.setattr(NetworkDesign, "as_built", raising(ValueError("ours")))
    assert main(["check", command[1], "--min-pressure", "20"]) == 70
    assert "fault in wds-design" in capsys.readouterr().err


@pytest.mark.parametrize(
    "more", ["--algorithm MOACO", "--algorithm GA --objectives cost,todini", "--algorithm NSGA3"]
)
def test_an_algorithm_that_does_not_fit_is_still_bad_input(command, capsys, more):
    assert main([*command, *more.split()]) == 2
    assert "Traceback" not in capsys.readouterr().err


def test_a_damaged_checkpoint_is_bad_input(command, tmp_path, capsys):
    (tmp_path / "checkpoint.json").write_text('{"format_version": 1, "n_eval": 5}')
    assert main([*command, "--out", str(tmp_path)]) == 2
    assert "checkpoint.json is damaged" in capsys.readouterr().err
    assert main([*command, "--out", str(tmp_path), "--overwrite"]) == 0


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot catch it")
@pytest.mark.parametrize("flags", [[], ["--overwrite"]])
def test_after_sigterm_the_same_command_goes_on(command, tmp_path, monkeypatch, capsys, flags):
    at_call(monkeypatch, 5, lambda: signal.raise_signal(signal.SIGTERM))
    command = [*command, "--out", str(tmp_path / "r"), *flags]
    assert main(command) == 130
    done = json.loads((tmp_path / "r/result.json").read_text())["n_eval"]
    assert main(command) == 0
    assert f"Resuming after {done} evaluations" in capsys.readouterr().err
    assert main(command) == (0 if flags else 2)  # now it has ended
    assert "Resuming" not in capsys.readouterr().err
