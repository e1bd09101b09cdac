"""Keeping a command from overwriting an earlier result, or its own inputs."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from pymoo.core.problem import Problem

from wds_problems.cli.run.checkpoints import CHECKPOINT
from wds_problems.design.checking.file_names import LOAD_FILES
from wds_problems.errors import InputError
from wds_problems.formats.files import is_among
from wds_problems.reporting.folder import locked
from wds_problems.reporting.results import FILES, output_names


def locked_if_given(folder: Path | None) -> AbstractContextManager[object]:
    """Keeps other commands out of the output folder, if there is one."""
    if folder is None:
        return nullcontext()
    return locked(folder)


def refuse_taken(folder: Path, cures: str) -> None:
    """Raises an `InputError` if the folder holds a result. `cures` are the flags that go on."""
    taken = sorted(path.name for path in folder.glob(LOAD_FILES))
    taken += [name for name in FILES if (folder / name).exists()]
    if taken:
        raise InputError(f"{folder} already holds {taken[-1]}. Pass {cures} or another --out.")


def protect_inputs(folder: Path, problem: Problem) -> None:
    """Raises an `InputError` if a result in the folder would replace a file of the problem."""
    for name in (*output_names(problem), CHECKPOINT):
        output = folder / name
        if is_among(output, getattr(problem, "input_files", ())):
            raise InputError(f"{output} is an input of this run. Choose another --out.")
