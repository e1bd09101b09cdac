"""The progress bar of a run."""

from tqdm import tqdm


class SearchBar:
    """Counts evaluations from `n_done` up to `budget`, if there is one, beside the best so far."""

    def __init__(self, budget: int | None, n_done: int, quiet: bool) -> None:
        self._bar = tqdm(
            total=budget, initial=n_done, unit=" designs", disable=quiet, smoothing=0.05
        )

    def advance(self, n_evaluations: int) -> None:
        self._bar.update(n_evaluations)

    def show_best(self, violation: float, value: float) -> None:
        digits = max(7, len(f"{abs(value):.0f}"))  # so that a large sum has no exponent
        text = f"best {value:,.{digits}g}"
        if violation:
            text = f"none feasible, violation {violation:.4g}"
        self._bar.set_postfix_str(text, refresh=False)

    def discount(self, seconds: float) -> None:
        """Leaves these seconds out of the time and the rate that are shown."""
        if not self._bar.disable:
            self._bar.start_t += seconds
            self._bar.last_print_t += seconds

    def close(self) -> None:
        self._bar.close()
