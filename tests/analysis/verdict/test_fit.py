import dataclasses
import json

import numpy as np
import pytest

from tankctl.analysis.findings.judge import judge
from tankctl.analysis.findings.limits import moved_between_depths
from tankctl.analysis.profiles.profile import Window
from tankctl.config.rig import Tank
from tests.analysis.verdict.simulator import BIPOLAR, QUADRIPOLAR, SEPTAPOLAR, WIDE, Bench, codes

ASKEW = {"x_mm": 1.2, "y_mm": 1.5, "depth_error_mm": -0.4, "tilt_deg": 3}


def assert_recovered(bench, fit, within_mm=0.05):
    assert [d.depth_mm for d in fit.depths] == pytest.approx(bench.true_depths_mm, abs=within_mm)
    assert [d.x_mm for d in fit.depths] == pytest.approx(
        [bench.x_mm] * len(fit.depths), abs=within_mm
    )


def is_finite(fit):
    """Tell whether all that a fit reports is finite. Its bench is a model, and is not reported."""
    depths = [dataclasses.replace(depth, bench=None) for depth in fit.depths]
    reported = dataclasses.asdict(dataclasses.replace(fit, depths=depths))
    not_finite = []
    json.loads(json.dumps(reported, default=np.ndarray.tolist), parse_constant=not_finite.append)
    return not not_finite


def test_every_parameter_is_recovered_and_shared():
    bench = Bench(depths_mm=(5, 15, 25), gains=(1.01, 1, 0.98), walls=True, **ASKEW)
    averages = bench.averages()
    judgement = judge(averages, bench.protocol, Tank())
    fit = judgement.fit
    assert judgement.findings == ()
    assert is_finite(fit)
    assert not is_finite(dataclasses.replace(fit, dip_mm=np.nan))
    assert_recovered(bench, fit, 0.02)
    assert fit.gains == pytest.approx(bench.gains, abs=5e-4)
    assert {name: value for name, (value, _) in fit.shared.items()} == pytest.approx(
        {**ASKEW, "moment_v_mm2": bench.moment_v_mm2}, rel=0.02
    )
    for depth, average, true_mm in zip(fit.depths, averages, bench.true_depths_mm, strict=True):
        assert depth.reference_v == pytest.approx(bench.moment_v_mm2 / 4 / true_mm**2, rel=0.03)
        assert np.std(depth.fitted_v - average.volts) < 1e-6 + 1e-4 * np.ptp(average.volts)


@pytest.mark.parametrize(
    "changes",
    [
        {"separation_mm": 0, "depths_mm": (5,)},
        {"reference_share": 0},
        {"reference_share": 0.4, "gains": (1.02, 1, 0.99), "offset_after_gain": True},
        {"noise_v": 0, "repeats": 1},
        {"noise_v": 0, "repeats": 3},
        {"repeats": 1, "point_jitter_mm": 0.05},
        {"common_noise_v": 1e-5},
        {"noise_v": (1e-5, 1e-6, 1e-7)},
        {"elements_mm": BIPOLAR},
        {"elements_mm": WIDE},
        {"elements_mm": QUADRIPOLAR},
        {"elements_mm": SEPTAPOLAR},
        {"scan": {"start_mm": 0, "stop_mm": 60}},
        {"scan": {"step_mm": 5}, "repeats": 1},
        {"scan": {"step_mm": 0.01}, "repeats": 1, "smoothing_points": 36, "noise_v": 1e-5},
        {"moment_v_mm2": 1e6, "noise_v": 1},
    ],
    ids=str,
)
def test_other_healthy_benches_pass(changes):
    bench = Bench(**ASKEW | changes)
    judgement = bench.judged()
    assert judgement.findings == ()
    assert_recovered(bench, judgement.fit, 0.1 if len(bench.elements_mm) > 2 else 0.15)
    assert bench.warned() == ()


@pytest.mark.parametrize(
    "truth",
    [{"depth_error_mm": 15}, {"x_mm": -17}, {"y_mm": 12}, {"tilt_deg": -20}],
    ids=str,
)
def test_a_dipole_far_from_nominal_is_found(truth):
    bench = Bench(depths_mm=(5, 15), **truth)
    fit = bench.judged().fit
    assert_recovered(bench, fit)
    assert fit.depths[0].y_mm == pytest.approx(bench.y_mm, abs=0.7)
    assert fit.depths[0].tilt_deg == pytest.approx(bench.tilt_deg, abs=0.2)


def test_sharing_that_the_data_reject_is_not_forced():
    bench = Bench(depths_mm=(10, 15, 20), depth_error_mm=(0, 0, 0.6))
    judgement = bench.judged()
    fit = judgement.fit
    assert codes(judgement.findings) == ["bench_changed"]
    assert_recovered(bench, fit)
    assert "depth_error_mm" not in fit.shared
    assert "x_mm" in fit.shared


