"""The driver copes with what a real device or server may do on its first day."""

import socket

import pytest
from pydantic import ValidationError

from tankctl.config.protocol import Drive
from tankctl.config.rig import DaqSettings
from tankctl.devices.ni.discovery import list_roles
from tankctl.errors import DaqFault
from tankctl.records.identity import is_emulated
from tests.hardware_sim.daq.bench import Bench, phasors


@pytest.mark.parametrize(
    ("daq", "route"),
    [
        ({"model": "cDAQ-9174"}, "clock"),
        ({"model": "USB-6211", "routes": "clock"}, "clock"),
        ({"model": "USB-6211"}, "trigger"),
        ({"model": "USB-6211", "route_refusal_code": -200414}, "trigger"),
        # A wire is better proof than a trigger, and two modules may have two crystals.
        ({"model": "USB-6211", "drive_channel": True}, "none"),
        ({"model": "cDAQ-9174", "routes": "trigger"}, "none"),
        ({"model": "USB-6001", "route_refusal_code": -200414}, "none"),
        ({"model": "USB-6001", "route_refusal_code": -12345}, "none"),
        ({"routes": "none", "drive_channel": False}, "none"),
    ],
)
def test_the_best_route_is_found_whatever_code_refuses_the_others(daq, route):
    with Bench(daq=daq) as bench:
        driver = bench.driver()
        assert driver.connect().route == route
        assert (bench.drive_states(), bench.daq.task_names) == (["off"], [])
        assert driver.start(Drive()).phase_locked == (route != "none")
        assert bench.daq.drive_state == "ac"
        has_phase = route != "none" or bench.settings().drive is not None
        assert ["daq.drive" in text for text in driver.take_warnings()] == [True] * (not has_phase)


def test_on_a_trigger_alone_the_drive_keeps_its_phase():
    with Bench(daq={"model": "USB-6211", "rate_hz": 3000}) as bench:
        driver, shunt = bench.driver(), []
        acquisition = driver.start(Drive(frequency_hz=137))
        for duration_s in (1, 25, 25, 1):
            bench.sleep(duration_s)
            shunt.append(phasors(acquisition, driver.read())[3])
    assert acquisition.phase_locked
    assert shunt[0].real > 0.9 * abs(shunt[0])
    assert shunt[-1] == pytest.approx(shunt[0], rel=1e-3)


def test_a_compactdaq_is_identified_and_its_outputs_module_is_the_one_reset():
    write = {"call": "WriteAnalogF64", "code": -50405, "at_s": 1, "times": 9}
    with Bench(daq={"model": "cDAQ-9174", "failure": [write]}) as bench:
        assert list_roles(bench.daq.address) == (["cDAQ1Mod1"], ["cDAQ1Mod2"])
        driver = bench.driver()
        identity = driver.connect().identity
        assert (identity["product"][:7], identity["output_product"][:7]) == ("NI 9205", "NI 9263")
        driver.start(Drive())
        bench.sleep(1)
        with pytest.raises(DaqFault, match="-50405"):
            driver.stop()
        assert bench.daq.drive_state == "off"


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ({"sync": "Mod3/ai0"}, "Mod3/ai0 is not on Dev1"),
        ({"outputs": ["Mod2/ao0", "ao1"]}, "Dev1/ao1 is not on Mod2"),
        ({"sync": "dev1/ai0"}, "used twice"),
    ],
)
def test_channels_on_the_wrong_module_are_refused(table, says):
    with pytest.raises(ValidationError, match=says):
        DaqSettings.model_validate(table)


def test_an_ni_simulated_device_is_known_for_one():
    with Bench(daq={"simulated": True}) as bench:
        identity = bench.driver().connect().identity
    assert identity["product"] == "USB-6343 (simulated)"
    assert is_emulated(identity)
    assert not is_emulated(identity | {"product": "USB-6343"})


def test_a_server_on_ipv6_alone_is_explained_and_reached():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this computer has no IPv6 loopback")
    with Bench(daq={"ipv6_only": True}) as bench, socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # ours, and not listening
        port = deaf.getsockname()[1]
        with pytest.raises(DaqFault, match=rf'use "\[::1\]:{port}".*server_config.json'):
            bench.driver(server=f"127.0.0.1:{port}").connect()
        assert bench.daq.address.startswith("[::1]:")
        assert bench.driver().connect().route == "clock"


def test_a_server_that_takes_8_s_over_every_new_task_is_waited_for():
    with Bench(daq={"delay": [{"call": "CreateTask", "for_s": 8, "times": 999}]}) as bench:
        driver = bench.driver()
        driver.start(Drive())
        began_s = bench.now()
        driver.stop()
        assert (began_s > 8, bench.now() - began_s < 0.1) == (True, True)
        assert bench.daq.drive_state == "off"


@pytest.mark.parametrize(
    ("settings", "warned"),
    [
        ({}, False),
        ({"sync": None}, True),
        ({"sync": None, "ground": "ai9"}, False),
        ({"index": "ai8"}, False),
        ({"sync": None, "index": "ai8"}, True),
        ({"sync": None, "index": "ai8", "ground": "ai9"}, False),
    ],
)
def test_a_scan_that_ends_on_an_unsteady_input_is_warned_of(settings, warned):
    with Bench() as bench:
        driver = bench.driver(**settings)
        driver.connect()
        assert ["ghosts into the disc" in text for text in driver.take_warnings()] == [
            True
        ] * warned
