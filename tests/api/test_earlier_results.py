"""Results that could not be made again are never overwritten."""

import shutil

import pytest

from tankctl import api
from tests import runs

RESULTS = ("summary.json", "profiles.csv", "report.html")


def results(folder):
    return [(folder / name).read_bytes() for name in RESULTS]


def everything(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path: path.read_bytes() for path in files}


@pytest.mark.parametrize(
    "command", [["analyze"], ["analyze", "--protocol"], ["resume"], ["resume", "--add-repeats", 2]]
)
def test_a_run_whose_raw_folder_was_archived_is_left_alone(finished, cli, tmp_path, command):
    if command[-1] == "--protocol":
        command = [*command, runs.short_protocol(tmp_path, tables={"accept": {"max_hum_mv": 9}})]
    (finished / "raw").rename(tmp_path / "archive")
    before = everything(finished)
    printed = cli(command[0], finished, *command[1:], "--no-figures")
    assert (printed.status, "Put that folder back" in printed.err) == (2, True)
    assert everything(finished) == before
    (tmp_path / "archive").rename(finished / "raw")
    assert cli("analyze", finished, "--no-figures").status == 0


def test_results_from_files_that_are_now_lost_are_kept_once(finished, cli):
    whole = results(finished)
    next((finished / "raw").iterdir()).unlink()
    assert "are in earlier/1" in cli("analyze", finished, "--no-figures").err
    assert "earlier" not in cli("analyze", finished, "--no-figures").err
    assert results(finished / "earlier" / "1") == whole != results(finished)
    assert len(list((finished / "earlier").iterdir())) == 1


@pytest.mark.slow
def test_a_run_keeps_its_result_without_the_traverses_that_it_set_aside(tmp_path):
    scenario = {"daq": {"index_flag": True}, "fault": [runs.fault("stall", 1.5, 0.3)]}
    scan = {"start_mm": -10, "stop_mm": 30, "speed_mm_s": 40, "repeats": 3, "bidirectional": False}
    run = runs.emulate(tmp_path, scenario, depths_mm=[20], **scan)
    whole, profiles = results(run.folder), run.profiles
    shutil.rmtree(run.folder / "rejected")
    again = api.analyze(run.folder, figures=False)
    assert (again.passed, again.profiles.equals(profiles)) == (True, True)
    assert runs.codes(again) == ["damaged_file"]
    assert again.summary["traverses"] == run.summary["traverses"]
    assert results(run.folder / "earlier" / "1") == whole


@pytest.mark.slow
def test_the_results_from_before_each_extension_are_kept(finished, cli):
    for number in "12":
        before = results(finished)
        assert cli("resume", finished, "--add-repeats", 2, "--no-figures").status == 0
        assert results(finished / "earlier" / number) == before != results(finished)
