"""All that we use of numba's internals: a quicker way to compile, and a safer cache.

numba optimises and translates every function together with all that it calls, so an inner loop is
compiled again at each level above it. Here only a kernel that Python calls becomes machine code.

`compiled` takes `plain` in place of this file if it fails, or if WDS_PLAIN_NUMBA is set.
"""

import gc
import hashlib
import pickle
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding
from numba import njit
from numba.core import typed_passes, untyped_passes
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, CompileResult
from numba.core.compiler_machinery import PassManager
from numba.core.dispatcher import Dispatcher

# All that our kernels need. They have no closures, `with`, `raise` or array expressions to fuse.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.RewriteSemanticConstants,
    untyped_passes.DeadBranchPrune,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.IRLegalization,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: binding.ModuleRef) -> None:
        """That is left to the one pass over a whole kernel."""
        module.data_layout = self._codegen._data_layout


class _RoutineLibrary(_Library):
    """LLVM's intermediate code, until a kernel takes it in."""

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> "_RoutineLibrary":
        return self  # for `set_env`

    def set_env(self, *_: object) -> None:
        """There is no machine code to keep Python's objects for."""


class _KernelLibrary(_Library):
    """A kernel, with all the routines that it reaches."""

    def finalize(self) -> None:
        # Callers come first, as the linker leaves out what nothing has asked for yet.
        self._linking_libraries = _called_by(self, [])[::-1]
        super().finalize()

    def _optimize_final_module(self) -> None:
        """Our loops are on vectors already. To unroll or vectorise them only takes time."""
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = False
        tuning.loop_vectorization = False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


def _called_by(library: JITCodeLibrary, found: list[JITCodeLibrary]) -> list[JITCodeLibrary]:
    """Adds them to those that are `found`, each after all that it calls itself."""
    for callee in library._linking_libraries:
        if callee not in found:
            if isinstance(callee, _RoutineLibrary):
                _called_by(callee, found)
            found.append(callee)
    return found


class _RoutineCompiler(CompilerBase):
    library_class: type[JITCodeLibrary] = _RoutineLibrary

    def define_pipelines(self) -> list[PassManager]:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        passes = PassManager("lean")
        for each in _PASSES:
            passes.add_pass(each)
        passes.finalize()
        return [passes]


class _KernelCompiler(_RoutineCompiler):
    library_class = _KernelLibrary

    def compile_extra(self, function: Callable) -> CompileResult:
        """Compiling makes millions of objects, and little garbage among them."""
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


@cache
def _say_there_is_no_cache() -> None:
    warnings.warn(
        "Compiled code cannot be saved, so each run compiles the solver again. To keep it, set "
        "the environment variable NUMBA_CACHE_DIR to a folder that you can write to.",
        RuntimeWarning,
        stacklevel=1,
    )


class _CheckedFiles(IndexDataCacheFile):
    """A damaged file counts as absent, so numba compiles again and writes over it."""

    def save(self, key: object, data: object) -> None:
        content = self._dump((key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: object) -> object:
        """numba has no checksum of its own, and would run machine code that is damaged."""
        try:
            checksum, content = super().load(key)
            if hashlib.sha256(content).digest() != checksum:
                return None
            saved_key, data = pickle.loads(content)
        except Exception:  # it is absent; or damaged, and then pickle may raise anything
            return None
        if saved_key != key:
            return None
        return data

    def _load_index(self) -> dict[object, str]:
        try:
            index = super()._load_index()
            names = {self._data_name(number + 1) for number in range(len(index))}
            if set(index.values()) != names:
                return {}
            return index
        except Exception:
            return {}


class _Cache(FunctionCache):
    """numba's cache, with checked files, and no error if they cannot be written."""

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, *arguments: object) -> None:
        try:
            super().save_overload(*arguments)
        except OSError:  # a full disk
            _say_there_is_no_cache()


class _NoCache(NullCache):
    """Stands in where there is no folder to write to."""

    def save_overload(self, *arguments: object) -> None:
        _say_there_is_no_cache()


def routine_of(function: Callable, **options: Any) -> Dispatcher:
    """For compiled callers only."""
    return njit(function, pipeline_class=_RoutineCompiler, no_cpython_wrapper=True, **options)


def kernel_of(function: Callable, **options: Any) -> Dispatcher:
    """For Python to call. Its machine code is kept on disk."""
    dispatcher = njit(function, pipeline_class=_KernelCompiler, **options)
    try:
        dispatcher._cache = _Cache(function)
    except RuntimeError:  # numba found no folder to write to
        dispatcher._cache = _NoCache()
    return dispatcher


def is_saved(kernel: Any) -> bool:
    """Whether the cache has it for some types, and for this processor."""
    if not isinstance(kernel._cache, _Cache):
        return False
    processor = kernel.targetctx.codegen().magic_tuple()
    keys: Any = kernel._cache._cache_file._load_index()
    return any(saved_for == processor for _, saved_for, _ in keys)


def can_save(kernel: Any) -> bool:
    return isinstance(kernel._cache, _Cache)
