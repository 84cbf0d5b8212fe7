"""Hum near the drive is taken out or named, and passes for no other fault."""

from dataclasses import replace

import numpy as np
import pytest

from tankctl.analysis.results import analyze
from tankctl.config.rig import Tank
from tests import draws, runs
from tests.analysis.synthetic import Bench, make_protocol

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", [0, 4, 13])
def test_hum_that_beats_with_the_drive_is_named_and_not_taken_for_stalls(tmp_path, seed):
    humming = {"truth": {"hum_uv": 25_000, "mains_hz": 50}}
    run = runs.emulate(tmp_path, humming, depths_mm=[20], seed=seed)
    assert (run.summary["traverses"]["retried"], runs.codes(run)[0]) == (0, "mains_hum")


def test_a_beat_that_swamps_the_profile_is_not_explained_away_as_its_leak(tmp_path):
    run = draws.humming_run(4_450_185).run(tmp_path)
    assert (run.summary["traverses"]["retried"], runs.codes(run)) == (0, ["mains_hum"])


@pytest.mark.parametrize(("seed", "noise"), [(630_084, 630_084), (630_116, 9)])
def test_the_slow_beat_of_a_harmonic_is_not_taken_for_drift(tmp_path, seed, noise):
    assert runs.codes(replace(draws.any_run(seed), seed=noise).run(tmp_path)) == ["mains_hum"]


def test_hum_3_hz_from_a_slow_scans_drive_is_taken_out(tmp_path):
    draw = replace(draws.any_run(130_070), seed=1)  # its own noise leaves a warning on its limit
    run, quiet = draw.run(tmp_path), draw.having("truth", {"hum_uv": 0}).run(tmp_path, "quiet")
    assert runs.codes(run) == runs.codes(quiet)
    assert runs.departure(run, quiet) < 6


@pytest.mark.parametrize(
    ("seed", "severity"), [(130_098, "error"), (150_281, "warning"), (2_510_139, "error")]
)
def test_a_drive_near_the_mains_is_named_and_not_taken_for_a_fault_of_the_tank(
    tmp_path, seed, severity
):
    draw = draws.any_run(seed)
    summary = draw.run(tmp_path).summary
    first = summary["findings"][0]
    assert (first["code"], first["severity"]) == ("mains_hum", severity)
    # How much of the hum is left in the mean is down to its phase in each repeat.
    is_spoiled = summary["fit"]["misfit_percent"] > draw.protocol.accept.max_misfit_percent
    assert is_spoiled == (severity == "error")
    assert "A tone near the drive's frequency" in first["message"]


@pytest.mark.parametrize(("drive_hz", "is_named"), [(152.2, True), (155, False), (165, False)])
def test_a_harmonic_that_is_left_in_and_outweighs_the_errors_is_named(tmp_path, drive_hz, is_named):
    scenario, tables = {"truth": {"mains_hz": 50}}, {"drive": {"frequency_hz": drive_hz}}
    run = runs.emulate(tmp_path, scenario, tables=tables, depths_mm=[5], speed_mm_s=18, repeats=1)
    assert (run.passed, "mains_hum" in runs.codes(run)) == (True, is_named)


def test_hum_that_is_left_in_a_lone_traverse_fails_the_run_but_does_not_mislead_the_fit(tmp_path):
    draw = draws.scant_run(3_540_137)  # a 2 Hz beat, of 16 % at 20 mm
    run = draw.run(tmp_path)
    assert (run.passed, runs.codes(run)[0]) == (False, "mains_hum")
    for depth in run.summary["depths"]:
        true_mm = depth["depth_mm"] + draw.scenario["truth"]["depth_error_mm"]
        assert depth["fit"]["depth_mm"] == pytest.approx(true_mm, abs=0.3)


@pytest.mark.parametrize(("drive_hz", "is_named"), [(100, False), (58, True)])
def test_slipping_edges_are_not_taken_for_hum_and_hide_none(drive_hz, is_named):
    tables = {"drive": {"frequency_hz": drive_hz}}
    protocol = make_protocol([15], tables, start_mm=-20, stop_mm=20, repeats=1)
    own_clock = Bench(locked=False, frequency_error=6e-4, rate_hz=70 * drive_hz)
    traces = replace(own_clock, hum_v=1e-4, mains_hz=60).traces(protocol)
    codes = [finding.code for finding in analyze(traces, protocol, Tank()).findings]
    assert ("mains_hum" in codes) == is_named
    assert (traces[0].beat_v > 5e-5) == is_named  # detection passes 0.55 of the hum's amplitude


