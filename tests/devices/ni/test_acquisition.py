import numpy as np
import pytest

from tankctl.config.protocol import Drive
from tankctl.devices.ni.discovery import list_devices
from tankctl.devices.ni.driver import NiDaq
from tankctl.errors import DaqFault, InputError
from tests.hardware_sim.daq.bench import QUIET, Bench, Glide, phasors


@pytest.mark.parametrize("model", ["USB-6343", "USB-6211", "USB-6366", "cDAQ-9174"])
def test_the_samples_carry_the_true_potentials_in_phase_with_sample_0(model):
    with Bench(daq={"model": model}) as bench:
        acquisition, block = bench.record(Drive())
        true_v = bench.daq.true_potentials(0, 10, 100, 5)[:, 0]
        assert bench.daq.task_names == []
    assert [each.role for each in acquisition.channels] == [
        "disc",
        "ring1",
        "ring2",
        "shunt",
        "sync",
    ]
    assert (acquisition.rate_hz, acquisition.drive_hz, acquisition.phase_locked) == (
        10e3,
        100,
        True,
    )
    assert phasors(acquisition, block)[:3].real == pytest.approx(true_v, rel=2e-3, abs=2e-6)


def test_a_moving_electrode_is_sampled_where_it_is():
    with Bench(truth=QUIET, carriage=Glide(18, 5)) as bench:
        acquisition, block = bench.record(Drive(), 0.8)
        times_s = block.read_at_s - np.arange(block.volts.shape[1])[::-1] / acquisition.rate_hz
        x_mm = bench.carriage.electrode_x_mm(times_s[40::100])
        true_v = bench.daq.true_potentials(x_mm, 5, 100, 5)
    # Late in each half period the current has settled a little below the equivalent square's.
    assert block.volts[:3, 40::100] == pytest.approx(0.995 * true_v, abs=60e-6)


@pytest.mark.parametrize(
    ("switch", "inside_v", "outside_v"),
    [({}, 5, 0), ({"index_inverted": True}, 0, 5), ({"index_dead": True}, 0, 0)],
)
def test_the_index_input_shows_the_flag_where_the_electrode_truly_is(switch, inside_v, outside_v):
    with Bench(daq={"index_flag": True, **switch}, carriage=Glide(18)) as bench:
        acquisition, block = bench.record(Drive(), 0.5)
    times_s = block.read_at_s - np.arange(block.volts.shape[1])[::-1] / acquisition.rate_hz
    from_middle_mm = abs(bench.carriage.electrode_x_mm(times_s) - 3)
    index_v = block.volts[[each.role for each in acquisition.channels].index("index")]
    assert np.unique(index_v[from_middle_mm < 1.95].round(1)).tolist() == [inside_v]
    assert np.unique(index_v[from_middle_mm > 2.05].round(1)).tolist() == [outside_v]


def test_identity_ranges_and_skews_are_read_back():
    with Bench(daq={"amplifier_gain": 2}) as bench:
        daq = bench.driver(range_v=0.5, ground="ai9")
        assert list_devices(bench.daq.address) == [("Dev1", "USB-6343 (emulated)")]
        info = daq.connect()
        channels = daq.start(Drive()).channels
        bench.sleep(0.1)
        assert len(daq.read().volts) == len(channels) == 5
    assert info.routes_start_trigger
    assert info.identity["product"] == "USB-6343 (emulated)"
    assert [(each.range_v, each.gain) for each in channels[2:]] == [(1, 2), (1, 1), (10, 1)]
    assert np.diff([each.skew_s for each in channels]) == pytest.approx(12e-6)


def test_skews_are_the_true_ones():
    truth = QUIET | {"hum_uv": 100_000, "wiring": [0, 0, 0]}
    with Bench(truth=truth) as bench:
        hum = phasors(*bench.record(None), 60)[:3]
    assert abs(np.angle(hum / hum[0])).max() < 0.05 * 2 * np.pi * 60 * 12e-6


