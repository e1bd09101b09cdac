"""The papers' pipelines. Both are reconstructions: a cost that matches is not a replication."""

from typing import Any

from wds_problems.problems.pipelines.conveyance import ConveyanceLine
from wds_problems.problems.pipelines.forced_main import ForcedMain

_CONVEYANCE: dict[int, tuple[list[int], list[int], list[int], int]] = {
    # reach lengths, ground levels, pump nodes, pipe factor
    1: ([1000] * 4 + [1300] + [1000] * 6,
        [500, 492, 485, 470, 420, 380, 350, 328, 316, 315, 314, 314], [], 2),
    2: ([2000] * 11,
        [100, 100, 160, 150, 140, 230, 170, 150, 140, 120, 110, 100], [1], 1),
    3: ([1000, 1200] + [1000] * 7 + [1200] + [1000] * 6,
        [170, 200, 210, 220, 234, 230, 265, 299, 317, 353, 373, 350, 332, 323, 310, 301, 290],
        [1, 7], 1),
}  # fmt: skip


def forced_main(**overrides: Any) -> ForcedMain:
    """The 18-node main of Madadgar and Afshar (2011), RECONSTRUCTED; not the authors' data.

    Printed: lengths, flow, roughness, the ranges of diameter, pump head and pressure, cost laws.
    Inferred from their results: the 0.05 m diameter step; the ground at nodes 4, 7 and 18.
    Fitted to their costs: the economics. Assumed: all other ground levels.
    """
    profile = {
        "length": [2000, 1000, 1000, 1000, 1000, 2000, 1100, 900, 1200, 800, 2000, 500, 1500,
                   1000, 1000, 1000, 1000],
        "elevation": [100, 140, 160, 173, 185, 200, 230, 215, 205, 200, 195, 140, 135, 120, 115,
                      110, 105, 100],
    }  # fmt: skip
    diameters = [centimetres / 100 for centimetres in range(40, 85, 5)]
    settings = {"flow": 0.3, "diameters": diameters, "max_pressure": 150}
    return ForcedMain(profile, **settings | overrides)


def conveyance(example: int, /, **overrides: Any) -> ConveyanceLine:
    """An example of Afshar, Abbasi and Jalali, with RECONSTRUCTED costs.

    Printed: lengths, ground levels, the velocity range, the least pressure.
    Inferred: flow, friction law, the grid, pump nodes, the greatest pressure.
    Fitted to their costs: the pipe and station factors. Assumed: the 2011 paper's cost laws.
    """
    lengths, elevations, pump_nodes, pipe_factor = _CONVEYANCE[example]
    settings = {
        "flow": 0.3, "max_pressure": 140, "pump_nodes": pump_nodes,
        "pipe_factor": pipe_factor, "station_factor": 1.4478,
    }  # fmt: skip
    return ConveyanceLine({"length": lengths, "elevation": elevations}, **settings | overrides)
