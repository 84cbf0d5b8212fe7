"""Whatever fails, the cause is named, no task is left, and the drive ends at 0 V."""

import subprocess
import sys
import time

import pytest
from nidaqmx.constants import AcquisitionType
from nidaqmx.system import System

from hardware_sim.daq.server import CALL_S
from tankctl.config.protocol import Drive
from tankctl.devices.ni import server_channel
from tankctl.devices.ni.driver import NiDaq
from tankctl.errors import DaqFault, InputError
from tests.hardware_sim.daq.bench import Bench


def failing(*failures, **options):
    return Bench(daq={"failure": failures, **options})


def assert_safe(bench):
    assert (bench.daq.drive_state, bench.daq.task_names) == ("off", [])


def assert_recovers(bench, daq):
    daq.stop()
    assert_safe(bench)
    daq.close()
    daq.connect()
    daq.start(Drive())
    bench.sleep(0.05)
    assert daq.read().volts.shape[1] == pytest.approx(500, abs=20)


def hold_outputs(bench):
    task = bench.task()
    task.ao_channels.add_ao_voltage_chan("Dev1/ao0:1")
    task.timing.cfg_samp_clk_timing(200, sample_mode=AcquisitionType.CONTINUOUS)
    task.write([[1.0, -1.0], [-1.0, 1.0]])
    task.start()
    return task


def test_an_output_left_at_2_5_v_is_zeroed_before_the_rig_file_is_judged():
    with Bench(daq={"initial_output_v": [2.5, 0]}) as bench:
        with pytest.raises(InputError, match="range_v"):
            bench.driver(range_v=50).connect()
        assert bench.drive_states() == ["dc", "off"]


@pytest.mark.parametrize("ending", ["stop", "close"])
def test_dc_lasts_for_one_call_at_the_end(ending):
    with Bench() as bench:
        daq = bench.driver()
        daq.start(Drive())
        getattr(daq, ending)()
        assert_safe(bench)
        assert bench.drive_states() == ["off", "ac", "dc", "off"]
        (held_s, _), (off_s, _) = bench.drive_events()[2:]
        assert off_s - held_s < 0.0007
        with pytest.raises(DaqFault, match="not acquiring"):
            daq.read()


@pytest.mark.parametrize("code", [-200279, -200361, -200284, -50405, -88709, -12345])
def test_a_failed_read_returns_nothing_and_keeps_its_cause(code):
    with failing({"call": "ReadAnalogF64", "code": code}) as bench:
        daq = bench.driver()
        daq.start(Drive())
        for _ in range(2):
            bench.sleep(0.1)
            with pytest.raises(DaqFault, match=str(code)):
                daq.read()
            assert_safe(bench)
        assert_recovers(bench, daq)


def test_reading_too_late_is_an_overflow():
    with Bench() as bench:
        daq = bench.driver()
        daq.start(Drive())
        bench.sleep(31)
        with pytest.raises(DaqFault, match="-200279"):
            daq.read()


@pytest.mark.parametrize("call", ["ClearTask", "WriteAnalogF64"])
def test_a_usb_failure_on_the_read_and_again_on_clean_up(call):
    again = {"call": call, "code": -50405, "at_s": 1, "times": 3 if call == "ClearTask" else 1}
    with failing({"call": "ReadAnalogF64", "code": -50405}, again) as bench:
        daq = bench.driver()
        daq.start(Drive())
        bench.sleep(1)
        with pytest.raises(DaqFault, match=r"while reading.*-50405"):
            daq.read()
        assert_recovers(bench, daq)
        assert "-50405" in daq.take_warnings()[0]


def test_stop_says_so_when_0_v_cannot_be_written_and_gives_the_first_cause():
    write = {"call": "WriteAnalogF64", "code": -50405, "at_s": 1}
    with failing(write, {"call": "ResetDevice", "code": -88705}) as bench:
        daq = bench.driver()
        daq.start(Drive())
        bench.sleep(1)
        with pytest.raises(DaqFault, match=r"0 V.*-50405"):
            daq.stop()
        assert bench.daq.drive_state == "dc"
        assert_recovers(bench, daq)


@pytest.mark.parametrize(
    "set_up", [NiDaq.connect, lambda daq: daq.start(Drive())], ids=["connect", "start"]
)
@pytest.mark.slow
def test_a_failure_at_each_step_of_setting_up_leaks_nothing(set_up):
    """Step n fails in the nth second, so that one bench serves for all."""
    with Bench() as bench:
        daq = bench.driver(rate_hz=400)
        daq.connect()
        began_s = bench.now()
        set_up(daq)
        calls = round((bench.now() - began_s) / CALL_S)
    steps = [{"call": "any", "code": -50808, "at_s": 1 + n, "after": n} for n in range(calls)]
    causes = []
    with failing(*steps) as bench:
        daq = bench.driver(rate_hz=400)
        daq.connect()
        for step in steps:
            bench.timeline.advance_to(step["at_s"])
            try:
                set_up(daq)
            except DaqFault as fault:
                causes.append(fault.problem)
            else:
                daq.stop()
            assert_safe(bench)
    assert len(causes) > calls / 2
    assert all("-50808" in cause for cause in causes)


def test_a_clock_that_interrupts_the_start_leaves_the_drive_off():
    class Interrupting(Bench):
        def now(self):
            raise KeyboardInterrupt

    with Interrupting() as bench:
        with pytest.raises(KeyboardInterrupt):
            bench.driver().start(Drive())
        assert_safe(bench)


@pytest.mark.parametrize("call", ["GetDeviceAttributeString", "WriteAnalogF64"])
def test_a_device_that_is_listed_but_does_not_answer(call):
    with failing({"call": call, "code": -201003, "times": 99}) as bench:
        assert System.remote(bench.options()).devices.device_names == ["Dev1"]
        with pytest.raises(DaqFault, match="does not answer"):
            bench.driver().connect()
        assert_safe(bench)


