"""`status` agrees with the latest results, and says when there are none."""

import json
import shutil

import pytest

from tankctl import api
from tankctl.config.accept import Accept
from tankctl.runs.extending import Extension
from tankctl.runs.judging_again import judge_again
from tankctl.store.history import read_history
from tankctl.store.ledger import Ledger
from tankctl.store.manifest import read_manifest
from tests import runs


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


def test_status_gives_what_the_latest_results_found(cli, finished):
    assert "Verdict: PASS" in cli("status", finished).out
    next((finished / "raw").iterdir()).unlink()
    cli("analyze", finished, "--no-figures")
    printed = cli("status", finished).out
    assert ("incomplete: 3 of 4" in printed, "tankctl resume" in printed) == (True, True)
    assert "Verdict" not in printed
    assert "Put back a copy" in printed


def test_status_gives_no_verdict_once_more_repeats_are_due(cli, finished):
    Extension(finished, 2).journal(Ledger(finished))  # as if killed before the first of them
    status = json.loads(cli("status", finished, "--json").out)
    assert (status["status"], status["verdict"]) == ("incomplete", None)


def test_status_gives_no_old_verdict_if_judging_again_was_cut_short(cli, finished):
    protocol = read_manifest(finished).protocol
    judge_again(finished, protocol.model_copy(update={"accept": Accept(max_offset_mm=0.1)}))
    printed = cli("status", finished).out
    assert ("PASS" in printed, "tankctl analyze" in printed) == (False, True)
    cli("analyze", finished, "--no-figures")
    assert "Verdict" in cli("status", finished).out


def test_the_time_left_counts_the_repeats_that_were_added(cli, finished):
    Extension(finished, 20).journal(Ledger(finished))
    left_s = json.loads(cli("status", finished, "--json").out)["left_s"]
    before_s = read_history(finished).rig_time_s
    taken_s = api.resume(finished, figures=False).summary["rig_time_s"] - before_s
    assert left_s == pytest.approx(taken_s, rel=0.25)


def test_no_resume_is_offered_where_it_would_stop_again(cli, tmp_path):
    run = runs.emulate(tmp_path, {"truth": {"depth_error_mm": -6}}, depths_mm=[10, 5], repeats=1)
    for said in (cli("status", run.folder), cli("resume", run.folder, "--no-figures")):
        assert "start a new run" in said.out + said.err
        assert "tankctl resume" not in said.out + said.err
