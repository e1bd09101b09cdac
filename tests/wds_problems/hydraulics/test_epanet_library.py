"""Only EPANET 2.2 is accepted as the library."""

import ctypes
import sys
from types import SimpleNamespace

import pytest

from wds_problems.errors import InputError
from wds_problems.hydraulics.epanet import toolkit

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="names Linux's libraries")


def refusal(monkeypatch, path):
    monkeypatch.setenv("WDS_EPANET_LIBRARY", str(path))
    with pytest.raises(InputError, match="WDS_EPANET_LIBRARY") as caught:
        toolkit.library.__wrapped__()
    assert str(path) in str(caught.value)
    return str(caught.value)


def pretend(monkeypatch, version, functions):
    def get_version(pointer):
        pointer._obj.value = version

    fake = SimpleNamespace(EN_getversion=get_version, **dict.fromkeys(functions))
    monkeypatch.setattr(ctypes, "CDLL", lambda _: fake)


@pytest.mark.parametrize(("code", "version"), [(20305, "2.3.5"), (30200, "3.2.0")])
def test_a_later_version(code, version, monkeypatch):
    pretend(monkeypatch, code, toolkit._FUNCTIONS)
    assert f"is EPANET {version}, but 2.2 is needed" in refusal(monkeypatch, "later.so")


def test_a_library_that_lacks_functions(monkeypatch):
    pretend(monkeypatch, 20200, ["EN_open"])
    assert "2.2.0, but lacks its function EN_createproject" in refusal(monkeypatch, "part.so")


def test_a_patch_of_2_2_is_accepted(monkeypatch):
    pretend(monkeypatch, 20201, toolkit._FUNCTIONS)
    assert toolkit.library.__wrapped__()


@on_linux
def test_the_earlier_version_that_wntr_ships(monkeypatch):
    path = toolkit.wntr_folder() / "epanet/libepanet/linux-x64/libepanet20.so"
    assert "is EPANET 2.1.0, but 2.2 is needed" in refusal(monkeypatch, path)


@on_linux
def test_another_library_altogether(monkeypatch):
    assert "is not EPANET" in refusal(monkeypatch, "libm.so.6")


def test_a_file_that_is_no_library(monkeypatch, write):
    assert "Cannot load" in refusal(monkeypatch, write("notes.so", "text"))
