import itertools
import re

import numpy as np
import pytest

from tests.analysis.verdict.simulator import (
    BIPOLAR,
    QUADRIPOLAR,
    SEPTAPOLAR,
    Bench,
    codes,
    gains_from,
)


def ring1_reads(level_v, noise_v, from_depth_mm=0):
    def spoil(volts, x_mm, depth_mm, rng):
        if depth_mm >= from_depth_mm:
            volts[1] = rng.normal(level_v, noise_v, x_mm.size)
        return volts

    return spoil


def ripple(amplitude_v, period_mm, locked):
    def spoil(volts, x_mm, depth_mm, rng):
        phase = 0 if locked else rng.uniform(0, 2 * np.pi)
        return volts + amplitude_v * np.sin(2 * np.pi * x_mm / period_mm + phase)

    return spoil


def second_dipole(volts, x_mm, depth_mm, rng):
    return volts + 0.1 * Bench().potentials(x_mm - 20, depth_mm)


def crosstalk(volts, x_mm, depth_mm, rng):
    return 0.9 * volts + 0.1 * np.roll(volts, 1, axis=0)


def cut_at(rail_v):
    return lambda volts, x_mm, depth_mm, rng: volts.clip(-rail_v, rail_v)


ERRORS = [
    ("swapped_channels", "ring1 and ring2 channels", {"wiring": (0, 2, 1)}),
    ("swapped_channels", "disc and ring1 channels", {"wiring": (1, 0, 2), "depths_mm": (25,)}),
    ("swapped_channels", "disc channel carries ring1", {"wiring": (1, 0), "elements_mm": BIPOLAR}),
    ("dead_channel", "disc channel", {"gains": (0, 1, 1), "noise_v": 0}),
    ("dead_channel", "ring2 channel", {"gains": (1, 1, 0.01)}),
    ("dead_channel", "ring1 channel", {"spoil": ring1_reads(0.01, 1e-6)}),
    ("dead_channel", "ring1 channel", {"spoil": ring1_reads(0, 0.02)}),
    ("dead_channel", "at 20 mm", {"spoil": ring1_reads(0, 1e-6, 20), "depths_mm": (10, 20)}),
    ("dead_channel", "ring1 channel carries disc", {"wiring": (0, 0, 2), "gains": (1, 0.5, 1)}),
    ("dead_channel", "disc channel carries ring2", {"wiring": (2, 1, 2), "depths_mm": (5,)}),
    ("reversed_polarity", "drive leads", {"gains": -1}),
    ("gain_mismatch", "The disc channel reads +5.0", {"gains": (1.05, 1, 1)}),
    ("gain_mismatch", "ring1 channel reads +6", {"gains": (1, 1.063, 1), "depths_mm": (25,)}),
    ("gain_mismatch", "ring2 channel is inverted", {"gains": (1, 1, -1)}),
    ("gain_mismatch", "disc channel is inverted", {"gains": (-1, 1, 1)}),
    ("gain_mismatch", "The ring1 channel reads", {"gains": (1, 10, 1)}),
    ("gain_mismatch", "ring1 channel reads", {"gains": (1, 0.5, 1), "offset_after_gain": True}),
    ("gain_mismatch", "ring3", {"gains": (1, 1, 1, 0.95), "elements_mm": QUADRIPOLAR}),
    (
        "gain_mismatch",
        "limit 1 %",
        {"gains": (1, 1.02, 1), "accept": {"max_gain_error_percent": 1}},
    ),
    ("depth_mismatch", "mm instead of 10", {"depth_error_mm": 10}),
    ("depth_mismatch", "lost steps", {"depths_mm": (10, 15), "depth_error_mm": (0, -1.5)}),
    ("off_centre", "x = -4.00", {"x_mm": -4}),
    ("off_centre", "6.0 ±", {"y_mm": 6, "depths_mm": (20,)}),
    ("low_signal", "connected, driven", {"moment_v_mm2": 0}),
    ("low_signal", "repeats", {"noise_v": 0.02}),
    ("low_signal", "at 60 mm", {"noise_v": 1e-3, "depths_mm": (5, 60)}),
    ("clipping", "on ring1 at 10 mm", {"profile": {"clipped": (0, 500, 0)}, "gains": (1, 0, 1)}),
    ("clipping", "flat on disc at", {"spoil": cut_at(6.5e-3)}),
    ("clipping", "flat on disc at 5", {"spoil": cut_at(29e-3), "depths_mm": (5,)}),
    ("clipping", "flat on disc and ring1", {"spoil": cut_at(4e-3), "repeats": 1}),
    ("mains_hum", "steady tone", {"spoil": ripple(1e-3, 4.5, locked=False), "depths_mm": (20,)}),
    (
        "mains_hum",
        "10 Hz or more from the mains",
        {"noise_v": 3e-3, "profile": {"hum_v": 0.05, "mains_hz": 50.02}},
    ),
    ("mains_hum", "spoils", {"drift": {"x": 1}, "profile": {"hum_v": 0.05, "mains_hz": 50}}),
    ("ripples", "Hz", {"spoil": ripple(1e-3, 6, locked=False), "depths_mm": (20,)}),
    (
        "ripples",
        "3.9 Hz",
        {"spoil": ripple(1e-3, 4.5, locked=False), "depths_mm": (20,), "profile": {"hum_v": 1e-4}},
    ),
    ("drift", "signal's strength", {"drift": {"moment": -0.1}}),
    ("drift", "reach room temperature", {"drift": {"moment": -0.1}, "repeats": 8}),
    ("drift", "signal's strength", {"drift": {"moment": 0.3}, "repeats": 2}),
    ("drift", "signal's strength", {"drift": {"moment": 0.05}, "repeats": 3}),
    ("drift", "dipole's depth changed by +3", {"drift": {"depth": 3.2}}),
    ("drift", "dipole's x", {"drift": {"x": 1}, "jitter_mm": 0.05, "repeats": 10}),
    ("drift", "ring1 channel's gain", {"drift": {"gains": (0, -0.15, 0)}}),
    ("model_mismatch", "At 10 mm", {"spoil": second_dipole}),
    ("model_mismatch", "At 10 mm", {"spoil": ripple(2e-4, 12, locked=True), "repeats": 1}),
    ("model_mismatch", "several large faults", {"spoil": crosstalk, "depths_mm": (20,)}),
    ("model_mismatch", "poles", {"separation_mm": 5, "depths_mm": (8,)}),
]


