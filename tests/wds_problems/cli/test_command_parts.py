"""The parts of the command, each without a whole run."""

import importlib.util
import math
import signal
import time
import tomllib

import numpy as np
import pytest
from support import LOOP, Target

import pymoo_aco
from pymoo_aco.colony import Colony
from pymoo_aco.core.confirmation import REJECTED
from wds_problems.cli import algorithms, main
from wds_problems.cli.run.incumbents import Incumbents
from wds_problems.cli.run.record_check import RecordCheck
from wds_problems.cli.run.stopping import INTERRUPTED, OUT_OF_TIME, Stopper, StopSearch


@pytest.mark.slow
def test_solve_parses_its_project_once(write, tmp_path, monkeypatch):
    write("a.inp", LOOP)
    write("p.csv", "diameter (mm),cost per m\n100,30\n200,75\n300,140\n")
    project = write("p.toml", 'network = "a.inp"\ncatalog = "p.csv"\n[limits]\nmin_pressure = 20')
    parse = tomllib.loads
    parsed = []

    def counting(text):
        parsed.append(text)
        return parse(text)

    monkeypatch.setattr(tomllib, "loads", counting)
    # Each of these options has to look into the project.
    options = "--workers 1 --decimal . --fire-flow 1 --fire-pressure 10 --evals 30 --quiet"
    assert main(["solve", str(project), *options.split(), "--out", str(tmp_path / "r")]) == 0
    assert len(parsed) == 1


def test_variants_are_listed_by_family():
    usual = "ACO MOACO AntSystem ElitistAntSystem RankAntSystem MMAS ERMMAS ACS ACOR IACOR MIACOR"
    assert " ".join(name for name in algorithms.ANTS if name in usual.split()) == usual


def test_a_newly_exported_variant_is_offered(monkeypatch):
    class BestWorst(pymoo_aco.MMAS):
        pass

    monkeypatch.setattr(pymoo_aco, "BestWorst", BestWorst, raising=False)
    monkeypatch.setattr(pymoo_aco, "__all__", ["BestWorst", *pymoo_aco.__all__])
    fresh = importlib.util.module_from_spec(algorithms.__spec__)
    algorithms.__spec__.loader.exec_module(fresh)
    assert fresh.ANTS[fresh.algorithm_name("best-worst")] is BestWorst
    assert set(fresh.ANTS) == {*algorithms.ANTS, "BestWorst"}


class Audited(Target):
    """Its final check passes the designs whose first variable is at least `least`."""

    def __init__(self, least):
        super().__init__()
        self.least = least

    def confirm(self, x):
        return x[0] >= self.least


def records(problem, *values):
    """After one feasible batch for each value, which is also the design's first variable."""
    incumbents = Incumbents()
    for count, value in enumerate(values, 1):
        X = np.zeros((1, problem.n_var))
        X[0, 0] = value
        incumbents.add(Colony.from_outputs(X, {"F": [value]}), count)
    return incumbents


@pytest.mark.parametrize(("least", "kept"), [(0, [3, 2, 1, 0]), (1, [3, 2, 1]), (3, [3])])
def test_refused_records_are_withdrawn(least, kept):
    problem = Audited(least)
    incumbents = records(problem, 3, 2, 1, 0)
    check = RecordCheck(problem)
    check.withdraw_refused(incumbents, 4)
    assert [x[0] for x in incumbents.leaders] == kept
    assert [value for _, value in incumbents.history] == kept
    assert incumbents.record == (0, kept[-1])
    assert check.n_refused == 4 - len(kept)


def test_if_every_record_is_refused_one_stays_as_infeasible():
    problem = Audited(math.inf)
    incumbents = records(problem, 3, 2)
    RecordCheck(problem).withdraw_refused(incumbents, 2)
    assert incumbents.record == (REJECTED, 3)
    assert incumbents.history == []
    assert len(incumbents.leaders) == 1


def test_a_signal_waits_for_a_batch_to_be_recorded_and_a_second_does_not():
    stopper = Stopper(has_design=lambda: True)
    before = signal.getsignal(signal.SIGINT)
    with stopper.catching_signals():
        signal.raise_signal(signal.SIGINT)
        assert stopper.status == INTERRUPTED
        with pytest.raises(StopSearch):
            stopper.stop_if_due()
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert signal.getsignal(signal.SIGINT) is before


@pytest.mark.parametrize(("has_design", "ending"), [(True, StopSearch), (False, KeyboardInterrupt)])
def test_a_signal_breaks_off_a_batch(has_design, ending):
    stopper = Stopper(has_design=lambda: has_design)
    stopper.may_break_off = True
    with stopper.catching_signals(), pytest.raises(ending):
        signal.raise_signal(signal.SIGINT)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="Windows has no alarm")
def test_the_alarm_breaks_off_a_batch_that_overruns_the_limit(monkeypatch):
    monkeypatch.setattr("wds_problems.cli.run.stopping.GRACE", 0.02)
    stopper = Stopper(has_design=lambda: True)
    stopper.start_clock(0.01)
    stopper.may_break_off = True
    with stopper.catching_signals(), pytest.raises(StopSearch):
        time.sleep(2)
    assert stopper.status == OUT_OF_TIME
    assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)


def test_discounted_seconds_do_not_count_against_the_limit():
    stopper = Stopper(has_design=lambda: True)
    stopper.start_clock(1e-9)
    stopper.discount(60)
    stopper.stop_if_due()
    stopper.discount(-61)
    with pytest.raises(StopSearch):
        stopper.stop_if_due()
    assert stopper.status == OUT_OF_TIME
