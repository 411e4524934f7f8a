"""A real Dask cluster, on loopback."""

import logging
import os
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import twintrace
from tests.support.expectations import expected_verdicts
from tests.support.families import late_attack, wide_proof
from tests.support.processes import busy_workers, still_busy, survivors, workers
from tests.support.running import COMMAND, ENDLESS, HOLDS, spawn
from tests.support.work import COMMAND_WITH_TIMER, TIME_IS_UP, stalling_rules
from twintrace import InputError
from twintrace.backend import worker


def cluster_of(size, **options):
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    return LocalCluster(n_workers=size, threads_per_worker=1, silence_logs=50, **loopback, **options)


@pytest.fixture(scope="module")
def address():
    with cluster_of(2) as started:
        yield started.scheduler_address
        worker.shut_down()
        theirs = workers()
    assert not survivors(theirs)


@pytest.fixture(autouse=True)
def _no_work_left_over():
    """The tests share a cluster, and each takes a busy worker as the sign that its own search has begun."""
    worker.shut_down()
    assert not still_busy()


def test_the_cluster_gives_the_stated_verdicts_in_order(address):
    names = ["late-dependency", "private-channels", "single-use-oracle", "total-equations"]
    models = [twintrace.load(Path(__file__).parents[1] / "verification" / "models" / f"{name}.dps") for name in names]
    results = twintrace.verify_each(models, scheduler=address, timeout=120)
    assert [result.verdict for result in results] == [
        verdict for model in models for verdict in expected_verdicts(model)
    ]


def test_a_rule_file_travels_with_its_units(address):
    rules = Path(__file__).parents[2] / "examples" / "rules" / "diamond.pl"
    assert twintrace.verify(late_attack(2), rules=rules, scheduler=address)[0].verdict == "attack"


@pytest.mark.parametrize(("model", "verdict"), [(wide_proof(5), "holds"), (late_attack(3), "attack")])
def test_a_killed_dask_workers_unit_runs_again(address, tmp_path, model, verdict):
    with Client(address) as client, ThreadPoolExecutor() as pool, stalling_rules(tmp_path) as rules:
        client.wait_for_workers(2, timeout=60)
        results = pool.submit(twintrace.verify, model, rules=rules, scheduler=address, timeout=300)
        orphan, *_ = [found for found in busy_workers() if found.ppid() != os.getpid()]
        orphan.parent().kill()
    assert results.result()[0].verdict == verdict
    assert not survivors([orphan])


@pytest.mark.parametrize(("ending", "status"), [(TIME_IS_UP, 3), (signal.SIGINT, 130)])
def test_the_cluster_falls_idle_after_a_timeout_or_ctrl_c(address, tmp_path, ending, status):
    (tmp_path / "endless.dps").write_text(ENDLESS)
    command = [*COMMAND_WITH_TIMER, "verify", "--rules", "plain", "--scheduler", address, tmp_path / "endless.dps"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            busy_workers()
        finally:
            process.send_signal(ending)
    assert process.returncode == status
    assert not still_busy()
    assert twintrace.verify(twintrace.parse(HOLDS), scheduler=address, timeout=60)[0].verdict == "holds"
    with Client(address) as client:
        assert not any(client.processing().values())


def test_a_worker_of_another_version_is_refused(address, monkeypatch):
    monkeypatch.setattr("twintrace.backend.cluster.release", lambda: "0.0.0")
    with pytest.raises(InputError, match=r"has twintrace .*, not 0\.0\.0"):
        twintrace.verify(twintrace.parse(HOLDS), scheduler=address)


def test_a_missing_scheduler_is_bad_usage(tmp_path):
    (tmp_path / "m.dps").write_text(HOLDS)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        done = spawn("verify", "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}", tmp_path / "m.dps")
    assert done.returncode == 2 and b"no Dask scheduler answers" in done.stderr


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="cluster"):
        twintrace.verify(twintrace.parse(HOLDS), scheduler="tcp://127.0.0.1:1")


