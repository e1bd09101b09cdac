"""Compiling ahead and side by side, doing without it, and doing without numba's internals."""

import gc
import os
import subprocess
import sys
from unittest.mock import patch

import numpy as np
import pytest
from generated import PARTS as NETWORK_PARTS
from generated import utility_network
from lineages import KINDS, grid
from numpy.testing import assert_allclose
from pymoo.optimize import minimize
from support import ROOT, TOWN, random_designs

from pymoo_aco import ACO, MOACO
from wds_problems import NetworkDesign, get_problem
from wds_problems.compiling import parts, processes
from wds_problems.compiling.rehearsal import signatures_of
from wds_problems.hydraulics.jit import compiled, internals, plain
from wds_problems.hydraulics.jit.compiled import Kernel, rehearsing

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")

KERNELS = [kernel for part in parts.PARTS for kernel in part.kernels]


def run_python(code, cache, **environment):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | environment
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


def test_every_kernel_is_in_a_part_and_is_rehearsed():
    everyone = [each for each in gc.get_objects() if type(each) is Kernel]
    ours = {each.__name__ for each in everyone if each.__module__.startswith("wds_problems")}
    assert ours - {kernel.__name__ for kernel in KERNELS} == {"predict"}  # only tests call that
    counts = {kernel.__name__: len(signatures_of(kernel)) for kernel in KERNELS}
    assert counts.pop("round_options") == 2  # for integers and for reals
    assert set(counts.values()) == {1}


@pytest.mark.parametrize("kind", [*KINDS, "town", "front"])
def test_a_search_calls_only_kernels_and_types_that_were_foreseen(kind):
    if kind == "town":
        problem = NetworkDesign.from_project(TOWN / "project.toml")
    elif kind == "front":
        problem = get_problem("two_loop", objectives=("cost", "resilience"))
    else:
        problem = grid(**KINDS[kind])
    called = set()
    call, entry_point = Kernel.__call__, Kernel.entry_point

    def noting(method):
        def noted(kernel, *arguments):
            called.add((kernel, tuple(map(compiled.typeof, arguments))))
            return method(kernel, *arguments)

        return noted

    algorithm = ACO() if problem.n_obj == 1 else MOACO()
    problem.compile()
    with patch.multiple(Kernel, __call__=noting(call), entry_point=noting(entry_point)):
        minimize(problem, algorithm, ("n_eval", 300), seed=1, return_least_infeasible=True)
    foreseen = [*parts.parts_to_search(problem), parts.EPANET_LOOP, parts.LESSER_LIMITS]
    assert len(called) >= 3
    for kernel, signature in called:
        assert any(kernel in part.kernels for part in foreseen), kernel.__name__
        assert signature in signatures_of(kernel), kernel.__name__


@pytest.mark.parametrize("engine", ["batch", "epanet"])
@pytest.mark.parametrize("formula", ["H-W", "D-W"])
def test_plain_python_gives_what_compiled_code_does(write, engine, formula):
    path = write("a.inp", utility_network(3, NETWORK_PARTS, formula=formula))
    problem = NetworkDesign.from_inp(
        path, {150: 1, 200: 2}, min_pressure=5, duration=1, engine=engine
    )
    options = problem.definition.options(random_designs(problem, 2))
    solution, history = problem.simulator.solve(options, 2, timed=True, room=20)
    with rehearsing() as calls:
        again = problem.simulator.for_model(problem.simulator.model)
        in_python, its_history = again.solve(options, 2, timed=True, room=20)
    assert calls and solution.solved[:2].all()
    for ours, theirs in zip(in_python.arrays(), solution.arrays(), strict=True):
        assert_allclose(ours[..., :2], theirs[..., :2], rtol=1e-6, atol=1e-6)
    assert_allclose(its_history.of(0, 1).head, history.of(0, 1).head, rtol=1e-6)


def test_a_kernel_is_compiled_once_plain_python_has_taken_long_enough():
    def double(x):
        return 2 * x

    kernel = Kernel(double)
    with patch.object(Kernel, "is_ready", False):
        is_compiled = [kernel.unless_quick(seconds) is kernel for seconds in (0.4, 0.4, 0.4, 0.0)]
        assert is_compiled == [False, False, True, True]
    with patch.object(Kernel, "is_ready", True):
        kernel = Kernel(double)
        assert kernel.unless_quick(0.0) is kernel


