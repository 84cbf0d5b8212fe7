import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tankctl.analysis.findings.correlation_limit import Shortfall, explain, find_shortfalls
from tankctl.analysis.measures.depth_result import evaluate_depth
from tankctl.analysis.measures.matching import Match, db_correlation
from tankctl.analysis.measures.radius import Radius
from tankctl.analysis.results import analyze
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.config.rig import Tank
from tankctl.report.headline import headline
from tests.analysis.synthetic import Bench, make_protocol

POINT_DIPOLE = {"dipole": {"separation_mm": 0}}
PROTOCOL = make_protocol([10], POINT_DIPOLE, repeats=4)
QUIET = Bench(noise_v=1e-6)


def tripolar(analysis):
    return analysis.depths[0].estimators["tripolar"]


def codes(analysis):
    return [finding.code for finding in analysis.findings]


def test_a_healthy_run_passes_and_its_lag_is_removed():
    bench = Bench(lag_mm=0.3, x_offset_mm=1.4, hum_v=1e-3, rate_hz=4000, phase_cycles=0)
    analysis = bench.analysis(PROTOCOL)
    assert (analysis.passed, analysis.findings) == (True, ())
    assert analysis.direction_lag_mm == pytest.approx(0.3, abs=0.005)
    assert analysis.depths[0].average.se.max() < 3e-6
    assert tripolar(analysis).raw.lag_mm == pytest.approx(1.4, abs=0.01)
    assert tripolar(analysis).raw.correlation_above_noise > 0.99
    assert tripolar(analysis).radius.mm == pytest.approx(6.98, abs=0.05)


@pytest.mark.parametrize("lag_mm", [-1.5, 2])
def test_a_lag_greater_than_the_run_up_is_still_removed(lag_mm):
    analysis = Bench(lag_mm=lag_mm, rate_hz=2000).analysis(make_protocol([5], repeats=2))
    assert analysis.direction_lag_mm == pytest.approx(lag_mm, abs=0.01)
    assert analysis.passed


def test_one_direction_gives_no_lag():
    protocol = make_protocol(repeats=2, bidirectional=False)
    assert Bench(rate_hz=2000).analysis(protocol).direction_lag_mm is None


@pytest.mark.parametrize("repeats", [1, 3])
@pytest.mark.parametrize("step_mm", [0.5, 2, 5])
@pytest.mark.parametrize("noise_v", [0, 2e-7])
def test_healthy_tables_pass(repeats, step_mm, noise_v):
    protocol = make_protocol([5, 20], POINT_DIPOLE, repeats=repeats, step_mm=step_mm)
    analysis = Bench(noise_v=noise_v).analysis(protocol, tables=True)
    assert analysis.passed, analysis.findings


def test_correlations_are_pearsons_of_the_db_curves():
    match = tripolar(Bench(noise_v=1e-5).analysis(PROTOCOL, tables=True)).raw
    clear = np.abs(match.scale * match.model) > 3 * match.se
    assert 10 < clear.sum() == match.points_above_noise < 80
    assert match.correlation == pytest.approx(stats.pearsonr(match.db, match.model_db)[0])
    above = stats.pearsonr(match.db[clear], match.model_db[clear])[0]
    assert match.correlation_above_noise == pytest.approx(above)


def test_a_dipole_ten_millimetres_too_deep_lowers_the_correlation():
    analysis = replace(QUIET, depth_error_mm=10, noise_v=1e-8).analysis(PROTOCOL, tables=True)
    assert tripolar(analysis).raw.correlation == pytest.approx(0.87, abs=0.02)
    assert tripolar(analysis).judged.correlation_above_noise < 0.9
    assert codes(analysis) == ["depth_mismatch"]


