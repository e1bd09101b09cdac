"""Closing in on the greatest flow that one hydrant can give."""

import numpy as np

MOST_TIMES_REQUIRED = 20
TOLERANCE = 1e-3  # a share of the flow
EXPONENT = 1.85  # heads fall about as this power of the flow
SECANT_TRIALS = 8  # then only bisection, as a control or a valve has made the heads jump


class FlowBracket:
    """The pressures hold at `holds_at`, and fail at `fails_at`, if such a flow has been tried.

    A slack has each junction's head over its least, or is None if there is no supply.
    `left_out` are the junctions, other than the hydrant, that fail with no fire.
    """

    def __init__(
        self, hydrant: int, required: float, slack_without_fire: np.ndarray | None
    ) -> None:
        self.required = required
        self.holds_at = 0.0
        self.fails_at: float | None = None
        self.failing_junction: int | None = None
        self.left_out = np.zeros(0, int)
        if slack_without_fire is not None:
            failing = np.flatnonzero(slack_without_fire < 0)
            self.left_out = failing[failing != hydrant]
        self._latest: list[tuple[float, np.ndarray]] = []
        self._n_trials = 0
        self.take(0.0, slack_without_fire)

    @property
    def is_enough(self) -> bool:
        return self.holds_at >= self.required

    @property
    def is_closed(self) -> bool:
        if self.fails_at is None:
            return self.holds_at >= MOST_TIMES_REQUIRED * self.required
        return self.fails_at - self.holds_at <= self._tolerance

    @property
    def _tolerance(self) -> float:
        return TOLERANCE * max(self.holds_at, self.required / 100)

    def take(self, flow: float, slack: np.ndarray | None) -> None:
        self._n_trials += 1
        if slack is None:
            self.fails_at = flow
            self.failing_junction = None
            return
        slack[self.left_out] = np.inf
        self._latest = [*self._latest[-1:], (flow, slack)]
        if slack.min() >= 0:
            self.holds_at = flow
        else:
            self.fails_at = flow
            self.failing_junction = int(slack.argmin())

    def next_flow(self) -> float:
        """First the required one, so that the answer lies on the same side of it as the verdict."""
        if self._n_trials == 1:
            return self.required
        estimate = np.nan
        if self._n_trials <= SECANT_TRIALS and len(self._latest) == 2:
            estimate = self._secant()
        # A trial just beyond a good estimate closes the bracket from the other side.
        step = 0.9 * self._tolerance
        if self.fails_at is None:
            if not estimate > self.holds_at - step:
                estimate = 2 * self.holds_at
            return min(max(estimate, self.holds_at + step), MOST_TIMES_REQUIRED * self.required)
        is_within = self.holds_at - step < estimate < self.fails_at + step
        if not is_within or self.failing_junction is None:
            return (self.holds_at + self.fails_at) / 2
        return min(max(estimate, self.holds_at + step), self.fails_at - step)

    def _secant(self) -> float:
        """The least flow at which any junction would run out of slack; NaN if none is falling."""
        (low, at_low), (high, at_high) = sorted(self._latest, key=lambda trial: trial[0])
        is_falling = np.isfinite(at_low) & (at_high < at_low - 1e-7)
        if not is_falling.any():
            return np.nan
        share = (at_low[is_falling] / (at_low[is_falling] - at_high[is_falling])).min()
        power = low**EXPONENT + share * (high**EXPONENT - low**EXPONENT)
        return float(max(power, 0.0) ** (1 / EXPONENT))
