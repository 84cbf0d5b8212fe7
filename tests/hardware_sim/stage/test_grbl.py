"""The emulated Grbl refuses what a real one refuses, and its carriage obeys physics."""

import numpy as np
import pytest
from pydantic import ValidationError

from hardware_sim.stage.options import StageOptions
from tests.hardware_sim.stage.rig import StageRig


def homed(rig):
    link = rig.terminal()
    rig.talk(link, b"", 1.1)
    assert rig.talk(link, b"$H\n", 3) == ["ok"]
    return link


def test_it_boots_locked_and_drops_bytes_sent_to_the_bootloader():
    with StageRig() as rig:
        link = rig.terminal()
        assert rig.talk(link, b"$I\n", 0.9) == []
        assert rig.talk(link, b"", 0.2) == ["Grbl 1.1h ['$' for help]", "[MSG:'$H'|'$X' to unlock]"]
        assert rig.talk(link, b"G0X-5\r\n") == ["error:9", "ok"]


def test_bad_lines_get_their_error_codes():
    cases = {
        "G1X-1,5F100": 1,
        "G1XnanF100": 2,
        "$Q": 2,
        "$HX": 3,
        "$999=1": 3,
        "$110=-1": 4,
        "G1X-" + "0" * 80: 11,
        "$J=G90X50F100": 15,
        "G1X1e-05F100": 20,
        "M7": 20,
        "M62P0": 20,
        "G20G21": 21,
        "G1X-5": 22,
        "G0G1X-5": 24,
        "G0X-5X-6": 25,
        "G4": 28,
    }
    with StageRig() as rig:
        link = homed(rig)
        answers = {line: rig.talk(link, f"{line}\n".encode()) for line in cases}
        assert answers == {line: [f"error:{code}"] for line, code in cases.items()}
        assert rig.talk(link, b"G0X-50\n$$\n") == ["ok", "error:8"]


def test_a_move_ramps_at_the_set_acceleration_and_is_silently_clamped():
    with StageRig(settings={"$110": 500, "$120": 10}, backlash_mm=0) as rig:
        link = rig.terminal()
        rig.talk(link, b"", 1.1)
        assert rig.talk(link, b"$H\n", 12) == ["ok"]
        assert rig.talk(link, b"G1X-41F1080\n", 6) == ["ok"]
        start_s = rig.seen("stage")[-2]["t"]
        x_mm = rig.stage.carriage.electrode_x_mm(start_s + np.array([0, 0.5, 2, 3]))
        assert x_mm[0] - x_mm[1] == pytest.approx(10 * 0.5**2 / 2, abs=0.002)
        assert x_mm[2] - x_mm[3] == pytest.approx(500 / 60, rel=0.002)


def test_backlash_trails_each_direction_by_half():
    with StageRig(backlash_mm=0.2) as rig:
        link = homed(rig)
        rig.talk(link, b"G0X-100\n", 3)
        assert rig.true_x_mm() == pytest.approx(0.1)
        rig.talk(link, b"G0X-90\n", 3)
        assert rig.true_x_mm() == pytest.approx(9.9)


def test_a_stall_goes_unnoticed_and_lasts_until_homing():
    with StageRig(backlash_mm=0) as rig:
        link = homed(rig)
        rig.fault("stall", in_s=1, for_s=0.5)
        assert rig.talk(link, b"G1X-100F1080\nG4P0\n", 6) == ["ok", "ok"]
        assert rig.talk(link, b"?")[0].startswith("<Idle|MPos:-100.000,")
        assert rig.true_x_mm() == pytest.approx(9, abs=0.02)
        rig.talk(link, b"$H\nG0X-100\n", 12)
        assert rig.true_x_mm() == pytest.approx(0, abs=1e-5)


def test_a_real_switch_stops_the_move_and_an_early_reset_is_lost():
    with StageRig(settings={"$20": 0}) as rig:
        link = homed(rig)
        assert rig.talk(link, b"G1X20F1080\n", 0.2) == ["ok", "ALARM:1"]
        assert rig.talk(link, b"\x18?", 2) == ["[MSG:Reset to continue]"]
        assert "[MSG:Check Limits]" in rig.talk(link, b"\x18")
        assert rig.true_x_mm() == pytest.approx(100, abs=0.03)


def test_without_limits_the_carriage_stops_at_the_end_of_its_rail():
    with StageRig(settings={"$20": 0, "$21": 0}, backlash_mm=0) as rig:
        rig.talk(homed(rig), b"G0X50\n", 3)
        assert rig.true_x_mm() == pytest.approx(102)


@pytest.mark.parametrize(("z_mm", "collisions"), [(-79.9, 0), (-80, 1), (-90, 1)])
def test_reaching_the_surface_is_a_collision(z_mm, collisions):
    with StageRig() as rig:
        rig.talk(homed(rig), f"G0Z{z_mm}\n".encode(), 5)
        assert len(rig.seen("collision")) == collisions


def test_queued_moves_outlive_the_host_and_writes_are_seen():
    with StageRig() as rig:
        link = homed(rig)
        rig.talk(link, b"$1=255\nG0X-100\n")
        link.close()
        rig.clock.sleep(5)
        assert rig.true_x_mm() == pytest.approx(0, abs=0.03)
        assert [event["setting"] for event in rig.seen("settings_written")] == ["$1"]


def test_a_depth_set_by_hand_holds_from_then_on():
    with StageRig(z_motor=False) as rig:
        rig.clock.sleep(1)
        rig.stage.set_depth_by_hand(25)
        rig.talk(homed(rig), b"G0Z-50\n", 5)
        times_s = np.array([0.5, 1.5, rig.clock.now()])
        assert list(rig.stage.carriage.dipole_depth_mm(times_s)) == [10, 25, 25]


@pytest.mark.parametrize(
    "options",
    [{"settings": {"$999": 1}}, {"settings": {"$120": 0}}, {"backlash_mm": -1}, {"firmware": "x"}],
)
def test_impossible_options_are_refused(options):
    with pytest.raises(ValidationError):
        StageOptions(**options)
