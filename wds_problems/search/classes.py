"""How a walk comes to try other pressure classes than its first design needs."""

import numpy as np

EXACT_SHARE = 0.4  # of the walks
OFFSETS = 0.3, 12.0  # m; each of the others draws one from this range, up or down


def draw_heads(heads: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Those for which a walk's classes are chosen.

    Below the true ones, it must bring pressures down to suit weaker pipes. Above, it may let them
    rise, which saves on sizes.
    """
    if random.random() < EXACT_SHARE:
        return heads
    return heads + random.choice((-1, 1)) * np.exp(random.uniform(*np.log(OFFSETS)))
