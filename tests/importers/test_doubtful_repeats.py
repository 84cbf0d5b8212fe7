"""Imported repeats are all averaged, so one that does not belong must be named."""

import numpy as np
import pytest

from tankctl import api
from tankctl.physics.dipole import element_potentials
from tests import runs

PROTOCOL = api.Protocol(scan={"depths_mm": [10], "start_mm": -30, "stop_mm": 30, "speed_mm_s": 30})
X_MM = np.array(PROTOCOL.scan.x_mm, dtype=float)
RATE_HZ = 5000


def millivolts_at(x_mm):
    return 850 * element_potentials(PROTOCOL.electrode.elements_mm, x_mm, 10)


def import_files(folder, first_heading, files, protocol=PROTOCOL, **options):
    paths = [folder / f"{number}.csv" for number in range(len(files))]
    for path, columns in zip(paths, files, strict=True):
        names = [first_heading, "disc (mV)", "middle (mV)", "outer (mV)", "drive (V)"]
        header = ",".join(names[: len(columns)])
        np.savetxt(path, np.transpose(columns), "%.7g", ",", header=header, comments="")
    return api.import_run(paths, protocol, folder / "run", figures=False, **options)


def tables(folder, spoil, repeats=10, jitter_mm=0, seed=0):
    """Import one table for each repeat, with the third spoiled."""
    chance = np.random.default_rng(seed)
    places_mm = chance.normal(0, jitter_mm, repeats)
    each_mv = [chance.normal(millivolts_at(X_MM - mm), 0.002) for mm in places_mm]
    each_mv[2] = spoil(each_mv[2])
    return import_files(folder, "x (mm)", [[X_MM, *mv] for mv in each_mv])


def waveform(seed, drive_hz=100.3, x_mm=0, way=1, seconds=2, signal=1, tone_mv=0, has_drive=False):
    time_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    wave = np.sign(np.sin(2 * np.pi * drive_hz * time_s + seed + 0.5))
    millivolts = signal * millivolts_at(way * (30 * time_s - 30) - x_mm) * wave
    millivolts += tone_mv * np.sin(2 * np.pi * 23 * time_s)
    noisy = np.random.default_rng(seed).normal(millivolts, 0.02)
    return np.array([time_s, *noisy, *([wave] if has_drive else [])])


def first_finding(run):
    return tuple(run.summary["findings"][0][key] for key in ("code", "severity", "message"))


@pytest.mark.parametrize(
    "spoil",
    [lambda mv: mv[[1, 0, 2]], np.zeros_like, np.negative, lambda mv: 1000 * mv],
    ids=["columns exchanged", "zeros", "sign", "unit"],
)
def test_one_wrong_repeat_is_named_in_place_of_the_faults_that_it_mimics(tmp_path, spoil):
    run = tables(tmp_path, spoil, repeats=8)
    code, severity, message = first_finding(run)
    assert (code, severity, run.passed) == ("repeats_disagree", "error", False)
    assert message.startswith("Repeat 3 at 10 mm is far from")
    assert {"drift", "low_signal"}.isdisjoint(runs.codes(run))


def test_a_wrong_repeat_that_hardly_moves_the_mean_is_a_warning(tmp_path):
    run = tables(tmp_path, lambda mv: mv[[1, 0, 2]], repeats=40)
    assert (run.passed, runs.codes(run)) == (True, ["repeats_disagree"])


@pytest.mark.parametrize("seed", range(6))
def test_repeats_that_scatter_as_a_hand_would_set_them_are_not_named(tmp_path, seed):
    run = tables(tmp_path, lambda mv: mv, repeats=3, jitter_mm=0.3, seed=seed)
    assert {"repeats_disagree", "noise_rose"}.isdisjoint(runs.codes(run))


def test_a_noisy_repeat_is_named_as_noisy(tmp_path):
    codes = runs.codes(tables(tmp_path, lambda mv: np.random.default_rng(1).normal(mv, 1)))
    assert ("noise_rose" in codes, "repeats_disagree" in codes) == (True, False)


def test_one_mistyped_value_does_not_condemn_its_repeat(tmp_path):
    codes = runs.codes(tables(tmp_path, lambda mv: mv * (1 + 9 * np.outer([0, 1, 0], X_MM == 6))))
    assert "stray_point" in codes
    assert {"repeats_disagree", "noise_rose"}.isdisjoint(codes)


def test_a_coarser_repeat_is_not_named_as_noisy(tmp_path):
    chance, grids_mm = np.random.default_rng(0), (X_MM[::2], X_MM[::2], X_MM[::6])
    files = [[x_mm, *chance.normal(millivolts_at(x_mm), 0.002)] for x_mm in grids_mm]
    assert "noise_rose" not in runs.codes(import_files(tmp_path, "x (mm)", files))


