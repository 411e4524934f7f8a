"""Time, memory and signals end a query, and leave neither a process nor a wrong verdict."""

import errno
import json
import os
import resource
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import twintrace
from tests.backend.short_timeouts import faults
from tests.support.families import late_attack, wide_proof
from tests.support.processes import busy_workers, survivors, workers
from tests.support.running import ATTACK, COMMAND, ENDLESS, HOLDS, spawn
from tests.support.work import COMMAND_WITH_TIMER, TIME_IS_UP, limit_only, stalling_rules
from twintrace.backend import pool as pool
from twintrace.backend import worker


@pytest.fixture(autouse=True)
def _no_idle_workers():
    worker.shut_down()


@pytest.fixture
def files(tmp_path):
    def write(*texts):
        paths = [tmp_path / f"{number}.dps" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return paths

    return write


def verdicts(output):
    return [(result["verdict"], result["reason"]) for result in json.loads(output)["results"]]


def test_one_worker_serves_many_small_models():
    twintrace.verify(twintrace.parse(HOLDS), jobs=1)
    [first] = workers()
    for text in (ATTACK, HOLDS, ATTACK):
        twintrace.verify(twintrace.parse(text), jobs=1)
    assert workers() == [first]


def test_a_small_query_starts_no_second_worker(monkeypatch):
    monkeypatch.setattr("twintrace.verification.batch._ALONE_SECONDS", 60)
    started = []
    monkeypatch.setattr(
        worker.Worker, "send", lambda self, text, send=worker.Worker.send: (started.append(self), send(self, text))
    )
    list(twintrace.verify_each([twintrace.parse(text) for text in (HOLDS, ATTACK, HOLDS)], jobs=8))
    assert len(set(started)) == 1


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_timeout_ends_one_query_only(monkeypatch, jobs):
    models = [twintrace.parse(text) for text in (HOLDS, ENDLESS, ATTACK)]
    limit_only(monkeypatch, ENDLESS, seconds=1.5)
    results = twintrace.verify_each(models, rules="plain", jobs=jobs)
    assert [result.reason or result.verdict for result in results] == ["holds", "timeout", "attack"]


def test_no_worker_outlives_a_command_that_timed_out(files):
    command = [*COMMAND_WITH_TIMER, "verify", "--rules", "plain", "--timeout", "120", "--jobs", "2", *files(ENDLESS)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            started = busy_workers(process.pid, count=2)
        finally:
            process.send_signal(TIME_IS_UP)
    assert process.returncode == 3
    assert not survivors(started)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_the_command(files, ending):
    command = [*COMMAND, "verify", "--rules", "plain", "--jobs", "2", *files(ENDLESS)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            started = busy_workers(process.pid, count=2)
        finally:
            process.send_signal(ending)
    assert process.returncode == (130 if ending == signal.SIGINT else -ending)
    assert not survivors(started)


def test_running_out_of_memory_ends_one_query_only(files, tmp_path):
    rules = tmp_path / "hungry.pl"
    rules.write_text(
        ":- module(hungry, [move/2]).\n:- use_module(twintrace(parts)).\n"
        "move(S0, S) :- enabled(S0, in(_)), numlist(1, 2000000, L), compressed(S0, S), L = [1|_].\n"
        "move(S0, S) :- enabled(S0, out(_)), compressed(S0, S).\n"
    )
    done = spawn("verify", "--json", "--rules", rules, *files(HOLDS, ATTACK, HOLDS), env={"TWINTRACE_STACK_MB": "16"})
    assert verdicts(done.stdout) == [("holds", None), ("unknown", "memory"), ("holds", None)]


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(("model", "verdict"), [(wide_proof(5), "holds"), (late_attack(3), "attack")])
def test_a_killed_workers_unit_runs_again(tmp_path, model, verdict, jobs):
    with ThreadPoolExecutor() as pool, stalling_rules(tmp_path) as rules:
        results = pool.submit(twintrace.verify, model, rules=rules, jobs=jobs, timeout=300)
        busy_workers()[0].kill()
    assert results.result()[0].verdict == verdict


def test_repeated_deaths_give_no_verdict(monkeypatch):
    submit = pool.LocalPool.submit

    def doomed(self, task):
        job = submit(self, task)
        for process in workers():
            process.kill()
        return job

    monkeypatch.setattr(pool.LocalPool, "submit", doomed)
    [result] = twintrace.verify(wide_proof(8), rules="plain", jobs=1, timeout=120)
    assert (result.verdict, result.reason) == ("unknown", "memory")


def test_the_users_prolog_settings_are_not_loaded(files, tmp_path):
    (tmp_path / "swi-prolog").mkdir()
    (tmp_path / "swi-prolog" / "init.pl").write_text(":- halt.\n")
    done = spawn("verify", "--engine", "search", *files(HOLDS), env={"XDG_CONFIG_HOME": str(tmp_path)})
    assert done.returncode == 0


def test_a_damaged_or_unwritable_cache_is_harmless(files, tmp_path):
    command = ["verify", "--json", "--engine", "search", *files(ATTACK)]
    cache = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert verdicts(spawn(*command, env=cache).stdout) == [("attack", None)]
    [compiled] = tmp_path.glob("cache/twintrace/prolog-*/engine.qlf")
    compiled.write_bytes(compiled.read_bytes()[:300])
    for env in (cache, {"XDG_CACHE_HOME": os.devnull}):
        assert verdicts(spawn(*command, env=env).stdout) == [("attack", None)]


def test_a_forced_engine_without_swi_prolog_says_how_to_install_it(files):
    done = spawn(
        "verify",
        "--engine",
        "search",
        *files(HOLDS),
        env={"PATH": "/nonexistent", "LIBSWIPL_PATH": "/nonexistent", "SWI_HOME_DIR": "/nonexistent"},
    )
    assert done.returncode == 2 and b"apt-get install swi-prolog-nox" in done.stderr


def test_a_timeout_leaves_a_worker_fit_for_the_next_query():
    assert not list(faults(3))


@pytest.mark.parametrize(("name", "limit"), [("RLIMIT_NOFILE", 16), ("RLIMIT_AS", 400_000 << 10)])
def test_many_jobs_fit_in_the_limits_of_the_process(files, name, limit):
    command = ["verify", "--json", "--rules", "plain", "--jobs", "64", "--timeout", "0.6", *files(*[ENDLESS] * 6)]
    done = spawn(*command, preexec_fn=lambda: resource.setrlimit(getattr(resource, name), (limit, limit)))
    assert (done.returncode, verdicts(done.stdout)) == (3, [("unknown", "timeout")] * 6)


@pytest.mark.parametrize(("room", "outcome"), [(1, "holds"), (0, "memory")])
def test_queries_wait_for_a_thread_or_say_that_there_is_none(monkeypatch, room, outcome):
    started = []

    def start(thread, usual=threading.Thread.start):
        if room == 0 or len(started) == room:
            started.append(None)
            raise RuntimeError("can't start new thread")
        started.append(thread)
        usual(thread)

    monkeypatch.setattr("twintrace.verification.batch._ALONE_SECONDS", -1)
    monkeypatch.setattr(threading.Thread, "start", start)
    results = twintrace.verify_each([twintrace.parse(HOLDS)] * 3, jobs=3)
    assert [result.reason or result.verdict for result in results] == [outcome] * 3
    assert None in started


def test_a_worker_that_cannot_start_says_what_ran_out(monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EMFILE, "Too many open files")

    monkeypatch.setattr(subprocess, "Popen", refuse)
    with pytest.raises(twintrace.InputError, match="no more open files"):
        twintrace.verify(twintrace.parse(HOLDS))
