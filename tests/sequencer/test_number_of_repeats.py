"""A depth ends early at its target error, and a finished run can be extended."""

import pytest

from tankctl import api
from tests import runs

pytestmark = pytest.mark.slow


def test_a_depth_ends_once_its_error_is_small_enough(tmp_path, cli):
    scenario = {"truth": {"noise_uv": 60}, "daq": {"rate_hz": 2000}}
    run = runs.emulate(tmp_path, scenario, depths_mm=[6, 13, 16], repeats=12, target_se_percent=0.3)
    shallow, middle, deep = (depth["repeats"] for depth in run.summary["depths"])
    assert (shallow, middle % 2, deep) == (4, 0, 12)
    assert 4 < middle < 12
    rows = run.profiles[run.profiles.depth_mm == 13]
    assert 0.2 < 100 * (rows.tripolar_se**2).mean() ** 0.5 / rows.tripolar.abs().max() < 0.3
    assert run.summary["status"] == "complete"
    assert f"{16 + middle} of {16 + middle}" in cli("status", run.folder).out


def test_a_finished_run_takes_more_repeats(finished, cli):
    before = runs.raw_files(finished)
    assert cli("resume", finished, "--add-repeats", 2, "--no-figures").status == 0
    run = api.open_run(finished)
    assert (run.summary["depths"][0]["repeats"], run.summary["traverses"]["planned"]) == (6, 6)
    assert runs.journal(finished, "extended")[0]["added"] == 2
    assert before.items() < runs.raw_files(finished).items()
    assert "Give from 1 to" in cli("resume", finished, "--add-repeats", -1).err


def test_an_unfinished_run_is_not_extended(finished):
    next((finished / "raw").iterdir()).unlink()
    with pytest.raises(api.InputError, match="not finished"):
        api.resume(finished, add_repeats=2)
    assert runs.journal(finished, "extended") == []
