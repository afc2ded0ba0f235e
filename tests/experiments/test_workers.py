import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, wait

import psutil
import pytest

from experiments.workers import Workers


def counted_data():
    """Made here, so that a worker needs no import of this file."""

    class Counted:
        sent = 0

        def __reduce__(self):
            self.sent += 1
            return list, ()

    return Counted()


def test_shared_data_goes_to_each_worker_once():
    data = counted_data()
    with Workers(2, "json") as workers:
        tasks = [workers.submit(lambda _, i: time.sleep(0.02) or i, data, i) for i in range(40)]
        assert [task.result() for task in tasks] == list(range(40))
    assert data.sent in (1, 2)


def test_a_task_gets_its_own_data_also_from_a_worker_that_has_lost_it():
    def forget(data):
        from experiments import workers

        workers._held.clear()
        return data

    first, second = ["first"], ["second"]
    with Workers(1, "json") as workers:
        tasks = [workers.submit(forget, data) for data in (first, first, second, first)]
        assert [task.result() for task in tasks] == [first, first, second, first]


def test_leaving_stops_a_worker_in_the_middle_of_its_task():
    with Workers(1, "json") as workers:
        pid = workers.submit(lambda _: os.getpid(), 0).result()
        busy, waiting = workers.submit(time.sleep, 600), workers.submit(time.sleep, 600)
        wait([busy], timeout=0.2)
    assert waiting.cancelled()
    assert not psutil.pid_exists(pid)


def test_a_worker_that_dies_is_told_of():
    with Workers(1, "json") as workers, pytest.raises(BrokenExecutor):
        workers.submit(os._exit, 9).result()


def test_data_that_could_not_be_sent_does_not_count_as_held():
    first, second = ["first"], ["second"]
    with Workers(1, "json") as workers:
        workers.submit(list, first).result()
        assert workers.submit(list, second, threading.Lock()).exception()
        assert workers.submit(list, second).result() == second


BUSY = """
import time
from experiments.workers import Workers
try:
    with Workers(2, "json") as workers:
        tasks = [workers.submit(time.sleep, 600) for _ in range(2)]
        if {started}:
            [own.started.result() for own in workers._workers]
        print(flush=True)
        time.sleep(600)
except KeyboardInterrupt:
    pass
"""


@pytest.mark.parametrize("started", [False, True])
@pytest.mark.parametrize("ending", ["kill -9", "Ctrl-C"])
def test_no_worker_outlives_its_parent(started, ending):
    line, pipe = [sys.executable, "-c", BUSY.format(started=started)], subprocess.PIPE
    with subprocess.Popen(line, stdout=pipe, stderr=pipe, start_new_session=True) as parent:
        parent.stdout.readline()
        if ending == "Ctrl-C":
            os.killpg(parent.pid, signal.SIGINT)
        else:
            parent.kill()
        # The pipes close only when the last of its processes has ended.
        errors = parent.communicate(timeout=60)[1]
    assert ending != "Ctrl-C" or not errors
