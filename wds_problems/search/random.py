"""Random numbers for the annealers. numpy's generators cost more than a move."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined


@inlined
def three_uniforms(state: np.ndarray) -> tuple[float, float, float]:
    """SplitMix64 on `state[0]`, cut into three numbers in (0, 1)."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    whole, mask = np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1)), 2**21 - 1
    parts = (whole & mask) + 0.5, (whole >> 21 & mask) + 0.5, (whole >> 42) + 0.5
    return parts[0] / 2**21, parts[1] / 2**21, parts[2] / 2**21
