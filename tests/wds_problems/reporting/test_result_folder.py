"""No run loses another's work, or its own."""

import errno
import json
import os
from pathlib import Path

import pytest

from wds_problems.cli import main
from wds_problems.reporting.folder import locked
from wds_problems.reporting.results import FILES

pytestmark = pytest.mark.slow


class Killed(BaseException):
    pass


def solve(folder, *more):
    return main(["solve", "hanoi", "--quiet", "--out", str(folder), *more])


def contents(folder):
    return {name: (folder / name).read_bytes() for name in FILES if (folder / name).exists()}


def fill_the_disk_at(name, monkeypatch):
    replace = os.replace

    def failing(source, target):
        if Path(target).name == name:
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)


def test_a_folder_has_one_writer(tmp_path, capsys):
    with locked(tmp_path):
        assert solve(tmp_path, "--evals", "100", "--overwrite") == 2
        assert main(["check", "hanoi", "--out", str(tmp_path)]) == 2
        assert main(["compare", "two_loop", "--evals", "100", "--out", str(tmp_path)]) == 2
    assert capsys.readouterr().err.count("Another run is writing") == 3
    assert solve(tmp_path, "--evals", "100") == 0


@pytest.mark.parametrize("name", ["design.csv", "report.html", "result.json"])
def test_a_full_disk_leaves_the_old_result_and_the_new_search(name, tmp_path, monkeypatch, capsys):
    solve(tmp_path, "--evals", "100")
    old = contents(tmp_path)
    with monkeypatch.context() as patch:
        fill_the_disk_at(name, patch)
        assert solve(tmp_path, "--evals", "2000", "--overwrite") == 2
    assert "No space left" in capsys.readouterr().err
    assert contents(tmp_path) == old
    assert solve(tmp_path, "--evals", "2000", "--overwrite") == 0
    assert "Resuming after 2,000" in capsys.readouterr().err


def test_a_run_killed_among_its_files_is_finished_by_the_next_reader(tmp_path, monkeypatch):
    solve(tmp_path, "--evals", "300", "--objectives", "cost,resilience")
    replace = Path.replace

    def dying(source, target):
        if target == tmp_path / "report.html":
            raise Killed
        return replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Path, "replace", dying)
        solve(tmp_path, "--evals", "500", "--overwrite")
    assert not (tmp_path / "result.json").exists()
    assert main(["check", str(tmp_path)]) == 0
    assert json.loads((tmp_path / "result.json").read_text())["n_eval"] == 500
    assert set(contents(tmp_path)) == set(FILES) - {"front.csv", "schedule.csv", "fire_flows.csv"}


def test_a_killed_overwrite_goes_on_and_a_finished_one_starts_anew(tmp_path, monkeypatch, capsys):
    def dying(*_):
        raise Killed

    solve(tmp_path, "--evals", "100")
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr("wds_problems.cli.solve.write_result", dying)
        solve(tmp_path, "--evals", "700", "--overwrite")
    solve(tmp_path, "--evals", "900", "--overwrite")
    assert "Resuming after 700" in capsys.readouterr().err
    solve(tmp_path, "--evals", "900", "--overwrite")
    assert "Resuming" not in capsys.readouterr().err


def test_a_failed_checkpoint_does_not_end_the_search(tmp_path, monkeypatch, capsys):
    fill_the_disk_at("checkpoint.json", monkeypatch)
    monkeypatch.setattr("wds_problems.cli.run.checkpoints.CHECKPOINT_SECONDS", 0)
    assert solve(tmp_path, "--evals", "1000") == 0
    assert capsys.readouterr().err.count("The search goes on") == 1
    assert json.loads((tmp_path / "result.json").read_text())["n_eval"] == 1000
