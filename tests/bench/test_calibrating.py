"""Calibration is judged by where the emulated dipole truly goes."""

import re
import sys

import pytest

from tankctl import api
from tankctl.bench.calibrating import (
    Calibration,
    Setting,
    measure,
    with_z_motor,
    write_calibration,
)
from tankctl.config.loading import SHIPPED
from tankctl.errors import InputError, NeedsPerson
from tests import runs
from tests.bench.virtual import virtual_bench

pytestmark = pytest.mark.slow

PROTOCOL = api.Protocol(scan={"depths_mm": [10], "speed_mm_s": 40})


def calibrated(folder, scenario, stage="grbl", edit=lambda rig: rig, answer=None):
    with virtual_bench(folder, PROTOCOL, scenario, stage, edit=edit) as held:
        held.ask_with(answer)
        rig = held.hardware.rig
        return measure(held, rig if edit is not as_from_init else no_z(rig), PROTOCOL, print)


def no_z(rig):
    stage = rig.stage.model_copy(update={"z_motor": False, "z_surface_mm": None})
    return rig.model_copy(update={"stage": stage})


def as_from_init(rig):
    return with_z_motor(no_z(rig))


def least_true_depth_mm(folder, depth_error_mm=0):
    runs.assert_left_safe(folder)
    stops = runs.lines(folder / "events.jsonl", "stage")
    homed = [round(event["depth_mm"]) >= 79 for event in stops].index(True)
    return min(event["depth_mm"] for event in stops[homed:]) + depth_error_mm


@pytest.mark.parametrize(
    ("stage", "x_mm", "deeper_mm", "expected_mm"),
    [
        ("grbl", 30, -10, (-70, -70)),
        ("zaber", -30, 10, (70, 90)),
        ("grbl", 0, -65, (-100, -15)),
    ],
)
def test_it_finds_both_and_stays_deep(tmp_path, stage, x_mm, deeper_mm, expected_mm):
    scenario = {"truth": {"x_offset_mm": x_mm, "depth_error_mm": deeper_mm}}
    found = calibrated(tmp_path, scenario | {"daq": {"sync_line": stage == "grbl"}}, stage)
    for setting, true_mm in zip(found.settings, expected_mm, strict=True):
        assert abs(setting.new_mm - true_mm) < min(4 * setting.se_mm, 0.3)
    assert least_true_depth_mm(tmp_path, deeper_mm) > 9


@pytest.mark.parametrize(("deeper_mm", "is_said"), [(30, True), (12, False)])
def test_it_says_when_the_old_surface_kept_it_deep(tmp_path, capsys, deeper_mm, is_said):
    calibrated(tmp_path, {"truth": {"depth_error_mm": deeper_mm}})
    assert ("Calibrate again" in capsys.readouterr().out) == is_said


def test_a_z_motor_is_set_up_from_its_home(tmp_path):
    surface = calibrated(tmp_path, {}, edit=as_from_init).surface
    assert (surface.old_mm, surface.new_mm) == (None, pytest.approx(-80, abs=0.3))
    assert least_true_depth_mm(tmp_path) > 9


def test_without_a_z_motor_it_finds_the_centre(tmp_path):
    found = calibrated(tmp_path, {"stage": {"z_motor": False}, "truth": {"x_offset_mm": 30}})
    assert (found.centre.new_mm, found.surface) == (pytest.approx(-70, abs=0.15), None)


@pytest.mark.parametrize(
    ("edit", "answers", "least_mm"),
    [(lambda rig: rig, [], 29), (as_from_init, [False], 79), (as_from_init, [True, False], 54)],
)
def test_with_no_signal_it_rises_only_where_there_is_ample_water(tmp_path, edit, answers, least_mm):
    replies = iter(answers)
    with pytest.raises(InputError, match="No clear peak"):
        calibrated(
            tmp_path, {"truth": {"noise_uv": 20_000}}, edit=edit, answer=lambda _: next(replies)
        )
    assert least_true_depth_mm(tmp_path) == pytest.approx(least_mm, abs=1)