@pytest.mark.parametrize(
    ("steps", "spoil", "seen"),
    [
        ((4, 4, 12), lambda mv, _: mv, "do not share their points"),
        ((2, 2, 2), lambda mv, chance: chance.normal(mv / 3, 0.005).round(1), "rounded to 0.1 mV"),
        ((2, 2, 2), lambda mv, chance: mv + chance.normal(0, 0.2, (3, 1)), "zero shifts"),
    ],
    ids=["points", "rounding", "zeros"],
)
def test_a_flaw_of_the_table_is_not_blamed_on_the_bench(tmp_path, steps, spoil, seen):
    chance, grids_mm = np.random.default_rng(0), [X_MM[::step] for step in steps]
    files = [[x, *spoil(chance.normal(millivolts_at(x), 0.002), chance)] for x in grids_mm]
    run = import_files(tmp_path, "x (mm)", files)
    code, severity, message = first_finding(run)
    assert (code, severity, seen in message) == ("table_flaw", "error", True)
    assert {"drift", "low_signal", "model_mismatch"}.isdisjoint(runs.codes(run))


def test_rounding_hides_no_fault_that_it_cannot_cause(tmp_path):
    millivolts = (millivolts_at(X_MM - 8) / 2).round(1)
    assert runs.codes(import_files(tmp_path, "x (mm)", [[X_MM, *millivolts]]))[0] == "off_centre"


def test_a_strong_steady_drift_is_still_named_as_drift(tmp_path):
    chance, gains = np.random.default_rng(0), (0.7, 0.9, 1.1, 1.3)
    files = [[X_MM, *chance.normal(gain * millivolts_at(X_MM), 0.002)] for gain in gains]
    assert runs.codes(import_files(tmp_path, "x (mm)", files)) == ["drift"]


def test_a_file_with_a_burst_of_noise_is_named(tmp_path):
    files = [waveform(seed) for seed in range(4)]
    files[2][1:, 3000:4500] += np.random.default_rng(9).normal(0, 3, (3, 1500))
    findings = import_files(tmp_path, "time (s)", files).summary["findings"]
    (message,) = [each["message"] for each in findings if each["code"] == "noise_rose"]
    assert message.startswith("Repeat 3 at 10 mm is far noisier")


@pytest.mark.parametrize("is_told", [False, True])
def test_files_that_go_out_and_back(tmp_path, is_told):
    files = [waveform(seed, x_mm=1.5, way=(-1) ** seed) for seed in range(4)]
    run = import_files(tmp_path, "time (s)", files, out_and_back=is_told)
    if is_told:
        assert (run.passed, runs.codes(run)) == (True, [])
        assert run.summary["depths"][0]["fit"]["x_mm"] == pytest.approx(1.5, abs=0.1)
    else:
        assert not run.passed
        assert "--out-and-back" in first_finding(run)[2]


@pytest.mark.parametrize(("drive_hz", "has_drive"), [(125, False), (130, True)])
def test_a_file_with_another_drive_frequency_is_refused_with_it(tmp_path, drive_hz, has_drive):
    with pytest.raises(api.InputError, match=f"tone at {drive_hz} Hz"):
        import_files(tmp_path, "time (s)", [waveform(0, drive_hz, has_drive=has_drive)])
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("has_drive", [False, True])
def test_a_tone_that_is_stronger_than_the_drive_is_not_taken_for_it(tmp_path, has_drive):
    files = [waveform(0, tone_mv=30, has_drive=has_drive)]
    assert import_files(tmp_path, "time (s)", files).summary["status"] == "complete"


@pytest.mark.parametrize("has_drive", [False, True])
def test_a_harmonic_of_the_mains_is_not_offered_as_the_drive(tmp_path, has_drive):
    columns = waveform(0, signal=0, has_drive=has_drive)
    columns[1:4] += np.sin(120 * np.pi * columns[0]) + 0.3 * np.sin(600 * np.pi * columns[0])
    assert runs.codes(import_files(tmp_path, "time (s)", [columns]))[0] == "low_signal"


def test_a_drive_at_the_frequency_of_the_mains_is_not_refused_for_its_overtone(tmp_path):
    protocol = api.Protocol(scan=PROTOCOL.scan, drive={"frequency_hz": 50})
    run = import_files(tmp_path, "time (s)", [waveform(0, 50.01, has_drive=True)], protocol)
    assert run.summary["depths"][0]["fit"]["depth_mm"] == pytest.approx(10, abs=0.3)


def test_a_file_with_no_signal_is_left_to_the_verdict(tmp_path):
    run = import_files(tmp_path, "time (s)", [waveform(0, signal=0)])
    assert runs.codes(run)[0] == "low_signal"


@pytest.mark.parametrize(("seconds", "is_noted"), [(2.02, False), (2.08, True)])
def test_a_file_that_outlasts_the_scan_by_a_few_percent_is_noted(tmp_path, seconds, is_noted):
    run = import_files(tmp_path, "time (s)", [waveform(0, seconds=seconds)])
    assert ("import_note" in runs.codes(run)) == is_noted
    assert ("imported with a note" in str(api.compare(run, run).outcome.warnings)) == is_noted
