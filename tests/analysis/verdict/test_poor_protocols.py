"""Where the protocol itself spoils a run, the verdict names the protocol and not the bench."""

from dataclasses import replace

import pytest

from tankctl import api
from tankctl.analysis.findings.limits import likely_past_limits, past_limits
from tests import draws, runs
from tests.sequencer.journalled import began_s

pytestmark = pytest.mark.slow


def named(run):
    return [(finding["code"], finding["severity"]) for finding in run.summary["findings"]]


def at_cycles(folder, cycles, scenario=None):
    """Run with that many cycles of a 20 Hz drive for each depth's worth of travel."""
    scan = {"depths_mm": [5], "start_mm": -40, "stop_mm": 40, "speed_mm_s": 100 / cycles}
    return runs.emulate(folder, scenario, tables={"drive": {"frequency_hz": 20}}, **scan)


def test_a_burst_of_noise_in_a_lone_traverse_is_not_taken_for_a_misfit(tmp_path):
    scenario = {"fault": [{"kind": "noise_burst", "at_s": 9.24, "for_s": 3}]}
    scan = {"start_mm": -10, "stop_mm": 30, "step_mm": 0.5, "speed_mm_s": 25, "repeats": 1}
    tables = {"drive": {"frequency_hz": 137}}
    run = runs.emulate(tmp_path, scenario, tables=tables, depths_mm=[10], **scan)
    assert (run.passed, "noise_rose" in runs.codes(run)) == (True, True)


def test_a_brief_burst_can_explain_a_low_correlation(tmp_path):
    burst = {"kind": "noise_burst", "at_s": 9.669072591834805, "for_s": 0.0676}
    run = draws.any_run(2_900_049).having("fault", [burst]).run(tmp_path)
    assert named(run)[0] == ("low_signal", "error")


def test_repeats_that_differ_in_depth_are_not_put_down_to_noise(tmp_path):
    lost = {"kind": "z_stall", "at_s": 48.6, "for_s": 0.02}  # 0.36 mm, which is averaged in
    scan = {"depths_mm": [22, 32], "start_mm": -30, "stop_mm": 10, "speed_mm_s": 10, "repeats": 3}
    protocol = api.Protocol(scan=scan | {"bidirectional": False})
    run = draws.Draw(protocol, {"daq": {"rate_hz": 2000}, "fault": [lost]}, seed=34).run(tmp_path)
    assert runs.codes(run) == ["low_signal", "channel_errors", "bench_changed"]
    assert run.summary["findings"][0]["message"].startswith("The repeats differ by more")


@pytest.mark.parametrize(("cycles", "warns"), [(2.5, True), (3.5, False)])
def test_a_peak_with_under_three_cycles_across_it_is_a_warning(tmp_path, cycles, warns):
    run = at_cycles(tmp_path, cycles)
    assert (run.passed, ("under_resolved", "warning") in named(run)) == (True, warns)


@pytest.mark.parametrize("seed", [200_145, 200_243])
def test_the_misfit_of_a_scan_that_is_too_fast_is_put_down_to_its_speed(tmp_path, seed):
    draw = draws.any_run(seed)
    run = draw.run(tmp_path)
    assert named(run)[0] == ("under_resolved", "error")
    advised_mm_s = float(
        run.summary["findings"][0]["message"].split("speed_mm_s to ")[1].split()[0]
    )
    slower = draw.scanning(speed_mm_s=advised_mm_s)
    assert not {"under_resolved", "model_mismatch"} & set(runs.codes(slower.run(tmp_path, "slow")))


def test_a_scan_that_is_too_fast_does_not_hide_a_depth_that_was_never_reached(tmp_path):
    draw = draws.any_run(912_500)  # 5, 3 and then 20 mm
    descent_s = began_s(draw.run(tmp_path, "clean"), "set_depth")[-1]
    run = draw.having("fault", [{"kind": "z_stall", "at_s": descent_s, "for_s": 9}]).run(tmp_path)
    assert named(run)[0] == ("under_resolved", "error")
    assert "mm instead of 20" in run.summary["findings"][0]["message"]


def test_a_misfit_too_large_for_the_speed_to_explain_is_still_a_mismatch(tmp_path):
    run = at_cycles(tmp_path, 2.8, {"truth": {"stray_moment": -0.05, "stray_x_mm": 20}})
    assert named(run)[0] == ("model_mismatch", "error")