def test_a_vague_fit_after_a_barely_clear_one_does_not_end_it(tmp_path):
    tripolar = {"front_end": "tripolar", "amplifier_gain": 10, "range_v": 10}
    found = calibrated(tmp_path, {"truth": {"depth_error_mm": 10}, "daq": tripolar})
    assert found.surface.new_mm == pytest.approx(-90, abs=0.3)
    assert least_true_depth_mm(tmp_path, 10) > 9


def test_it_does_not_rise_blind_once_it_has_seen_the_dipole(tmp_path):
    lead_off = {"kind": "drive_open", "at_s": 21, "for_s": 500}
    with pytest.raises(InputError, match="No clear peak"):
        calibrated(tmp_path, {"truth": {"depth_error_mm": -50}, "fault": [lead_off]})
    assert 9 < least_true_depth_mm(tmp_path, -50) < 25


def test_it_stops_if_the_dipole_does_not_follow_z(tmp_path):
    stall = {"kind": "z_stall", "at_s": 12, "for_s": 500}
    with pytest.raises(NeedsPerson, match="Z was raised"):
        calibrated(tmp_path, {"truth": {"depth_error_mm": -45}, "fault": [stall]})


@pytest.mark.parametrize("deeper_mm", [-10, -50])
def test_swapped_rings_do_not_lead_it_to_the_surface(tmp_path, deeper_mm):
    with pytest.raises(InputError, match="swapped_channels"):
        calibrated(tmp_path, {"truth": {"wiring": [2, 1, 0], "depth_error_mm": deeper_mm}})
    assert least_true_depth_mm(tmp_path, deeper_mm) > 9


def test_the_rig_file_keeps_its_comments_its_permissions_and_every_backup(tmp_path):
    text = (SHIPPED / "rigs" / "example.toml").read_text(encoding="utf-8")
    text = text.replace("x_centre_mm =", "X_Centre_mm =").replace("\n", "\r\n")
    rig = tmp_path / "rig.toml"
    rig.write_bytes(text.encode())
    rig.chmod(0o600)  # it may hold passwords
    settings = Setting("x_centre_mm", -100, -92.704, 0.1), Setting("z_surface_mm", None, -71, 0.1)
    backups = [write_calibration(rig, Calibration(*settings, fit=None)) for _ in range(2)]
    stage = api.load_rig(rig).stage
    assert (stage.x_centre_mm, stage.z_surface_mm, stage.z_motor) == (-92.7, -71, True)
    lines = zip(text.split("\r\n"), rig.read_bytes().decode().split("\r\n"), strict=True)
    edited = [(old, new) for old, new in lines if old != new]
    assert [new.split()[0] for _, new in edited] == ["X_Centre_mm", "z_motor", "z_surface_mm"]
    assert all(old.rpartition("#")[2] == new.rpartition("#")[2] for old, new in edited)
    assert [each.read_bytes() for each in backups] == [text.encode(), rig.read_bytes()]
    if sys.platform != "win32":
        assert {each.stat().st_mode & 0o777 for each in (rig, *backups)} == {0o600}


@pytest.mark.parametrize(
    ("stage", "centre_mm", "surface_mm"), [("grbl", -95, -83), ("zaber", 105, 83)]
)
def test_a_failed_run_prints_the_corrected_lines(tmp_path, stage, centre_mm, surface_mm):
    truth = {"truth": {"x_offset_mm": 5, "depth_error_mm": 3}}
    run = api.run(
        runs.short_protocol(tmp_path, repeats=2),
        emulate=True,
        scenario=runs.write_toml(tmp_path / "scenario.toml", truth),
        stage=stage,
        out=tmp_path / "run",
        figures=False,
    )
    said = "\n".join(finding["message"] for finding in run.summary["findings"])
    lines = {key: float(mm) for key, mm in re.findall(r"(\w+_mm) = (\S+)$", said, re.MULTILINE)}
    assert lines == pytest.approx({"x_centre_mm": centre_mm, "z_surface_mm": surface_mm}, abs=0.3)
