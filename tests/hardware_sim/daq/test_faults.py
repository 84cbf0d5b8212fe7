import time

import numpy as np
import pytest

from tankctl.config.protocol import Drive
from tankctl.errors import DaqFault
from tests.hardware_sim.daq.bench import QUIET, Bench


def spoiled_and_sound(kind):
    with Bench(truth=QUIET, fault=[{"kind": kind, "at_s": 0.3, "for_s": 0.2}]) as bench:
        acquisition, block = bench.record(Drive(), 0.7)
    count = block.volts.shape[1]
    times_s = block.read_at_s - np.arange(count)[::-1] / acquisition.rate_hz
    return block.volts[:, abs(times_s - 0.4) < 0.095], block.volts[:, abs(times_s - 0.4) > 0.105]


def test_a_noise_burst_lasts_its_time():
    spoiled, sound = spoiled_and_sound("noise_burst")
    assert spoiled[2].std() > 5 * sound[2].std()


def test_clipping_puts_the_elements_on_the_rail():
    spoiled, sound = spoiled_and_sound("clipping")
    assert spoiled[:3].min() > 0.2
    assert abs(sound[:3]).max() < 0.01


def test_an_open_drive_leaves_noise_on_elements_and_shunt():
    spoiled, sound = spoiled_and_sound("drive_open")
    assert spoiled[:4].std(axis=1).max() < 40e-6
    assert sound[:4].std(axis=1).min() > 400e-6


def test_an_unplugged_device_holds_its_outputs_for_half_a_second():
    with Bench(fault=[{"kind": "daq_unplug", "at_s": 1, "for_s": 5}]) as bench:
        bench.driver().start(Drive())
        bench.sleep(10)
        assert bench.drive_events()[2:] == [(1, "dc"), (1.5, "off")]


def test_faults_from_before_a_resume_do_not_return():
    faults = [{"kind": kind, "at_s": 5} for kind in ("daq_overflow", "daq_unplug", "daq_hang")]
    with Bench(fault=faults, start_s=20) as bench:
        assert bench.record(Drive(), 0.1)[1].volts.shape[1] == pytest.approx(1000, abs=20)


def test_in_real_time_events_are_logged_with_no_client_calling():
    fault = {"kind": "daq_unplug", "at_s": 0.05, "for_s": 0.05}
    with Bench(real_time=True, daq={"initial_output_v": [2.5, 0]}, fault=[fault]) as bench:
        while len(bench.events.recent) < 3:
            time.sleep(0.01)
        assert bench.drive_states() == ["dc", "off"]


def test_a_failure_at_time_0_takes_effect_in_real_time():
    failure = {"call": "CreateTask", "code": -50405}
    with (
        Bench(real_time=True, daq={"failure": [failure]}) as bench,
        pytest.raises(DaqFault, match="-50405"),
    ):
        bench.driver().connect()
