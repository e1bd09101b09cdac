"""Lineages and batches on Dask, with workers that come and go."""

import json
import os
import pickle
import signal
import threading
import time
import warnings
from unittest.mock import patch

import numpy as np
import pytest
from distributed import Client, Future, LocalCluster
from lineages import KINDS, assert_is_true, grid, small_lineages, watched_run
from numpy.testing import assert_array_equal
from pymoo.optimize import minimize
from support import random_designs

from pymoo_aco import ACO
from wds_problems import InputError
from wds_problems.cli import main
from wds_problems.cluster import batches, connection, resident, scheduler
from wds_problems.cluster.lineages import RemoteLineage
from wds_problems.cluster.packing import pack
from wds_problems.search.lineages.messages import Evaluated

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")

RELEASED = threading.Event()


def hang():
    RELEASED.wait(60)
    return {}


@pytest.fixture(autouse=True)
def small():
    with small_lineages(), patch("wds_problems.cluster.connection.LOOK_SECONDS", 0.02):
        yield


@pytest.fixture
def client():
    """Of two workers in this process, which start and stop at once."""
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": False, "protocol": "tcp://"}
    loopback = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            **options, dashboard_address=None, scheduler_kwargs=loopback, host="127.0.0.1"
        ) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def sent(monkeypatch):
    """Every batch is worth sending. It lists the sizes of those that a worker has evaluated."""
    monkeypatch.setattr(batches, "SOLVING", 1.0)
    sizes = []
    evaluate = resident.PrivateProblem.evaluate

    def noted(problem, X, *names, **keywords):
        sizes.append(len(X))
        return evaluate(problem, X, *names, **keywords)

    monkeypatch.setattr(resident.PrivateProblem, "evaluate", noted)
    return sizes


def on_stint(number, action):
    """Does something when so many stints have been sent out."""
    stints = []
    start = RemoteLineage.start

    def counted(lineage, stint):
        start(lineage, stint)
        stints.append(lineage.worker.address)
        if len(stints) == number:
            action(lineage)

    return patch.object(RemoteLineage, "start", counted), stints


def close_workers(client, addresses):
    for worker in list(client.cluster.workers.values()):
        if worker.address in addresses:
            client.sync(worker.close, executor_wait=False)


@pytest.mark.parametrize("kind", ["annealed", "a period", "many fires"])
def test_a_cluster_runs_the_lineages_that_threads_would(client, kind):
    problem = grid(workers=client, **KINDS[kind])
    counting, stints = on_stint(0, None)
    with counting, warnings.catch_warnings(action="error", category=RuntimeWarning):
        result, X, F, G = watched_run(problem, ("n_eval", 900))
    assert len(set(stints)) == 2
    assert_is_true(problem, X, F, G)
    in_threads, threads_X, *_ = watched_run(grid(workers=2, **KINDS[kind]), ("n_eval", 900))
    assert_array_equal(X, threads_X)
    assert_array_equal(result.G, in_threads.G)


def test_the_problem_is_sent_once(client):
    problem = grid(workers=client)
    with patch.object(client, "submit", wraps=client.submit) as submit:
        for seed in (1, 2):
            minimize(problem, ACO(), ("n_eval", 1000), seed=seed)
    with_bytes = [call for call in submit.call_args_list if bytes in map(type, call.args)]
    assert len(with_bytes) == 1 < submit.call_count


def test_a_run_outlives_every_worker_and_takes_in_a_new_one(client):
    problem = grid(workers=client, duration=4)
    first = set(client.nthreads())
    counting, stints = on_stint(4, lambda _: close_workers(client, first))
    algorithm = ACO().setup(problem, termination=("n_eval", 10**6), seed=1)
    with counting:
        with pytest.warns(RuntimeWarning) as said:
            for _ in range(4):
                algorithm.next()
        text = " ".join(str(each.message) for each in said)
        assert text.count("has left") == 2
        assert text.count("has no worker, so the run goes on on this machine") == 1
        assert len(stints) == 4
        assert algorithm.evaluator.n_eval > 3 * 300

        client.cluster.scale(3)
        client.wait_for_workers(1)
        while len(stints) == 4:
            algorithm.next()
    assert stints[-1] not in first