def test_a_burst_on_a_bench_with_no_hum_is_not_taken_for_a_tone(tmp_path):
    burst = {"kind": "noise_burst", "at_s": 9.14, "for_s": 0.1}
    scan = {"depths_mm": [8, 15], "start_mm": -5, "stop_mm": 5, "speed_mm_s": 8, "step_mm": 1}
    scenario, tables = {"truth": {"hum_uv": 0}, "fault": [burst]}, {"drive": {"frequency_hz": 92}}
    codes = runs.codes(runs.emulate(tmp_path, scenario, seed=127, tables=tables, repeats=1, **scan))
    assert ("noise_rose" in codes, "mains_hum" in codes) == (True, False)


def test_hum_that_is_left_in_at_one_depth_only_is_not_called_drift(tmp_path):
    codes = runs.codes(draws.humming_run(4_870_096).run(tmp_path))
    assert ("mains_hum" in codes, "drift" in codes) == (True, False)


def test_a_beat_that_passes_for_noise_but_is_alike_in_every_repeat_is_named():
    protocol, beat_v = make_protocol([20], repeats=6), 2e-5
    traces = [
        replace(trace, beat_v=beat_v, noise=replace(trace.noise, level_v=np.full(3, 2 * beat_v)))
        for trace in Bench().traces(protocol)
    ]
    assert "mains_hum" in [finding.code for finding in analyze(traces, protocol, Tank()).findings]


@pytest.mark.parametrize("seed", [2_530_076, 2_530_396])
def test_repeats_that_hum_bends_each_its_own_way_show_no_change_of_the_bench(tmp_path, seed):
    codes = runs.codes(draws.humming_run(seed).run(tmp_path))
    assert (codes[0], "bench_changed" in codes) == ("mains_hum", False)


@pytest.mark.parametrize(
    "draw",
    [draws.scant_run(2_100_960), draws.humming_run(2_450_092)],
    ids=["fainter than the noise", "the fifth harmonic"],
)
def test_a_harmonic_near_the_drive_is_not_taken_for_a_misfit(tmp_path, draw):
    assert draw.run(tmp_path).passed


def test_a_slow_beat_that_is_as_faint_as_the_noise_is_not_taken_for_drift(tmp_path):
    assert "drift" not in runs.codes(draws.scant_run(2_040_036).run(tmp_path))


def test_a_harmonic_on_the_drive_hides_no_drift_that_is_larger_than_it(tmp_path):
    truth = {"mains_hz": 50, "signal_drift_percent_min": 40}
    assert runs.codes(runs.emulate(tmp_path, {"truth": truth}))[0] == "drift"


def test_hum_half_as_large_as_the_profile_is_taken_out_and_hides_no_fault(tmp_path):
    # Its phase differs a little between elements, so some mix of them matches it in any phase.
    truth, tables = {"hum_uv": 2500, "depth_error_mm": 1.6}, {"drive": {"frequency_hz": 58.6}}
    scan = {"depths_mm": [15], "start_mm": -40, "stop_mm": 40}
    run = runs.emulate(tmp_path, {"truth": truth}, tables=tables, seed=2, **scan)
    assert (runs.codes(run), run.summary["traverses"]["retried"]) == (["depth_mismatch"], 0)


def test_a_strong_slow_beat_leaves_nothing_at_the_ends_of_a_traverse(tmp_path):
    scan = {"depths_mm": [15], "start_mm": -30, "stop_mm": 30, "step_mm": 0.5, "speed_mm_s": 12.3}
    tables = {"drive": {"frequency_hz": 56.6}}
    run = runs.emulate(tmp_path, {"truth": {"hum_uv": 1900}}, tables=tables, **scan)
    quiet = runs.emulate(tmp_path, {"truth": {"hum_uv": 0}}, tables=tables, out="quiet", **scan)
    assert (runs.codes(run), run.summary["traverses"]["retried"]) == ([], 0)
    assert runs.departure(run, quiet) < 3
