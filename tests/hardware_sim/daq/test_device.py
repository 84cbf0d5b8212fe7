"""The emulated device, as any program sees it through nidaqmx."""

import numpy as np
import pytest
from nidaqmx import DaqError, DaqReadError, SessionInitializationBehavior, Task
from nidaqmx.constants import AcquisitionType, TerminalConfiguration
from nidaqmx.errors import RpcError
from nidaqmx.stream_readers import AnalogMultiChannelReader
from nidaqmx.system import System

from tests.hardware_sim.daq.bench import QUIET, Bench

CONTINUOUS = AcquisitionType.CONTINUOUS
SQUARE = [[1.0] * 50 + [-1.0] * 50, [-1.0] * 50 + [1.0] * 50]


@pytest.fixture
def bench():
    with Bench(truth=QUIET | {"offsets_mv": [10, 20, 30]}) as made:
        yield made


def inputs(bench, names="Dev1/ai0:2", rate_hz=10_000, mode=CONTINUOUS, limit_v=0.2, **channel):
    task = bench.task()
    task.ai_channels.add_ai_voltage_chan(names, min_val=-limit_v, max_val=limit_v, **channel)
    task.timing.cfg_samp_clk_timing(rate_hz, sample_mode=mode)
    return task


def outputs(bench, rate_hz=10_000, trigger=None, levels=SQUARE, mode=CONTINUOUS):
    task = bench.task()
    task.ao_channels.add_ao_voltage_chan("Dev1/ao0:1", min_val=-5, max_val=5)
    if rate_hz:
        task.timing.cfg_samp_clk_timing(rate_hz, sample_mode=mode)
    if trigger:
        task.triggers.start_trigger.cfg_dig_edge_start_trig(trigger)
    if levels:
        task.write(levels)
    return task


def code_of(call):
    with pytest.raises(DaqError) as refused:
        call()
    return refused.value.error_code


@pytest.mark.parametrize(
    ("model", "attempt", "code"),
    [
        ("USB-6343", lambda b: inputs(b, "Dev2/ai0"), -200220),
        ("USB-6343", lambda b: inputs(b, "Dev1/ai32"), -200170),
        ("USB-6343", lambda b: inputs(b, "Dev1/ai0,Dev1/ai0"), -200489),
        ("USB-6343", lambda b: inputs(b, limit_v=11), -200077),
        ("USB-6343", lambda b: inputs(b, rate_hz=200_000).start(), -200081),
        ("USB-6343", lambda b: b.task().start(), -200478),
        ("USB-6343", lambda b: outputs(b, levels=None).start(), -200462),
        ("USB-6343", lambda b: outputs(b, None, levels=[6.0, 0.0]), -200561),
        ("USB-6343", lambda b: outputs(b, trigger="/Dev1/nowhere"), -89120),
        ("USB-6343", lambda b: inputs(b, mode=AcquisitionType.FINITE).read(1001), -200278),
        ("USB-6001", lambda b: outputs(b, 1000, "/Dev1/ai/StartTrigger"), -89136),
        ("USB-6001", lambda b: outputs(b, 10_000), -200077),
        (
            "USB-6001",
            lambda b: inputs(b, "Dev1/ai4", terminal_config=TerminalConfiguration.DIFF),
            -200077,
        ),
        ("USB-6008", lambda b: outputs(b), -200077),
        ("USB-6366", lambda b: inputs(b, terminal_config=TerminalConfiguration.RSE), -200077),
        ("USB-6366", lambda b: inputs(b).timing.ai_conv_rate, -200452),
    ],
)
def test_refusals(model, attempt, code):
    with Bench(daq={"model": model}) as bench:
        assert code_of(lambda: attempt(bench)) == code
        assert bench.drive_states() == ["off"]


def test_rates_and_ranges_are_coerced():
    with Bench(daq={"model": "USB-6211"}) as bench:
        task = inputs(bench, rate_hz=30_000, limit_v=0.5)
        assert task.timing.samp_clk_rate == pytest.approx(30_030.03)
        assert task.ai_channels[0].ai_max == 1
        assert 1 / inputs(bench).timing.ai_conv_rate == pytest.approx(14e-6)


