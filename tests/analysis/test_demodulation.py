import pickle
from dataclasses import replace

import numpy as np
import pytest

from tankctl.analysis.fit.observed import observe
from tankctl.analysis.profiles.averaging import average_profiles, combine
from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.analysis.signal.hum import harmful_lines_hz, remove_hum
from tests.analysis.synthetic import Bench, make_protocol

PROTOCOL = make_protocol([20])
BARE_FILE = Bench(locked=False, extras=(), run_up=False, range_v=None, start_error_s=0)


def profile_of(recording, protocol=PROTOCOL):
    return to_profile(demodulate(recording, protocol), protocol)


def scores(bench, profile, protocol=PROTOCOL):
    return (profile.volts - bench.expected(protocol, profile)) / profile.se


def assert_true_within_errors(bench, profile, protocol=PROTOCOL):
    assert 0.75 < np.sqrt(np.mean(scores(bench, profile, protocol) ** 2)) < 1.25
    assert np.abs(scores(bench, profile, protocol)).max() < 5


@pytest.mark.parametrize(
    "bench",
    [
        Bench(offset_v=0.1, drift_v_s=0.02),
        Bench(amplifier_gain=20),
        Bench(hum_v=0.01, mains_hz=49.9),
        Bench(hum_v=0.01, mains_hz=60.05),
        Bench(rate_hz=3333.3, decay_s=1e-3),
        Bench(skew_s=14e-6, decay_s=6e-4, phase_cycles=0),
        Bench(moment_v_mm2=-0.85),
        Bench(locked=False, extras=("drive", "sync"), frequency_error=0.0123, decay_s=1e-3),
        Bench(locked=False, extras=("drive", "sync"), frequency_error=0.0123, moment_v_mm2=-1),
    ],
    ids=["drift", "gain", "50 Hz", "60 Hz", "odd rate", "skew", "reversed", "drive", "drive -"],
)
def test_potentials_are_true_within_their_errors(bench):
    profile = profile_of(bench.recording(PROTOCOL, 20, repeat=2))
    assert (profile.x_mm.tolist(), profile.direction) == (PROTOCOL.scan.x_mm, -1)
    assert_true_within_errors(bench, profile)


@pytest.mark.parametrize(
    "protocol",
    [
        make_protocol([20], step_mm=0.25, start_mm=15, stop_mm=-15),
        make_protocol([20], step_mm=2.5),
        make_protocol([20], {"drive": {"frequency_hz": 500}}),
        make_protocol([20], {"drive": {"frequency_hz": 37}}),
    ],
    ids=["fine", "coarse", "fast drive", "slow drive"],
)
def test_other_grids_and_frequencies(protocol):
    bench = Bench(hum_v=2e-3, phase_cycles=0, noise_v=5e-5)
    profile = profile_of(bench.recording(protocol, 20), protocol)
    assert profile.x_mm.tolist() == protocol.scan.x_mm
    assert_true_within_errors(bench, profile, protocol)


@pytest.mark.parametrize("locked", [True, False])
def test_multiplexing_a_decaying_wave_leaves_the_gains_equal(locked):
    bench = Bench(
        skew_s=14e-6, decay_s=6e-4, phase_cycles=0.2998, locked=locked, extras=("drive", "sync")
    )
    profile = profile_of(bench.recording(PROTOCOL, 10))
    expected = bench.expected(PROTOCOL, profile)
    gains = np.sum(profile.volts * expected, axis=1) / np.sum(expected**2, axis=1)
    assert np.ptp(gains) < 5e-4


def test_noise_is_near_the_least_possible():
    bench = Bench(phase_cycles=0, hum_v=5e-3, mains_hz=60)
    profiles = [profile_of(bench.recording(PROTOCOL, 20, repeat)) for repeat in range(1, 5)]
    errors = [profile.volts - bench.expected(PROTOCOL, profile) for profile in profiles]
    assert np.std(errors) < 1.05 * bench.least_noise_v(PROTOCOL)


