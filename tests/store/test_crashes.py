"""A copy of the folder, taken at a file-system step, is what a crash at that step leaves."""

import errno
import json
import os
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from tankctl import api
from tankctl.records.slot import Slot
from tankctl.store.inventory import read_listed
from tankctl.store.ledger import Ledger
from tests import runs

LAST = Slot(8, 4)


def snapshots(mocker, folder, action):
    """Before and after each open, fsync and rename that `action` makes."""
    steps, copies = [], []

    def watch(owner, name):
        real = getattr(owner, name)

        def step(*arguments, **keywords):
            steps.append(name)
            copies.append(shutil.copytree(folder, folder.with_name(f"crash{len(copies)}")))
            result = real(*arguments, **keywords)
            copies.append(shutil.copytree(folder, folder.with_name(f"crash{len(copies)}")))
            return result

        mocker.patch.object(owner, name, step)

    for owner, name in ((Path, "open"), (os, "fsync"), (Path, "replace")):
        watch(owner, name)
    action()
    mocker.stopall()
    distinct = {
        frozenset((str(p.relative_to(copy)), p.stat().st_size) for p in copy.rglob("*.*")): copy
        for copy in copies
    }
    return steps, list(distinct.values())


def test_a_crash_at_each_step_of_storing(finished, clean_run, mocker):
    ledger = Ledger(finished)
    record = read_listed(finished, LAST, ledger.history.accepted[LAST]).record
    ledger.revoke(LAST, "to be stored again")
    steps, crashes = snapshots(mocker, finished, lambda: ledger.accept(record))
    # The file is on disk before it has its name, and has its name before the journal lists it.
    folder_sync = ["fsync"] * (os.name != "nt")
    assert steps == ["open", "fsync", "replace", *folder_sync, "open", "fsync"]
    assert len(crashes) >= 4
    for crashed in crashes:
        kept = {n: b for n, b in runs.raw_files(crashed).items() if n.endswith(".h5")}
        runs.assert_whole_and_equal(api.resume(crashed, figures=False), clean_run)
        assert kept.items() <= runs.raw_files(crashed).items()


def test_a_crash_at_each_step_of_revoking(finished, clean_run, mocker):
    ledger = Ledger(finished)
    name = ledger.history.accepted[LAST].name
    steps, crashes = snapshots(mocker, finished, lambda: ledger.revoke(LAST, "it stalled"))
    # The move is on disk, in both folders, before the journal says so; then the journal is too.
    folder_syncs = ["fsync", "fsync"] * (os.name != "nt")
    assert [step for step in steps if step != "open"] == ["replace", *folder_syncs, "fsync"]
    for crashed in crashes:
        runs.assert_whole_and_equal(api.resume(crashed, figures=False), clean_run)
        assert len(list(crashed.glob(f"*/{name}"))) == 1


@pytest.mark.parametrize("debris", [b"", b"\0" * 300], ids=["cut", "zeros"])
def test_a_torn_last_line_loses_no_traverse(finished, clean_run, debris):
    path = finished / "journal.jsonl"
    text = path.read_bytes()
    path.write_bytes(text[: text.rindex(b'"sha256"')] + debris)
    kept = runs.raw_files(finished)
    runs.assert_whole_and_equal(api.resume(finished, figures=False), clean_run)
    assert runs.raw_files(finished) == kept
    assert len(runs.journal(finished, "traverse")) == 4
    assert len(runs.journal(finished, "torn_line")) == 1


def test_without_its_journal_a_run_still_has_every_traverse(finished, clean_run):
    (finished / "journal.jsonl").unlink()
    assert api.analyze(finished, figures=False).profiles.equals(clean_run.profiles)