def test_a_noisy_depth_hides_no_step_between_two_clear_ones():
    fit = Bench(depths_mm=(10, 15, 20), depth_error_mm=(0, 0.6, 0.3)).judged().fit
    noisy = {mm: ses_mm | {20: 0.5} for mm, ses_mm in fit.step_ses_mm.items()}
    fit = dataclasses.replace(fit, step_ses_mm=noisy)
    directions = dict.fromkeys((10, 15, 20), (1, -1))
    assert codes(moved_between_depths(fit, directions)) == ["bench_changed"]
    without_step = dataclasses.replace(fit, depths=fit.depths[::2])
    assert moved_between_depths(without_step, directions) == []


def test_the_model_passes_through_the_points_window():
    bench = Bench(depths_mm=(5,), noise_v=0, repeats=1)
    (average,) = bench.averages()
    window = Window(np.array([-1.0, 0, 1]), np.ones(3) / 3)
    blurred = np.mean([bench.potentials(average.x_mm + mm, 5) for mm in window.offsets_mm], axis=0)
    profile = dataclasses.replace(average.profiles[0], volts=blurred, window=window)
    average = dataclasses.replace(average, volts=blurred, window=window, profiles=(profile,))
    assert_recovered(bench, judge([average], bench.protocol, Tank()).fit, 0.02)


@pytest.mark.parametrize(
    "noise",
    [
        {"noise_v": 1.5e-4},
        {"noise_v": 1e-4, "smoothing_points": 3},
        {"jitter_mm": 0.2, "repeats": 10},
    ],
    ids=str,
)
@pytest.mark.slow
def test_standard_errors_above_the_floors_are_honest(noise):
    fits = [Bench(y_mm=2, seed=seed, **noise).judged().fit.depths[0] for seed in range(20)]
    scores = [((d.depth_mm - 10) / d.depth_se_mm, d.x_mm / d.x_se_mm) for d in fits]
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx([0.9, 0.9], abs=0.5)


def test_chi_square_is_near_one_where_noise_rules():
    assert Bench(noise_v=5e-5).judged().fit.reduced_chi_square == pytest.approx(1, abs=0.25)


def test_one_deep_scan_says_that_y_is_unsettled_and_a_shallow_one_settles_it():
    deep, both = (Bench(depths_mm=d, noise_v=5e-6).judged().fit for d in ((25,), (5, 25)))
    assert any("y offset" in sentence for sentence in deep.unsettled)
    assert not any("y offset" in sentence for sentence in both.unsettled)
    assert both.depths[1].depth_se_mm < deep.depths[0].depth_se_mm / 2


@pytest.mark.parametrize(("share", "expected"), [(1, []), (0.5, ["magnitude_mismatch"])])
def test_a_shunt_gives_volts_per_ampere(share, expected):
    # p / (4πσ) for 2 mA, 1.6 mm and 1.457 S/m.
    bench = Bench(moment_v_mm2=0.1748 * share, profile={"current_a": 2e-3})
    judgement = bench.judged()
    assert judgement.fit.magnitude.ratio == pytest.approx(share, rel=0.005)
    assert judgement.fit.magnitude.expected_v_a == pytest.approx(1.757, rel=0.005)
    assert codes(judgement.findings) == expected


NONSENSE = {
    "zeros": lambda volts, x, depth, rng: 0 * volts,
    "constant": lambda volts, x, depth, rng: 0 * volts + 1e100,
    "ramp": lambda volts, x, depth, rng: 0 * volts + x,
    "step": lambda volts, x, depth, rng: 0 * volts + (x > 0),
    "spike": lambda volts, x, depth, rng: 0 * volts + 1e-200 * (x == 0),
    "walk": lambda volts, x, depth, rng: np.cumsum(rng.normal(size=volts.shape), axis=1),
}


@pytest.mark.parametrize("kind", NONSENSE)
@pytest.mark.parametrize(("repeats", "step_mm"), [(1, 2), (3, 12.5), (2, 50)])
@pytest.mark.slow
def test_nonsense_fails_without_raising(kind, repeats, step_mm):
    judgement = Bench(repeats=repeats, scan={"step_mm": step_mm}, spoil=NONSENSE[kind]).judged()
    assert judgement.findings[0].severity == "error"
    # Whether nonsense gets a fit at all depends on the processor's rounding.
    assert judgement.fit is None or is_finite(judgement.fit)


@pytest.mark.parametrize("slope", [1, -1, 1e-4, -1e-4])
@pytest.mark.parametrize(("repeats", "step_mm"), [(1, 4), (3, 12.5)])
@pytest.mark.slow
def test_a_slope_with_no_peak_is_not_blamed_on_the_drive_leads(slope, repeats, step_mm):
    bench = Bench(
        repeats=repeats,
        scan={"step_mm": step_mm},
        spoil=lambda volts, x, depth, rng: 0 * volts + slope * x,
    )
    findings = bench.judged().findings
    assert findings[0].severity == "error"
    assert "reversed_polarity" not in codes(findings)


@pytest.mark.parametrize("askew", [{"tilt_deg": 20}, {"x_mm": 55}, {"depth_error_mm": 30}])
@pytest.mark.slow
def test_reversed_leads_are_named_on_a_bench_that_is_far_askew(askew):
    assert codes(Bench(gains=-1, **askew).judged().findings)[0] == "reversed_polarity"
