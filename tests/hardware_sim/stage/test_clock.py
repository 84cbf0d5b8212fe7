"""Virtual time and the two kinds of port."""

import gc
import os
import tracemalloc

import pytest

from hardware_sim.fault import Fault
from tankctl.errors import StageFault
from tests.hardware_sim.stage.rig import StageRig

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")


def scan(**options):
    with StageRig(**options) as rig:
        return rig.ready_driver().scan_to(rig.x(51), 18, True, lambda: None), rig.clock.now()


def test_one_seed_gives_one_result():
    assert scan(seed=1) == scan(seed=1) != scan(seed=2)


@posix_only
def test_a_pty_gives_the_same_result_as_a_socket():
    assert scan(pty=True) == scan()


@pytest.mark.parametrize("pty", [False, pytest.param(True, marks=posix_only)])
def test_an_unplugged_port_returns_at_its_address_rebooted_and_locked(pty):
    faults = [Fault(kind="serial_unplug", at_s=at_s, for_s=3) for at_s in (2, 4)]
    with StageRig(faults=[*faults, Fault(kind="daq_unplug", at_s=0)], pty=pty) as rig:
        with pytest.raises(StageFault, match="was lost"):
            rig.talk(rig.terminal(), b"", 10)
        assert rig.clock.now() == 2
        rig.clock.sleep(4)
        with pytest.raises(StageFault, match="cannot be opened"):
            rig.terminal()
        rig.clock.sleep(1.5)
        assert rig.talk(rig.terminal(), b"", 2)[-1] == "[MSG:'$H'|'$X' to unlock]"
        assert [event["kind"] for event in rig.seen("fault")] == ["serial_unplug"] * 2


@pytest.mark.parametrize("pty", [False, pytest.param(True, marks=posix_only)])
@pytest.mark.slow
def test_in_real_time_it_serves_by_itself(pty):
    with StageRig(
        real_time=True,
        pty=pty,
        boot_delay_s=0.0,
        settings={"$130": 6, "$131": 6, "$132": 6},
        z_motor=False,
    ) as rig:
        driver = rig.driver()
        driver.connect()
        driver.home()
        driver.scan_to(rig.x(-1), 18, True, lambda: None)
        assert rig.true_x_mm() == pytest.approx(-1, abs=0.03)


@pytest.mark.slow
def test_memory_stays_flat():
    with StageRig() as rig:
        driver = rig.ready_driver()
        tracemalloc.start()
        sizes = []
        for _ in range(3):
            for side in (1, -1) * 25:
                driver.scan_to(rig.x(-50 + side), 18, True, lambda: None)
                rig.clock.sleep(20)
            rig.events.recent.clear()
            rig.clock.writes.clear()
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert sizes[2] - sizes[1] < 10_000