@pytest.mark.slow
def test_a_killed_worker_costs_only_its_stint(cluster):
    problem = grid(workers=cluster, duration=4)
    pids = cluster.run(os.getpid)
    counting, _ = on_stint(3, lambda lineage: os.kill(pids[lineage.worker.address], signal.SIGKILL))
    with counting, pytest.warns(RuntimeWarning, match="has left"):
        result, X, F, G = watched_run(problem, ("n_eval", 1500))
    assert len(X) == 1500
    assert_is_true(problem, X, F, G)
    assert problem.design(result.X).feasible
    cluster.wait_for_workers(2)


def test_a_closed_client_is_an_error(client):
    problem = grid(workers=client)
    counting, _ = on_stint(3, lambda _: client.close())
    with counting, pytest.raises(InputError, match="client that was given as workers is closed"):
        minimize(problem, ACO(), ("n_eval", 5000), seed=1)
    with pytest.raises(InputError, match="is closed"):
        minimize(problem, ACO(), ("n_eval", 500), seed=1)
    with pytest.raises(InputError, match="is closed"):
        grid(workers=client)


def test_a_worker_that_cannot_take_the_problem_is_named(client):
    with (
        patch.object(resident, "compile_missing", side_effect=ModuleNotFoundError("no wntr")),
        pytest.raises(InputError, match=r"worker .* cannot take .* no wntr.* the same release"),
    ):
        minimize(grid(workers=client), ACO(), ("n_eval", 500), seed=1)


def test_a_worker_with_other_code_is_refused(client):
    with (
        patch("wds_problems.cluster.connection.code_digest", return_value="of another commit"),
        pytest.raises(InputError, match=r"has other code than the client's.* the same release"),
    ):
        minimize(grid(workers=client), ACO(), ("n_eval", 500), seed=1)


@pytest.mark.parametrize("kind", ["many fires", "lasting", "in EPANET"])
def test_a_large_batch_is_shared_among_the_workers(client, sent, kind):
    alone, shared = (grid(workers=workers, **KINDS[kind]) for workers in (None, client))
    X = random_designs(alone, 24)
    names = ["F", "G", "head"]
    expected = alone.evaluate(X, return_values_of=names)
    shared.compile()
    sent.clear()
    for ours, theirs in zip(shared.evaluate(X, return_values_of=names), expected, strict=True):
        assert_array_equal(ours, theirs)
    assert len(sent) == 2 and sum(sent) == 24
    assert_array_equal(pickle.loads(pickle.dumps(shared)).evaluate(X)[1], expected[1])
    assert len(sent) == 2  # a copy works alone


def test_the_share_of_a_worker_that_has_left_is_evaluated_here(client, sent):
    problem = grid(workers=client, duration=4)
    X = random_designs(problem, 24)
    expected = problem.evaluate(X)[1]
    workers = problem._workers.cluster.ready_workers()
    close_workers(client, [workers[0].address])
    with (
        patch("wds_problems.cluster.connection.Connection.ready_workers", return_value=workers),
        pytest.warns(RuntimeWarning, match="has left"),
    ):
        assert_array_equal(problem.evaluate(X)[1], expected)


def test_the_share_of_a_worker_that_hangs_is_evaluated_here(client, sent, monkeypatch):
    problem = grid(workers=client, duration=4)
    X = random_designs(problem, 24)
    expected = problem.evaluate(X)[1]
    RELEASED.clear()
    monkeypatch.setattr(resident.PrivateProblem, "evaluate", lambda *_: hang())
    monkeypatch.setattr(batches, "SLACK", 0)
    monkeypatch.setattr("wds_problems.cluster.connection.SILENT_SECONDS", 0)
    try:
        with pytest.warns(RuntimeWarning, match="does not answer"):
            assert_array_equal(problem.evaluate(X)[1], expected)
    finally:
        RELEASED.set()


def test_a_slow_fetch_is_waited_for_and_never_cut_short(client, sent):
    problem = grid(workers=client, duration=4)
    X = random_designs(problem, 24)
    fetch = Future.result
    fetched = []

    def slow(future):  # without Dask's `timeout`, which can break a client for good
        fetched.append(future.key)
        time.sleep(0.1)
        return fetch(future)

    with patch.object(Future, "result", slow), patch.object(batches, "LOOK_SECONDS", 0.01):
        assert_array_equal(problem.evaluate(X)[1], grid(duration=4).evaluate(X)[1])
    assert len(fetched) == len(set(fetched)) == 2


