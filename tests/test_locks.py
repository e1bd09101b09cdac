"""Folders on disks that have no locks, or that cannot be written to."""

import errno
import os
import warnings
from pathlib import Path

import filelock
import pytest
from support import Target

from pymoo_aco import compare
from pymoo_aco.study import store
from wds_problems.cli import main
from wds_problems.reporting import folder

fcntl = pytest.importorskip("fcntl")
both = pytest.mark.parametrize("locked", [folder.locked, store.locked], ids=["result", "study"])


def failing(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


@both
@pytest.mark.parametrize("name", ["ENOLCK", "ENOSYS", "EOPNOTSUPP"])
def test_a_disk_without_locks_gives_one_warning(locked, name, tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(getattr(errno, name)))
    for _ in range(2):  # the first run must leave nothing that refuses the second
        with warnings.catch_warnings(record=True, action="always") as caught, locked(tmp_path):
            (tmp_path / "result.json").touch()
        [message] = [str(each.message) for each in caught]
        assert message.startswith(f"{tmp_path} cannot be locked")
        assert "two runs must not share" in message


@both
def test_a_lock_that_is_not_implemented_gives_the_warning(locked, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise NotImplementedError

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    with pytest.warns(UserWarning, match="cannot be locked"), locked(tmp_path):
        pass


@both
@pytest.mark.parametrize("name", ["EROFS", "EACCES", "ENOSPC"])
@pytest.mark.parametrize("step", [(Path, "mkdir"), (os, "open")], ids=["folder", "lock"])
def test_other_errors_name_the_folder_and_the_cure(locked, name, step, tmp_path, monkeypatch):
    code = getattr(errno, name)
    with monkeypatch.context() as patch:
        patch.setattr(*step, failing(code))
        with pytest.raises((OSError, ValueError)) as refusal, locked(tmp_path):
            pass
    assert str(refusal.value).startswith(f"Cannot write to {tmp_path}: {os.strerror(code)}. Give")


@both
def test_a_busy_folder_is_still_refused(locked, tmp_path):
    with locked(tmp_path), pytest.raises(ValueError, match="Another run"), locked(tmp_path):
        pass


def test_whole_runs_end_without_locks(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(fcntl, "flock", failing(errno.ENOLCK))
    main(["solve", "minlp_1", "--evals", "200", "--quiet", "--out", str(tmp_path / "result")])
    assert "cannot be locked" in capsys.readouterr().err
    assert (tmp_path / "result/result.json").exists()
    with pytest.warns(UserWarning, match="cannot be locked"):
        compare("GA", Target(), seeds=1, budget=100, out=tmp_path / "study", progress=False)
    assert (tmp_path / "study/summary.csv").exists()
