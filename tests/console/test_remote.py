"""Stopping a run through its folder."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tankctl import api
from tankctl.runs import remote
from tests import runs

pytestmark = pytest.mark.slow


def test_a_run_in_a_thread_stops_and_an_old_request_stops_nothing(tmp_path):
    folder = tmp_path / "run"

    def press_stop(progress):
        if progress.done == 1 and progress.state == "next":
            assert remote.request_stop(lambda: [folder]) == {}

    with ThreadPoolExecutor() as pool, pytest.raises(api.Interrupted):
        pool.submit(runs.emulate, tmp_path, on_progress=press_stop).result()
    assert len(runs.journal(folder, "traverse")) == 1
    (folder / remote.STOP).touch()
    assert api.resume(folder, figures=False).passed