@pytest.mark.parametrize("harm", ["flip", "cut", "delete"])
def test_a_damaged_raw_file_is_named_left_out_and_taken_again(finished, clean_run, harm):
    victim = sorted((finished / "raw").iterdir())[1]
    data = bytearray(victim.read_bytes())
    data[len(data) // 2] ^= 1
    victim.write_bytes(data if harm == "flip" else data[:1000])
    if harm == "delete":
        victim.unlink()
    analysed = api.analyze(finished, figures=False)
    assert (analysed.exit_status, analysed.summary["traverses"]["done"]) == (1, 3)
    assert victim.name in analysed.summary["findings"][0]["message"]
    runs.assert_whole_and_equal(api.resume(finished, figures=False), clean_run)
    assert (finished / "rejected" / victim.name).exists() == (harm != "delete")


def test_a_copied_raw_file_is_not_counted_twice(finished, clean_run):
    first = min((finished / "raw").iterdir())
    shutil.copy(first, first.with_stem(f"{first.stem} - Copy"))
    run = api.analyze(finished, figures=False)
    assert run.profiles.equals(clean_run.profiles)
    assert runs.codes(run) == ["stray_file"]


def test_a_full_disk_stops_the_run_safely_and_resumably(tmp_path, clean_run, mocker):
    real_open = Path.open

    def full(path, mode="r", *arguments, **keywords):
        if mode in ("wb", "ab"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_open(path, mode, *arguments, **keywords)

    def fill(progress):
        if (progress.done, progress.state) == (2, "check"):
            mocker.patch.object(Path, "open", full)

    run = runs.emulate(tmp_path, on_progress=fill)
    mocker.stopall()
    assert (run.exit_status, run.summary["traverses"]["done"]) == (3, 2)
    assert "No space left" in run.summary["stopped"]
    runs.assert_left_safe(run.folder)
    runs.assert_whole_and_equal(api.resume(run.folder, figures=False), clean_run)


def test_too_little_space_is_refused_first(tmp_path, mocker):
    usage = shutil.disk_usage(tmp_path)._replace(free=50_000_000)
    mocker.patch("shutil.disk_usage", return_value=usage)
    with pytest.raises(api.InputError, match="50 MB free"):
        api.run("besio-2006", emulate=True, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_table_locked_by_a_spreadsheet_gets_a_new_one_beside_it(finished, mocker):
    real_replace = Path.replace

    def locked(source, target):
        if target.name == "profiles.csv":
            raise PermissionError(errno.EACCES, "The file is in use")
        return real_replace(source, target)

    mocker.patch.object(Path, "replace", locked)
    run = api.analyze(finished, figures=False)
    mocker.stopall()
    assert run.exit_status == 0
    assert "profiles.new.csv" in run.problems[0]
    assert (finished / "profiles.new.csv").read_bytes() == (finished / "profiles.csv").read_bytes()
    api.analyze(finished, figures=False)
    assert not (finished / "profiles.new.csv").exists()


def test_a_wall_clock_that_jumps_changes_nothing(tmp_path, clean_run, mocker):
    jumps = (datetime(2030, 1, 1) + timedelta(days=(-1) ** n * n) for n in range(10_000))
    mocker.patch("tankctl.store.journal.datetime").now.side_effect = jumps
    run = runs.emulate(tmp_path)
    assert run.summary == clean_run.summary


def test_a_newer_format_is_refused_and_not_misread(finished):
    manifest = json.loads((finished / "run.json").read_bytes())
    (finished / "run.json").write_text(json.dumps(manifest | {"format_version": 99}), "utf-8")
    with pytest.raises(api.InputError, match="Upgrade tankctl"):
        api.open_run(finished)


def test_a_journal_line_that_names_the_wrong_depth_costs_one_retake(finished, clean_run):
    path = finished / "journal.jsonl"
    path.write_bytes(path.read_bytes().replace(b'"depth_mm": 8.0', b'"depth_mm": 9.0', 1))
    runs.assert_whole_and_equal(api.resume(finished, figures=False), clean_run)


def test_a_run_of_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "run")
    stored = json.loads((folder / "summary.json").read_bytes())
    run = api.analyze(folder, figures=False)
    assert (
        run.summary["traverses"] == stored["traverses"] == {"planned": 2, "done": 2, "retried": 1}
    )
    assert stored.keys() <= run.summary.keys()
    assert run.passed
    fit = run.summary["depths"][0]["fit"]
    assert (fit["depth_mm"], fit["x_mm"]) == pytest.approx((6, 0), abs=0.1)
    assert list(run.samples(6, 2))[1:] == ["disc_v", "ring1_v", "ring2_v", "shunt_v", "sync_v"]

    max((folder / "raw").iterdir()).unlink()
    assert api.resume(folder, figures=False).passed