def test_a_read_starts_the_task_waits_and_is_quantised(bench):
    volts = np.array(inputs(bench).read(5000))
    assert bench.now() == pytest.approx(0.5, abs=0.02)
    assert volts.mean(axis=1) == pytest.approx([0.01, 0.02, 0.03], abs=2e-6)
    assert np.diff(np.unique(volts[0])).min() == pytest.approx(0.42 / 2**16)


def test_the_default_buffer_overflows_after_a_second(bench):
    task = inputs(bench)
    task.start()
    assert code_of(task.start) == -200479
    bench.sleep(1.1)
    assert code_of(lambda: task.read(10)) == -200279
    task.stop()
    task.in_stream.auto_start = False
    assert code_of(lambda: task.read(10)) == -200473


def test_a_timed_out_read_packs_its_samples_at_the_front(bench):
    volts = np.zeros((3, 1000))
    with pytest.raises(DaqReadError) as short:
        AnalogMultiChannelReader(inputs(bench).in_stream).read_many_sample(volts, 1000, 0.05)
    taken = short.value.samps_per_chan_read
    assert (short.value.error_code, taken) == (-200284, pytest.approx(500, abs=20))
    packed = volts.ravel()[: 3 * taken].reshape(3, taken)
    assert packed.mean(axis=1) == pytest.approx([0.01, 0.02, 0.03], abs=1e-5)


def test_an_output_holds_its_level_after_close_until_a_reset(bench):
    task = outputs(bench)
    task.start()
    assert code_of(lambda: outputs(bench, None, levels=[0.0, 0.0])) == -50103
    task.close()
    assert np.mean(inputs(bench, "Dev1/ai3", limit_v=1).read(100)) ** 2 > 0.05**2
    System.remote(bench.options()).devices["Dev1"].reset_device()
    assert bench.drive_states() == ["off", "ac", "dc", "off"]


def test_finite_output_ends_in_dc_and_an_unbalanced_wave_counts_as_dc(bench):
    with outputs(bench, mode=AcquisitionType.FINITE) as task:
        task.start()
        bench.sleep(1)
    (began_s, _), (ended_s, state) = bench.drive_events()[1:]
    assert (ended_s - began_s, state) == (pytest.approx(0.1, abs=1e-3), "dc")
    outputs(bench, levels=[[1.0, 0.0], [-1.0, 0.0]]).start()
    assert bench.daq.drive_state == "dc"


def test_an_output_armed_after_the_inputs_stays_silent(bench):
    inputs(bench).start()
    outputs(bench, trigger="/Dev1/ai/StartTrigger").start()
    bench.sleep(0.1)
    assert bench.drive_states() == ["off"]


def test_with_a_trigger_alone_edges_are_caught_mid_step_and_the_clocks_slip():
    with Bench(daq={"drive_channel": True, "output_clock_error_ppm": -500}) as bench:
        outputs(bench, trigger="/Dev1/ai/StartTrigger").start()
        volts = np.array(inputs(bench, "Dev1/ai4", limit_v=5).read(9000))
    assert -0.9 < volts[0] < 0.9
    rising = np.flatnonzero(np.diff(np.sign(volts)) > 0)
    assert rising[-1] % 100 == 4


def test_a_large_signal_ghosts_into_the_next_channel():
    with Bench(truth=QUIET, daq={"ghosting_ppm": 1000}, start_s=1) as bench:
        task = inputs(bench, "Dev1/ai0:1")
        task.ai_channels.add_ai_voltage_chan("Dev1/ai4")
        assert np.mean(task.read(1000), axis=1)[:2] == pytest.approx([4.8e-3, 0], abs=1e-5)


def test_a_named_session_attaches_unless_it_must_be_new(bench):
    Task("mine", grpc_options=bench.options("mine")).ai_channels.add_ai_voltage_chan("Dev1/ai0")
    assert Task("mine", grpc_options=bench.options("mine")).channel_names == ["Dev1/ai0"]
    strict = SessionInitializationBehavior.INITIALIZE_SERVER_SESSION
    with pytest.raises(RpcError, match="ALREADY_EXISTS"):
        Task("mine", grpc_options=bench.options("mine", initialization_behavior=strict))
