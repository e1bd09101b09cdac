"""Bills under tariffs, beside plain EPANET's power and sums by hand."""

import numpy as np
import pytest
from plain_epanet import POWER, simulate
from pumped import PUMPS, RATES, VALLEY, bill

from wds_problems import Energy, InputError, InputWarning, NetworkDesign, Pipes

DEAR_AFTER_NOON = [{"from": "0:00", "price": 1}, {"from": "12:30", "price": 3}]
BY_HALF_HOUR = np.repeat([1, 3], [25, 23])


@pytest.fixture(params=["batch", "epanet"])
def cost(write, request):
    """Of the network as it is, with one pipe that costs nothing."""

    def cost_under(energy, text=None, **study):
        path = write("a.inp", text or VALLEY.read_text())
        problem = NetworkDesign.from_inp(
            path, {200: 0}, decisions=[Pipes("P4")], min_pressure=20, energy=energy,
            engine=request.param, **study,
        )  # fmt: skip
        return problem.evaluate(np.zeros(1))[0][0]

    return cost_under


@pytest.fixture
def today(write):
    return simulate(write("today.inp", VALLEY.read_text()), 24)


def test_the_files_tariff(cost, today):
    assert cost(Energy(tariff="file")) == pytest.approx(365 * bill(today), 1e-4)


def test_a_flat_price_ignores_the_files_tariff(cost, today):
    assert cost(Energy(0.1, 10)) == pytest.approx(10 * bill(today, [0.1]), 1e-4)


def test_a_price_that_changes_within_a_step(cost, today):
    found = cost(Energy(tariff=DEAR_AFTER_NOON, days=1))
    assert found == pytest.approx(bill(today, BY_HALF_HOUR), 1e-4)


def test_periods_follow_the_clock_and_patterns_their_own_start(cost, write):
    times = "[TIMES]\n Start ClockTime 6 am\n Pattern Start 4:00"
    text = VALLEY.read_text().replace("[TIMES]", times)
    steps = simulate(write("later.inp", text), 24)
    listed = cost(Energy(tariff=DEAR_AFTER_NOON, days=1), text)
    assert listed == pytest.approx(bill(steps, np.roll(BY_HALF_HOUR, -12)), 1e-4)
    own = cost(Energy(tariff="file", days=1), text)
    assert own == pytest.approx(bill(steps, np.roll(RATES, -4)), 1e-4)


def test_a_tariff_for_each_pump(cost, today):
    found = cost(Energy(tariff={"default": "file", "Booster": 2}, days=1))
    assert found == pytest.approx(bill(today, RATES, PUMPS[:2]) + bill(today, [2], PUMPS[2:]), 1e-4)


def test_a_pumps_own_price_in_the_file(cost, today):
    text = VALLEY.read_text().replace("[ENERGY]", "[ENERGY]\n Pump Booster Price 3")
    expected = bill(today) + 2 * bill(today, RATES, PUMPS[2:])
    assert cost(Energy(tariff="file", days=1), text) == pytest.approx(expected, 1e-4)


def test_the_demand_charge_is_for_the_pumps_together(cost, today):
    peak = max(sum(step.link[pump][POWER] for pump in PUMPS) for step in today[:-1])
    text = VALLEY.read_text().replace("[ENERGY]", "[ENERGY]\n Demand Charge 2")
    assert cost(Energy(tariff="file", days=1), text) == pytest.approx(bill(today) + 2 * peak, 1e-4)
    assert cost(Energy(0, 3, demand_charge=5)) == pytest.approx(15 * peak, 1e-4)


@pytest.mark.parametrize(("first_day", "price"), [(None, 3), ("Friday", 1), ("Sat", 8)])
@pytest.mark.filterwarnings("ignore:The tariff differs")
def test_a_day_stands_for_the_week_unless_it_is_named(cost, today, first_day, price):
    tariff = [{"price": 1, "days": "Mon-Fri"}, {"price": 8, "days": "weekend"}]
    found = cost(Energy(tariff=tariff, days=1, first_day=first_day))
    assert found == pytest.approx(bill(today, [price]), 1e-4)


def test_the_weeks_mean_is_pointed_out(cost):
    with pytest.warns(InputWarning, match="mean price over the week.*first_day"):
        cost(Energy(tariff=[{"price": 1}, {"to": 24, "price": 2, "days": "Sun"}]))


def test_two_days_are_billed_by_the_day(cost, write):
    steps = simulate(write("two.inp", VALLEY.read_text().replace("24:00", "48:00")), 48)
    assert cost(Energy(tariff="file", days=1), duration=48) == pytest.approx(bill(steps), 1e-4)


def test_a_steady_state_pays_the_mean_price(cost, today):
    power = sum(today[0].link[pump][POWER] for pump in PUMPS)
    found = cost(Energy(tariff="file", days=1), duration=0)
    assert found == pytest.approx(power * RATES.sum(), 1e-4)


@pytest.mark.parametrize(
    ("energy", "message"),
    [
        ({}, "give a price or a tariff"),
        ({"price": 1, "tariff": "file"}, "not both"),
        ({"tariff": {"Duty": 1}}, "no prices for pumps Assist and Booster"),
        ({"tariff": "rates.csv"}, "There is no tariff rates.csv"),
        ({"tariff": RATES.tolist(), "first_day": "weekend"}, "first_day must be one of"),
    ],
)
def test_bad_energy_is_refused(cost, energy, message):
    with pytest.raises(ValueError, match=message):
        cost(Energy(**energy))


def test_a_file_without_prices_has_no_tariff(cost):
    text = VALLEY.read_text().replace("Global Price       1", "")
    with pytest.raises(InputError, match=r"a.inp has no price in its \[ENERGY\]"):
        cost(Energy(tariff="file"), text)
