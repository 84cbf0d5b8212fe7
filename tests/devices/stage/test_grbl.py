"""The Grbl driver against the boards, settings and mishaps that a bench meets."""

import re

import numpy as np
import pytest

from tankctl.errors import InputError, NeedsPerson, StageFault
from tests.devices.stage.test_contract import scan, worst_report_mm
from tests.hardware_sim.stage.rig import Interrupt, StageRig


def left_after(rig, *writes):
    """Another program homed the stage, sent these and went away."""
    link = rig.terminal()
    rig.talk(link, b"", 1.1)
    rig.talk(link, b"$H\n", 3)
    for data in writes:
        rig.talk(link, data, 0.2)
    link.close()


def assert_scans_truly(rig):
    motion = scan(rig, rig.ready_driver())
    assert len(motion.reports) > 25
    assert worst_report_mm(rig, motion) < 0.2
    assert (rig.true_x_mm(), rig.true_depth_mm()) == pytest.approx((51, 10), abs=0.03)


@pytest.mark.parametrize(
    "options",
    [
        {"boot_delay_s": 0.0},
        {"boot_delay_s": 8.0},
        *({"second_banner_s": delay_s} for delay_s in (0.01, 0.3, 0.62, 0.7, 1.5)),
        {"boot_on_limit": True},
        {"false_idle": True},
        {"extra_fields": True},
        {"latency_s": 0.008},
        {"settings": {"$13": 1}},
        {"settings": {"$10": 2, "$1": 255}},
        {"settings": {"$23": 3}},
        {"settings": {"$100": 53.333}},
    ],
    ids=str,
)
def test_boards_and_settings(options):
    with StageRig(**options) as rig:
        assert_scans_truly(rig)


@pytest.mark.parametrize("firmware", ["grbl", "grblhal"])
@pytest.mark.parametrize(
    "writes",
    [
        [b"!"],
        [b"G1X-150F600\n"],
        [b"G1X-150F600\nG0Z-100\n", b"!"],
        [b"$J=G53X-150F600\n"],
        [b"G0X50\n"],
        [b"G0X-150\n", b"$H\n"],
        [b"$H\n"],
        [b"G0Z-100"],
        [b"G123\n"],
        [b"\x91\x91G20G91M8\n"],
        [b"$C\n"],
        [b"$SLP\n"],
        [b"$N0=G20G91\n"],
        [b"G10L2P1X-100Z-30\n", b"$10=0\n", b"$13=1\n", b"G92X5\n"],
    ],
    ids=str,
)
def test_whatever_state_it_was_left_in(firmware, writes):
    with StageRig(firmware=firmware, reboot_on_open=False) as rig:
        left_after(rig, *writes)
        assert_scans_truly(rig)
        assert not rig.seen("collision")


def test_the_bytes_of_a_session():
    with StageRig() as rig:
        driver = rig.ready_driver()
        driver.scan_to(rig.x(51), 18, True, lambda: None)
        driver.stop()
        assert rig.clock.sent.replace(b"?", b"") == (
            b"!\x18\x18$I\n$$\n$$\n$H\nG21G90G94\n$G\nG53G0X-151Z-70\nG4P0\n"
            b"\x90M8\nG53G1X-49Z-70F1080\nM9\nG4P0\n!\x18"
        )


@pytest.mark.parametrize("options", [{}, {"settings": {"$1": 255}}, {"firmware": "grblhal"}])
def test_the_sync_line_brackets_the_move_as_stated(options):
    with StageRig(**options) as rig:
        motion = rig.ready_driver().scan_to(rig.x(51), 18, True, lambda: None)
        start_s, end_s = (event["t"] for event in rig.seen("stage")[-2:])
        times_s = np.arange(start_s - 0.1, rig.clock.now(), 1e-4)
        high_s = times_s[rig.stage.carriage.sync_level(times_s) == 1]
        assert start_s - high_s[0] == pytest.approx(motion.sync_lead_s, abs=0.001)
        assert high_s[-1] - end_s == pytest.approx(motion.sync_trail_s, abs=0.001)