def test_a_tolerable_gain_error_is_taken_out_before_the_limit_applies():
    protocol = make_protocol([25], POINT_DIPOLE, repeats=20)
    analysis = replace(QUIET, gains=(1, 1.02, 1)).analysis(protocol, tables=True)
    assert tripolar(analysis).raw.correlation_above_noise < 0.82
    assert tripolar(analysis).judged.correlation_above_noise > 0.95
    assert analysis.passed


def test_the_channels_errors_are_counted_over_the_curves_that_the_report_shows():
    protocol = make_protocol([25], POINT_DIPOLE, repeats=20)
    analysis = replace(QUIET, gains=(1, 1.02, 1)).analysis(protocol, tables=True)
    (message,) = (each.message for each in analysis.findings if each.code == "channel_errors")
    assert list(analysis.depths[0].estimators) == [
        "bipolar",
        "quasi_bipolar",
        "tripolar",
        "optimal",
    ]
    assert ("of 3 curves" in message, "optimal" in message) == (True, False)


@pytest.mark.parametrize(("fitted_share", "leads"), [(1.0, False), (1.3, True)])
def test_a_rival_that_may_have_jumped_gives_no_lead_unless_it_is_wider_as_fitted(
    fitted_share, leads
):
    analysis = QUIET.analysis(make_protocol([10], POINT_DIPOLE), tables=True)
    (depth,), best_mm = analysis.depths, tripolar(analysis).judged_radius.mm
    jumped = replace(
        depth.estimators["bipolar"],
        corrected_radius=Radius(1.4 * best_mm, 0.1, can_jump=True),
        fitted_radius_mm=fitted_share * best_mm,
    )
    depth = replace(depth, estimators=depth.estimators | {"bipolar": jumped})
    assert ("most selective" in headline(replace(analysis, depths=(depth,)))[1]) == leads


def test_noise_is_low_signal_and_the_advised_repeats_do():
    bench = Bench(noise_v=1e-5)
    analysis = bench.analysis(make_protocol([25], POINT_DIPOLE, repeats=3), tables=True)
    assert (analysis.passed, codes(analysis)) == (False, ["low_signal"])
    advised = int(re.search(r"(\d+) repeats would do", analysis.findings[0].message)[1])
    assert advised < 300
    assert bench.analysis(make_protocol([25], POINT_DIPOLE, repeats=advised), tables=True).passed


def test_a_shortfall_that_noise_cannot_explain_is_a_mismatch():
    average = replace(QUIET, depth_error_mm=10).analysis(PROTOCOL, tables=True).depths[0].average
    depth = evaluate_depth(average, PROTOCOL.electrode.elements_mm, None)
    assert explain(find_shortfalls([depth], 0.95), 0.95).code == "model_mismatch"


def test_a_shortfall_from_rare_noise_is_not_a_mismatch():
    model = 1 / (1 + np.linspace(-3, 3, 21) ** 2)
    se = np.full(model.size, 0.028)
    values = np.append(1e-6, model[1:])  # 3.6 standard errors low, and so 100 dB down
    rare = db_correlation(values, model)
    match = Match(values, se, model, 1.0, 0.0, rare, rare, model > 0)
    finding = explain([Shortfall(10, 4, "tripolar", match)], 0.82)
    assert finding.code == "low_signal"
    assert "About 8 repeats" in finding.message


def test_one_point_that_noise_brings_to_zero_is_not_put_down_to_the_bench():
    model = np.geomspace(3.2, 3000, 12)
    values, se = np.append(1e-4, model[1:]), np.ones(model.size)
    correlation = db_correlation(values, model)
    match = Match(values, se, model, 1.0, 0.0, correlation, correlation, model > 0)
    assert correlation < 0.9
    assert explain([Shortfall(10, 4, "bipolar", match)], 0.9).code == "low_signal"


def test_a_shortfall_adds_nothing_to_the_error_that_explains_it():
    analysis = replace(QUIET, gains=(1, 1, 0)).analysis(make_protocol([25], repeats=2), tables=True)
    assert analysis.shortfalls
    assert codes(analysis) == ["dead_channel"]