def test_parts_are_shared_so_that_all_end_soon():
    def titles(chosen, cores):
        return [[part.title for part in share] for share in processes.shares(chosen, cores)]

    chosen = [parts.COSTS, parts.GRAVITY, parts.ANNEALING]
    assert titles(chosen, 1) == [["the annealing", "the gravity solver", "the costs"]]
    assert titles(chosen, 2) == [["the annealing", "the costs"], ["the gravity solver"]]
    assert titles([parts.COSTS, parts.RESILIENCE], 8) == [["the costs", "resilience"]]


COMPILE_TWO = """
import sys
from wds_problems.cli import compiling, main
from wds_problems.compiling import parts, processes
compiling.PARTS = parts.COSTS, parts.RESILIENCE
processes.STARTING = 0
{more}
main(["compile", "--workers", "2"])
print([bool(part.kernels[0].dispatcher.stats.cache_misses) for part in compiling.PARTS])
"""


@pytest.mark.slow
def test_the_compile_command_has_another_process_help_and_shows_each_part(tmp_path):
    first = run_python(COMPILE_TWO.format(more=""), tmp_path)
    assert "Compiling the costs and resilience." in first.stderr
    assert "1 of 2 after" in first.stderr and "2 of 2 after" in first.stderr
    assert f"kept in {tmp_path}" in first.stdout
    assert first.stdout.endswith("[True, False]\n")
    assert any(tmp_path.rglob("*fill_indices*.nbc"))
    assert run_python(COMPILE_TWO.format(more=""), tmp_path).stderr == ""


@pytest.mark.slow
def test_the_compile_command_adds_the_types_that_a_run_has_not_called(tmp_path):
    first = "for kernel in parts.COSTS.kernels: kernel.compile(processes.signatures_of(kernel)[0])"
    run_python(COMPILE_TWO.format(more=first), tmp_path)
    assert len(list(tmp_path.rglob("*round_options*.nbc"))) == 2


@pytest.mark.slow
def test_the_part_of_a_helper_that_fails_is_compiled_here_even_the_plain_way(tmp_path):
    code = COMPILE_TWO.format(more="processes._PROGRAM = 'raise SystemExit(1)'")
    assert run_python(code, tmp_path, WDS_PLAIN_NUMBA="1").stdout.endswith("[True, True]\n")
    assert any(tmp_path.rglob("*fill_indices*_plain*.nbc"))


@pytest.mark.slow
def test_checking_a_small_steady_network_compiles_nothing(tmp_path):
    design = ROOT / "docs" / "designs" / "hanoi.json"
    code = f"from wds_problems.cli import main; assert main(['check', {str(design)!r}]) == 0"
    assert "Compiling" not in run_python(code, tmp_path).stderr
    assert not any(tmp_path.rglob("*.nbc"))


@pytest.fixture
def own_compiler(monkeypatch):
    monkeypatch.delenv(compiled.PLAIN_NUMBA, raising=False)
    monkeypatch.setattr(compiled, "_compiler", compiled._Compiler())
    monkeypatch.setattr(plain, "kernel_of", lambda function, **options: plain.njit(function))
    monkeypatch.setattr(internals, "_Cache", lambda _: internals.NullCache())
    return compiled._compiler


def test_when_numbas_internals_change_the_plain_way_is_taken(own_compiler, monkeypatch):
    monkeypatch.setattr(internals._KernelLibrary, "finalize", lambda self: self.renamed())
    with pytest.warns(RuntimeWarning, match="plain way is taken.*WDS_PLAIN_NUMBA=1"):
        assert Kernel(lambda x: x[0] + 1)(np.ones(1)) == 2
    assert own_compiler.module is plain


def test_a_fault_in_a_kernel_is_not_laid_to_numbas_internals(own_compiler):
    with pytest.raises(Exception, match="no_such_thing"):
        Kernel(lambda x: x.no_such_thing)(1.0)
    assert own_compiler.module is internals
