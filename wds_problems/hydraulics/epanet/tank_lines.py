"""Writing a tank's floor and range into an input file."""

from wds_problems.formats.inp_editor import number_text
from wds_problems.hydraulics.model.model import TankShape
from wds_problems.hydraulics.model.network import Network

# Places in a line of [TANKS].
ELEVATION, LEVEL, MIN_LEVEL, MAX_LEVEL, DIAMETER, MIN_VOLUME = range(1, 7)


def reshape(line: list[str], network: Network, node: int, shape: TankShape) -> None:
    """Changes in place the words that differ from the network's own."""
    tank = network.tanks[node]
    unit = network.units.length
    if shape.raised:
        line[ELEVATION] = number_text((network.elevation[node] + shape.raised) / unit)
    if shape.max_level != tank.max_level:
        line[MAX_LEVEL] = number_text(shape.max_level / unit)
    if shape.min_level != tank.min_level:
        line[MIN_LEVEL] = number_text(shape.min_level / unit)
        if len(line) > MIN_VOLUME:  # which EPANET then works out
            line[MIN_VOLUME] = "0"
