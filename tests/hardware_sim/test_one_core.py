import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from hardware_sim.one_core import on_one_core
from tankctl.host.child import end_child, start_child

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux is told of cores")


def test_a_child_has_every_core_and_the_caller_gets_them_back():
    before = os.sched_getaffinity(0)
    with on_one_core():
        child = start_child("code")
        given = os.sched_getaffinity(child.pid)
        end_child(child)
    assert given == before == os.sched_getaffinity(0)


def test_two_benches_never_hold_one_core():
    everything = os.sched_getaffinity(0)

    def second_bench(cores):
        os.sched_setaffinity(0, cores)  # to start on the first one's core
        os.sched_setaffinity(0, everything)
        with on_one_core():
            return os.sched_getaffinity(0)

    with on_one_core(), ThreadPoolExecutor(1) as thread:
        first = os.sched_getaffinity(0)
        second = thread.submit(second_bench, first).result()
    assert first != second or first == everything
