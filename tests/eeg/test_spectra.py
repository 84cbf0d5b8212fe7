import re

import numpy as np
import pytest
from scipy import signal

from tests.eeg.files import RATE_HZ, noise, write_csv

TIME_S = np.arange(64 * RATE_HZ) / RATE_HZ


def tone(frequency_hz, rms):
    return rms * np.sqrt(2) * np.sin(2 * np.pi * frequency_hz * TIME_S)


def bursts(rate_hz, samples=8192, width_s=0.008):
    """At 1000 S/s."""
    time_s = np.arange(samples) / 1000
    from_burst_s = (time_s * rate_hz % 1 - 0.5) / rate_hz
    return np.exp(-((from_burst_s / width_s) ** 2)) * np.sin(2 * np.pi * 90 * from_burst_s)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_compare_measures_each_band(eeg, tmp_path, mains_hz):
    wet = tone(1, 3) + tone(10, 20) + tone(mains_hz, 4)
    dry = tone(1, 6) + tone(10, 20) + tone(mains_hz, 40)
    path = write_csv(tmp_path / "a.csv", {"wet_uv": wet, "dry_mv": dry / 1e3 + 80})
    result = eeg("compare", path, "--out", tmp_path / "out")
    assert (result["channels"], result["mains_hz"]) == (["dry_mv", "wet_uv"], mains_hz)
    measured = [[row["first_rms"], row["second_rms"], row["coherence"]] for row in result["bands"]]
    np.testing.assert_allclose(measured, [[6, 3, 1], [20, 20, 1], [40, 4, 1]], rtol=1e-3)
    assert result["correlation"] == pytest.approx(578 / np.sqrt(425 * 2036), rel=1e-4)
    assert ">dry_mv<" in (tmp_path / "out" / "compare.svg").read_text(encoding="utf-8")


def test_equal_shared_and_own_noise_give_a_coherence_of_a_quarter(eeg, tmp_path):
    shared, *own = (noise(seed, 4 * len(TIME_S)) for seed in range(3))
    paths = [write_csv(tmp_path / f"{n}.csv", {"Oz": shared + own[n]}) for n in (0, 1)]
    result = eeg("compare", *paths)
    assert result["correlation"] == pytest.approx(0.5, abs=0.02)
    assert result["bands"][1]["coherence"] == pytest.approx(0.25, abs=0.06)


def test_the_dry_electrodes_high_pass_can_be_allowed_for(eeg, tmp_path):
    wet = tone(0.25, 30) + tone(10, 5)
    dry = signal.lsim(([0.75, 0], [0.75, 1]), wet, TIME_S)[1]  # 150 pF × 5 GΩ = 0.75 s
    path = write_csv(tmp_path / "a.csv", {"dry": dry, "wet": wet})
    plain, allowed = eeg("compare", path), eeg("compare", path, "--high-pass")
    assert plain["correlation"] < 0.8
    assert plain["bands"][0]["ratio_db"] < -2
    assert allowed["correlation"] > 0.9999
    assert allowed["bands"][0]["ratio_db"] == pytest.approx(0, abs=0.01)


def test_a_rate_under_the_mains_line_is_named(eeg, tmp_path):
    result = eeg("compare", write_csv(tmp_path / "a.csv", {"a": noise(0), "b": noise(1)}, 100))
    assert result["mains_hz"] is None
    assert "too low" in result["warnings"][0]


@pytest.mark.parametrize(
    ("columns", "rate_hz", "named"),
    [
        ({"a": noise(0), "b": noise(1), "c": noise(2)}, 250, "--channels"),
        ({"a": noise(0), "b": 0 * noise(1)}, 250, "'b' is flat"),
        ({"a": noise(0), "b": noise(1)}, 20, "too low"),
        ({"a": noise(0), "b": noise(1)}, 2000, "too short"),
    ],
)
def test_what_cannot_be_compared_is_named(refusal, tmp_path, columns, rate_hz, named):
    assert named in refusal("compare", write_csv(tmp_path / "a.csv", columns, rate_hz))


def test_dominant_frequency_is_the_rate_of_bursts_not_a_harmonic(eeg, tmp_path):
    rates_hz = [3, 4, 5.5, 7, 12, 15]
    path = write_csv(tmp_path / "a.csv", {f"at{hz}": bursts(hz) for hz in rates_hz}, 1000)
    result = eeg("dominant-frequency", path, "--out", tmp_path / "out")
    assert [row["dominant_hz"] for row in result["channels"]] == pytest.approx(rates_hz, abs=0.03)
    indices = [row["regularity_index"] for row in result["channels"]]
    assert indices[:5] == sorted(indices[:5])
    assert indices[1] < 0.45  # it shares the band with two harmonics
    assert indices[4] > 0.99
    assert "harmonics" in result["notes"][0]
    assert result["warnings"] == []


def test_noise_is_irregular_and_a_likely_harmonic_is_flagged(eeg, tmp_path):
    time_s = np.arange(8192) / 1000
    envelope = 1 + 0.38 * np.cos(2 * np.pi * 4 * time_s) + 0.4 * np.cos(2 * np.pi * 8 * time_s)
    columns = {"noise": noise(0, 8192), "beats": envelope * np.sin(2 * np.pi * 113 * time_s)}
    result = eeg("dominant-frequency", write_csv(tmp_path / "a.csv", columns, 1000))
    assert result["channels"][0]["regularity_index"] < 0.2
    assert "'beats': 8 Hz may be a harmonic of 4 Hz" in result["warnings"][-1]


@pytest.mark.parametrize(
    ("values", "rate_hz", "named"),
    [
        (bursts(6), 500, "too low"),
        (bursts(6, 900), 1000, "too short"),
        (np.ones(5000), 1000, "flat"),
    ],
)
def test_no_dominant_frequency_is_made_up(refusal, tmp_path, values, rate_hz, named):
    path = write_csv(tmp_path / "a.csv", {"a": values}, rate_hz)
    assert named in refusal("dominant-frequency", path)


@pytest.mark.parametrize("rate_hz", [1.2, 2.5, 18])
def test_a_rate_outside_the_band_is_named(eeg, tmp_path, rate_hz):
    values = bursts(rate_hz, 20_000) + 0.01 * noise(0, 20_000)
    result = eeg("dominant-frequency", write_csv(tmp_path / "a.csv", {"a": values}, 1000))
    said = re.search(r"higher peak at (\S+) Hz, outside", result["warnings"][-1])
    assert float(said[1]) == pytest.approx(rate_hz, abs=0.1)


@pytest.mark.parametrize(("late_s", "warnings"), [(0, 0), (5, 1)])
def test_files_that_begin_at_different_times_are_questioned(eeg, tmp_path, late_s, warnings):
    paths = [
        write_csv(tmp_path / f"{n}.csv", {"time_s": TIME_S + s, "Oz": noise(n, TIME_S.size)}, None)
        for n, s in enumerate((100, 100 + late_s))
    ]
    assert ["5 s apart" in text for text in eeg("compare", *paths)["warnings"]] == [True] * warnings
