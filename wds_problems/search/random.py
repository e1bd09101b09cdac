"""Random numbers for compiled code. numpy's generators cost more than a move."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined

BITS = 21  # of each number
N_VALUES = 2**BITS


@inlined
def three_uniforms(state: np.ndarray) -> tuple[float, float, float]:
    """Advances SplitMix64 on `state[0]`, and cuts its output into three numbers in (0, 1)."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    whole = np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))
    low = whole & (N_VALUES - 1)
    middle = (whole >> BITS) & (N_VALUES - 1)
    high = whole >> (2 * BITS)
    return (low + 0.5) / N_VALUES, (middle + 0.5) / N_VALUES, (high + 0.5) / N_VALUES
