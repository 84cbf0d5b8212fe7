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
