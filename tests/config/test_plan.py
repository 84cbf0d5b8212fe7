import pytest

from hardware_sim.scenario import Scenario
from tankctl import api
from tankctl.bench.emulated_rig import emulated_rig
from tests import runs

STAGE = {"driver": "grbl", "port": "COM3", "x_centre_mm": -100, "z_surface_mm": -80}


def check(tmp_path, rig=None, tables=None, **scan):
    rig = rig or {}
    rig_file = runs.write_toml(tmp_path / "rig.toml", rig | {"stage": STAGE | rig.get("stage", {})})
    return api.check(runs.short_protocol(tmp_path, tables=tables, **scan), rig_file)


@pytest.mark.parametrize(
    ("rig", "scan", "said"),
    [
        ({}, {"speed_mm_s": 60}, "silently clamp"),
        ({}, {"start_mm": -99}, "travel"),
        ({"stage": {"acceleration_mm_s2": 10}}, {"stop_mm": 85}, "run-up of 17.26 mm"),
        ({}, {"depths_mm": [1.5]}, "least depth"),
        ({}, {"depths_mm": [90]}, "machine Z 10"),
        ({"tank": {"water_depth_mm": 30}}, {"depths_mm": [30]}, "30 mm of water"),
        ({"tank": {"length_mm": 60}}, {}, "hit the wall"),
        ({"daq": {"elements": ["ai0", "ai1"]}}, {}, "3 elements"),
        ({"daq": {"rate_hz": 500}}, {}, "too few"),
        ({}, {"speed_mm_s": 0.001}, "limit of 50,000,000"),
    ],
)
def test_what_does_not_fit_is_refused(tmp_path, rig, scan, said):
    with pytest.raises(api.InputError, match=said):
        check(tmp_path, rig, **scan)


@pytest.mark.parametrize(
    ("rig", "last_mm"),
    [({"stage": {"x_travel_mm": [-120.9, -1]}}, 20.9), ({"tank": {"length_mm": 62}}, 20.8)],
    ids=["travel", "tank"],
)
def test_backlash_is_taken_up_only_where_there_is_room_to_spare(tmp_path, rig, last_mm):
    scan = {"speed_mm_s": 2, "start_mm": -20, "stop_mm": 20, "step_mm": 1}
    assert check(tmp_path, **scan).run_up_mm == 1.5
    assert 0.75 < check(tmp_path, rig, **scan).run_up_mm < last_mm - 20


def test_a_run_up_that_a_slow_drive_makes_too_long_is_put_down_to_its_frequency(tmp_path):
    with pytest.raises(api.InputError, match="Raise frequency_hz, which is in Hz"):
        check(tmp_path, tables={"drive": {"frequency_hz": 0.1}})
    with pytest.raises(api.InputError, match="Bring start_mm and stop_mm in"):
        check(tmp_path, start_mm=-99)


@pytest.mark.parametrize(
    ("mains_hz", "drive_hz", "warns"),
    [
        (None, 100, True),
        (50, 100, True),
        (60, 100, False),
        (60, 120.5, True),
        (60, 54, True),
        (None, 125, False),
    ],
)
def test_a_drive_on_a_mains_harmonic_is_warned_of(tmp_path, mains_hz, drive_hz, warns):
    rig = {"daq": {"mains_hz": mains_hz}} if mains_hz else {}
    plan = check(tmp_path, rig, {"drive": {"frequency_hz": drive_hz}})
    assert any("harmonic" in warning for warning in plan.warnings) == warns


@pytest.mark.parametrize(("drive_hz", "mains_hz"), [(58.6, 60), (52, 50)])
def test_a_drive_near_both_mains_frequencies_is_warned_of_the_nearer(tmp_path, drive_hz, mains_hz):
    plan = check(tmp_path, {}, {"drive": {"frequency_hz": drive_hz}})
    assert f"of {mains_hz} Hz mains" in plan.warnings[0]


@pytest.mark.parametrize(("repeats", "warns"), [(2, True), (4, True), (5, False)])
def test_a_target_that_can_end_no_depth_early_is_warned_of(tmp_path, repeats, warns):
    scan = {"depths_mm": [10], "repeats": repeats, "target_se_percent": 1}
    plan = check(tmp_path, {}, {"scan": scan})
    assert any("can save nothing" in warning for warning in plan.warnings) == warns


@pytest.mark.parametrize(
    "scan",
    [
        {},
        {"depths_mm": [20, 6], "repeats": 3, "bidirectional": False},
        {"start_mm": 30, "stop_mm": -30, "speed_mm_s": 40, "step_mm": 2},
    ],
)
@pytest.mark.slow
def test_the_dry_run_foretells_the_run(tmp_path, scan):
    run = runs.emulate(tmp_path, **scan)
    plan = api.check(tmp_path / "short.toml")
    assert run.passed
    assert run.summary["traverses"] == {
        "planned": plan.traverses,
        "done": plan.traverses,
        "retried": 0,
    }
    assert plan.duration_s == pytest.approx(run.summary["rig_time_s"], rel=0.03)
    raw_bytes = sum(map(len, runs.raw_files(run.folder).values()))
    assert raw_bytes < plan.disk_bytes < raw_bytes + 2e6


def test_the_dry_run_counts_the_second_homing_of_a_bench_whose_centre_was_not_measured(tmp_path):
    run = runs.emulate(tmp_path, {"truth": {"x_offset_mm": 0.5}})
    protocol = api.load_protocol(tmp_path / "short.toml")
    rig = emulated_rig(protocol, Scenario.model_validate({"truth": {"x_offset_mm": 0.5}}))
    assert api.check(protocol, rig).duration_s == pytest.approx(run.summary["rig_time_s"], rel=0.03)