@pytest.mark.parametrize(
    "changes",
    [
        {"frequency_error": 0.013, "phase_cycles": 0.1, "hum_v": 1e-3},
        {"frequency_error": -0.04, "phase_cycles": 0.6, "decay_s": 1e-3},
        {"frequency_error": 0.002, "phase_cycles": 0.8, "reference_share": 0.7},
        {"frequency_error": 0.007, "phase_cycles": 0.4, "x_offset_mm": 35},
        {"frequency_error": 0.01, "noise_v": 2e-3},
    ],
)
def test_a_bare_file_gives_its_own_frequency_phase_and_sign(changes):
    bench = replace(BARE_FILE, **{"noise_v": 5e-5, **changes})
    trace = demodulate(bench.recording(PROTOCOL, 20), PROTOCOL)
    assert trace.drive_hz == pytest.approx(100 * (1 + bench.frequency_error), abs=0.01)
    profile = to_profile(trace, PROTOCOL)
    assert_true_within_errors(bench, profile)
    assert profile.x_mm.size == 101
    assert profile.se[0, 0] > 1.5 * profile.se[0, 50]  # half a window


@pytest.mark.parametrize(
    "changes",
    [{}, {"decay_s": 3e-3}, {"extras": ("drive",), "moment_v_mm2": -0.85}],
    ids=["square", "decaying", "drive channel"],
)
def test_edges_that_slip_past_slow_samples_leave_no_ripple(changes):
    bench = replace(BARE_FILE, rate_hz=1000, frequency_error=0.0013, noise_v=1e-6, **changes)
    profile = profile_of(bench.recording(PROTOCOL, 20))
    expected = bench.expected(PROTOCOL, profile)
    gain = np.sum(profile.volts * expected) / np.sum(expected**2)
    assert gain == pytest.approx(1, abs=0.02)
    assert np.abs(profile.volts - gain * expected).max() < 0.003 * np.abs(expected).max()


@pytest.mark.parametrize("skew_samples", [0.1, 0.17, 0.2])
def test_skewed_channels_on_a_steady_clock_show_no_slip_and_keep_their_gains(skew_samples):
    protocol = make_protocol([10], start_mm=-8, stop_mm=36)
    steady = {"rate_hz": 1200, "phase_cycles": 0.02, "noise_v": 1e-6, "decay_s": 1e-3}
    bench = replace(BARE_FILE, skew_s=skew_samples / 1200, **steady)
    trace = demodulate(bench.recording(protocol, 10), protocol)
    assert trace.drive_hz == pytest.approx(100, abs=5e-5)
    profile = to_profile(trace, protocol)
    expected = bench.expected(protocol, profile)
    gains = np.sum(profile.volts * expected, axis=1) / np.sum(expected**2, axis=1)
    assert np.ptp(gains) < 0.01


def test_broad_noise_is_not_measured_as_hum():
    recording = replace(BARE_FILE, rate_hz=2000, noise_v=0.05).recording(PROTOCOL, 20)
    assert demodulate(recording, PROTOCOL).hum_v == 0


def test_a_dead_drive_channel_gives_way_to_the_signal():
    bench = replace(BARE_FILE, extras=("drive",), frequency_error=0.01, phase_cycles=0.7)
    recording = bench.recording(PROTOCOL, 20)
    recording.volts[-1] = np.random.default_rng(0).normal(0, 1e-3, recording.volts.shape[1])
    assert_true_within_errors(bench, profile_of(recording))


@pytest.mark.parametrize(("samples", "points"), [(0, 0), (1, 0), (250, 0), (700, 2), (27_800, 51)])
def test_a_short_file_gives_only_the_points_it_reaches(samples, points):
    recording = BARE_FILE.recording(PROTOCOL, 20)
    profile = profile_of(replace(recording, volts=recording.volts[:, :samples]))
    assert profile.x_mm.tolist() == PROTOCOL.scan.x_mm[:points]


@pytest.mark.parametrize("bench", [Bench(), BARE_FILE])
def test_silence_is_zero_volts(bench):
    recording = bench.recording(PROTOCOL)
    profile = profile_of(replace(recording, volts=np.zeros_like(recording.volts)))
    assert not profile.volts.any()
    assert (profile.se > 0).all()
    assert profile.clipped == (0, 0, 0)


@pytest.mark.parametrize("mains_hz", [49.9, 60.05])
def test_hum_and_current_are_measured(mains_hz):
    bench = Bench(hum_v=2e-3, mains_hz=mains_hz, amplifier_gain=5, extras=("shunt",), decay_s=6e-4)
    profile = profile_of(bench.recording(PROTOCOL))
    assert profile.hum_v == pytest.approx(2e-3, rel=0.01)
    assert profile.mains_hz == pytest.approx(mains_hz, abs=0.01)
    assert profile.current_a == pytest.approx(2e-3, rel=1e-3)


