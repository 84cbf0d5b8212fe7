"""Each key of [truth], as seen in the samples."""

import subprocess
import sys

import numpy as np
import pytest
from pydantic import ValidationError

from hardware_sim.scenario import Scenario
from hardware_sim.tank.truth import BARE_BENCH, Truth
from tankctl.config.protocol import Drive
from tests.hardware_sim.daq.bench import QUIET, Bench, Glide, phasors


def record(drive=None, duration_s=0.5, **bench):
    with Bench(**bench) as made:
        return made.record(drive, duration_s)


def potentials(**bench):
    return phasors(*record(Drive(), **bench))[:3].real


@pytest.fixture(scope="module")
def healthy():
    return potentials(truth=QUIET)


def test_gains_apply_to_channels_after_wiring(healthy):
    found = potentials(truth=QUIET | {"gains": [1.1, 0, 1], "wiring": [2, 1, 2]})
    assert found == pytest.approx([1.1 * healthy[2], 0, healthy[2]], abs=2e-6)


def test_a_reversed_drive_changes_the_sign(healthy):
    assert potentials(truth=QUIET | {"drive_reversed": True}) == pytest.approx(-healthy, abs=2e-6)


def test_depth_error_adds_to_the_stage(healthy):
    found = potentials(truth=QUIET | {"depth_error_mm": 3}, carriage=Glide(depth_mm=7))
    assert found == pytest.approx(healthy, abs=2e-6)


def test_drifts_follow_rig_time(healthy):
    weaker = potentials(truth=QUIET | {"signal_drift_percent_min": -1}, start_s=600)
    assert weaker == pytest.approx(0.9 * healthy, abs=2e-6)
    sinking = QUIET | {"depth_drift_mm_min": 0.1}
    found = potentials(truth=sinking, start_s=600, carriage=Glide(depth_mm=9))
    assert found == pytest.approx(healthy, abs=2e-6)


def test_noise_is_the_devices_plus_the_scenarios():
    # The 6.4 µV steps add 0.2 µV.
    assert record(truth=QUIET)[1].volts[:3].std() == pytest.approx(9.2e-6, rel=0.03)
    noisy = record(truth=QUIET | {"noise_uv": 100})[1].volts[:3]
    assert noisy.std() == pytest.approx(100e-6, rel=0.03)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_has_harmonics_is_off_nominal_and_not_all_common(mains_hz):
    with Bench(truth=QUIET | {"hum_uv": 5000, "mains_hz": mains_hz}) as bench:
        daq = bench.driver()
        acquisition = daq.start(None)
        bench.sleep(1)
        first = daq.read()
        bench.sleep(1)
        second = daq.read()
    hum = phasors(acquisition, first, mains_hz)[:3] * 4 / np.pi
    assert abs(hum) == pytest.approx(5e-3, rel=0.2)
    assert 0.005 < abs(hum[1] / hum[0] - 1) < 0.3
    assert abs(phasors(acquisition, first, 3 * mains_hz)[0]) > 4e-4
    slip_hz = np.angle(phasors(acquisition, second, mains_hz)[0] / hum[0]) / (2 * np.pi)
    assert 0.005 < abs(slip_hz) < 0.05


def test_offsets_differ_drift_and_can_clip():
    early, late = (record(start_s=start_s)[1].volts[:3].mean(axis=1) for start_s in (0, 900))
    assert np.ptp(early) > 0.005
    assert abs(early).max() < 0.1
    assert 1e-4 < abs(late - early).max() < 0.02
    volts = record(truth={"offsets_mv": [0, 300, -300]})[1].volts
    assert (volts[1] > 0.2).all()
    assert np.ptp(volts[1:3], axis=1).tolist() == [0, 0]


def test_the_dry_electrode_blocks_offsets_and_passes_the_drive(healthy):
    acquisition, block = record(Drive(), truth=BARE_BENCH | {"high_pass_hz": 0.21, "hum_uv": 0})
    assert abs(block.volts[:3].mean(axis=1)).max() < 1e-4
    assert phasors(acquisition, block)[:3].real == pytest.approx(healthy, rel=2e-3)


def test_the_high_pass_is_3_db_down_and_45_degrees_ahead_at_its_corner(healthy):
    found = phasors(*record(Drive(), truth=QUIET | {"high_pass_hz": 100}))
    assert abs(found[1]) == pytest.approx(healthy[1] / np.sqrt(2), rel=3e-3)
    assert np.degrees(np.angle(found[1] / found[3])) == pytest.approx(45, abs=1.5)


def test_one_seed_gives_one_result_and_a_later_start_new_noise():
    first, again, other = (record(Drive(), seed=seed)[1].volts for seed in (4, 4, 5))
    assert np.array_equal(first, again)
    assert abs(first[:3].mean(axis=1) - other[:3].mean(axis=1)).max() > 1e-3
    still = {"offset_drift_mv": 0, "hum_uv": 0}
    early, late = (record(truth=still, start_s=start_s)[1].volts[0, :4000] for start_s in (0, 50))
    assert early.mean() == pytest.approx(late.mean(), abs=1e-6)
    assert abs(np.corrcoef(early, late)[0, 1]) < 0.1


@pytest.mark.parametrize(
    "tables",
    [
        {"truth": {"x_offset_mm": "3"}},
        {"truth": {"tilt_deg": float("nan")}},
        {"truth": {"noise_uv": -1}},
        {"truth": {"gains": []}},
        {"truth": {"wiring": [0, 1.0, 2]}},
        {"truth": {"gain": [1, 1, 1]}},
        {"daq": {"model": "USB-1"}},
        {"daq": {"shunt": 1}},
        {"daq": {"failure": [{"call": "StartTask", "code": 200010}]}},
    ],
)
def test_bad_scenarios_are_refused(tables):
    with pytest.raises(ValidationError):
        Scenario.model_validate(tables)


def test_truth_must_suit_the_electrode():
    assert Truth().misfit(7) is None
    assert "3 values for 4" in Truth(gains=(1, 1, 1)).misfit(4)
    with pytest.raises(ValueError, match="names element 3"):
        Bench(truth={"wiring": [0, 1, 3]})


def test_reading_a_scenario_imports_nothing_heavy():
    code = "import sys, hardware_sim.scenario; print({'numpy', 'grpc'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
