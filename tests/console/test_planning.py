"""The form, the dry run and the list of results, none of which needs a rig."""

import json
import os
import shutil
from dataclasses import asdict

import numpy as np
import pytest

from tankctl import api
from tankctl.config.accept import Accept
from tankctl.console import protocols
from tankctl.console.encoding import to_json
from tankctl.runs.judging_again import judge_again
from tankctl.store.manifest import read_manifest
from tests import runs


def test_an_untouched_form_changes_no_protocol(client, tmp_path):
    runs.short_protocol(tmp_path, "ours", {"dipole": {"separation_mm": 2}}, step_mm=0.05)
    forms = client.get("bench")["protocols"]
    assert {"smoke", "ours.toml"} <= forms.keys()
    assert "rig.toml" not in forms
    for name, protocol in protocols.offered(tmp_path / "rig.toml").items():
        assert protocols.filled_in(tmp_path / "rig.toml", name, forms[name]) == protocol


def test_the_dry_run_is_that_of_the_same_file(client, tmp_path):
    form = {
        "name": "short",
        "scan.depths_mm": "6, 8.5",
        "scan.start_mm": "\N{MINUS SIGN}20",
        "scan.step_mm": ".5",
        "scan.stop_mm": "20",
    }
    protocol = runs.short_protocol(tmp_path, depths_mm=[6, 8.5], step_mm=0.5)
    expected = api.check(protocol, tmp_path / "rig.toml")
    shown = client.post("dry_run", protocol="smoke", form=form)
    assert shown == json.loads(json.dumps(asdict(expected)))


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ({"scan.repeats": "2.5"}, "Repeats: 2.5 is not allowed. Give a whole number"),
        ({"scan.repeats": ""}, "Repeats: '' cannot be read"),
        ({"scan.step_mm": "0,5"}, "Give a number like 7.5"),
        ({"scan.depths_mm": "5 10"}, "with commas between"),
        ({"scan.step_mm": "nan"}, "Give a finite number"),
        ({"scan.speed_mm_s": "900"}, "900"),
        ({"name": ""}, "Name:"),
    ],
)
def test_a_bad_form_is_explained(client, form, said):
    reply = client.try_post("dry_run", protocol="smoke", form=form)
    assert (reply.status, said in reply.text) == (400, True), reply.text


def test_a_faulty_protocol_is_listed_with_its_fault(client, tmp_path):
    runs.short_protocol(tmp_path, "ours", repeets=2)
    assert "ours.toml" in client.get("bench")["protocols"]
    assert "repeets" in client.try_post("dry_run", protocol="ours.toml", form={}).text


def test_start_runs_nothing_that_the_page_has_not_shown(client, tmp_path):
    path = runs.short_protocol(tmp_path, "ours")
    shown = client.get("bench")["stamps"]
    os.utime(path, (0, 0))
    reply = client.try_post("run", queue=[["ours.toml", {}]], stamps=shown)
    assert ("has just changed" in reply.text, client.get("jobs")) == (True, {})


def test_the_form_cannot_set_what_a_series_varies(client):
    assert "drive.frequency_hz" not in client.get("bench")["protocols"]["frequency-series"]
    form = {"drive.frequency_hz": "200"}
    assert "varied" in client.try_post("dry_run", protocol="frequency-series", form=form).text


@pytest.mark.slow
def test_a_damaged_queue_is_named_with_its_remedy(client, tmp_path):
    (tmp_path / "runs" / "queue").mkdir()
    (tmp_path / "runs" / "queue" / ".queue.json").touch()
    client.post("resume", run="queue")
    assert "Delete it" in client.job_when("run", lambda view: view.get("error"))["error"]


def test_a_malformed_order_is_refused(client):
    for body in ("", "[1]", "3", '{"axis": "y"}', '{"axis": "x", "mm": NaN, "relative": false}'):
        assert client.send("POST", "move", client.token, body).status == 400
    assert client.try_post("run", queue=[]).status == 400
    assert client.try_post("begin", kind="live", protocol="../rig.toml").status == 400


@pytest.mark.slow
def test_results_list_each_run_and_a_damaged_one_hides_none(client, finished, tmp_path):
    sound = ("monday", "queue/01-short", "2027/01/queue/01-short")
    for name in (*sound, "damaged", "nameless"):
        shutil.copytree(finished, tmp_path / "runs" / name)
    (tmp_path / "runs" / "damaged" / "run.json").write_bytes(b"{")
    (tmp_path / "runs" / "nameless" / "run.json").unlink()
    rows = client.get("runs")["rows"]
    assert {row.get("queue") for row in rows} == {None, "queue", "2027/01/queue"}
    verdicts = {row["folder"]: row.get("verdict", row["status"]) for row in rows}
    assert verdicts == dict.fromkeys(sound, "pass") | {
        "damaged": "unreadable",
        "nameless": "unreadable",
    }
    assert "is damaged" in client.try_get("compare", first="monday", second="damaged").text
    page = client.try_get("compare", first="monday", second="queue/01-short")
    assert (page.status, "<img" in page.text, "01-short" in page.text) == (200, True, True)


@pytest.mark.slow
def test_the_list_shows_no_old_verdict_if_judging_again_was_cut_short(client, finished, tmp_path):
    folder = shutil.copytree(finished, tmp_path / "runs" / "monday")
    assert client.get("runs")["rows"][0]["verdict"] == "pass"
    stricter = {"accept": Accept(max_offset_mm=0.1)}
    judge_again(folder, read_manifest(folder).protocol.model_copy(update=stricter))
    (row,) = client.get("runs")["rows"]
    assert (row["verdict"], "tankctl analyze" in row["message"]) == (None, True)


@pytest.mark.slow
@pytest.mark.slow
def test_resume_is_not_offered_where_it_would_stop_again(client, tmp_path):
    runs.emulate(tmp_path, {"truth": {"depth_error_mm": -6}}, out="runs/low", depths_mm=[10, 5])
    with pytest.raises(KeyboardInterrupt):
        runs.emulate(tmp_path, out="runs/stopped", on_progress=runs.interrupt_after(1))
    offered = {row["folder"]: row["can_resume"] for row in client.get("runs")["rows"]}
    assert offered == {"low": False, "stopped": True}


def test_resume_never_moves_another_bench(client, finished, tmp_path):
    run = shutil.copytree(finished, tmp_path / "runs" / "elsewhere")
    manifest = json.loads((run / "run.json").read_bytes()) | {"emulation": None}
    (run / "run.json").write_text(json.dumps(manifest), encoding="utf-8")
    client.post("resume", run="elsewhere")
    assert "The rig has changed" in client.job_when("run", lambda view: not view["active"])["error"]


def test_what_a_browser_cannot_parse_is_never_sent():
    sent = to_json({"volts": np.array([np.nan, 1.5]), "folder": "caf\udce9"})
    assert sent == rb'{"volts": [null, 1.5], "folder": "caf\udce9"}'


def test_the_profile_on_show_is_the_run_s(client, clean_run, tmp_path):
    shutil.copytree(clean_run.folder, tmp_path / "runs" / "monday")
    shown, table = client.get("profile", run="monday"), clean_run.profiles
    assert (shown["depth_mm"], shown["traverses"], shown["x_mm"]) == (8, 4, list(table.x_mm))
    for name, volts in shown["volts"].items():
        np.testing.assert_allclose(volts, table[f"{name}_v"], atol=0.002 * table.disc_v.max())
