"""A wiring error stops a run early, and nothing else passes for one."""

from dataclasses import replace

import pytest

from tankctl import api
from tests import draws, runs

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("truth", "code"),
    [({"wiring": [0, 2, 1]}, "swapped_channels"), ({"gains": [1, 0, 1]}, "dead_channel")],
)
def test_a_wiring_error_stops_the_run_at_once(tmp_path, truth, code):
    run = runs.emulate(tmp_path, {"truth": truth}, repeats=20)
    assert (run.exit_status, run.summary["traverses"]["done"]) == (1, 2)
    assert runs.codes(run) == [code]
    runs.assert_left_safe(run.folder)

    before = runs.raw_files(run.folder)
    api.resume(run.folder, figures=False)
    assert not before.keys() & runs.raw_files(run.folder).keys()


def test_the_early_stop_can_be_turned_off(tmp_path):
    tables = {"accept": {"stop_early": False}}
    run = runs.emulate(tmp_path, {"truth": {"wiring": [1, 0, 2]}}, tables=tables)
    assert (run.exit_status, run.summary["status"]) == (1, "complete")
    assert runs.codes(run) == ["swapped_channels"]


@pytest.mark.parametrize(
    ("repeats", "stage", "seed"), [(1, "zaber", 190_078), (3, "grbl", 12), (3, "grbl", 22)]
)
def test_a_strong_beat_of_hum_is_not_taken_for_wrong_wiring(tmp_path, repeats, stage, seed):
    draw = draws.any_run(190_078)  # its drive is 2 Hz from the mains
    run = replace(draw.scanning(repeats=repeats), stage=stage, seed=seed).run(tmp_path)
    assert (run.summary["status"], runs.codes(run)[0]) == ("complete", "mains_hum")


def test_a_wiring_stop_after_a_resume_costs_only_that_attempts_traverses(tmp_path):
    folder = tmp_path / "run"
    with pytest.raises(api.Interrupted):
        runs.emulate(tmp_path, depths_mm=[8, 12], on_progress=runs.interrupt_after(4))
    kept = runs.raw_files(folder)
    swapped = runs.resume_on(folder, {"truth": {"wiring": [0, 2, 1]}})
    assert "swapped_channels" in swapped.summary["stopped"]
    assert runs.codes(swapped)[0] == "swapped_channels"
    assert runs.resume_on(folder, {}).passed
    assert kept.items() < runs.raw_files(folder).items()


def test_a_dipole_too_deep_to_show_the_wiring_is_not_blamed_on_it(tmp_path):
    assert runs.codes(runs.emulate(tmp_path, seed=5, depths_mm=[79], repeats=2)) == ["low_signal"]


@pytest.mark.parametrize(
    ("truth", "code"),
    [({"wiring": [0, 2, 1]}, "swapped_channels"), ({"gains": [1, 0, 1]}, "dead_channel")],
)
def test_wrong_wiring_is_named_even_where_earlier_repeats_outvote_it(finished, truth, code):
    runs.change_bench(finished, {"truth": truth})
    stopped = api.resume(finished, add_repeats=4, figures=False)
    assert (stopped.exit_status, runs.codes(stopped)) == (1, [code])
    assert code in stopped.summary["stopped"]
    mended = runs.resume_on(finished, {})
    assert (mended.passed, mended.summary["depths"][0]["repeats"]) == (True, 8)
    assert runs.codes(mended) == []


def test_a_ring_whose_profile_is_flat_on_a_short_scan_is_not_taken_for_dead(tmp_path):
    draw = draws.scant_run(2_100_260).scanning(depths_mm=[10, 15])  # a wide board, and four rings
    run = draw.run(tmp_path)
    assert (run.summary["status"], run.passed) == ("complete", True)
    dead = draw.having("truth", {"gains": [1, 1, 1, 0]}).run(tmp_path, "dead")
    assert (dead.summary["traverses"]["done"], runs.codes(dead)) == (2, ["dead_channel"])