@pytest.mark.parametrize("seed", [200_132, 510_026])
def test_hum_that_hides_under_the_drive_is_not_taken_for_a_leak_or_a_drift(tmp_path, seed):
    run = draws.any_run(seed).run(tmp_path)
    assert named(run)[0] == ("mains_hum", "error")
    assert "may lie on the mains" in run.summary["findings"][0]["message"]


@pytest.mark.parametrize(
    "seed", [2_650_114, 2_650_293], ids=["too near to measure", "most of a deep signal"]
)
def test_a_slow_beat_is_not_taken_for_a_step_in_gain_or_in_depth(tmp_path, seed):
    assert runs.codes(draws.humming_run(seed).run(tmp_path)) == ["mains_hum"]


def test_a_slow_beat_that_flattens_a_peak_is_not_taken_for_clipping(tmp_path):
    run = draws.any_run(1_300_105).run(tmp_path)
    assert named(run)[0] == ("mains_hum", "error")
    assert "cut flat" in run.summary["findings"][0]["message"]


def test_a_drive_at_the_other_mains_frequency_hides_no_fault(tmp_path):
    scenario = {"truth": {"mains_hz": 50, "depth_error_mm": 2}}
    run = runs.emulate(tmp_path, scenario, tables={"drive": {"frequency_hz": 60}})
    assert named(run)[0] == ("depth_mismatch", "error")


@pytest.mark.parametrize(
    "draw",
    [replace(draws.humming_run(2_530_099), seed=3), draws.any_run(388_179)],
    ids=["a drive with its own clock", "too near to measure"],
)
def test_a_little_hum_left_beside_the_drive_is_a_warning(tmp_path, draw):
    run = draw.run(tmp_path)
    assert (run.passed, named(run)[0]) == (True, ("mains_hum", "warning"))


def test_a_curve_judged_only_on_its_flat_top_is_short_of_signal(tmp_path):
    assert named(draws.any_run(200_238).run(tmp_path))[0] == ("low_signal", "error")


def test_a_high_harmonic_of_the_mains_near_the_drive_is_taken_out(tmp_path):
    scenario = {"truth": {"hum_uv": 2500, "mains_hz": 50}}
    scan = {"depths_mm": [25], "start_mm": -40, "stop_mm": 40}
    run = runs.emulate(tmp_path, scenario, tables={"drive": {"frequency_hz": 262}}, **scan)
    assert run.passed
    assert run.profiles.disc_v_se.mean() < 4e-6


def test_hum_that_takes_a_faults_place_still_says_what_was_seen(tmp_path):
    scenario = {"truth": {"mains_hz": 50, "depth_error_mm": 2.5}}
    run = runs.emulate(
        tmp_path, scenario, tables={"drive": {"frequency_hz": 52}}, depths_mm=[5, 15]
    )
    assert named(run)[0] == ("mains_hum", "error")
    _, seen = run.summary["findings"][0]["message"].split("in the next run. ")
    # Which of the two shows depends on the phases that the hum happened to have.
    assert "mm instead of 5" in seen or "depart from the best fit" in seen
    assert "check" not in seen.lower()


@pytest.mark.parametrize(("seed", "at_s"), [(700_078, 0), (956_350, 0), (956_350, 21)])
def test_a_dipole_that_is_not_driven_is_not_put_down_to_hum(tmp_path, seed, at_s):
    lead_off = {"kind": "drive_open", "at_s": at_s, "for_s": 900}
    run = draws.any_run(seed).having("fault", [lead_off]).run(tmp_path)
    assert named(run)[0] == ("low_signal", "error")
    assert "connected, driven" in run.summary["findings"][0]["message"]


@pytest.mark.parametrize("seed", [200_181, 388_063, 630_348])
def test_hum_that_is_taken_out_beside_the_drive_leaves_no_trace(tmp_path, seed):
    draw = draws.any_run(seed)
    run, quiet = draw.run(tmp_path), draw.having("truth", {"hum_uv": 0}).run(tmp_path, "quiet")
    assert (run.passed, "mains_hum" in runs.codes(run) + runs.codes(quiet)) == (True, False)
    assert runs.departure(run, quiet) < 2


@pytest.mark.parametrize("seed", [620_110, 620_379, 1_200_176])
def test_a_wide_board_that_leans_a_little_near_the_surface_passes(tmp_path, seed):
    run = draws.any_run(seed).run(tmp_path)
    assert (run.passed, "bench_changed" in runs.codes(run)) == (True, False)


def test_a_wide_board_that_leans_far_near_the_surface_is_named_as_tilted(tmp_path):
    run = draws.scant_run(1_210_272).having("truth", {"tilt_deg": 12}).run(tmp_path)
    assert named(run) == [("wide_board", "warning"), ("tilted_dipole", "warning")]


