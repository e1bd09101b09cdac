"""Where nodes are drawn, to what scale, and the water's way between them."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from spokes import three_spokes
from support import LOOP

from wds_problems import NetworkDesign
from wds_problems.design.flow_paths import NO_FEED, feeding_links
from wds_problems.reporting.geometry import drawn_scale, node_positions

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")

UNPLACED = LOOP.partition("[COORDINATES]")[0]


@pytest.fixture
def network_of(write):
    def read(text):
        path = write("a.inp", text)
        return NetworkDesign.from_inp(path, catalog={100: 1}, min_pressure=0).definition.network

    return read


def side(a, b, point):
    return np.sign((b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0]))


def test_a_tree_is_spread_out_and_no_pipes_cross(network_of):
    network = network_of(three_spokes(150))
    positions = node_positions(network)
    assert pdist(positions).min() > np.ptp(positions, axis=0).max() / 80
    for (a, b), (c, d) in combinations(positions[network.ends].tolist(), 2):
        assert side(a, b, c) * side(a, b, d) >= 0 or side(c, d, a) * side(c, d, b) >= 0


def test_twin_branches_of_a_looped_network_lie_apart(network_of):
    junctions = [f"J{k} 0 1" for k in range(12)]
    pipes = [f"P{k} J{k} J{(k + 1) % 10} 100 100 120" for k in range(10)]
    pipes += ["Twin1 J3 J10 9 99 120", "Twin2 J3 J11 9 99 120", "Feed R J0 9 99 120"]
    lines = ["[JUNCTIONS]", *junctions, "[RESERVOIRS]", "R 60", "[PIPES]", *pipes]
    positions = node_positions(network_of("\n".join([*lines, "[OPTIONS]", "Units LPS"])))
    assert pdist(positions).min() > np.ptp(positions, axis=0).max() / 10


def test_the_scale_comes_from_the_lengths(network_of):
    # In units of 50 m. P3 is 700 m long only by its bend.
    places = "[COORDINATES]\nR 0 0\nA 16 0\nB 28 0\nC 22 8\nD 22 16\n"
    scale = drawn_scale(network_of(f"{UNPLACED}{places}[VERTICES]\nP3 16 8\n"))
    assert scale == (pytest.approx(50), "")
    assert "disagree" in drawn_scale(network_of(UNPLACED + places)).caveat
    assert "disagree" in drawn_scale(network_of(LOOP)).caveat
    assert "no coordinates" in drawn_scale(network_of(UNPLACED)).caveat


def test_a_pump_that_only_holds_the_head_is_still_the_way(network_of):
    pumped = LOOP.replace("P1  R  A  800  200  120  0  Open", "")
    network = network_of(pumped.replace("[END]", "[PUMPS]\n U R A POWER 5"))
    heads = np.array([90.0, 90, 90, 90, 60])
    feeds = feeding_links(network, np.zeros(5), heads, np.ones(5, bool))
    assert [network.link_ids[link] for link in feeds[:4]] == ["U", "P2", "P3", "P5"]


def test_ways_pass_standing_water_but_no_closed_pipe_and_never_circle(network_of):
    network = network_of(LOOP)
    heads = np.array([50.0, 49, 48, 48, 60])
    # Most of what enters A comes round from C, as past a pump. D draws nothing.
    flows = np.array([1.0, 9, -8, 8, 0])
    is_open = np.ones(5, bool)
    assert feeding_links(network, flows, heads, is_open).tolist() == [0, 1, 3, 4, NO_FEED]
    is_open[4] = False
    assert feeding_links(network, flows, heads, is_open)[3] == NO_FEED
