"""The progress bar of a run."""

import sys

from tqdm import tqdm


def _figure(value: float) -> str:
    digits = max(7, len(f"{abs(value):.0f}"))  # so that a large sum has no exponent
    return f"{round(value, 10):,.{digits}g}"  # without what only breaks a tie


class SearchBar:
    """Counts evaluations from `n_done` up to `budget`, if there is one, beside the best so far."""

    def __init__(self, budget: int | None, n_done: int, quiet: bool) -> None:
        self._bar = tqdm(
            total=budget, initial=n_done, unit=" designs", disable=quiet, smoothing=0.05
        )

    def advance(self, n_evaluations: int) -> None:
        self._bar.update(n_evaluations)

    def show_best(self, violation: float, value: float) -> None:
        text = f"best {_figure(value)}"
        if violation:
            text = f"none feasible, violation {violation:.4g}"
        self._bar.set_postfix_str(text, refresh=False)

    def show_nearest(self, value: float) -> None:
        self._bar.set_postfix_str(f"none feasible, as near for {_figure(value)}", refresh=False)

    def say(self, text: str) -> None:
        """Above the bar, and also if that is not shown."""
        self._bar.write(text, file=sys.stderr)

    def discount(self, seconds: float) -> None:
        """Leaves these seconds out of the time and the rate that are shown."""
        if not self._bar.disable:
            self._bar.start_t += seconds
            self._bar.last_print_t += seconds

    def close(self) -> None:
        self._bar.close()