def test_repeats_are_not_advised_where_only_a_longer_scan_would_do(tmp_path):
    short = runs.emulate(tmp_path, depths_mm=[35], start_mm=-25, stop_mm=25, repeats=8)
    assert "repeats would hardly help" in short.summary["findings"][0]["message"]
    assert runs.emulate(tmp_path, out="long", depths_mm=[35], start_mm=-70, stop_mm=70).passed


@pytest.mark.parametrize("seed", [5, 6])
def test_a_radius_from_one_side_of_the_dipole_allows_for_the_other(tmp_path, seed):
    whole = draws.sensible_run(seed).scanning(depths_mm=[10, 15], step_mm=1)
    both, one = (
        draw.run(tmp_path, name).summary["depths"][0]["estimators"]["quadripolar"]["corrected"]
        for name, draw in (("both", whole), ("one", whole.scanning(start_mm=0)))
    )
    error_mm = one["radius_20db_mm"] - both["radius_20db_mm"]
    assert abs(error_mm) < 2.5 * one["radius_20db_se_mm"] < 1


def test_residuals_that_are_within_the_noise_show_no_leak(tmp_path):
    assert "model_mismatch" not in runs.codes(draws.any_run(630_270).run(tmp_path))


def test_a_step_that_strong_hum_could_fake_is_not_put_down_to_the_screw(tmp_path):
    run = draws.any_run(640_074).run(tmp_path)
    assert runs.codes(run) == ["mains_hum"]
    assert "as if the carriage lost" in run.summary["findings"][0]["message"]


@pytest.mark.parametrize("seed", [620_389, 2_510_194], ids=["beyond it", "just inside it"])
def test_a_slight_misfit_is_not_put_down_to_a_leak_at_a_short_scans_end(tmp_path, seed):
    assert "model_mismatch" not in runs.codes(draws.any_run(seed).run(tmp_path))


def test_check_warns_of_too_few_cycles_across_the_peak():
    def warnings(speed_mm_s):
        scan = {"depths_mm": [5, 15], "speed_mm_s": speed_mm_s}
        return " ".join(api.check(api.Protocol(scan=scan, drive={"frequency_hz": 37})).warnings)

    assert "resolve the peak at 5 mm" in warnings(40)
    assert "resolve" not in warnings(30)


@pytest.mark.parametrize(
    "seed", [130_212, 190_105, 190_182, 190_255, 200_020, 200_266, 510_055, 510_769]
)
def test_a_short_scan_of_a_sound_bench_passes_with_the_right_depths(tmp_path, seed):
    draw = draws.any_run(seed)
    run, error_mm = draw.run(tmp_path), draw.scenario["truth"]["depth_error_mm"]
    assert run.passed
    for depth in run.summary["depths"]:
        assert depth["fit"]["depth_mm"] == pytest.approx(depth["depth_mm"] + error_mm, abs=0.3)


@pytest.mark.parametrize(
    "draw",
    [draws.any_run(291_138), *map(draws.scant_run, [1_100_340, 1_100_525, 1_100_784])],
    ids=lambda draw: str(draw.seed),
)
def test_the_gains_that_one_short_scan_suggests_do_not_lead_the_other_depths_astray(tmp_path, draw):
    fit = draw.run(tmp_path).summary["fit"]
    assert fit["misfit_percent"] < 1


def test_hum_that_bends_the_only_traverse_is_named_in_place_of_a_wrong_gain(tmp_path):
    run = draws.scant_run(5_200_097).scanning(depths_mm=[11]).run(tmp_path)
    assert [code for code, severity in named(run) if severity == "error"] == ["mains_hum"]
    assert "ring2 channel reads" in run.summary["findings"][0]["message"]


def test_a_wide_and_shallow_board_that_fits_nearly_as_well_is_no_wrong_depth(tmp_path):
    draw = draws.humming_run(5_160_028)  # 30 mm long, at 15 mm and deeper
    run = draw.run(tmp_path)
    fitted_mm = run.summary["fit"]["shared"]["depth_error_mm"]["value"]
    assert fitted_mm == pytest.approx(draw.scenario["truth"]["depth_error_mm"], abs=0.6)
    assert run.passed


@pytest.mark.parametrize("seed", [1_100_109, 1_100_137, 1_100_625])
def test_the_smooth_noise_of_a_lone_traverse_is_not_taken_for_a_fault(tmp_path, seed):
    run = draws.scant_run(seed).run(tmp_path)
    assert {code for code, severity in named(run) if severity == "error"} <= {"low_signal"}