def test_too_few_points_fail_and_say_so():
    analysis = QUIET.analysis(make_protocol(start_mm=-15, stop_mm=15, step_mm=5), tables=True)
    assert tripolar(analysis).judged.correlation_above_noise is None
    assert not analysis.passed
    assert "step_mm" in analysis.findings[0].message


def test_the_estimators_are_compared_over_the_repeats():
    depth = QUIET.analysis(PROTOCOL, tables=True).depths[0]
    groups = [depth.estimators[n].attenuations_db for n in ("bipolar", "quasi_bipolar", "tripolar")]
    assert depth.comparison.f == pytest.approx(stats.f_oneway(*groups).statistic)
    pair = depth.comparison.pairs[1]
    assert (pair.first, pair.second, pair.significant) == ("bipolar", "tripolar", True)
    assert pair.difference > 0


def test_nothing_measured_is_no_pass():
    analysis = analyze([], PROTOCOL, Tank())
    assert (analysis.passed, analysis.depths, analysis.correlation) == (False, (), None)


def test_depths_without_data_are_left_out():
    protocol = make_protocol([20, 5, 10], repeats=1)
    traces = [trace for trace in QUIET.traces(protocol, tables=True) if trace.depth_mm != 5]
    assert [d.depth_mm for d in analyze(traces[::-1], protocol, Tank()).depths] == [20, 10]


@pytest.mark.parametrize("noise_v", [0, 1e-6])
def test_no_signal_fails_with_one_error(noise_v):
    analysis = Bench(moment_v_mm2=0, noise_v=noise_v).analysis(PROTOCOL, tables=True)
    assert tripolar(analysis).judged.correlation_above_noise is None
    assert [finding.severity for finding in analysis.findings] == ["error"]


@pytest.mark.parametrize("rings", [1, 3, 6])
def test_any_number_of_rings(rings):
    elements = [(0, 0.4), *((3 * n - 0.2, 3 * n + 0.2) for n in range(1, rings + 1))]
    protocol = make_protocol([10], {"electrode": {"elements_mm": elements}}, repeats=2)
    estimators = Bench(noise_v=1e-8).analysis(protocol, tables=True).depths[0].estimators
    assert len(estimators) == rings + 1
    assert min(result.raw.correlation_above_noise for result in estimators.values()) > 0.99


def test_a_scan_that_misses_the_peak_is_still_matched():
    protocol = make_protocol([10], POINT_DIPOLE, start_mm=4, stop_mm=44, repeats=2)
    match = tripolar(QUIET.analysis(protocol, tables=True)).raw
    assert match.lag_mm == pytest.approx(0, abs=0.05)
    assert match.correlation_above_noise > 0.98


@pytest.mark.parametrize(("start_mm", "stop_mm"), [(3, 43), (10, 50), (-50, -8)])
def test_a_scan_that_misses_the_peak_gives_no_radius(start_mm, stop_mm):
    protocol = make_protocol([10], POINT_DIPOLE, start_mm=start_mm, stop_mm=stop_mm, repeats=2)
    analysis = QUIET.analysis(protocol, tables=True)
    assert {curve.judged_radius.mm for curve in analysis.depths[0].curves.values()} == {None}
    assert "does not pass over the dipole" in headline(analysis)[0]


def test_an_empty_recording_and_a_dead_sync_line_are_reported():
    recordings = [Bench(rate_hz=2000).recording(PROTOCOL, repeat=repeat) for repeat in (1, 2, 3)]
    for recording in recordings:
        recording.volts[-1] = 0
    recordings[2] = replace(recordings[2], volts=recordings[2].volts[:, :10])
    analysis = analyze([demodulate(r, PROTOCOL) for r in recordings], PROTOCOL, Tank())
    assert analysis.depths[0].repeats == 2
    assert codes(analysis) == ["short_traverse", "sync_line"]
