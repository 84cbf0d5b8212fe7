"""A signal that comes after a command's last wait on the rig still stops the command."""

import signal
import sys
from xml.etree import ElementTree

import pytest

from tankctl import api
from tankctl.analysis.fit.solver import solve
from tankctl.host.signals import catch_signals
from tankctl.report.series_page import write_series
from tankctl.runs.options import RunOptions
from tankctl.runs.queueing import run_queue
from tankctl.runs.writing import write_results
from tests import runs
from tests.processes import QUICK_BENCH, QUICK_SCAN

pytestmark = pytest.mark.slow
WINDOWS_SIGBREAK = 21


@pytest.fixture
def ctrl_c_in():
    """Press Ctrl-C as a function is next called."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    handlers = {number: signal.getsignal(number) for number in numbers}

    def press_in(function):
        def watch(frame, *_):
            if frame.f_code is function.__code__:
                sys.setprofile(None)
                signal.raise_signal(signal.SIGINT)

        sys.setprofile(watch)

    yield press_in
    sys.setprofile(None)
    for number, handler in handlers.items():  # a stopped command leaves them ignored
        signal.signal(number, handler)


@pytest.fixture
def salt(tmp_path):
    return runs.short_protocol(tmp_path, "salt", {"series": {"scan.repeats": [2, 3]}})


@pytest.mark.parametrize("command", ["calibrate", "centre"])
def test_a_stopped_calibration_writes_nothing(cli, emulated_rig, tmp_path, ctrl_c_in, command):
    stage = QUICK_BENCH["stage"] | {"z_motor": False}
    rig = emulated_rig({"stage": stage, "truth": {"x_offset_mm": 2}}).rig_file
    before, protocol = rig.read_bytes(), runs.short_protocol(tmp_path, **QUICK_SCAN)
    ctrl_c_in(solve)
    printed = cli(command, "--rig", rig, "--protocol", protocol, "--yes")
    assert (printed.status, "x_centre_mm" in printed.out) == (130, False)
    assert rig.read_bytes() == before
    runs.assert_left_safe(rig.parent)


def test_a_script_that_resumes_a_finished_run_is_stopped(finished, ctrl_c_in):
    ctrl_c_in(write_results)
    with pytest.raises(api.Interrupted, match="SIGINT") as stopped:
        api.resume(finished, figures=False)
    assert stopped.value.folder == finished


def test_a_queue_keeps_the_result_of_a_run_that_was_being_analysed(cli, tmp_path, salt, ctrl_c_in):
    ctrl_c_in(write_results)
    printed = cli("queue", salt, "--emulate", "--out", tmp_path / "night", "--no-figures")
    rows = [row.split()[:3] for row in printed.out.partition("------\n")[2].splitlines()]
    assert printed.status == 130
    assert rows[:2] == [["salt-2", "pass", "2/2"], ["salt-3", "not", "started"]]
    assert "SIGINT" in printed.err
    assert "01-salt-2" in (tmp_path / "night" / "series.csv").read_text(encoding="utf-8")


def test_the_junit_file_agrees_with_the_table_on_such_a_run(cli, tmp_path, salt, ctrl_c_in):
    ctrl_c_in(write_results)
    junit = tmp_path / "junit.xml"
    cli("queue", salt, "--emulate", "--out", tmp_path / "night", "--no-figures", "--junit", junit)
    assert [suite.get("errors") for suite in ElementTree.parse(junit).getroot()] == ["0", "1"]


@pytest.mark.parametrize(("min_correlation", "result"), [(0.8, " pass "), (1, " fail ")])
def test_a_queue_that_was_writing_its_last_page_exits_as_stopped(
    cli, tmp_path, ctrl_c_in, min_correlation, result
):
    tables = {"series": {"scan.repeats": [2, 3]}, "accept": {"min_correlation": min_correlation}}
    salt = runs.short_protocol(tmp_path, "salt", tables)
    ctrl_c_in(write_series)
    printed = cli("queue", salt, "--emulate", "--out", tmp_path / "night", "--no-figures")
    assert (printed.status, printed.out.count(result)) == (130, 2)


def test_ctrl_break_ends_a_queue_as_ctrl_c_does(tmp_path, salt):
    with catch_signals() as stop:
        options = RunOptions(False, on_progress=lambda _: stop.handle(WINDOWS_SIGBREAK, None))
        turns = list(run_queue([salt], None, True, None, None, tmp_path / "night", options))
    assert [turn.exit_status for turn in turns] == [149, None]