@pytest.mark.parametrize(("drive_hz", "mains_hz"), [(64, 50), (53, 60), (21, 50), (75, 50)])
def test_the_skirts_of_a_drive_near_the_mains_are_not_taken_for_hum(drive_hz, mains_hz):
    protocol = make_protocol([7], {"drive": {"frequency_hz": drive_hz}}, start_mm=-30)
    quiet = Bench(rate_hz=40 * drive_hz, mains_hz=mains_hz, phase_cycles=0)
    assert demodulate(quiet.recording(protocol, 7), protocol).hum_v == 0
    trace = demodulate(replace(quiet, hum_v=2e-4).recording(protocol, 7), protocol)
    assert trace.hum_v == pytest.approx(2e-4, rel=0.1)
    assert trace.mains_hz == pytest.approx(mains_hz, abs=0.1)


@pytest.mark.parametrize(("drive_hz", "mains_hz"), [(53, 60), (57, 50), (46, 50)])
def test_the_flank_of_the_drives_own_line_does_not_outrank_the_hum(drive_hz, mains_hz):
    for speed_mm_s in range(14, 30):  # each puts the spectrum's bins in other places
        scan = {"start_mm": -10, "stop_mm": 12, "speed_mm_s": speed_mm_s}
        protocol = make_protocol([30], {"drive": {"frequency_hz": drive_hz}}, **scan)
        bench = Bench(rate_hz=4000, hum_v=1e-4, mains_hz=mains_hz, phase_cycles=0)
        trace = demodulate(bench.recording(protocol, 30), protocol)
        assert trace.hum_v == pytest.approx(1e-4, rel=0.15)
        assert trace.mains_hz == pytest.approx(mains_hz, abs=0.2)


def test_removing_hum_never_adds_a_slow_wave_of_its_own():
    # Here the second harmonic, which is absent, would beat just outside the profile's own band.
    scan = {"speed_mm_s": 12.7, "start_mm": -44, "stop_mm": 24, "step_mm": 2}
    protocol = make_protocol([25], {"drive": {"frequency_hz": 68}}, **scan)
    bench = Bench(rate_hz=1360, hum_v=2e-4, mains_hz=49.97, phase_cycles=0, shared_noise_v=2e-5)
    for seed in range(60):
        profile = profile_of(bench.recording(protocol, 25, seed=seed), protocol)
        assert np.sqrt(np.mean((profile.volts - bench.expected(protocol, profile)) ** 2)) < 3e-6


@pytest.mark.parametrize(("drive_hz", "mains_hz"), [(296, 49.99), (374, 50.02), (129, 60)])
def test_removing_hum_leaves_no_node_much_noisier_than_it_was(drive_hz, mains_hz):
    chance, lines = np.random.default_rng(0), harmful_lines_hz(mains_hz, drive_hz) / drive_hz
    removable = lines[np.abs((lines + 0.5) % 1 - 0.5) > 0.06]
    errors = []
    for _ in range(40):
        white = chance.normal(size=(3, 401)) + 1j * chance.normal(size=(3, 401))
        turns = np.outer(np.arange(400), removable) + chance.random(len(removable))
        hum = 30 * np.exp(2j * np.pi * turns).sum(axis=1)
        nodes = 1000 + hum + white[:, 1:] + 0.27 * white[:, :-1]  # neighbours share some noise
        errors.append(
            remove_hum(nodes, np.ones(nodes.shape[1]), lines, depths_per_node=0.01)[0].real - 1000
        )
    noise = np.sqrt(np.mean(np.square(errors), axis=(0, 1)))
    assert noise[5:-5].max() < 1.3
    assert noise.max() < 3.5  # at the very ends, which have neighbours on one side only


