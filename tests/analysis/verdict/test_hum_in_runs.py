"""Hum near the drive is taken out or named, and passes for no other fault."""

from dataclasses import replace

import pytest

from tests import draws, runs

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", [0, 4, 13])
def test_hum_that_beats_with_the_drive_is_named_and_not_taken_for_stalls(tmp_path, seed):
    humming = {"truth": {"hum_uv": 25_000, "mains_hz": 50}}
    run = runs.emulate(tmp_path, humming, depths_mm=[20], seed=seed)
    assert (run.summary["traverses"]["retried"], runs.codes(run)[0]) == (0, "mains_hum")


@pytest.mark.parametrize(("seed", "noise"), [(630_084, 630_084), (630_116, 9)])
def test_the_slow_beat_of_a_harmonic_is_not_taken_for_drift(tmp_path, seed, noise):
    assert runs.codes(replace(draws.any_run(seed), seed=noise).run(tmp_path)) == ["mains_hum"]


def test_hum_3_hz_from_a_slow_scans_drive_is_taken_out(tmp_path):
    draw = replace(draws.any_run(130_070), seed=1)  # its own noise leaves a warning on its limit
    run, quiet = draw.run(tmp_path), draw.having("truth", {"hum_uv": 0}).run(tmp_path, "quiet")
    assert runs.codes(run) == runs.codes(quiet)
    assert runs.departure(run, quiet) < 6


@pytest.mark.parametrize(
    ("seed", "severity"), [(130_098, "error"), (150_281, "warning"), (130_253, "error")]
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


@pytest.mark.parametrize(("drive_hz", "is_named"), [(155, True), (165, False)])
def test_a_harmonic_that_is_left_in_and_outweighs_the_errors_is_named(tmp_path, drive_hz, is_named):
    scenario, tables = {"truth": {"mains_hz": 50}}, {"drive": {"frequency_hz": drive_hz}}
    run = runs.emulate(tmp_path, scenario, tables=tables, depths_mm=[5], speed_mm_s=18, repeats=1)
    assert (run.passed, "mains_hum" in runs.codes(run)) == (True, is_named)


def test_a_burst_on_a_bench_with_no_hum_is_not_taken_for_a_tone(tmp_path):
    burst = {"kind": "noise_burst", "at_s": 9.14, "for_s": 0.1}
    scan = {"depths_mm": [8, 15], "start_mm": -5, "stop_mm": 5, "speed_mm_s": 8, "step_mm": 1}
    scenario, tables = {"truth": {"hum_uv": 0}, "fault": [burst]}, {"drive": {"frequency_hz": 92}}
    codes = runs.codes(runs.emulate(tmp_path, scenario, seed=127, tables=tables, repeats=1, **scan))
    assert ("noise_rose" in codes, "mains_hum" in codes) == (True, False)
