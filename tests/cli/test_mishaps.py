"""What the commands say when a run's folder is not as they left it."""

import json
import re
import shutil
from importlib import metadata

import pytest

from tankctl import api
from tankctl.bench.serving import serve
from tankctl.config.accept import Accept
from tankctl.runs.extending import extend
from tankctl.runs.judging_again import judge_again
from tankctl.store.history import read_history
from tankctl.store.manifest import read_manifest
from tests import runs


def test_a_folder_moved_in_mid_run_is_a_fault_and_resumes_where_it_is(tmp_path):
    def move(progress):
        if progress.done == 1 and (tmp_path / "run").exists():
            (tmp_path / "run").rename(tmp_path / "moved")

    with pytest.raises(api.Fault, match=r"was moved, or its disk was lost.*The drive is off"):
        runs.emulate(tmp_path, on_progress=move)
    assert api.resume(tmp_path / "moved", figures=False).exit_status == 0


def test_status_says_when_a_kill_has_left_the_results_behind(cli, tmp_path):
    folder = runs.emulate(tmp_path).folder
    assert "analyze" not in cli("status", folder).out
    shutil.copy(folder / "summary.json", tmp_path)
    api.resume(folder, figures=False, add_repeats=1)
    shutil.copy(tmp_path / "summary.json", folder)
    assert "tankctl analyze" in cli("status", folder).out
    (folder / "summary.json").unlink()
    assert "tankctl analyze" in cli("status", folder).out
    cli("analyze", folder, "--no-figures")
    assert "analyze" not in cli("status", folder).out


def test_a_run_is_analysed_though_the_package_is_being_reinstalled(tmp_path, mocker):
    folder = runs.emulate(tmp_path).folder
    mocker.patch("importlib.metadata.version", side_effect=metadata.PackageNotFoundError)
    assert api.analyze(folder, figures=False).passed


def test_the_junit_file_may_go_in_the_runs_own_folder(cli, tmp_path):
    protocol, out = runs.short_protocol(tmp_path), tmp_path / "new"
    flags = ("--emulate", "--no-figures", "--out", out, "--junit", out / "checks.xml")
    assert cli("run", protocol, *flags).status == 0
    assert 'errors="0"' in (out / "checks.xml").read_text()