@pytest.mark.parametrize(
    ("option", "says"), [("clock_stops_at_s", "no samples for"), ("underflow_at_s", "-200621")]
)
def test_a_silent_stop_of_the_inputs_or_the_outputs_is_noticed(option, says):
    with Bench(daq={option: 0.15}) as bench:
        daq = bench.driver()
        daq.start(Drive())
        bench.sleep(1)
        with pytest.raises(DaqFault, match=says):
            daq.read()
        assert_recovers(bench, daq)


def test_a_warning_is_recorded_and_the_samples_kept():
    with failing({"call": "ReadAnalogF64", "code": 200011}) as bench:
        daq = bench.driver()
        daq.start(Drive())
        bench.sleep(0.1)
        assert daq.read().volts.shape[1] > 900
        assert ["200011" in text for text in daq.take_warnings()] == [True]
        assert daq.take_warnings() == []


@pytest.mark.parametrize(
    ("kind", "on_reading", "on_connecting"),
    [
        ("daq_unplug", "removed", "lists no devices"),
        ("daq_reserved", "-50103", "another program"),
        ("daq_hang", "stopped answering", "stopped answering"),
    ],
)
def test_a_lasting_fault_fails_each_call_in_bounded_time_and_then_passes(
    kind, on_reading, on_connecting
):
    with Bench(fault=[{"kind": kind, "at_s": 0.5, "for_s": 20}]) as bench:
        daq = bench.driver()
        daq.start(Drive())
        bench.sleep(1)
        for call, says in ((daq.read, on_reading), (daq.stop, "0 V"), (daq.connect, on_connecting)):
            began_s = bench.now()
            with pytest.raises(DaqFault, match=says):
                call()
            assert bench.now() - began_s < 3.1
        bench.sleep(20)
        assert_recovers(bench, daq)


def test_an_overflow_between_acquisitions_strikes_the_next_and_the_drive_runs_on():
    with Bench(fault=[{"kind": "daq_overflow", "at_s": 0}]) as bench:
        daq = bench.driver()
        daq.start(Drive())
        bench.sleep(0.2)
        assert bench.daq.drive_state == "ac"
        with pytest.raises(DaqFault, match="-200279"):
            daq.read()
        assert_recovers(bench, daq)


@pytest.mark.slow
def test_the_deadline_ends_a_call_to_a_server_that_really_hangs(monkeypatch):
    monkeypatch.setattr(server_channel, "SLOW_DEADLINE_S", 0.2)
    with Bench(real_time=True, fault=[{"kind": "daq_hang", "at_s": 0, "for_s": 1e4}]) as bench:
        daq = bench.driver()
        for call in (daq.connect, daq.stop):
            with pytest.raises(DaqFault, match="stopped answering"):
                call()


def test_in_virtual_time_a_slow_computer_misses_no_deadline(monkeypatch):
    for name in ("DEADLINE_S", "SLOW_DEADLINE_S"):
        monkeypatch.setattr(server_channel, name, 1e-6)
    with Bench() as bench:
        assert bench.record(Drive(), 0.1)[1].volts.shape[1] >= 990


def test_a_server_that_goes_away():
    with Bench() as bench:
        daq = bench.driver()
        daq.start(Drive())
        bench.daq.close()
        with pytest.raises(DaqFault, match=r"DAQ server at 127.0.0.1"):
            daq.read()
        daq.close()
        daq.close()


def test_another_programs_outputs_are_left_alone_by_a_controller():
    with Bench() as bench:
        other = hold_outputs(bench)
        daq = bench.driver()
        for call in (daq.connect, daq.stop):
            with pytest.raises(DaqFault, match="another program"):
                call()
        assert not other.is_task_done()
        other.close()
        assert_recovers(bench, daq)


def test_a_guardian_resets_the_device_when_it_cannot_end_the_task_by_name():
    with Bench() as bench:
        hold_outputs(bench)
        guardian = bench.driver()
        guardian.stop()
        assert bench.daq.drive_state == "off"
        assert "reset" in guardian.take_warnings()[0]


@pytest.mark.parametrize("call", ["stop", "connect"])
def test_a_dead_controllers_tasks_are_ended_without_a_reset(call):
    with failing({"call": "ResetDevice", "code": -88705}) as bench:
        bench.driver().start(Drive())
        getattr(bench.driver(), call)()
        assert_safe(bench)


CONTROLLER = """
import sys
from tankctl.config.protocol import Drive
from tankctl.config.rig import DaqSettings
from tankctl.devices.clock import SystemClock
from tankctl.devices.ni.driver import NiDaq
daqs = [NiDaq(DaqSettings(server=server), 3, SystemClock()) for server in sys.argv[1:]]
for daq in daqs:
    daq.start(Drive())
print("driving", flush=True)
sys.stdin.read()
"""


@pytest.mark.slow
def test_a_guardian_zeroes_the_drive_after_a_real_kill_whatever_became_of_the_tasks():
    keep, hold, regenerate = benches = [
        Bench(real_time=True, daq={"on_client_death": fate})
        for fate in ("keep", "hold", "regenerate")
    ]
    with keep, hold, regenerate:
        command = [sys.executable, "-c", CONTROLLER, *(each.daq.address for each in benches)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as controller:
            assert controller.stdout.readline().strip() == b"driving"
            controller.kill()
        while hold.daq.task_names or regenerate.daq.task_names:
            time.sleep(0.01)
        assert [each.daq.drive_state for each in benches] == ["ac", "dc", "ac"]
        assert len(keep.daq.task_names) == 3
        for bench in benches:
            bench.driver().stop()
            assert_safe(bench)
