"""The `wds-design` command: the one place that imports both packages."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

from wds_problems.cli.arguments import build_parser

__all__ = ["main"]

BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Exits with 0 for a feasible design, 1 for none, 2 for bad input and 130 if interrupted."""
    arguments = build_parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # ids need not fit the terminal's code page
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            return arguments.run(arguments)
        except BrokenPipeError:  # as under `head`, which is no fault of the input
            return BROKEN_PIPE
        except (ValueError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            return BAD_INPUT
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            return INTERRUPTED