def test_no_element_is_converted_during_an_edge():
    with Bench(truth=QUIET, daq={"model": "USB-6211"}) as bench:
        volts = bench.record(Drive(), 0.2)[1].volts[:4]
    assert (volts[:, 0::100] > volts[:, 49::100].mean(axis=1, keepdims=True) * 0.9).all()


@pytest.mark.parametrize(
    ("model", "rate_hz", "frequency_hz"),
    [
        ("USB-6343", 10e3, 97),
        ("USB-6343", 10e3, 137),
        ("USB-6211", 30e3, 100),
        ("USB-6001", 3e3, 137),
    ],
)
def test_awkward_frequencies_and_rates_give_a_balanced_drive_of_the_stated_frequency(
    model, rate_hz, frequency_hz
):
    with Bench(daq={"model": model, "rate_hz": rate_hz, "drive_channel": True}) as bench:
        daq = bench.driver()
        acquisition = daq.start(Drive(frequency_hz=frequency_hz))
        assert bench.daq.drive_state == "ac"
        blocks = []
        for _ in range(2):
            bench.sleep(0.7)
            blocks.append(daq.read())
    assert acquisition.drive_hz == pytest.approx(frequency_hz, rel=1.1e-3)
    assert acquisition.rate_hz == pytest.approx(rate_hz, rel=0.015)
    early, late = (phasors(acquisition, block)[4] for block in blocks)
    assert abs(early) == pytest.approx(2.5, rel=0.01)
    assert late == pytest.approx(early, abs=0.01)
    if rate_hz == 30e3:
        assert (acquisition.rate_hz, acquisition.drive_hz) == pytest.approx((30_030.03, 100.1001))


def test_the_drive_stays_locked_when_the_outputs_own_clock_is_50_ppm_off():
    with Bench(daq={"output_clock_error_ppm": 50, "rate_hz": 2000}) as bench:
        daq = bench.driver()
        acquisition = daq.start(Drive())
        shunt = []
        for duration_s in (1, 25, 1):
            bench.sleep(duration_s)
            shunt.append(phasors(acquisition, daq.read())[3])
    assert acquisition.phase_locked
    assert shunt[-1] == pytest.approx(shunt[0], rel=1e-3)


@pytest.mark.parametrize("ppm", [-50, 50])
def test_blocks_follow_on_and_stay_tied_to_the_clock(ppm):
    with Bench(daq={"clock_error_ppm": ppm, "rate_hz": 1000}) as bench:
        daq = bench.driver()
        daq.start(Drive())
        began_s, count = bench.drive_events()[-1][0], 0
        for duration_s in (0, 0.01, 1, 0, 25, 25, 25, 25):
            bench.sleep(duration_s)
            block = daq.read()
            assert block.first_sample == count
            count += block.volts.shape[1]
            taken_s = began_s + (count - 1) / (1000 * (1 + ppm * 1e-6))
            assert 0 <= block.read_at_s - taken_s < 0.004
    assert count == pytest.approx(101_010, abs=30)


def test_a_read_larger_than_a_grpc_message():
    with Bench(daq={"rate_hz": 100_000}) as bench:
        acquisition, block = bench.record(Drive(), 1.2)
        assert block.volts.nbytes > 4 * 2**20
        true_v = bench.daq.true_potentials(0, 10, 100, 5)[:, 0]
    assert phasors(acquisition, block)[:3].real == pytest.approx(true_v, rel=5e-3)


@pytest.mark.parametrize("elements", [2, 7])
def test_any_number_of_elements(elements):
    radii = ((0, 0.4), *((2 * ring, 2 * ring + 0.4) for ring in range(1, elements)))
    with Bench(setup={"elements_mm": radii, "separation_mm": 0}, truth={"hum_uv": 0}) as bench:
        acquisition, block = bench.record(Drive(), 0.3)
        true_v = bench.daq.true_potentials(0, 10, 100, 5)[:, 0]
    assert acquisition.channels[elements - 1].role == f"ring{elements - 1}"
    assert abs(phasors(acquisition, block)[:elements]) == pytest.approx(abs(true_v), abs=1e-5)