@pytest.mark.parametrize(("code", "words", "defect"), ERRORS)
def test_a_defect_is_named_alone(code, words, defect):
    findings = Bench(**defect).judged().findings
    assert [(finding.code, finding.severity) for finding in findings] == [(code, "error")]
    assert words in findings[0].message


@pytest.mark.parametrize(
    ("code", "defect"),
    [
        ("mains_hum", {"profile": {"hum_v": 0.01, "mains_hz": 60}}),
        ("clipping", {"profile": {"clipped": (2, 0, 0)}}),
        ("tilted_dipole", {"tilt_deg": 15}),
    ],
)
def test_what_did_no_harm_is_a_warning(code, defect):
    findings = Bench(**defect).judged().findings
    assert [(finding.code, finding.severity) for finding in findings] == [(code, "warning")]


@pytest.mark.parametrize(
    "slight",
    [
        {"gains": (1.01, 0.99, 1)},
        {"depth_error_mm": 0.9},
        {"x_mm": 2, "y_mm": 2},
        {"drift": {"moment": 0.02, "depth": 0.1}},
        {"jitter_mm": 0.15, "repeats": 6},
        {"spoil": ripple(2e-5, 12, locked=True)},
        {"depths_mm": (25,), "noise_v": 5e-6},
        {"profile": {"hum_v": 1e-3, "mains_hz": 50}},
        {"depths_mm": (8, 14), "spoil": gains_from(14, 0.95, 0.95, 0.95)},
        {"depths_mm": (8, 14), "spoil": gains_from(14, 1, 1.002, 1), "noise_v": 2e-7},
    ],
)
def test_what_is_too_small_to_matter_passes(slight):
    assert Bench(**slight).judged().findings == ()


@pytest.mark.parametrize("wiring", [(3, 6, 0, 5, 1, 2, 4), (0, 1, 2, 3, 5, 4, 6)])
def test_any_order_of_seven_channels_is_undone(wiring):
    judgement = Bench(elements_mm=SEPTAPOLAR, wiring=wiring, depths_mm=(15,)).judged()
    assert judgement.fit.wiring == wiring
    assert judgement.fit.depths[0].depth_mm == pytest.approx(15, abs=0.05)