@pytest.mark.parametrize(
    ("seed", "truth", "code"),
    [
        (1_110_123, {"depth_error_mm": -2}, "depth_mismatch"),
        (1_100_053, {"gains": [1, 1, 0.96]}, "gain_mismatch"),
    ],
)
def test_a_value_past_its_limit_but_too_uncertain_to_fail_is_a_warning(tmp_path, seed, truth, code):
    run = draws.any_run(seed).having("truth", truth).scanning(repeats=1).run(tmp_path)
    (finding,) = [each for each in run.summary["findings"] if each["code"] == code]
    assert (run.passed, finding["severity"]) == (True, "warning")
    assert "z_surface_mm =" not in finding["message"]


@pytest.mark.parametrize(
    ("y_mm", "y_se_mm", "severities"),
    [(4.8, 0.4, ["error"]), (4.8, 0.8, ["warning"]), (4.8, 1.7, []), (2.8, 0.1, [])],
)
def test_an_offset_in_y_is_held_to_the_error_of_its_square(clean_run, y_mm, y_se_mm, severities):
    fit, accept = clean_run._analysis.fit, api.load_protocol("smoke").accept
    fit = replace(fit, depths=(replace(fit.depths[0], y_mm=y_mm, y_se_mm=y_se_mm),))
    found = past_limits(fit, accept) or likely_past_limits(fit, accept)
    assert [finding.severity for finding in found] == severities


def test_a_faint_depth_that_strays_does_not_drag_a_clear_one_after_it(tmp_path):
    noisy = {"noise_uv": 7643.882191261822, "offsets_mv": [0.0] * 3}
    draw = draws.sensible_run(1_830_104).having("truth", noisy)
    run, error_mm = draw.run(tmp_path), draw.scenario["truth"]["depth_error_mm"]
    assert named(run)[0] == ("low_signal", "error")
    fit = run.summary["depths"][0]["fit"]
    assert fit["depth_mm"] == pytest.approx(5 + error_mm, abs=2.5 * fit["depth_se_mm"])


def test_noise_that_neighbouring_points_share_can_explain_a_low_correlation(tmp_path):
    run = draws.scant_run(1_810_091).run(tmp_path)  # seven points lie within each one's window
    assert named(run)[0] == ("low_signal", "error")


def test_a_point_that_noise_brings_to_zero_can_explain_a_low_correlation(tmp_path):
    assert named(draws.scant_run(2_040_089).run(tmp_path))[0] == ("low_signal", "error")


def test_the_misfit_of_a_thick_board_near_the_surface_is_not_taken_for_a_leak(tmp_path):
    draw = draws.any_run(1_910_069)  # a board of 7.5 mm radius, 2.6 mm deep
    assert runs.codes(draw.run(tmp_path)) == ["wide_board"]


def test_a_thick_boards_own_misfit_does_not_make_a_faint_trace_of_a_leak_count(tmp_path):
    assert draws.scant_run(3_740_023).run(tmp_path).passed  # 5.8 mm radius, 2.7 mm deep


def test_a_peak_that_falls_between_cycles_is_not_taken_for_clipping(tmp_path):
    run = draws.humming_run(3_750_155).run(tmp_path)  # 3.9 mm in each cycle, 3 mm deep
    assert runs.codes(run) == ["under_resolved"]


def test_hum_on_a_flat_tail_is_not_taken_for_its_slope(tmp_path):
    run = draws.humming_run(3_550_263).run(tmp_path)  # a 58 Hz drive
    assert runs.codes(run) == ["mains_hum", "wide_board"]


def test_hum_that_spoils_a_run_is_not_also_called_a_step_at_a_homing(tmp_path):
    run = draws.humming_run(3_750_058).run(tmp_path)  # one beat of 10 % in each traverse
    assert runs.codes(run) == ["mains_hum"]


def test_what_a_thick_board_leaves_at_the_other_depths_is_not_taken_for_a_leak(tmp_path):
    assert draws.scant_run(2_100_862).run(tmp_path).passed  # 7.7 mm radius, 3 to 10 mm deep


@pytest.mark.parametrize("seed", [2_040_188, 2_100_564], ids=["wide board", "blurred peak"])
def test_the_strength_at_an_ill_modelled_depth_does_not_misplace_a_deep_one(tmp_path, seed):
    draw = draws.scant_run(seed)  # at 3 and 30 mm
    run, truth = draw.run(tmp_path), draw.scenario["truth"]
    deep = next(depth["fit"] for depth in run.summary["depths"] if depth["depth_mm"] == 30)
    assert deep["depth_mm"] == pytest.approx(30 + truth["depth_error_mm"], abs=0.3)
    assert not {"off_centre", "depth_mismatch", "bench_changed"} & set(runs.codes(run))


