"""A wide board near the surface is placed rightly. The profiles are from a model in 3-D."""

import numpy as np
import pytest

from tankctl import api
from tests import runs
from tests.analysis.verdict import benches
from tests.hardware_sim.tank.panels import PanelledBoard

pytestmark = pytest.mark.slow
X_MM = np.linspace(-30, 30, 41)
RADII_MM = (0.28, 5, 10)  # the rms radii of the paper's elements


def analysed(radius_mm, depths_mm, tilt_deg, x_mm=X_MM):
    board, tables = PanelledBoard(radius_mm), []
    for depth_mm in depths_mm:
        volts = 0.02 * board.circle_means(depth_mm, tilt_deg, x_mm, RADII_MM)
        tables.append(np.column_stack([np.full(x_mm.size, depth_mm), x_mm, *volts]))
    return benches.analysed(tables, protocol=api.Protocol(scan={"depths_mm": depths_mm}))


@pytest.mark.parametrize(("radius_mm", "depth_mm", "tilt_deg"), [(9, 3, 0), (10, 5, 5)])
def test_the_place_and_tilt_are_within_their_stated_errors(radius_mm, depth_mm, tilt_deg):
    fit = analysed(radius_mm, [depth_mm], tilt_deg).fit.depths[0]
    assert fit.depth_mm == pytest.approx(depth_mm, abs=2.5 * fit.depth_se_mm)
    assert fit.tilt_deg == pytest.approx(tilt_deg, abs=2.5 * fit.tilt_se_deg)
    assert fit.depth_se_mm < 0.3


def test_the_gains_errors_cover_what_the_boards_thickness_puts_into_them():
    fit = analysed(10, [3.5], 2).fit
    assert np.all(np.abs(np.subtract(fit.gains, 1)) < 3 * np.array(fit.gain_ses))
    assert max(fit.gain_ses) < 0.015


def test_the_models_own_error_is_not_taken_for_a_stray_value_or_a_change_of_strength():
    findings = analysed(7, [3, 20], 0, np.linspace(-30, 30, 61)).findings
    assert [finding.code for finding in findings] == ["wide_board"]


def test_a_lean_that_is_too_large_for_the_model_is_named_as_the_cause_of_the_misfit():
    first = analysed(10, [5], 18).findings[0]
    assert (first.code, "lean by about 18 degrees" in first.message) == ("model_mismatch", True)


def test_wrong_ring_sizes_are_not_put_down_to_a_lean_that_anyone_would_see(tmp_path):
    scan = {"depths_mm": [10, 15], "start_mm": -30, "stop_mm": 30}
    electrode = {"elements_mm": [[0, 0.4], [2.3, 2.7], [9.8, 10.2]]}
    wrong = runs.short_protocol(tmp_path, "wrong", {"electrode": electrode}, **scan)
    run = api.analyze(runs.emulate(tmp_path, **scan).folder, figures=False, protocol=wrong)
    message = run.summary["findings"][0]["message"]
    assert ("ring sizes" in message, "cut it down" in message) == (True, False)