def test_a_clean_stop_keeps_the_position_and_drops_the_sync_line():
    with StageRig() as rig:
        driver = rig.ready_driver()
        rig.clock.interrupt_at_s = rig.clock.now() + 2
        with pytest.raises(Interrupt):
            driver.scan_to(rig.x(51), 18, True, lambda: None)
        driver.stop()
        assert not rig.seen("alarm")
        assert driver.position().x_mm == pytest.approx(rig.x(rig.true_x_mm()), abs=0.03)
        assert rig.stage.carriage.sync_level(np.array([rig.clock.now()]))[0] == 0


def test_a_new_board_is_refused_with_the_settings_it_needs():
    with StageRig(blank_eeprom=True) as rig, pytest.raises(InputError, match=r"\$22=1.*\$110"):
        rig.driver().connect()


def test_a_speed_that_would_be_clamped_is_refused():
    with StageRig(settings={"$110": 500}) as rig, pytest.raises(InputError, match=r"\$110.*8.333"):
        scan(rig, rig.ready_driver())


def test_limits_that_are_off_are_warned_of():
    with StageRig(settings={"$20": 0, "$21": 0}) as rig:
        assert re.findall(r"\$2\d=1", str(rig.driver().connect().warnings)) == ["$20=1", "$21=1"]


def test_the_ok_after_a_failed_homing_is_not_success():
    with StageRig(y_switch=False) as rig:
        driver = rig.driver()
        driver.connect()
        with pytest.raises(NeedsPerson, match=r"ALARM:9.*rebuild"):
            driver.home()
        with pytest.raises(NeedsPerson):
            driver.move_to(rig.x(0))


@pytest.mark.parametrize(
    ("meant", "heard", "complaint"),
    [
        (b"X-49", b"X-41", "left its path"),
        (b"X-49", b"X-69", "stopped short"),
        (b"X-49", b"Z-49", "error:25"),
        (b"X-49", b"X49", "ALARM:2"),
        (b"F1080", b"F1088", "moved at 18.13"),
        (b"F1080", b"F108", "not over after"),
        (b"G4P0\n", b"G4P0", "never confirmed"),
        (b"G4P0\n", b"G4P0\n\x91", "moved at 19.8"),
    ],
)
def test_a_command_changed_on_the_wire_is_never_taken_as_done(meant, heard, complaint):
    with StageRig() as rig:
        driver = rig.ready_driver()
        rig.clock.alter_sent = lambda data: data.replace(meant, heard)
        with pytest.raises(StageFault, match=complaint):
            scan(rig, driver)
        rig.clock.sleep(0.3)
        assert not rig.is_moving()
        assert rig.true_depth_mm() == pytest.approx(10)


def test_a_wrong_speed_shows_in_the_timing_where_no_feed_is_reported():
    with StageRig() as rig:
        driver = rig.ready_driver()
        rig.clock.alter_sent = lambda data: data.replace(b"F1080", b"F1280")
        rig.clock.alter_received = lambda data: re.sub(rb"\|FS:\d+,0", b"", data)
        with pytest.raises(StageFault, match=r"moved at 21\.3"):
            scan(rig, driver)


def test_a_garbled_home_command_is_not_taken_for_homing():
    with StageRig() as rig:
        driver = rig.ready_driver()
        mishaps = [b"$I\n"]
        rig.clock.alter_sent = lambda data: mishaps.pop() if data == b"$H\n" and mishaps else data
        driver.home()
        assert rig.true_x_mm() == pytest.approx(99, abs=0.03)


@pytest.mark.parametrize(
    ("said", "heard"),
    [(b"$22=1", b"$22=0"), (b"$110=3000", b"$110=300"), (b"WCO:-100", b"WCO:-10")],
)
def test_one_garbled_setting_or_offset_is_not_believed(said, heard):
    with StageRig(reboot_on_open=False) as rig:
        left_after(rig, b"G10L2P1X-100\n", b"$10=0\n")
        mishaps = [heard]
        rig.clock.alter_received = lambda data: (
            data.replace(said, mishaps.pop()) if said in data and mishaps else data
        )
        assert_scans_truly(rig)
        assert not mishaps