def test_without_a_drive_the_outputs_stay_off():
    with Bench() as bench:
        acquisition, block = bench.record(None, 0.1)
        assert bench.drive_states() == ["off"]
    assert not acquisition.phase_locked
    assert block.volts[3].std() < 1e-4


def test_a_device_without_routes_works_from_the_recorded_drive():
    with Bench(daq={"model": "USB-6001"}) as bench:
        assert not bench.driver().connect().routes_start_trigger
        acquisition, block = bench.record(Drive())
        true_v = bench.daq.true_potentials(0, 10, 100, 5)[:, 0]
    assert not acquisition.phase_locked
    found = phasors(acquisition, block)
    assert (found[:3] * 2.5 / found[4]).real == pytest.approx(true_v, abs=8e-5)


@pytest.mark.parametrize(
    ("model", "settings", "drive", "says"),
    [
        ("USB-6343", {"sync": "ai32"}, {}, "no analog input 'ai32'.*ai0 to ai31"),
        ("USB-6343", {"sync": "ai8:9"}, {}, "no analog input"),
        ("USB-6343", {"outputs": ["ao0", "Dev1/ao9"]}, {}, "no analog output"),
        ("cDAQ-9174", {"outputs": ["ao0", "ao1"]}, {}, "cDAQ1Mod1 has no analog output.*in full"),
        ("cDAQ-9174", {"device": "cDAQ1"}, {}, "cDAQ1 has no analog input.*inputs' module"),
        ("USB-6343", {"elements": ["ai0", "ai1"]}, {}, "3 elements"),
        ("USB-6343", {"range_v": 20}, {}, "daq.range_v.*10 or less"),
        ("USB-6343", {"shunt_range_v": 20}, {}, "daq.shunt_range_v"),
        ("USB-6343", {"rate_hz": 120_000}, {}, "5 channels.*100000 or less"),
        ("USB-6343", {"server": "no port"}, {}, "not an address"),
        ("USB-6343", {}, {"amplitude_vpp": 24}, "past the outputs'"),
        ("USB-6343", {}, {"frequency_hz": 5000}, "cannot be made"),
        ("USB-6343", {}, {"frequency_hz": 0.001}, "cannot be made"),
        ("USB-6366", {"terminal": "rse"}, {}, "TermCfg.*daq.terminal"),
        ("USB-6008", {}, {}, "no hardware-timed outputs"),
    ],
)
def test_what_the_device_cannot_do_is_bad_input(model, settings, drive, says):
    with Bench(daq={"model": model}) as bench:
        with pytest.raises(InputError, match=says):
            bench.driver(**settings).start(Drive.model_construct(**drive))
        assert bench.daq.task_names == []
        assert bench.drive_states() == ["off"]


def test_an_absent_device_names_those_that_are_there():
    with Bench() as bench, pytest.raises(DaqFault, match=r"Dev2 is not there.*Dev1 \(USB-6343"):
        bench.driver(device="Dev2").connect()


def test_no_ni_driver_says_what_to_install(mocker):
    mocker.patch("nidaqmx._lib.find_library", return_value=None)
    with Bench() as bench:
        daq = NiDaq(bench.settings(server=None), 3, bench)
    for call in (daq.connect, list_devices):
        with pytest.raises(InputError, match=r"NI-DAQmx driver is not installed.*--emulate"):
            call()
    with pytest.raises(DaqFault):
        daq.stop()
    daq.close()


def test_proxy_variables_are_ignored(monkeypatch):
    with Bench() as bench, Bench() as not_a_proxy:
        monkeypatch.setenv("grpc_proxy", f"http://{not_a_proxy.daq.address}")
        monkeypatch.setenv("no_grpc_proxy", "")
        monkeypatch.setenv("no_proxy", "")
        assert bench.driver().connect().identity["device"] == "Dev1"