@pytest.mark.parametrize("drive_hz", [147, 153, 158])
def test_a_slow_beat_is_taken_out_of_a_profile_that_is_slower_still(drive_hz):
    protocol = make_protocol([25], {"drive": {"frequency_hz": drive_hz}})
    bench = Bench(rate_hz=40 * drive_hz, hum_v=1e-3, phase_cycles=0)  # 0.2 mV of it at 150 Hz
    errors_v = []
    for each in (bench, replace(bench, hum_v=0)):
        profile = profile_of(each.recording(protocol, 25), protocol)
        errors_v.append(np.std(profile.volts - each.expected(protocol, profile)))
    assert errors_v[0] < 1.3 * errors_v[1]


def test_a_line_that_beats_under_three_times_in_a_traverse_takes_none_of_the_profile():
    white = np.random.default_rng(0).normal(size=(2, 3, 400))
    profile = 3000 * (1 + ((np.arange(400) - 180) / 600) ** 2) ** -1.5
    nodes = profile * (1 + 0.003j * np.array([[-1], [0], [1]])) + white[0] + 1j * white[1]
    cleaned, _ = remove_hum(nodes, np.ones(nodes.shape[1]), np.array([0.004]), 1 / 600)
    assert np.std(cleaned.real - profile) < 1.1


def test_no_mains_frequency_is_claimed_without_hum():
    profile = profile_of(Bench().recording(PROTOCOL))
    assert profile.mains_hz is None
    assert profile.hum_v < 5e-6


@pytest.mark.parametrize("range_known", [True, False])
def test_rail_samples_are_counted(range_known):
    recording = Bench(offset_v=0, drift_v_s=0, range_v=0.006).recording(PROTOCOL, 10)
    at_rail = int(np.sum(np.abs(recording.volts[0]) == np.float32(0.006)))
    if not range_known:
        channels = tuple(replace(channel, range_v=None) for channel in recording.channels)
        recording = replace(recording, channels=channels)
    assert at_rail > 1000
    assert profile_of(recording).clipped == (pytest.approx(at_rail, rel=0.01), 0, 0)


def test_a_coarsely_rounded_file_is_not_taken_for_clipped():
    recording = replace(BARE_FILE, noise_v=0, drift_v_s=0).recording(PROTOCOL)
    assert profile_of(replace(recording, volts=recording.volts.round(4))).clipped == (0, 0, 0)


def test_a_burst_of_noise_shows_in_the_standard_error_where_it_was():
    recording = Bench().recording(PROTOCOL, 20)
    recording.volts[1, 20_000:22_000] += np.random.default_rng(1).normal(0, 1.2e-4, 2000)
    profile = profile_of(recording)
    ratio = profile.se / np.median(profile.se, axis=1, keepdims=True)
    assert ratio[1].max() > 6
    assert (np.abs(profile.x_mm[ratio[1] > 1.5] + 16) < 5).all()
    assert ratio[[0, 2]].max() < 1.1


@pytest.mark.parametrize("seed", range(3))
def test_a_burst_does_not_cancel_between_elements_as_their_shared_noise_does(seed):
    bench, bipolar = Bench(shared_noise_v=2e-4, phase_cycles=0), np.array([[-1.0, 0, 1]])
    recording = bench.recording(PROTOCOL, 20, seed=seed)
    recording.volts[:3, 20_000:35_000] += np.random.default_rng(seed).normal(0, 3e-3, (3, 15_000))
    profile = profile_of(recording)
    values, se = combine([profile], bipolar)
    assert 0.8 < np.std((values - bipolar @ bench.expected(PROTOCOL, profile)) / se) < 1.25


@pytest.mark.parametrize(("drive_hz", "mains_hz"), [(165, 50), (195, 60)])
def test_a_harmonic_of_the_mains_is_not_taken_for_a_fainter_drive(drive_hz, mains_hz):
    protocol = make_protocol([20], {"drive": {"frequency_hz": drive_hz}})
    bench = replace(BARE_FILE, moment_v_mm2=0.2, hum_v=2e-3, mains_hz=mains_hz)
    trace = demodulate(bench.recording(protocol, 20), protocol)
    assert trace.drive_hz == pytest.approx(drive_hz, abs=0.01)


@pytest.mark.parametrize(("nominal_hz", "true_hz"), [(105, 100.1), (95, 100.3), (145, 150.06)])
@pytest.mark.parametrize("depth_mm", [7, 25])
def test_a_drive_that_has_strayed_onto_a_harmonic_is_still_found(nominal_hz, true_hz, depth_mm):
    protocol = make_protocol([depth_mm], {"drive": {"frequency_hz": nominal_hz}})
    bench = replace(BARE_FILE, hum_v=2e-4, noise_v=5e-5, frequency_error=true_hz / nominal_hz - 1)
    trace = demodulate(bench.recording(protocol, depth_mm), protocol)
    assert trace.drive_hz == pytest.approx(true_hz, abs=0.01)


