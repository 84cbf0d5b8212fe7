import threading
from itertools import pairwise

import pytest

from tankctl import api
from tankctl.host.slow_calls import is_excused
from tests import runs
from tests.sequencer import schedules
from tests.sequencer.journalled import began_s


@pytest.mark.parametrize("kind", schedules.KINDS)
def test_each_fault_ends_in_a_run_equal_to_a_clean_one(tmp_path, clean_run, kind):
    run = runs.emulate(tmp_path, {"fault": [runs.fault(kind, 2.4, for_s=5)]})
    runs.assert_whole_and_equal(run, clean_run)
    runs.assert_left_safe(run.folder)
    assert run.summary["traverses"]["retried"] >= (kind not in ("serial_garble", "z_stall"))
    drive = runs.lines(run.folder / "events.jsonl", "drive")
    for fault in runs.journal(run.folder, "fault"):
        state = [event["state"] for event in drive if event["t"] <= fault["t"]][-1]
        assert fault["drive"] in (state, "unknown")


def test_dc_from_an_underflow_does_not_last_through_the_pause_after_another_fault(tmp_path):
    unplug = runs.fault("serial_unplug", 0.5, for_s=3)
    scenario = {"fault": [unplug], "daq": {"underflow_at_s": unplug["at_s"] - 0.05}}
    run = runs.emulate(tmp_path, scenario, repeats=1)
    assert run.summary["status"] == "complete"
    runs.assert_left_safe(run.folder, longest_dc_s=0.2)


@pytest.mark.slow
def test_random_schedules(tmp_path):
    clean = schedules.Reference(tmp_path, 0)
    assert "wrong" not in [schedules.survive(tmp_path, seed, clean) for seed in range(4)]


@pytest.mark.slow
def test_a_lasting_fault_stops_after_ten_minutes_with_its_first_cause(tmp_path, clean_run):
    faults = [runs.fault("serial_unplug", 2.5, 5000), runs.fault("daq_unplug", 20, 30)]
    run = runs.emulate(tmp_path, {"fault": faults})
    assert (run.exit_status, run.summary["status"]) == (3, "incomplete")
    assert run.summary["stopped"].startswith("The link to the stage")
    assert "The drive is off." in run.summary["stopped"]
    assert run.summary["depths"][0]["repeats"] == 2
    times_s = [entry["t"] for entry in runs.journal(run.folder, "fault")]
    assert times_s[-1] - times_s[0] == pytest.approx(600, abs=5)
    pauses_s = [later - earlier for earlier, later in pairwise(times_s)]
    assert pauses_s[0] < 1
    assert 25 < max(pauses_s) < 35

    kept = runs.raw_files(run.folder)
    runs.assert_whole_and_equal(api.resume(run.folder, figures=False), clean_run)
    assert kept.items() <= runs.raw_files(run.folder).items()


def test_a_daq_that_never_answers_again_leaves_the_drive_unknown_and_says_so(tmp_path):
    run = runs.emulate(tmp_path, {"fault": [runs.fault("daq_hang", 1.5, 5000)]})
    assert run.exit_status == 3
    assert "DRIVE'S STATE IS UNKNOWN" in run.summary["stopped"]
    assert runs.journal(run.folder, "end")[0]["drive"] == "unknown"


def test_reading_a_long_run_back_is_not_taken_for_a_hang(finished):
    min((finished / "raw").iterdir()).unlink()  # so that the reading has something to say
    excused = {}

    def note(progress):
        excused[(progress.message or progress.state).split()[0]] = is_excused(threading.get_ident())

    assert api.resume(finished, figures=False, on_progress=note).passed
    assert (excused["Revoked"], excused["traverse"]) == (True, False)


def test_dc_left_on_before_the_run_is_zeroed_before_anything_moves(tmp_path):
    run = runs.emulate(tmp_path, {"daq": {"initial_output_v": [2.5, -2.5]}}, repeats=1)
    events = runs.lines(run.folder / "events.jsonl")
    states = [event["state"] for event in events if "state" in event]
    assert states[:3] == ["dc", "off", "moving"]


def test_an_error_in_the_callers_own_code_still_leaves_the_rig_safe(tmp_path):
    def broken(progress):
        if progress.done == 1:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        runs.emulate(tmp_path, on_progress=broken)
    runs.assert_left_safe(tmp_path / "run")


@pytest.mark.parametrize(
    "scenario",
    [
        {"stage": {"firmware": "grblhal", "extra_fields": True}},
        {"stage": {"settings": {"$10": 0, "$13": 1}}, "daq": {"sync_line": False}},
        {"stage": {"second_banner_s": 0.3, "false_idle": True, "drop_byte_every": 7}},
        {"daq": {"rate_hz": 30_000, "model": "USB-6211"}},
        {"daq": {"model": "USB-6001", "shunt": False, "amplifier_gain": 40, "range_v": 10}},
    ],
)
@pytest.mark.slow
def test_other_benches_run_whole(tmp_path, scenario):
    run = runs.emulate(tmp_path, scenario)
    assert (run.exit_status, run.summary["traverses"]["retried"]) == (0, 0)
    assert run.summary["depths"][0]["fit"]["depth_mm"] == pytest.approx(8, abs=0.1)
    assert run.summary["depths"][0]["fit"]["x_mm"] == pytest.approx(0, abs=0.2)


def test_a_daq_that_is_unplugged_just_after_the_last_traverse_loses_nothing(tmp_path, clean_run):
    at_s = began_s(clean_run, "finish")[0]
    run = runs.emulate(
        tmp_path, {"fault": [{"kind": "daq_unplug", "at_s": at_s + 1e-4, "for_s": 2}]}
    )
    visited = [entry["state"] for entry in runs.journal(run.folder, "state")]
    assert visited[visited.index("finish") + 1] == "fault"
    assert run.summary["traverses"]["retried"] == 0
    runs.assert_whole_and_equal(run, clean_run)
