"""A place where the carriage sticks in every traverse is named, with where it is and its size."""

import re

import pytest

from tests import draws, runs

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("x_mm", "loss_mm", "passes"), [(6, 0.35, True), (-2, 0.5, True), (-9, 1.5, False)]
)
def test_the_place_and_the_loss_are_given(tmp_path, x_mm, loss_mm, passes):
    sticky = {"stage": {"sticky_x_mm": x_mm, "sticky_loss_mm": loss_mm}}
    run = runs.emulate(tmp_path, sticky, depths_mm=[15])
    (message,) = (f["message"] for f in run.summary["findings"] if f["code"] == "lost_steps")
    lost_mm, at_mm = map(float, re.search(r"about (\S+) mm near x = (\S+) mm", message).groups())
    assert (lost_mm, at_mm) == (pytest.approx(loss_mm, rel=0.3), pytest.approx(x_mm, abs=1.5))
    assert run.passed == passes


@pytest.mark.parametrize(
    ("scan", "x_mm", "seen"),
    [
        ({"depths_mm": [15]}, -9, "depart from the best fit"),
        ({"depths_mm": [25], "start_mm": -15, "stop_mm": 25}, 0, "to check its depth"),
    ],
    ids=["a misfit", "a depth in doubt"],
)
def test_a_place_that_fails_the_run_is_named_in_place_of_what_follows(tmp_path, scan, x_mm, seen):
    run = runs.emulate(tmp_path, {"stage": {"sticky_x_mm": x_mm, "sticky_loss_mm": 1.5}}, **scan)
    (finding,) = (each for each in run.summary["findings"] if each["severity"] == "error")
    assert finding["code"] == "lost_steps"
    assert seen in finding["message"]
    assert "holder" not in finding["message"]


def test_a_gap_in_the_drive_is_not_taken_for_a_stall_longer_than_the_depth(tmp_path):
    gap = {"kind": "drive_open", "at_s": 17.375, "for_s": 0.278}  # one repeat, and no shunt
    run = draws.any_run(2_900_075).having("fault", [gap]).run(tmp_path)
    assert runs.codes(run) == ["model_mismatch", "noise_rose"]


def test_a_step_is_named_though_a_lone_traverses_residuals_pass_for_noise(tmp_path):
    # The losses out and back cancel, so the index flag reads right every time.
    draw = draws.any_run(2_925_039).having("stage", {"sticky_x_mm": 17.7, "sticky_loss_mm": 0.5})
    (message,) = (f["message"] for f in draw.run(tmp_path).summary["findings"])
    assert "near x = 18 mm" in message or "near x = 17 mm" in message


def test_a_place_that_sticks_for_one_depth_only_is_named(tmp_path):
    sticky = {"sticky_x_mm": 5, "sticky_loss_mm": 0.5, "sticky_passes": 5}  # one is the approach
    run = runs.emulate(tmp_path, {"stage": sticky}, depths_mm=[8, 14])
    (message,) = (f["message"] for f in run.summary["findings"] if f["code"] == "lost_steps")
    assert message.startswith("At 8 mm the profiles")


@pytest.mark.parametrize(
    "truth",
    [{"stray_moment": 0.3}, {"stray_moment": -0.1, "stray_x_mm": 8}, {"board_radius_mm": 10}],
    ids=str,
)
def test_other_misfits_are_not_taken_for_a_stall(tmp_path, truth):
    run = runs.emulate(tmp_path, {"truth": truth}, depths_mm=[5, 15])
    assert runs.codes(run)[0] in ("model_mismatch", "wide_board")
    assert "lost_steps" not in runs.codes(run)


@pytest.mark.parametrize("seed", [630_188, 630_189, 630_312])
def test_a_sound_bench_that_fits_poorly_is_not_said_to_stick(tmp_path, seed):
    assert "lost_steps" not in runs.codes(draws.any_run(seed).run(tmp_path))
