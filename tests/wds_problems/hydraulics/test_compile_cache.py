"""A damaged cache of compiled code is compiled again, and repaired."""

import numba
import pytest

from pymoo_aco.jit.compiling import compiled
from wds_problems.hydraulics.jit.compiled import kernel

both = pytest.mark.parametrize("compiler", [kernel, compiled], ids=["water", "ants"])


DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: b"garbage" * 100,
    "another pickle": lambda content: b"\x80\x04K\x01.",
    "changed within a whole pickle": lambda content: content.replace(b"triple", b"tripel"),
}


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    numba.core.config.reload_config()
    yield
    monkeypatch.undo()
    numba.core.config.reload_config()


def is_loaded(compiler, value=2):
    """Whether a new process would find the function in the cache. It must work either way."""

    def triple(x):
        return 3 * x

    dispatcher = compiler(triple)
    assert dispatcher(value) == 3 * value
    return bool(getattr(dispatcher, "dispatcher", dispatcher).stats.cache_hits)


@both
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_replaced(compiler, ending, damage, tmp_path):
    assert [is_loaded(compiler), is_loaded(compiler)] == [False, True]
    [path] = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [is_loaded(compiler), is_loaded(compiler)] == [False, True]


@both
def test_an_index_that_names_an_impossible_file_is_replaced(compiler, tmp_path):
    is_loaded(compiler)
    [path] = tmp_path.rglob("*.nbi")
    path.write_bytes(path.read_bytes().replace(b".1.nbc", b"\0\0.nbc"))
    assert [is_loaded(compiler), is_loaded(compiler)] == [False, True]


@both
def test_code_for_other_types_is_not_run(compiler, tmp_path):
    is_loaded(compiler, 2)
    is_loaded(compiler, 0.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert [is_loaded(compiler, 0.5), is_loaded(compiler, 0.5)] == [False, True]


@both
@pytest.mark.filterwarnings("ignore:Compiled code cannot be saved")
def test_a_cache_that_cannot_be_repaired_is_done_without(compiler, tmp_path):
    is_loaded(compiler)
    [path] = tmp_path.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert not is_loaded(compiler)