@pytest.mark.parametrize("stuck", [0, 1])
def test_a_worker_that_hangs_from_the_start_does_not_hold_up_the_other(client, monkeypatch, stuck):
    monkeypatch.setattr(connection, "MOST_ANSWER_SECONDS", 1)
    addresses = list(client.nthreads())
    RELEASED.clear()
    hanging = client.submit(hang, workers=[addresses.pop(stuck)])
    try:
        while not any(client.call_stack().values()):
            time.sleep(0.01)
        cluster = grid(workers=client)._workers.cluster
        while not cluster.ready_workers():  # on a busy machine, a second may be too short
            time.sleep(0.01)
        assert [worker.address for worker in cluster.ready_workers()] == addresses
        assert not hanging.done()
    finally:
        RELEASED.set()


def test_a_run_goes_on_without_a_scheduler_that_has_fallen_silent(client, monkeypatch):
    problem = grid(workers=client)
    problem.compile()
    monkeypatch.setattr(scheduler, "USUAL_ANSWER_SECONDS", 0)
    monkeypatch.setattr(scheduler, "MOST_ANSWER_SECONDS", 0.1)
    RELEASED.clear()
    try:
        with (
            patch.object(client, "nthreads", hang),
            patch.object(Future, "done", return_value=False),
            pytest.warns(RuntimeWarning, match="scheduler cannot be reached"),
        ):
            assert len(watched_run(problem, ("n_eval", 900))[1]) == 900
    finally:
        RELEASED.set()


def test_workers_get_an_objective_again_when_what_it_reads_has_changed(client, sent):
    weight = [1.0]
    problem = grid(workers=client, objectives=("cost", lambda result: weight[0] * result.cost))
    X = random_designs(problem, 24)
    for weight[0] in (1.0, 2.0):
        F = problem.evaluate(X)[0]
        assert_array_equal(F[:, 1], weight[0] * F[:, 0])
    assert sum(sent) == 48


def test_an_objective_that_cannot_be_sent_is_refused(client):
    lock = threading.Lock()
    problem = grid(workers=client, objectives=("cost", lambda result: lock and result.cost))
    with pytest.raises(InputError, match=r"cannot be sent to the cluster .*lock"):
        problem.compile()


def test_only_work_that_outweighs_its_transport_is_sent():
    steady, day = grid(), grid(duration=240)
    assert not batches.is_worth_sending(steady, 10**6)
    assert not batches.is_worth_sending(day, 8)
    assert batches.is_worth_sending(day, 1000)


def test_packing_keeps_violations_and_the_margins_of_the_best():
    G = np.array([[-1, 2.5, -3], [-4, -5, -6], [0.5, -7, np.inf], [-8, -9, -0.25]])
    X = np.array([[0], [1], [2], [300]], np.int16)
    unpacked = pack(Evaluated(X, G[:, :1], G)).unpacked()
    assert_array_equal(unpacked.X, X)
    assert unpacked.G.tolist() == [[0, 2.5, 0], [-4, -5, -6], [0.5, 0, np.inf], [-8, -9, -0.25]]


def test_packing_keeps_the_margins_of_a_front_and_of_the_cheapest():
    cost = np.arange(20.0)
    F = np.column_stack([cost, cost != 17])
    G = pack(Evaluated(np.zeros((20, 1), np.int16), F, np.full((20, 2), -1.0))).unpacked().G
    assert np.flatnonzero(G[:, 0]).tolist() == [*range(13), 17]


@pytest.mark.slow
def test_the_command_searches_on_a_scheduler(cluster, tmp_path):
    cluster.wait_for_workers(2)
    where = ["--scheduler", cluster.scheduler.address, "--out", str(tmp_path)]
    assert main(["solve", "hanoi", "--evals", "1200", "--quiet", *where]) == 0
    result = json.loads((tmp_path / "result.json").read_text())
    assert (result["lineages"], result["n_eval"]) == (2, 1200)


def test_an_address_that_is_none_is_refused(capsys):
    assert main(["solve", "hanoi", "--scheduler", "nonsense://127.0.0.1"]) == 2
    assert "No Dask scheduler answers at --scheduler nonsense://" in capsys.readouterr().err
