import multiprocessing
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from overdin.errors import OverdinError
from overdin_clients import batch
from overdin_clients.batch import map_in_order

forking = pytest.mark.skipif(not batch._CAN_FORK, reason="workers are forked on Linux only")


@pytest.fixture(params=["threads", pytest.param("processes", marks=forking)])
def either_way(request, monkeypatch):
    monkeypatch.setattr(batch, "_CAN_FORK", request.param == "processes")


def test_results_keep_their_order_while_work_overlaps(either_way):
    last_began = multiprocessing.Event()

    def square(number):
        if number == 9:
            last_began.set()
        assert number or last_began.wait(30)
        return number**2

    assert list(map_in_order(square, range(10), 3)) == [number**2 for number in range(10)]
    assert list(map_in_order(square, [], 3)) == []


def test_an_error_comes_after_the_results_before_it(either_way):
    results = map_in_order(lambda number: 6 // number, [1, 2, 0, 3], 2)
    assert [next(results), next(results)] == [6, 3]
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_items_are_not_all_loaded_ahead(either_way):
    items = iter(range(10**7))
    results = map_in_order(abs, items, 2)
    assert next(results) == 0
    results.close()
    assert next(items) < 10**6


@forking
def test_a_killed_worker_is_an_error_and_the_others_stop():
    def work(number):
        return os.kill(os.getpid(), signal.SIGKILL) if number else time.sleep(600)

    with pytest.raises(OverdinError, match="killed"):
        list(map_in_order(work, [0, 1], 2))
    assert not multiprocessing.active_children()


WRITER = """
import os, sys, time
from pathlib import Path
from overdin_clients.batch import map_in_order
from overdin_clients.outputs import writing

def work(number):
    with writing(Path(f"{number}.csv")):
        os.write(1, b"began\\n")
        time.sleep(float(sys.argv[1]))

try:
    list(map_in_order(work, range(10**6), 2))
except KeyboardInterrupt:
    sys.exit(130)
"""


def writers_at_work(folder, seconds_each):
    command = [sys.executable, "-c", WRITER, str(seconds_each)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    process = subprocess.Popen(command, cwd=folder, start_new_session=True, **pipes)
    assert process.stdout.readline() == process.stdout.readline() == b"began\n"
    return process


@forking
def test_ctrl_c_is_quiet_and_leaves_no_half_written_file(tmp_path):
    process = writers_at_work(tmp_path, 600)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=30) == (b"", b"")
    assert process.returncode == 130
    assert not list(tmp_path.iterdir())


@forking
def test_workers_do_not_outlive_a_killed_command(tmp_path):
    process = writers_at_work(tmp_path, 0.1)
    assert len(psutil.Process(process.pid).children()) == 2
    process.kill()
    # The pipes end only when the workers, which hold them too, are gone.
    assert process.communicate(timeout=30)[1] == b""