@pytest.mark.parametrize(
    ("depths_mm", "gains", "code", "words"),
    [
        ((8, 14), (1, 1.005, 1), "bench_changed", "ring1 channel's gain changed by about +0.5 %"),
        ((5, 10, 14, 20), (1, 1, 0.99), "bench_changed", "between the depths of 10 and 14 mm"),
        ((8, 14), (1.06, 1, 1), "drift", "disc channel's gain changed by about +"),
        ((8, 14), (0.75, 0.75, 0.75), "bench_changed", "% stronger at 8 mm than at 14 mm"),
    ],
)
def test_a_change_of_gain_between_depths_is_named_first(depths_mm, gains, code, words):
    first = Bench(depths_mm=depths_mm, spoil=gains_from(14, *gains)).judged().findings[0]
    assert (first.code, words in first.message) == (code, True), first.message


def test_a_change_of_gain_between_depths_fails_past_the_limit_on_drift():
    strict = {"max_drift_percent": 0.5}
    bench = Bench(depths_mm=(8, 14), spoil=gains_from(14, 1, 1.01, 1), accept=strict)
    assert codes(bench.judged().findings) == ["drift"]


def test_a_small_change_of_gain_takes_the_place_of_the_errors_that_it_causes():
    bench = Bench(depths_mm=(8, 14), spoil=gains_from(14, 1, 1.02, 1), depth_error_mm=-0.8)
    (finding,) = bench.judged().findings
    assert (finding.code, finding.severity) == ("drift", "error")
    assert re.search("What follows may have this cause .* instead of 8", finding.message)


@pytest.mark.parametrize(
    ("gains", "words"), [((1, 0.7, 1), "and amplifier"), ((0.7,) * 3, "lost steps")]
)
def test_a_step_between_repeats_is_given_at_its_own_size(gains, words):
    taken = itertools.count()

    def spoil(volts, x_mm, depth_mm, rng):
        return volts * np.reshape(gains, (-1, 1)) ** (next(taken) >= 4)

    (finding,) = Bench(repeats=8, spoil=spoil).judged().findings
    percent = float(re.search(r"changed by (\S+) % in one step", finding.message)[1])
    assert (percent, words in finding.message) == (pytest.approx(-30, abs=1.5), True)


@pytest.mark.parametrize(
    ("gains", "words"),
    [
        ((1, 1, 1.08), "in one step"),
        ((1, 1, 1, 1.08), "in one step"),
        ((1, 1.02, 1.04, 1.06), "from the first repeat"),
    ],
)
def test_a_change_of_gain_does_not_hide_in_the_scatter_of_a_few_repeats(gains, words):
    disc_gains = iter(gains)

    def spoil(volts, x_mm, depth_mm, rng):
        return volts * np.reshape([next(disc_gains), 1, 1], (-1, 1))

    scan = {"start_mm": -30, "stop_mm": 30}
    bench = Bench(depths_mm=(12,), repeats=len(gains), scan=scan, spoil=spoil)
    (finding,) = bench.judged().findings
    percent = float(re.search(f"disc channel's gain changed by (.+) % {words}", finding.message)[1])
    assert percent == pytest.approx(100 * (gains[-1] - 1), abs=0.7)


def test_separate_faults_are_all_listed():
    bench = Bench(wiring=(0, 2, 1), depth_error_mm=2, x_mm=5)
    assert codes(bench.judged().findings) == ["swapped_channels", "depth_mismatch", "off_centre"]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_noise_alone_is_never_another_fault(seed):
    bench = Bench(
        depths_mm=(20,),
        repeats=1 + seed % 3,
        noise_v=1e-5 * 2 ** (seed / 1.5),
        smoothing_points=1 + seed % 2,
        seed=seed,
    )
    assert set(codes(bench.judged().findings)) <= {"low_signal"}
    assert bench.warned() == ()


def test_the_repeats_that_low_signal_asks_for_would_do():
    (finding,) = Bench(depths_mm=(25,), noise_v=4e-5).judged().findings
    repeats = int(re.search(r"about (\d+) repeats would do", finding.message)[1])
    assert Bench(depths_mm=(25,), noise_v=4e-5 * np.sqrt(4 / repeats)).judged().findings == ()


def test_a_dipole_barely_out_of_the_noise_is_not_called_misplaced():
    # This noise happens to fit a far-off dipole best, with small standard errors.
    bench = Bench(depths_mm=(5, 10), repeats=3, noise_v=5e-3, reference_share=0, seed=68)
    assert codes(bench.judged().findings) == ["low_signal"]