def test_the_ends_of_bare_files_count_for_less_in_the_fit():
    average = average_profiles([profile_of(BARE_FILE.recording(PROTOCOL, 20, n)) for n in (1, 3)])
    noise = observe([average], PROTOCOL)[0].noise[0]
    assert min(noise[0], noise[-1]) > 2 * np.median(noise)


def with_burst(bench, seed, at_s, for_s, rms_v, protocol=PROTOCOL):
    recording = bench.recording(protocol, 20, seed=seed)
    first, count = round(at_s * bench.rate_hz), round(for_s * bench.rate_hz)
    noise_v = np.random.default_rng(seed).normal(0, rms_v, (3, count))
    recording.volts[:3, first : first + count] += noise_v
    return profile_of(recording, protocol)


@pytest.mark.parametrize(("for_s", "rms_v"), [(0.02, 3e-4), (0.02, 5e-3), (0.004, 5e-3)])
def test_a_brief_burst_is_stated_at_its_true_size(for_s, rms_v):
    bench = Bench(phase_cycles=0, rate_hz=2000)
    profiles = [with_burst(bench, seed, 2.1, for_s, rms_v) for seed in range(40)]
    errors_v = np.array([p.volts - bench.expected(PROTOCOL, p) for p in profiles])
    worst = errors_v.std(axis=(0, 1)).argmax()
    assert 0.8 < np.std([scores(bench, profile)[:, worst] for profile in profiles]) < 1.4


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "bench",
    [
        Bench(phase_cycles=0, rate_hz=2000),
        Bench(locked=False, extras=("drive", "sync"), frequency_error=0.0123, rate_hz=4000),
    ],
    ids=["locked", "own clock"],
)
def test_a_burst_far_louder_than_the_signal_leaves_the_rest_of_the_traverse_alone(bench, seed):
    profile = with_burst(bench, seed, 2.7, 0.1, 0.05)
    off_v = np.abs(profile.volts - bench.expected(PROTOCOL, profile))
    assert off_v[:, np.abs(profile.x_mm) > 10].max() < 5e-6


@pytest.mark.parametrize("seed", range(4))
def test_slipping_edges_are_timed_in_spite_of_a_burst(seed):
    bench = Bench(locked=False, extras=("drive", "sync"), frequency_error=0.0031, rate_hz=2000)
    assert np.std(scores(bench, with_burst(bench, seed, 1.5, 0.5, 0.05))) < 1.3


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rms_v", [5e-3, 0.1])
def test_hum_beside_the_drive_is_taken_out_in_spite_of_a_burst(seed, rms_v):
    protocol = make_protocol([20], {"drive": {"frequency_hz": 57}})
    bench = Bench(phase_cycles=0, rate_hz=2280, hum_v=2e-3, mains_hz=60)
    profile = with_burst(bench, seed, 2, 0.5, rms_v, protocol)
    assert np.std(scores(bench, profile, protocol)) < 1.4


def test_a_sharp_peak_is_not_a_burst():
    profile = profile_of(Bench(phase_cycles=0).recording(PROTOCOL, 2))
    assert profile.se.max() < 1.3 * profile.se.min()


def test_a_trace_is_small_whatever_the_drive_frequency():
    protocol = make_protocol([20], {"drive": {"frequency_hz": 1000}})
    assert len(pickle.dumps(demodulate(Bench().recording(protocol), protocol))) < 15_000


def test_harmonics_that_fall_on_one_line_are_removed_together():
    # At a 100 Hz drive, 50 and 150 Hz both beat at 50 Hz.
    bench = Bench(hum_v=1e-3, rate_hz=4000, phase_cycles=0, shared_noise_v=30e-6)
    protocol = make_protocol([25])
    profile = profile_of(bench.recording(protocol, 25, 1, 0), protocol)
    assert np.sqrt(np.mean(scores(bench, profile, protocol) ** 2)) == pytest.approx(1, abs=0.2)
