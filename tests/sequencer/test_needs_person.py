"""Whole runs that a switch or a person stops, and runs on other emulated stages."""

import pytest

from tankctl import api
from tankctl.bench.emulated_hand import request_depth
from tankctl.devices import stages
from tankctl.devices.grbl.driver import GrblStage
from tankctl.errors import InputError, NeedsPerson
from tests import runs


def run_on(folder, scenario, **keywords):
    return api.run(
        runs.short_protocol(folder, repeats=2),
        emulate=True,
        scenario=runs.write_toml(folder / "scenario.toml", scenario),
        out=folder / "run",
        figures=False,
        **keywords,
    )


def assert_stopped_for_a_person(run, words):
    (end,) = runs.journal(run.folder, "end")
    assert (run.exit_status, end["needs_person"]) == (3, True)
    assert words in run.summary["stopped"]
    runs.assert_left_safe(run.folder)


def last_start_s(run):
    moves = runs.lines(run.folder / "events.jsonl", "stage")
    return max(event["t"] for event in moves if event["state"] == "moving")


@pytest.mark.parametrize(
    ("traverse", "others"),
    [
        pytest.param(-0.2, [], id="settling"),
        pytest.param(0.5, [], id="scanning"),
        # The alarm locks the controller, so the button shows only to a poll made while it is down.
        pytest.param(
            2.6,
            [runs.fault("limit_hit", 0.3), runs.fault("daq_reserved", 0.9, 30)],
            id="pausing between retries",
        ),
    ],
)
def test_the_hold_button_ends_the_run(tmp_path, traverse, others):
    press = runs.fault("hold_button", traverse, for_s=0.3)
    run = run_on(tmp_path, {"fault": [press, *others]})
    assert_stopped_for_a_person(run, "Someone stopped the stage")
    assert last_start_s(run) < press["at_s"]


def test_a_stopped_zaber_run_resumes_on_a_zaber(tmp_path):
    run = run_on(tmp_path, {"fault": [runs.fault("emergency_stop", 0.5)]}, stage="zaber")
    assert_stopped_for_a_person(run, "FH")
    resumed = api.resume(run.folder, figures=False)
    assert (resumed.exit_status, resumed.summary["status"]) == (0, "complete")
    assert '"firmware": "Zaber ASCII"' in (run.folder / "run.json").read_text(encoding="utf-8")


def test_a_queue_on_a_zaber_starts_nothing_after_a_person_stopped_it(tmp_path, cli):
    scenario = runs.write_toml(tmp_path / "s.toml", {"fault": [runs.fault("hold_button", -2)]})
    options = ("--emulate", "--stage", "zaber", "--scenario", scenario, "--no-figures")
    printed = cli("queue", "smoke", "smoke", *options, "--out", tmp_path / "night")
    assert printed.status == 3
    assert "needs someone to look at the bench" in " ".join(printed.err.split())
    assert [path.name for path in (tmp_path / "night").glob("0*")] == ["01-smoke"]


def test_the_stage_is_chosen_only_for_the_emulator(tmp_path):
    with pytest.raises(InputError, match="Choose grbl or zaber"):
        run_on(tmp_path, {}, stage="other")
    with pytest.raises(InputError, match="belong to the emulator"):
        api.run("smoke", rig="rig.toml", stage="zaber")


@pytest.mark.parametrize("confirm", [None, lambda question: False])
def test_an_unproven_z_stays_where_it_is_unless_someone_confirms_it(tmp_path, confirm):
    run = run_on(tmp_path, {"stage": {"forced_origin": True, "homing_axes": "X"}}, confirm=confirm)
    assert_stopped_for_a_person(run, "z_homing_watched = true")
    assert {event["depth_mm"] for event in runs.lines(run.folder / "events.jsonl", "stage")} == {70}


def test_a_confirmed_z_is_asked_about_once(tmp_path):
    asked = []
    scenario = {"stage": {"forced_origin": True}, "fault": [runs.fault("stage_reset", 2)]}
    run = run_on(tmp_path, scenario, confirm=lambda question: not asked.append(question))
    assert (run.exit_status, len(asked)) == (0, 1)
    assert run.summary["depths"][0]["fit"]["depth_mm"] == pytest.approx(8, abs=0.1)


@pytest.mark.slow
def test_the_rig_file_can_state_that_z_was_seen_to_home(emulated_rig, cli):
    rig = emulated_rig({"stage": {"forced_origin": True}})
    jog = ("jog", "--rig", rig.rig_file, "--yes", "--depth", 77)
    assert cli(*jog).status == 3
    text = rig.rig_file.read_text(encoding="utf-8")
    rig.rig_file.write_text(text.replace("watched = false", "watched = true"), encoding="utf-8")
    assert cli(*jog).status == 0
    assert [event for event in rig.events if event["event"] == "stage"][-1]["depth_mm"] == 77


def test_a_plug_in_with_only_the_stage_interface_recovers_from_a_fault(tmp_path, monkeypatch):
    class PlugIn:
        def __init__(self, settings, clock):
            driver = GrblStage(settings, clock)
            for name in ("connect", "home", "position", "move_to", "scan_to", "stop", "close"):
                setattr(self, name, getattr(driver, name))

    monkeypatch.setitem(stages._BUILT_IN, "grbl", PlugIn)
    run = run_on(tmp_path, {"fault": [runs.fault("stage_reset", 0.5)]})
    assert (run.exit_status, run.summary["traverses"]["retried"]) == (0, 1)


def test_a_served_bench_without_a_z_motor_takes_its_depth_by_hand(emulated_rig):
    rig = emulated_rig({"stage": {"z_motor": False}})
    rig.set_depth(6)
    assert (rig.events[-1]["event"], rig.events[-1]["depth_mm"]) == ("depth_set_by_hand", 6)


@pytest.mark.slow
def test_a_run_sets_the_depth_of_a_served_bench(emulated_rig, tmp_path):
    rig = emulated_rig({"stage": {"z_motor": False}})
    protocol = runs.short_protocol(tmp_path, repeats=1, depths_mm=[6])
    run = api.run(protocol, rig=rig.rig_file, out=tmp_path / "run", figures=False)
    assert run.summary["depths"][0]["fit"]["depth_mm"] == pytest.approx(6, abs=0.2)


def test_a_depth_that_no_bench_takes_needs_a_person(tmp_path, monkeypatch):
    monkeypatch.setattr("tankctl.bench.emulated_hand.TIMEOUT_S", 0.1)
    with pytest.raises(NeedsPerson, match="tankctl emulate"):
        request_depth(tmp_path, 6)