def test_depths_that_differ_within_their_noise_show_no_change_of_the_bench(tmp_path):
    assert "bench_changed" not in runs.codes(draws.scant_run(2_101_024).run(tmp_path))


def test_a_loss_in_z_shows_between_two_deep_scans_whose_errors_are_mostly_shared(tmp_path):
    draw = draws.any_run(4_012_546).scanning(depths_mm=[25, 30], repeats=2)
    assert "bench_changed" not in runs.codes(draw.run(tmp_path, "clean"))
    on_the_first_way = {"kind": "z_stall", "at_s": 5.34, "for_s": 0.054}  # it loses 1.3 mm
    assert "bench_changed" in runs.codes(draw.having("fault", [on_the_first_way]).run(tmp_path))


def test_no_repeats_are_asked_for_where_a_clear_scan_is_too_short_to_settle_the_depth(tmp_path):
    tables = {"electrode": {"elements_mm": [[0, 0.4], [9.8, 10.2]]}, "drive": {"frequency_hz": 148}}
    scan = {"depths_mm": [5], "start_mm": -5, "stop_mm": 5, "step_mm": 1, "speed_mm_s": 18}
    (finding,) = runs.emulate(tmp_path, tables=tables, **scan).summary["findings"]
    assert "more repeats would hardly help" in finding["message"]


def test_a_peak_that_falls_between_cycles_is_named_in_place_of_what_it_misplaces(tmp_path):
    run = draws.scant_run(2_130_336).run(tmp_path)  # 1.2 cycles for each depth's worth of travel
    assert named(run) == [("under_resolved", "error")]
    # Rounding decides whether the fit then puts 25 mm wrong, or leaves it undetermined.
    message = run.summary["findings"][0]["message"]
    assert "instead of 25" in message or "the depth at 25 mm" in message


@pytest.mark.parametrize(
    ("seed", "seen"), [(2_701_300, "x differs from depth to depth"), (2_701_555, "carriage lost")]
)
def test_a_peak_that_falls_between_cycles_is_not_put_down_to_the_stage(tmp_path, seed, seen):
    run = draws.any_run(seed).run(tmp_path)  # about 1.1 cycles for each depth's worth of travel
    assert named(run)[0] == ("under_resolved", "warning")
    assert seen in run.summary["findings"][0]["message"]
    assert not {"bench_changed", "lost_steps"} & set(runs.codes(run))


@pytest.mark.parametrize("draw", [draws.scant_run(2_130_233), draws.any_run(4_400_236)])
def test_a_slow_scans_run_up_takes_up_the_backlash_of_a_plain_nut(tmp_path, draw):
    assert draw.scenario["stage"]["backlash_mm"] > 0.6
    assert not {"lost_steps", "bench_changed"} & set(runs.codes(draw.run(tmp_path)))


def test_a_step_at_the_start_of_a_slow_scan_names_the_backlash(tmp_path):
    worn = draws.scant_run(2_130_233).having("stage", {"backlash_mm": 1.6})
    findings = worn.run(tmp_path).summary["findings"]
    assert "backlash" in next(each["message"] for each in findings if each["code"] == "lost_steps")


def test_one_channel_does_not_trade_a_wide_board_for_depth_when_the_depths_are_tied(tmp_path):
    draw = draws.few_channel_run(4_320_442)
    run, error_mm = draw.run(tmp_path), draw.scenario["truth"]["depth_error_mm"]
    for fit in (depth["fit"] for depth in run.summary["depths"]):
        assert fit["depth_mm"] - fit["nominal_depth_mm"] == pytest.approx(error_mm, abs=0.6)


def test_one_humming_channel_is_not_taken_for_a_reversed_dipole_under_the_outer_ring(tmp_path):
    assert runs.codes(draws.few_channel_run(4_460_260).run(tmp_path)) == ["mains_hum"]


def test_a_deep_scan_is_no_surer_than_the_gains_that_a_thick_board_has_set(tmp_path):
    run = draws.scant_run(4_240_202).run(tmp_path)
    deep = run.summary["depths"][-1]["fit"]
    assert abs(deep["y_mm"] - 1.0) < 3.5 * deep["y_se_mm"]
    assert "off_centre" not in runs.codes(run)
