import os
import signal
import sys
import threading

import numpy as np
import pytest

from posetiso import Grid, isotonic_projection, isotonic_regression
from posetiso._support import threads
from posetiso.solvers.cuts import graphs


@pytest.fixture
def eight_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    for name in threads.THREAD_LIMITS:
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "NUMBA_NUM_THREADS"])
@pytest.mark.parametrize(
    ("text", "cores"), [("1", 1), (" 3 ", 3), ("4,2", 4), ("64", 8), ("", 8), ("0", 8), ("all", 8)]
)
def test_a_limit_on_threads_is_read(name, text, cores, eight_cores, monkeypatch):
    monkeypatch.setenv(name, text)
    assert threads.cores() == cores


@pytest.mark.parametrize("limit", [1, 3])
def test_fits_keep_to_the_lower_limit(limit, eight_cores, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", str(limit))
    monkeypatch.setenv("NUMBA_NUM_THREADS", "5")
    monkeypatch.setattr(graphs, "SHARED_SIZE", 1)
    started, alive, start = [], [], threading.Thread.start

    def counted(thread):
        start(thread)
        started.append(thread)
        alive.append(sum(other.is_alive() for other in started))

    monkeypatch.setattr(threading.Thread, "start", counted)
    rng = np.random.default_rng(0)
    isotonic_regression(Grid(25, 25, 25), y=rng.normal(size=25**3))
    isotonic_projection(Grid(3, 3, 3), rng.normal(size=(9000, 27)))
    threads.over_blocks(lambda first, stop: None, 10**6 * np.arange(9))
    assert max(alive) <= limit


def test_tasks_that_tasks_return_are_run_too():
    def halves(task):
        return [2 * task, 2 * task + 1] if task < 16 else []

    assert sorted(threads.share_out(halves, [1])) == list(range(1, 32))


def test_an_error_in_a_task_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(threads.share_out(lambda task: [task - 1 // task], [1]))


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    "run", [threads.shielded, lambda job: threads.over_blocks(job, np.array([0, 10**6]))]
)
def test_ctrl_c_ends_the_wait_for_a_job_but_not_the_job(run):
    release, finished = threading.Event(), threading.Event()

    def job(*_):
        os.kill(os.getpid(), signal.SIGINT)
        release.wait(60)
        finished.set()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run(job)
        assert not finished.is_set()
    finally:
        release.set()
        signal.signal(signal.SIGINT, previous)
    assert finished.wait(60)
