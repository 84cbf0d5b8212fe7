"""A few seeds of the benchmark's table."""

from dataclasses import replace

import numpy as np
import pytest

from tests import draws, runs
from tests.benchmarks.verdict import standing, trial

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_a_healthy_rig_passes_and_is_located(tmp_path, seed):
    healthy = trial(tmp_path, seed)
    assert healthy.run.passed
    assert set(healthy.codes) <= {"channel_errors", "uneven_rings", "wide_board"}
    depth, depth_se, x, x_se = np.abs(healthy.errors_mm()).T
    assert (depth < 2.5 * depth_se).all()
    assert (x < 2.5 * x_se).all()
    assert max(*depth_se, *x_se) < 0.25
    assert "wrong" not in [standing(told["corrected"], mm) for told, mm in healthy.radii()]
    assert healthy.run.summary["fit"]["magnitude"]["ratio"] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("code", ["gain_mismatch", "drift"])
def test_a_planted_defect_fails_the_run_by_name(tmp_path, code):
    planted = trial(tmp_path, 2, code)
    assert planted.codes[0] == code
    assert planted.run.exit_status == 1


@pytest.mark.parametrize("seed", [488_096, 690_016])
def test_a_steady_drift_is_named_though_a_homing_spaces_the_repeats_unevenly(tmp_path, seed):
    assert trial(tmp_path, seed, "drift").codes[0] == "drift"


def test_a_wide_board_in_heavy_noise_is_short_of_signal_and_no_mismatch(tmp_path):
    assert trial(tmp_path, 487_104, "low_signal").codes[0] == "low_signal"


def test_a_second_source_outside_the_scan_is_not_put_down_to_a_leak_alone(tmp_path):
    finding = draws.few_channel_run(5_270_278).run(tmp_path).summary["findings"][0]
    assert "a board that is wide for its depth" in finding["message"]


def test_a_dipole_far_to_one_side_is_not_taken_for_a_long_one(tmp_path):
    draw = draws.sensible_run(1_110_036).having("truth", {"y_offset_mm": 10.753903777372395})
    assert runs.codes(draw.scanning(repeats=1).run(tmp_path))[0] == "off_centre"


def test_swapped_channels_stop_the_run_early(tmp_path):
    planted = trial(tmp_path, 3, "swapped_channels")
    assert planted.codes[0] == "swapped_channels"
    assert planted.run.summary["traverses"]["done"] <= 2
    assert planted.run.exit_status == 1


@pytest.mark.parametrize(
    ("seed", "noise", "warns"),
    [(310_078, 310_078, True), (310_084, 1, True), (310_095, 310_095, False)],
    ids=["board", "rings", "hum"],
)
def test_a_sound_bench_passes_though_a_curve_is_faint_or_unlike_the_model(
    tmp_path, seed, noise, warns
):
    run = replace(draws.sensible_run(seed), seed=noise).run(tmp_path)
    assert (run.passed, "unlike_point_dipole" in runs.codes(run)) == (True, warns)
