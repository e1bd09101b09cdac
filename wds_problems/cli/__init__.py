"""The `wds-design` command: the one place that imports both packages."""

import sys
import warnings
from collections.abc import Sequence

from tqdm import tqdm

from pymoo_aco.errors import UsageError
from wds_problems.cli import failure
from wds_problems.cli.arguments import build_parser
from wds_problems.cli.bars import showing_checks
from wds_problems.errors import InputError

__all__ = ["main"]


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    tqdm.write(f"Warning: {message}", file=sys.stderr)  # which clears any bar first


def main(argv: Sequence[str] | None = None) -> int:
    """Exits with 0 for a feasible design, 1 for none, 2 for bad input, 70 for an error of our own
    and 130 if interrupted."""
    if argv is None:
        argv = sys.argv[1:]
    arguments = build_parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # ids need not fit the terminal's code page
    with warnings.catch_warnings(), showing_checks(getattr(arguments, "quiet", False)):
        warnings.showwarning = _show_warning
        try:
            return arguments.run(arguments)
        except BrokenPipeError:  # as under `head`, which is no fault of the input
            return failure.BROKEN_PIPE
        except (InputError, UsageError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            return failure.BAD_INPUT
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            return failure.INTERRUPTED
        except Exception as error:
            failure.tell(error, argv)
            return failure.INTERNAL_ERROR
