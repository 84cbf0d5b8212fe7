"""The console's jobs, on the emulated rig in real time."""

import os
import sys

import psutil
import pytest

from tankctl.store.locks import folder_is_held
from tests import runs
from tests.console.client import console
from tests.processes import QUICK_BENCH, QUICK_SCAN, is_safe, served, started, wait_for

pytestmark = pytest.mark.slow
BY_HAND = {"stage": QUICK_BENCH["stage"] | {"z_motor": False}}


def has_moved(bench):
    return "moving" in [event["state"] for event in runs.lines(bench / "events.jsonl", "stage")]


def question(client, text):
    return wait_for(lambda: [q for q in client.get("runs")["questions"] if text in q["text"]])[0]


def test_live_mode_asks_before_its_first_move_and_keeps_to_the_tank(bench, flags):
    def move(axis, mm, yes=None):
        client.post("move", axis=axis, mm=mm, relative=False)
        if yes is not None:
            asked = client.job_when("live", lambda view: view.get("question"))["question"]
            client.post("answer", question="an earlier one", yes=True)
            assert is_safe(bench)
            client.post("answer", question=asked["id"], yes=yes)

    with console(*flags) as (client,):
        client.drive_live()
        move("x", 0, yes=False)
        assert "Nothing was moved" in client.job_when("live", lambda v: v.get("refusal"))["refusal"]
        assert not has_moved(bench)
        move("x", 0, yes=True)
        client.job_when("live", lambda view: view["live"]["place"])
        move("depth", 0.1)
        client.job_when("live", lambda view: view["refusal"])
        move("depth", 10)
        view = client.job_when(
            "live", lambda v: v["live"]["place"]["depth_mm"] == pytest.approx(10)
        )
        later = client.job_when("live", lambda each: each["frames"] > view["frames"] + 5)
        disc, *rings = (each["amplitude_v"] for each in later["live"]["signal"]["channels"])
        assert 0.02 > disc > rings[0] > rings[1] > 0.002
        client.post("drive", on=False)
        client.job_when("live", lambda view: not view["live"]["drive_on"])
        runs.assert_left_safe(bench, longest_dc_s=2)


def test_a_watcher_does_not_keep_the_drive_on_nor_does_a_frozen_console(bench, flags):
    with console(*flags, "--watch-on", "127.0.0.1") as (client, watcher):
        client.drive_live()
        wait_for(lambda: watcher.get("jobs") and is_safe(bench), timeout_s=5)
        wait_for(lambda: not watcher.get("jobs")["live"]["active"])
        client.drive_live()
        psutil.Process(client.process.pid).suspend()
        wait_for(lambda: is_safe(bench), timeout_s=5)


def test_stop_ends_a_question_and_no_job_displaces_another(bench, flags):
    with console(*flags) as (client,):
        client.drive_live()
        client.post("begin", kind="calibrate", protocol="smoke")
        client.job_when("calibrate", lambda view: view.get("question"))
        assert is_safe(bench)
        assert "is using the rig" in client.try_post("begin", kind="live", protocol="smoke").text
        client.post("stop")
        assert client.job_when("calibrate", lambda view: not view["active"])["stopped"]
    assert not has_moved(bench)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")
def test_stop_reaches_a_terminal_s_run_at_its_prompt(tmp_path):
    ours, theirs = os.openpty()
    protocol, folder = runs.short_protocol(tmp_path, **QUICK_SCAN), tmp_path / "runs" / "night"
    with served(tmp_path, scenario=BY_HAND) as bench:
        rig = ("--rig", bench / "rig.toml")
        with (
            started("run", protocol, *rig, "--out", folder, stdin=theirs, stdout=theirs) as process,
            console(*rig, "--runs", folder.parent) as (client,),
        ):
            said = b""
            while b"press Enter" not in said:
                said += os.read(ours, 4096)
            assert client.get("runs")["rows"][0]["status"] == "running"
            client.post("stop")
            assert process.wait(30) == 130
            assert client.get("runs")["rows"][0]["can_resume"]
    os.close(ours)
    os.close(theirs)


def test_a_later_console_answers_stops_and_resumes_a_queue_on_the_same_emulated_rig(tmp_path):
    scenario = runs.write_toml(tmp_path / "bench.toml", BY_HAND)
    flags = ("--emulate", "--scenario", scenario, "--runs", tmp_path / "runs")
    form = {"scan.start_mm": "-20", "scan.stop_mm": "20", "scan.repeats": "2"}
    changed = form | {"electrode.elements_mm": "[0, 0.4], [5.8, 6.2], [9.8, 10.2]"}
    with console(*flags) as (client,):
        client.post("run", queue=[["smoke", form], ["smoke", changed]])
        first = question(client, "10 mm deep")
    with console(*flags) as (client,):
        assert question(client, "10 mm deep") == first
        client.post("answer", question=first["id"], yes=True)
        question(client, "change electrode")
        client.post("stop")
        (row,) = wait_for(lambda: [r for r in client.get("runs")["rows"] if r["queue_waits"]])
        assert (row["status"], client.get("runs")["questions"]) == ("complete", [])
        client.post("resume", run=row["queue"])
        client.post("answer", question=question(client, "change electrode")["id"], yes=True)
        client.post("answer", question=question(client, "10 mm deep")["id"], yes=False)
        assert "not set" in client.job_when("run", lambda view: not view["active"])["note"]
    assert runs.journal(tmp_path / "runs" / row["queue"] / "02-smoke", "changed_by_hand")
    wait_for(lambda: not folder_is_held(tmp_path / "runs" / "emulated-bench"))
