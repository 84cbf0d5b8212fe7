"""tankctl works through nidaqmx's ctypes layer, as on a PC with NI's driver installed."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import tomlkit

from tankctl import api
from tests import runs
from tests.local_driver.gateway import gateway
from tests.processes import QUICK_BENCH, QUICK_SCAN, is_safe, started, wait_for, wait_for_traverse

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="the stand-in library is built for Linux"),
]


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    """The folder of a freshly built libnidaqmx.so."""
    if shutil.which("cc") is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("needs a C compiler, `cc`, to build the stand-in for NI's library")
    folder, source = tmp_path_factory.mktemp("library"), Path(__file__).with_name("nidaqmx.c")
    flags = ["-Wall", "-Werror", "-shared", "-fPIC", "-Wl,-soname,libnidaqmx.so"]
    subprocess.run(["cc", *flags, "-o", folder / "libnidaqmx.so", source], check=True)
    return folder


@pytest.fixture
def install(library, emulated_rig, tmp_path, monkeypatch):
    """Call it to give new processes a local driver; it returns the emulated bench's folder.

    It writes rig.toml, which names no server and does not say that it is emulated.
    """

    def start(**daq):
        served = emulated_rig(QUICK_BENCH | {"daq": daq}).rig_file
        rig = tomlkit.parse(served.read_text(encoding="utf-8")).unwrap()
        port = gateways.enter_context(gateway(rig["daq"].pop("server")))
        runs.write_toml(tmp_path / "rig.toml", rig | {"emulated": False})
        monkeypatch.setenv("NIDAQMX_GATEWAY_PORT", str(port))
        monkeypatch.setenv("LD_LIBRARY_PATH", str(library), prepend=os.pathsep)
        monkeypatch.setenv("TMPDIR", str(tmp_path))  # or all these tests would lock one Dev1
        return served.parent

    with ExitStack() as gateways:
        yield start


def finished(*arguments):
    with started(*arguments) as process:
        printed = process.communicate()[0]
    assert process.returncode == 0, printed
    return printed


def start_run(folder):
    protocol = runs.short_protocol(folder, **QUICK_SCAN)
    flags = ("--rig", folder / "rig.toml", "--out", folder / "run", "--no-figures")
    return started("run", protocol, *flags)


def test_init_and_doctor_on_a_compactdaq(install, tmp_path):
    bench = install(model="cDAQ-9174")
    assert "cDAQ1Mod2: NI 9263" in finished("init", tmp_path / "new")
    daq = api.load_rig(tmp_path / "new" / "rig.toml").daq
    assert (daq.device, daq.outputs) == ("cDAQ1Mod1", ("cDAQ1Mod2/ao0", "cDAQ1Mod2/ao1"))
    protocol = runs.short_protocol(tmp_path, **QUICK_SCAN)
    printed = finished("doctor", "--rig", tmp_path / "rig.toml", "--protocol", protocol, "--yes")
    assert "alive and in order" in printed
    assert "not measurements" in printed
    runs.assert_left_safe(bench)


def test_a_run_is_killed_made_safe_resumed_and_marked_as_emulated(install, tmp_path):
    bench, folder = install(), tmp_path / "run"
    with start_run(tmp_path) as process:
        wait_for_traverse(folder, 2)
        process.kill()
        printed = process.stdout.read()
    assert "The controller was killed" in printed
    assert f"The drive is off. To carry on: tankctl resume {folder}" in printed
    assert is_safe(bench)
    kept = runs.raw_files(folder)
    finished("resume", folder, "--no-figures")
    runs.assert_left_safe(bench)
    assert set() < kept.items() < runs.raw_files(folder).items()
    summary = api.open_run(folder).summary
    assert (summary["verdict"], summary["emulated"]) == ("pass", True)


def test_a_driver_call_of_8_s_with_the_drive_off_is_no_hang(install, tmp_path):
    install(delay=[{"call": "CfgSampClkTiming", "for_s": 8}])
    assert "Nothing was moved" in finished("doctor", "--rig", tmp_path / "rig.toml")


def test_a_driver_call_that_hangs_with_the_drive_on_is_ended_within_10_s(install, tmp_path):
    bench = install(delay=[{"call": "ReadAnalogF64", "for_s": 11}])
    with start_run(tmp_path) as process:
        assert "The controller hung for 7 s" in process.stdout.read()
    wait_for(lambda: is_safe(bench))
    events = runs.lines(bench / "events.jsonl", "drive")
    began_s = next(event["t"] for event in events if event["state"] == "ac")
    settle_s = api.load_rig(tmp_path / "rig.toml").stage.settle_s  # the first read follows it
    assert events[-1]["t"] - began_s - settle_s < 10
