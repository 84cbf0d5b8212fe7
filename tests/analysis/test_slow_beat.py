"""Hum inside the profile's own band is taken out by what it shows out of phase."""

from dataclasses import replace

import numpy as np
import pytest

from tankctl.analysis.signal.demodulation import demodulate
from tankctl.analysis.signal.hum import measure_hum
from tankctl.analysis.signal.slow_beat import without_slow_beats
from tests.analysis.synthetic import Bench, make_protocol

NOISE_V = 4e-5


def repeats(drive_hz, depth_mm, bench, count=4, **scan):
    """Yield each repeat's trace, with the rms by which the hum has changed it."""
    protocol = make_protocol([depth_mm], {"drive": {"frequency_hz": drive_hz}}, **scan)
    bench = replace(bench, rate_hz=24 * drive_hz, phase_cycles=0)
    for repeat in range(1, count + 1):
        humming, quiet = (
            demodulate(each.recording(protocol, depth_mm, repeat), protocol)
            for each in (bench, replace(bench, hum_v=0))
        )
        yield humming, float(np.sqrt(np.mean((humming.volts - quiet.volts) ** 2)))


def nodes_with(tones, leak=0.0, count=400):
    """Return a sharp profile, and its noisy nodes. `tones` gives sizes by cycles for each node."""
    places, white = np.arange(count), np.random.default_rng(0).normal(size=(2, 3, count))
    profile = 3000 * (1 + ((places - 180) / np.array([[20], [30], [45]])) ** 2) ** -1.5
    hum = sum(size * np.exp(2j * np.pi * cycles * places + 1j) for cycles, size in tones.items())
    return profile, profile + 1j * leak * profile[::-1] + hum + white[0] + 1j * white[1]


def cleaned(nodes, lines_hz):
    count = nodes.shape[1]
    return without_slow_beats(nodes, np.ones(count), np.array(lines_hz), 200.0, 1 / 200, count)


@pytest.mark.parametrize("decay_s", [None, 6e-4])
@pytest.mark.parametrize(("drive_hz", "mains_hz"), [(46, 50), (63, 60.04), (147, 50), (184, 59.9)])
def test_hum_that_is_shaped_like_the_profile_is_taken_out(drive_hz, mains_hz, decay_s):
    bench = Bench(hum_v=1e-3, mains_hz=mains_hz, decay_s=decay_s, skew_s=1e-5, noise_v=NOISE_V)
    for trace, error_v in repeats(drive_hz, 4, bench):
        assert error_v < 0.6 * trace.noise.level_v.max() < 6e-6


def test_repeats_with_one_node_more_or_less_are_all_cleaned_or_none_is():
    bench, cleaned_at = Bench(hum_v=2e-4, mains_hz=60, rate_hz=1488), set()
    for speed_mm_s in np.arange(10.2, 10.9, 0.05):  # about six beats, the fewest that are fitted
        scan = {"start_mm": -15, "stop_mm": 15, "speed_mm_s": float(speed_mm_s)}
        protocol = make_protocol([4], {"drive": {"frequency_hz": 62}}, **scan)
        recordings = (replace(bench, phase_cycles=n / 5).recording(protocol, 4) for n in range(5))
        (is_cleaned,) = {demodulate(each, protocol).beat_v < 5e-5 for each in recordings}
        cleaned_at.add(is_cleaned)
    assert cleaned_at == {True, False}


def test_a_line_far_from_a_slow_drive_is_taken_out_with_its_image():
    bench = Bench(hum_v=3e-3, mains_hz=50, noise_v=NOISE_V)
    for _, error_v in repeats(37, 3, bench, speed_mm_s=25):
        assert error_v < 6e-6


def test_strong_hum_is_taken_out_though_it_is_mixed_into_what_leaks():
    bench = Bench(hum_v=3e-3, mains_hz=60, noise_v=NOISE_V)
    assert max(error_v for _, error_v in repeats(62, 5, bench, speed_mm_s=27, count=8)) < 1.2e-5


@pytest.mark.parametrize(("drive_hz", "depth_mm", "speed_mm_s"), [(53, 3, 18), (49, 20, 6)])
def test_hum_that_the_drive_buries_is_measured_in_every_repeat(drive_hz, depth_mm, speed_mm_s):
    bench = Bench(hum_v=3e-4, mains_hz=50.03)
    for trace, _ in repeats(drive_hz, depth_mm, bench, speed_mm_s=speed_mm_s):
        assert trace.hum_v == pytest.approx(3e-4, rel=0.15)
        assert trace.mains_hz == pytest.approx(50.03, abs=0.03)


def test_hum_that_beats_four_times_beside_a_strong_drive_is_found_in_every_repeat():
    bench = Bench(hum_v=2e-4, mains_hz=60, noise_v=NOISE_V, reference_share=-3)  # 4 mV of pick-up
    for trace, error_v in repeats(57, 25, bench, count=8, start_mm=-10, stop_mm=10, speed_mm_s=19):
        assert trace.hum_v == pytest.approx(2e-4, rel=0.1)
        assert error_v < 2e-5


