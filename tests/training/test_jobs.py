import os
from concurrent.futures import BrokenExecutor

import pytest

from overdin.training.jobs import across_cores


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 2)


@pytest.mark.parametrize("count", [0, 1, 7])
def test_results_come_in_order(count):
    assert list(across_cores(lambda k: k * k, range(count))) == [k * k for k in range(count)]


def test_a_worker_that_dies_is_an_error_and_no_endless_wait():
    with pytest.raises(BrokenExecutor):
        list(across_cores(lambda k: k and os._exit(1), range(3)))
