"""Choosing a driver, and opening its port."""

import os

import pytest

from tankctl.config.rig import StageSettings
from tankctl.devices.clock import SystemClock
from tankctl.devices.grbl.driver import GrblStage
from tankctl.devices.stages import make_stage
from tankctl.errors import InputError, StageFault
from tests.hardware_sim.stage.rig import StageRig


def stage(driver="grbl", port="nowhere"):
    settings = StageSettings(driver=driver, port=port, x_centre_mm=-100, z_motor=False)
    return make_stage(settings, SystemClock())


@pytest.fixture
def plug_ins(tmp_path, monkeypatch):
    info = tmp_path / "lab_stage-1.dist-info"
    info.mkdir()
    for path, text in {
        info / "METADATA": "Name: lab-stage\nVersion: 1\n",
        info / "entry_points.txt": "[tankctl.stages]\nLab = lab_stage:Lab\nbad = lab_stage:Gone\n",
        tmp_path / "lab_stage.py": "def Lab(settings, clock):\n    return settings.port\n",
    }.items():
        path.write_text(text, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.usefixtures("plug_ins")
def test_drivers_are_found_by_name_in_any_case():
    assert isinstance(stage("GRBL"), GrblStage)
    assert stage("lab", port="bus 7") == "bus 7"
    with pytest.raises(InputError, match="grbl, zaber, bad, lab"):
        stage("gerbil")
    with pytest.raises(InputError, match="failed to load"):
        stage("bad")


@pytest.mark.parametrize(
    "port",
    [
        "sockit://127.0.0.1:1",
        "socket://127.0.0.1",
        "socket://127.0.0.1:99999",
        "socket://127.0.0.1:x",
        "tty\0",
        "COM3" if os.name == "posix" else "/dev/ttyUSB0",
    ],
)
def test_a_port_that_can_never_be_is_bad_input(port):
    with pytest.raises(InputError, match=r"Set port in \[stage\]"):
        stage(port=port).connect()


def test_an_absent_port_is_a_fault(tmp_path):
    with pytest.raises(StageFault, match="cannot be opened"):
        stage(port=str(tmp_path / "ttyUSB9")).connect()


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_busy_port_is_a_fault_but_can_still_be_stopped():
    with StageRig("zaber", pty=True, real_time=True) as rig:
        rig.talk(rig.terminal(), b"/1 2 move vel 0\n/1 2 set pos 0\n/1 2 move vel 1000\n", 0.2)
        assert rig.is_moving()
        with pytest.raises(StageFault, match="cannot be opened"):
            rig.driver().connect()
        rig.driver().stop()
        assert not rig.is_moving()