@pytest.mark.parametrize("mains_hz", [60.1, 60.2, 60.3])
def test_the_flank_of_a_strong_drive_does_not_pull_the_mains_towards_it(mains_hz):
    time_s = np.arange(2900) / 2000
    for phase in range(6):
        drive, hum = (np.sin(2 * np.pi * hz * time_s + phase) for hz in (57, mains_hz))
        samples = (5e-3 * drive + 2e-4 * hum).astype(np.float32)[None]
        found = measure_hum(samples, np.ones(1), 2000, 57)
        assert found.mains_hz == pytest.approx(mains_hz, abs=0.1)


@pytest.mark.parametrize("peak_s", [1.5, 8.5])
def test_faint_hum_is_found_whichever_end_of_the_scan_holds_the_peak(peak_s):
    time_s = np.arange(20_000) / 2000
    profile_v = 0.03 / (1 + ((time_s - peak_s) / 0.7) ** 2) ** 1.5
    samples = profile_v * np.sin(2 * np.pi * 55 * time_s) + 4e-6 * np.sin(2 * np.pi * 60 * time_s)
    found = measure_hum(samples.astype(np.float32)[None], np.ones(1), 2000, 55)
    assert found.amplitude_v == pytest.approx(4e-6, rel=0.1)


def test_an_alias_of_a_harmonic_is_not_measured_as_the_other_mains():
    # At this drive's nodes, the third harmonic beats at 4.3 Hz, just as 50 Hz would.
    for trace, _ in repeats(45.7, 5, Bench(hum_v=0.01, mains_hz=59.5)):
        assert trace.mains_hz == pytest.approx(59.5, abs=0.1)


def test_the_odd_harmonic_beyond_an_even_one_is_taken_out_too():
    lines_hz = (60.0, 300.0)
    protocol = make_protocol([25], {"drive": {"frequency_hz": 365}})
    quiet = Bench(rate_hz=7300, phase_cycles=0).recording(protocol, 25)
    time_s, volts = np.arange(quiet.volts.shape[1]) / quiet.rate_hz, quiet.volts.copy()
    volts[:3] += 2e-4 * np.sin(2 * np.pi * np.outer(lines_hz, time_s)).sum(axis=0)
    humming, calm = (demodulate(each, protocol) for each in (replace(quiet, volts=volts), quiet))
    assert np.std(humming.volts - calm.volts) < 2e-6


@pytest.mark.parametrize("speed_mm_s", range(15, 30, 2))
def test_with_few_beats_every_repeat_is_treated_alike(speed_mm_s):
    # Otherwise those that keep their hum would be taken again, as far noisier than the rest.
    scan = {"start_mm": -20, "stop_mm": 20, "speed_mm_s": speed_mm_s}
    bench = Bench(hum_v=3e-4, mains_hz=50, skew_s=1e-5, decay_s=3e-3, noise_v=NOISE_V)
    loudest_v = [trace.loudest_v for trace, _ in repeats(52, 3, bench, count=6, **scan)]
    assert max(loudest_v) < 5 * min(loudest_v)


def test_a_small_error_in_the_measured_mains_does_not_decide_whether_hum_stays_in():
    profile, nodes = nodes_with({0.015: 30})  # six beats, which are just enough
    for line_hz in (202.97, 203.03):
        assert np.std(cleaned(nodes, [line_hz]).real - profile) < 1.1


@pytest.mark.parametrize("drive_hz", [46, 53, 57, 63])
def test_no_hum_is_claimed_beside_the_drive_where_there_is_none(drive_hz):
    assert [trace.mains_hz for trace, _ in repeats(drive_hz, 3, Bench())] == [None] * 4


def test_a_line_that_beats_under_six_times_is_left_in_view():
    _, nodes = nodes_with({0.01: 30})
    assert np.array_equal(cleaned(nodes, [202]), nodes)


def test_a_faint_slow_line_is_taken_out():
    profile, nodes = nodes_with({0.05: 1.0}, leak=0.05)
    assert np.std(nodes.real - profile) > 1.15
    assert np.std(cleaned(nodes, [210]).real - profile) < 1.05


def test_what_leaks_from_the_profile_is_not_taken_for_hum():
    _, nodes = nodes_with({}, leak=0.1)
    for line_hz in range(203, 219):
        assert np.array_equal(cleaned(nodes, [line_hz]), nodes)


def test_two_lines_that_beat_alike_are_left_in_view():
    _, nodes = nodes_with({-0.05: 30})
    assert np.array_equal(cleaned(nodes, [210, 190]), nodes)


def test_hum_that_swells_and_wanders_is_followed():
    along = np.linspace(-1, 1, 2000)
    profile, nodes = nodes_with({}, count=2000)
    nodes += 30 * (1 + 0.3 * along**2) * np.exp(1j * (2 * np.pi * 0.02 * np.arange(2000) + along))
    assert np.std(cleaned(nodes, [204]).real - profile) < 1.1


def test_a_drive_with_its_own_clock_is_left_alone():
    # Its phase wanders, which would pass for a beat and be turned into the profile.
    bench = Bench(hum_v=1e-3, locked=False, extras=("sync", "drive"), frequency_error=0.002)
    for trace, _ in repeats(147, 4, bench, count=1):
        assert trace.beat_v > 5e-5