@pytest.mark.parametrize("depth_mm", [2, 5, 8, 10])
@pytest.mark.parametrize("seed", range(3))
def test_a_garbled_depth_never_reaches_the_surface(depth_mm, seed):
    with StageRig(seed=seed) as rig:
        driver = rig.ready_driver()
        driver.move_to(z_mm=rig.z(20 + seed))
        meant = f"Z{rig.z(depth_mm):g}".encode()
        rig.clock.alter_sent = lambda data: data.replace(meant, b"Z-175")
        with pytest.raises(StageFault, match="left its path"):
            driver.move_to(z_mm=rig.z(depth_mm))
        driver.stop()
        assert depth_mm - 7 < rig.true_depth_mm() < depth_mm
        assert rig.true_depth_mm() > 0.3


def test_a_stop_is_repeated_until_it_takes():
    with StageRig() as rig:
        driver = rig.ready_driver()
        rig.clock.interrupt_at_s = rig.clock.now() + 0.5
        with pytest.raises(Interrupt):
            scan(rig, driver)
        clear_s = rig.clock.now() + 0.5
        rig.clock.alter_sent = lambda data: data if rig.clock.now() > clear_s else b" "
        driver.stop()
        assert not rig.is_moving()
        assert rig.seen("stage")[-1]["t"] < clear_s + 0.7


def test_a_build_that_homes_single_axes_is_asked_for_x_alone():
    with StageRig(z_motor=False) as rig:
        rig.clock.alter_received = lambda data: data.replace(b"OPT:V,", b"OPT:VH,")
        rig.clock.alter_sent = lambda data: data.replace(b"$HX", b"$H")
        assert_scans_truly(rig)
        assert re.findall(rb"\$H.*", rig.clock.sent) == [b"$HX"]


def test_an_old_ok_does_not_end_a_move_early():
    with StageRig() as rig:
        driver = rig.ready_driver()
        rig.clock.alter_received = lambda data: data.replace(b"<Run", b"ok\r\n<Run")
        scan(rig, driver)
        assert not rig.is_moving()
        assert rig.true_x_mm() == pytest.approx(51, abs=0.03)


def as_fluidnc(rig, banner):
    """Dress the emulator as a FluidNC whose machine X runs from 0 to 200."""

    def shift(pattern, data, by_mm):
        return re.sub(pattern, lambda found: b"%.3f" % (float(found[0]) + by_mm), data)

    def received(data):
        data = re.sub(rb"Grbl 1.1h.*\]", banner, shift(rb"(?<=MPos:)[-\d.]+", data, 200))
        data = data.replace(b"1.1h.20190830", b"3.7 FluidNC v3.7.8")
        return re.sub(rb"\$(\d|1\d|2[4-7])=.*\n", b"", data)

    rig.clock.alter_received = received
    rig.clock.alter_sent = lambda data: shift(rb"(?<=X)[\d.]+", data, -200)


@pytest.mark.parametrize("banner", [b"Grbl 3.7 [FluidNC v3.7.8 (wifi) '$' for help]", b"Tank 2"])
def test_fluidnc_with_positive_machine_space(banner):
    with StageRig() as rig:
        as_fluidnc(rig, banner)
        driver = rig.driver(x_centre_mm=100, x_travel_mm=(-200, 0))
        assert driver.connect().limits.x.travel_mm == (1, 198)
        driver.home()
        driver.scan_to(120, 18, False, lambda: None)
        assert rig.true_x_mm() == pytest.approx(20, abs=0.03)


def test_a_home_outside_the_supposed_travel_is_refused():
    with StageRig() as rig:
        as_fluidnc(rig, b"Grbl 3.7")
        driver = rig.driver()
        driver.connect()
        with pytest.raises(InputError, match=r"X homes at 199 mm.*x_travel_mm"):
            driver.home()