@pytest.mark.parametrize(
    ("size", "env", "message"),
    [
        (0, {}, "has no workers"),
        (1, {"LIBSWIPL_PATH": "/nonexistent", "SWI_HOME_DIR": "/nonexistent"}, "no SWI-Prolog"),
    ],
)
def test_a_cluster_that_cannot_work_is_refused(size, env, message):
    with cluster_of(size, env=env) as started, pytest.raises(InputError, match=message):
        twintrace.verify(twintrace.parse(HOLDS), scheduler=started.scheduler_address)


def test_a_missing_certificate_is_named():
    with pytest.raises(InputError, match=r"cannot connect to tls://.*ssl_context"):
        twintrace.verify(twintrace.parse(HOLDS), scheduler="tls://127.0.0.1:1")


def test_a_cancelled_unit_stops(address, tmp_path):
    (tmp_path / "loop.pl").write_text(":- module(loop, [move/2]).\n:- repeat, fail.\n")
    (tmp_path / "m.dps").write_text(HOLDS)
    command = [*COMMAND, "verify", "--rules", tmp_path / "loop.pl", "--scheduler", address, tmp_path / "m.dps"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            looping = [found for found in busy_workers() if found.ppid() != process.pid]
        finally:
            process.send_signal(signal.SIGINT)
    assert looping and not survivors(looping)


@pytest.mark.parametrize(
    ("lose", "message"),
    [
        (lambda cluster: cluster.sync(cluster.scheduler.close), "scheduler at .* was lost"),
        (lambda cluster: cluster.scale(0), "has had no worker"),
    ],
    ids=["scheduler", "workers"],
)
def test_a_lost_cluster_ends_the_batch_with_its_results(monkeypatch, caplog, lose, message):
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    with cluster_of(1) as started:
        models = [twintrace.parse(text) for text in (HOLDS, ENDLESS, HOLDS)]
        items = twintrace.verify_each(models, rules="plain", scheduler=started.scheduler_address)
        before = set(threading.enumerate())
        found = [next(items)]
        own = {thread.ident for thread in set(threading.enumerate()) - before if "_serve" in thread.name}
        lose(started)
        monkeypatch.setattr("twintrace.backend.cluster._LOST_AFTER_SECONDS", 5)
        with pytest.raises(InputError, match=message):
            found.extend(items)
    assert [result.reason or result.verdict for result in found] == ["holds", "interrupted", "interrupted"]
    assert own and not [record for record in caplog.records if record.thread in own]


def test_a_port_that_never_answers_is_given_up_and_the_callers_logger_is_left_alone():
    script = (
        "import logging, sys, twintrace\nlogger = logging.getLogger('distributed')\nlogger.setLevel(15)\n"
        f"try: twintrace.verify(twintrace.parse({HOLDS!r}), scheduler=sys.argv[1], timeout=0.1)\n"
        "except twintrace.InputError as error: print(logger.level, logger.filters, error.message)"
    )
    with socket.create_server(("127.0.0.1", 0)) as silent:
        command = [sys.executable, "-c", script, f"tcp://127.0.0.1:{silent.getsockname()[1]}"]
        done = subprocess.run(command, capture_output=True, timeout=120, check=False)
    assert done.stdout.startswith(b"15 [] no Dask scheduler answers") and done.stderr == b""


def test_a_worker_that_hangs_is_given_up(address):
    with Client(address) as client:
        client.wait_for_workers(2, timeout=60)
        stopped, _ = client.run(os.getpid).values()
    os.kill(stopped, signal.SIGSTOP)
    try:
        with pytest.raises(InputError, match="one of its workers, did not answer"):
            twintrace.verify(twintrace.parse(HOLDS), scheduler=address, timeout=0.1)
    finally:
        os.kill(stopped, signal.SIGCONT)