@pytest.mark.parametrize(
    "command",
    [
        ("queue", "--emulate", "smoke", "--junit"),
        ("run", "--emulate", "smoke", "--junit"),
        ("model", "smoke", "--out"),
    ],
    ids=lambda command: command[0],
)
@pytest.mark.parametrize("name", ["run.json", "shallow.toml", "notes"])
def test_a_slip_does_not_write_over_a_file_of_another_kind(
    cli, tmp_path, monkeypatch, command, name
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text("[scan]")
    printed = cli(*command, name)
    assert (printed.status, "Give a name ending in" in printed.err) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["[scan]"]


@pytest.mark.parametrize("name", ["made-empty", "old.xml"])
def test_a_file_that_was_meant_for_the_results_is_replaced(cli, tmp_path, name):
    (tmp_path / name).write_text("stale" * name.endswith(".xml"))
    for protocol in ("first", "second"):  # neither exists, which the file must say
        cli("run", protocol, "--emulate", "--junit", tmp_path / name)
        assert f'name="{protocol}"' in (tmp_path / name).read_text()


def test_a_flag_that_is_given_twice_says_which_value_counts(cli, tmp_path):
    printed = cli("model", "smoke", "--out", tmp_path / "a.csv", f"--out={tmp_path / 'b.csv'}")
    assert (printed.status, [path.name for path in tmp_path.iterdir()]) == (0, ["b.csv"])
    assert re.search(r"--out is given 2 times.*b\.csv, is used", printed.err)
    in_a_group = cli("eeg", "simulate", tmp_path / "b.csv", "--seed", 1, "--seed", 2)
    assert "--seed is given 2 times" in in_a_group.err


def test_flags_that_lose_nothing_may_be_given_twice(cli):
    twice = ("--emulate", "--emulate", "--notify", "a", "--notify", "b")
    assert "times" not in cli("run", "no-such-protocol", *twice).err


def test_status_gives_what_the_latest_results_found(cli, finished):
    assert "Verdict: PASS" in cli("status", finished).out
    next((finished / "raw").iterdir()).unlink()
    cli("analyze", finished, "--no-figures")
    printed = cli("status", finished).out
    assert ("incomplete: 3 of 4" in printed, "tankctl resume" in printed) == (True, True)
    assert "Verdict" not in printed


def test_status_gives_no_verdict_once_more_repeats_are_due(cli, finished):
    extend(finished, 2)  # as if killed before the first of them
    status = json.loads(cli("status", finished, "--json").out)
    assert (status["status"], status["verdict"]) == ("incomplete", None)


@pytest.mark.parametrize("flag", ["--out", "--notify"])
def test_a_flag_whose_value_is_forgotten_does_not_take_the_next_flag(
    cli, tmp_path, monkeypatch, flag
):
    monkeypatch.chdir(tmp_path)
    printed = cli("run", "smoke", "--emulate", flag, "--no-figures")
    assert (printed.status, f"Give {flag} its value" in printed.err) == (2, True)
    assert list(tmp_path.iterdir()) == []


def test_a_run_that_is_taken_for_the_comparisons_folder_is_named(cli, clean_run, finished):
    pair = (clean_run.folder, clean_run.folder)
    assert "is not compared" in cli("compare", "--out", finished, *pair).err
    assert "is not compared" not in cli("compare", "--out", finished, finished, *pair).err


@pytest.mark.parametrize("name", ["runs.csv", "model.csv"])
def test_a_table_of_the_users_is_kept_when_its_name_is_needed(cli, clean_run, tmp_path, name):
    (tmp_path / name).write_text("depth_mm,x_mm,my readings\n")
    compare = ("compare", clean_run.folder, clean_run.folder, "--out", tmp_path)
    command = compare if name == "runs.csv" else ("model", "smoke", "--out", tmp_path / name)
    assert f"{name}.1.bak" in cli(*command).err
    again = cli(*command)
    assert (again.status, ".bak" in again.err) == (0, False)
    assert [path.read_text() for path in tmp_path.glob("*.bak")] == ["depth_mm,x_mm,my readings\n"]


@pytest.mark.parametrize(
    ("command", "within"),
    [
        (("queue", "smoke", "--emulate", "--out"), "raw"),
        (("run", "smoke", "--emulate", "--out"), "rejected"),
        (("init",), "raw/new"),
        (("emulate", "--dir"), ""),
    ],
)
def test_nothing_is_put_among_a_runs_own_records(cli, finished, command, within):
    before = sorted(finished.rglob("*"))
    assert cli(*command, finished / within).status == 2
    assert sorted(finished.rglob("*")) == before


def test_an_emulators_rig_file_is_kept_if_it_was_edited(tmp_path):
    told = []
    for edit in ("", "# calibrated\n", ""):
        with serve(tmp_path, on_backup=told.extend) as rig_file:
            rig_file.write_bytes(rig_file.read_bytes() + edit.encode())
    assert told == list(tmp_path.glob("*.bak"))
    assert [path.read_text().endswith("# calibrated\n") for path in told] == [True]


def test_status_gives_no_old_verdict_if_judging_again_was_cut_short(cli, finished):
    protocol = read_manifest(finished).protocol
    judge_again(finished, protocol.model_copy(update={"accept": Accept(max_offset_mm=0.1)}))
    printed = cli("status", finished).out
    assert ("PASS" in printed, "tankctl analyze" in printed) == (False, True)
    cli("analyze", finished, "--no-figures")
    assert "Verdict" in cli("status", finished).out


def test_the_time_left_counts_the_repeats_that_were_added(cli, finished):
    extend(finished, 20)
    left_s = json.loads(cli("status", finished, "--json").out)["left_s"]
    before_s = read_history(finished).rig_time_s
    taken_s = api.resume(finished, figures=False).summary["rig_time_s"] - before_s
    assert left_s == pytest.approx(taken_s, rel=0.25)
