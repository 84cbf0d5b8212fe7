"""A slip on the command line loses none of the user's files, and is named."""

import re

import pytest

from tankctl.bench.serving import serve
from tests import runs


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


@pytest.mark.parametrize("name", ["runs.csv", "model.csv", "comparison.json", "comparison.html"])
def test_a_file_of_the_users_is_kept_when_its_name_is_needed(cli, clean_run, tmp_path, name):
    (tmp_path / name).write_text("depth_mm,x_mm,my readings\n")
    compare = ("compare", clean_run.folder, clean_run.folder, "--out", tmp_path)
    command = ("model", "smoke", "--out", tmp_path / name) if name == "model.csv" else compare
    assert f"{name}.1.bak" in cli(*command).err
    again = cli(*command)
    assert (again.status, ".bak" in again.err) == (0, False)
    assert [path.read_text() for path in tmp_path.glob("*.bak")] == ["depth_mm,x_mm,my readings\n"]


@pytest.mark.slow
def test_a_series_tells_of_the_files_that_it_had_to_keep(cli, tmp_path):
    protocol = runs.short_protocol(tmp_path, tables={"series": {"scan.repeats": [1, 2]}})
    command = ("queue", protocol, "--emulate", "--no-figures", "--out", tmp_path)
    for name in ("series.csv", "series.html"):
        (tmp_path / name).write_text("mine")
    told = cli(*command).err
    assert ("series.csv.1.bak" in told, "series.html.1.bak" in told) == (True, True)
    assert ".bak" not in cli(*command).err
    assert [path.read_text() for path in tmp_path.glob("*.bak")] == ["mine", "mine"]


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
