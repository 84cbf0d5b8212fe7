import errno
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from hardware_sim.one_core import on_one_core
from tankctl.errors import Fault
from tankctl.host.child import end_child, start_child
from tests import runs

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


def test_a_server_that_cannot_start_gives_the_cores_back(tmp_path, mocker):
    before = os.sched_getaffinity(0)
    mocker.patch("grpc.server", side_effect=OSError(errno.EMFILE, "Too many open files"))
    with pytest.raises((OSError, Fault), match="Too many open files"):
        runs.emulate(tmp_path)
    assert os.sched_getaffinity(0) == before
