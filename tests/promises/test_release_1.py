"""What was written against the first release, or stored with it, keeps working."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tankctl import api
from tests import runs
from tests.promises.surface import surface

HERE = Path(__file__).parent


def test_no_flag_key_column_or_public_name_has_gone(tmp_path):
    promised = set((HERE / "release-1.txt").read_text(encoding="utf-8").splitlines())
    assert len(promised) > 500
    assert sorted(promised - surface(tmp_path)) == []


def test_a_run_that_was_killed_half_way_resumes_on_the_bench_it_began_on(tmp_path):
    folder = Path(shutil.copytree(HERE / "killed-in-format-1", tmp_path / "run"))
    taken = runs.raw_files(folder)
    assert (len(taken), runs.journal(folder, "end")) == (2, [])
    before = api.open_run(folder).profiles

    run = api.resume(folder, figures=False)

    assert (run.exit_status, run.summary["traverses"]["done"], runs.codes(run)) == (0, 4, [])
    assert taken.items() <= runs.raw_files(folder).items()
    assert json.loads((folder / "run.json").read_bytes())["format_version"] == 1
    # A dipole on a board, which is the default now, would be several times as strong.
    assert np.ptp(run.profiles.disc_v) == pytest.approx(np.ptp(before.disc_v), rel=0.01)


def test_a_finished_run_stays_finished_though_a_stall_that_it_averaged_is_now_set_aside(tmp_path):
    folder = Path(shutil.copytree(HERE / "finished-in-format-1", tmp_path / "run"))
    taken = runs.raw_files(folder)

    run = api.analyze(folder, figures=False)

    assert (run.exit_status, run.summary["status"], run.summary["set_aside"]) == (0, "complete", 1)
    assert "repeats_disagree" in runs.codes(run)
    assert runs.raw_files(folder) == taken
    extended = api.resume(folder, add_repeats=1, figures=False)
    assert (extended.summary["depths"][0]["repeats"], runs.codes(extended)) == (4, [])
