import io
import re

import pytest

from hardware_sim.daq.options import DaqOptions
from tankctl import api
from tests import runs
from tests.processes import QUICK_BENCH, QUICK_SCAN

pytestmark = pytest.mark.slow


def results(printed):
    rows = re.findall(r"^(ok|warn|fail|skip) +(.{16}) (.*)", printed.out, flags=re.MULTILINE)
    return {name.strip(): (result, text) for result, name, text in rows}


@pytest.fixture
def on_bench(cli, emulated_rig, tmp_path):
    def call(command, scenario, *flags):
        rig = emulated_rig(QUICK_BENCH | scenario)
        protocol = runs.short_protocol(tmp_path, **QUICK_SCAN)
        printed = cli(command, "--rig", rig.rig_file, "--protocol", protocol, *flags)
        runs.assert_left_safe(rig.rig_file.parent)
        return printed, rig

    return call


def test_init_writes_files_that_check_accepts_and_never_overwrites(cli, tmp_path):
    printed = cli("init", tmp_path)
    assert ("Serial port" in printed.out, "NI device" in printed.out) == (True, True)
    assert cli("check", tmp_path / "protocol.toml", "--rig", tmp_path / "rig.toml").status == 0
    assert not api.load_rig(tmp_path / "rig.toml").stage.z_motor  # not until it is measured
    daq = api.load_rig(tmp_path / "rig.toml").daq
    assert daq.series_ohm == DaqOptions().series_ohm  # enough for the drive's edges too
    (tmp_path / "rig.toml").write_text("mine", encoding="utf-8")
    assert cli("init", tmp_path).status == 2
    assert (tmp_path / "rig.toml").read_text(encoding="utf-8") == "mine"


def test_doctor_passes_a_healthy_bench(on_bench, monkeypatch):
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "yes")
    printed, _ = on_bench("doctor", {}, "--yes")
    checks = results(printed)
    assert printed.status == 0
    assert {name for name, (result, _) in checks.items() if result != "ok"} == {"mains"}
    assert {"port", "firmware", "homing", "DAQ", "noise", "hum", "elements"} <= checks.keys()
    assert {"sleep", "ghosting"} <= checks.keys()


def test_doctor_names_swapped_rings_hum_ghosting_and_sleep(on_bench, monkeypatch):
    monkeypatch.setenv("WAKEPY_FORCE_FAILURE", "yes")
    truth, daq = {"wiring": [0, 2, 1], "hum_uv": 8000}, {"sync_line": False, "ghosting_ppm": 200}
    printed, _ = on_bench("doctor", {"truth": truth, "daq": daq}, "--yes")
    checks = results(printed)
    assert (printed.status, checks["elements"][0], checks["hum"][0]) == (1, "fail", "warn")
    assert "swapped_channels" in checks["elements"][1]
    assert (checks["ghosting"][0], checks["sleep"][0]) == ("warn", "warn")


@pytest.mark.parametrize("typed", ["", "n\n"])
def test_doctor_moves_nothing_without_a_yes(on_bench, monkeypatch, typed):
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    printed, rig = on_bench("doctor", {"truth": {"noise_uv": 500}})
    assert "Nothing was moved. Answer yes, or give --yes" in printed.out
    assert results(printed)["noise"][0] == "warn"
    assert {event["state"] for event in rig.events if "state" in event} == {"off"}


def test_doctor_reports_both_devices_and_an_overloaded_output(cli, emulated_rig):
    rig = emulated_rig({"fault": [{"kind": "serial_unplug", "at_s": 0, "for_s": 500}]})
    text = rig.rig_file.read_text(encoding="utf-8")
    rig.rig_file.write_text(re.sub("series_ohm = .*", "", text), encoding="utf-8")
    printed = cli("doctor", "--rig", rig.rig_file, "--yes")
    checks = results(printed)
    assert [checks[name][0] for name in ("port", "DAQ", "drive current")] == ["fail", "ok", "fail"]
    assert printed.status == 1
    assert float(checks["drive current"][1].split(" mA")[0]) == pytest.approx(15, abs=1)


def test_centre_finds_the_dipole(on_bench):
    printed, _ = on_bench("centre", {"truth": {"x_offset_mm": 7.3, "tilt_deg": 4}}, "--yes")
    assert float(printed.out.split("x_centre_mm =")[1]) == pytest.approx(-92.7, abs=0.1)


def test_a_dipole_that_is_too_deep_to_place_gives_no_centre(on_bench):
    deep = {"truth": {"x_offset_mm": 8, "depth_error_mm": 30}}
    result, text = results(on_bench("doctor", deep, "--yes")[0])["centre"]
    assert (result, "too deep" in text, "x_centre_mm" in text) == ("warn", True, False)
    assert "too deep" in on_bench("centre", deep, "--yes")[0].err


def test_jog_takes_typed_moves_and_refuses_the_surface(on_bench, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("y\nx=90mm\nx -= 2.5\ndepth 1\ndepth=70 mm\n\n"))
    printed, _ = on_bench("jog", {})
    assert "least depth" in printed.err
    assert "x = 87.50 mm (machine X -12.500), depth = 70.00 mm" in printed.out
    assert (
        len(re.findall(r"disc .* mV, ring1 .* mV, ring2 .* mV, drive 1.\d\d mA", printed.out)) == 5
    )


def test_jog_moves_without_a_daq(cli, emulated_rig):
    rig = emulated_rig(QUICK_BENCH | {"fault": [{"kind": "daq_unplug", "at_s": 0, "for_s": 500}]})
    printed = cli("jog", "--rig", rig.rig_file, "--x", 80, "--yes")
    assert (printed.status, "x = 80.00 mm" in printed.out) == (0, True)
    assert "The signal is not shown" in printed.err


def test_calibrate_sets_up_a_z_motor_that_the_rig_file_leaves_off(cli, emulated_rig, tmp_path):
    rig = emulated_rig(QUICK_BENCH | {"truth": {"x_offset_mm": 5, "depth_error_mm": -55}}).rig_file
    text = rig.read_text(encoding="utf-8").replace("z_motor = true", "z_motor = false")
    rig.write_text(re.sub("z_surface_mm = .*", "", text), encoding="utf-8")
    protocol = runs.short_protocol(tmp_path, **QUICK_SCAN)
    assert cli("calibrate", "--rig", rig, "--protocol", protocol, "--z-motor", "--yes").status == 0
    stage = api.load_rig(rig).stage
    assert stage.z_motor
    assert (stage.x_centre_mm, stage.z_surface_mm) == pytest.approx((-95, -25), abs=0.4)
    runs.assert_left_safe(rig.parent)


def test_doctor_asks_whether_z_homed(on_bench, monkeypatch):
    asked = []
    monkeypatch.setattr("tankctl.cli.prompts.confirm", lambda text: asked.append(text) or True)
    stage = QUICK_BENCH["stage"] | {"forced_origin": True}
    printed, _ = on_bench("doctor", {"stage": stage}, "--yes")
    assert (len(asked), results(printed)["homing"][0]) == (1, "ok")
