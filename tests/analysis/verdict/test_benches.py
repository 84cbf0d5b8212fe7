"""The fit and the verdict, on benches from an independent boundary-element model."""

import numpy as np
import pytest

from tankctl import api
from tests.analysis.verdict import benches
from tests.analysis.verdict.simulator import codes

pytestmark = pytest.mark.slow

QUICK = ("board_r5", "uneven_10", "all_strip")


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[] if n in QUICK else pytest.mark.slow) for n in benches.HEALTHY]
)
def test_a_healthy_bench_passes_with_its_depth_right(shared, name):
    analysis = benches.analysed(benches.load(shared, name))
    assert (analysis.passed, codes(analysis.findings)) == (True, benches.HEALTHY[name])
    error_mm, se_mm = np.abs(benches.depth_errors_mm(analysis))
    assert error_mm.max() < (0.1 if name == "ideal" else 0.25)
    assert (error_mm < 2.5 * se_mm).all()
    assert se_mm.max() < 0.25


@pytest.mark.parametrize(
    ("name", "figure", "value", "within"),
    [
        ("board_r10", "board_radius_mm", 10, 0.5),
        ("meniscus_1", "dip_mm", -1, 0.15),
        ("uneven_10", "uneven_percent", (10, -10), 1),
        ("feed_1pF", "offsets_v", (24.3e-6, 0.5e-6, 0), 1e-6),
        ("feed_0.3pF_vary", "baseline_v", 8.7e-6, 1.5e-6),
    ],
)
def test_what_the_bench_was_built_with_is_reported(shared, name, figure, value, within):
    fit = benches.analysed(benches.load(shared, name)[::2]).fit
    assert getattr(fit, figure) == pytest.approx(value, abs=within)


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("strip_along", "model_mismatch", "turn the holder"),
        ("leak_1pc", "model_mismatch", "leaks near x = 16"),
        ("board_r20", "wide_board", "radius of about 20 mm"),
    ],
)
def test_a_badly_built_dipole_fails_by_name(shared, name, code, words):
    analysis = benches.analysed(benches.load(shared, name))
    assert (analysis.passed, codes(analysis.findings)) == (False, [code])
    assert words in analysis.findings[0].message


@pytest.mark.parametrize("name", ["board_r10", "all_r5"])
@pytest.mark.parametrize("code", benches.DEFECTS)
def test_the_benchs_own_parameters_hide_no_defect(shared, name, code):
    table = benches.with_defect(shared, benches.load(shared, name), code)
    assert benches.analysed(table).findings[0].code == code


def test_the_correction_takes_out_the_channels_and_leaves_the_board(shared):
    table = benches.load(shared, "board_r10")[[0, 2]]
    clean = benches.analysed(table)
    spoiled = benches.analysed(table * [1, 1, 0.99, 1.01, 1] + [0, 0, 2e-5, 0, 0], seed=1)
    assert "channel_errors" in codes(spoiled.findings)
    for ours, theirs in zip(spoiled.depths, clean.depths, strict=True):
        result, true = ours.estimators["tripolar"], theirs.estimators["tripolar"].radius.mm
        assert result.corrected_radius.mm == pytest.approx(
            true, abs=3 * result.corrected_radius.se_mm
        )
        assert result.corrected_radius.mm > 1.1 * result.model_radius_20db_mm


def test_a_radius_beside_a_side_lobe_says_that_it_can_jump(shared):
    (depth,) = benches.analysed(benches.load(shared, "ideal")[[2]]).depths
    jumps = {name: result.radius.can_jump for name, result in depth.estimators.items()}
    assert jumps == {"bipolar": False, "quasi_bipolar": True, "tripolar": False, "optimal": False}


@pytest.mark.parametrize(("given_mm", "believed"), [(10, True), (4, False)])
def test_a_given_board_is_used_unless_the_profiles_deny_it(shared, given_mm, believed):
    protocol = api.Protocol(scan={"depths_mm": [10, 25]}, dipole={"board_radius_mm": given_mm})
    analysis = benches.analysed(benches.load(shared, "board_r10")[[1, 4]], protocol=protocol)
    assert analysis.passed
    assert analysis.fit.board_radius_mm == pytest.approx(10, abs=0.5)
    assert any("protocol gives" in each for each in analysis.fit.unsettled) != believed
