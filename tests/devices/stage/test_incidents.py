"""Switches, buttons and homings that went wrong, judged by where the carriage truly ends up."""

import pytest

from tankctl.errors import InputError, NeedsPerson, StageFault
from tests.devices.stage.test_contract import scan
from tests.devices.stage.test_never_overrules import CONTROLS, driver_with_surface_error, insist
from tests.hardware_sim.stage.rig import Interrupt, StageRig

BENCHES = [("grbl", {}), ("grbl", {"firmware": "grblhal", "reboot_on_open": False}), ("zaber", {})]
each_bench = pytest.mark.parametrize(("kind", "options"), BENCHES, ids=["grbl", "hal", "zaber"])
each_control = pytest.mark.parametrize("control", CONTROLS)


def last_error(rig, too_high_mm=0):
    errors = insist(rig, driver_with_surface_error(rig, too_high_mm))
    assert isinstance(errors[-1], NeedsPerson), errors
    return str(errors[-1])


@each_bench
def test_a_switch_under_the_surface_is_met_once_and_never_pushed(kind, options):
    with StageRig(kind, z_guard_depth_mm=4, **options) as rig:
        assert "Z limit switch is closed" in last_error(rig, too_high_mm=7)
        assert "Z limit switch is closed" in last_error(rig)  # as after `tankctl resume`
        assert rig.starts_after(rig.seen("guard_switch")[0]["t"]) == []
        assert rig.true_depth_mm() == pytest.approx(4)


@each_bench
def test_a_switch_that_lets_go_is_no_glitch_the_second_time(kind, options):
    with StageRig(kind, z_guard_depth_mm=4, spring_back_mm=0.3, **options) as rig:
        assert "Z was stopped twice" in last_error(rig, too_high_mm=7)
        assert len(rig.seen("guard_switch")) == 2


@each_bench
def test_glitches_recover_even_at_one_place_once_it_has_been_passed(kind, options):
    with StageRig(kind, **options) as rig:
        driver = rig.ready_driver()
        for _ in range(3):
            rig.fault("limit_hit", in_s=2)
            with pytest.raises(StageFault):
                scan(rig, driver)
            driver.stop()
            driver.connect()
            driver.home()
            driver.move_to(rig.x(51), rig.z(10))
            scan(rig, driver, -51)
        assert rig.true_x_mm() == pytest.approx(-51, abs=0.03)


def test_with_hard_limits_off_z_stops_within_a_millimetre_of_the_switch():
    with StageRig(z_guard_depth_mm=4, settings={"$21": 0}) as rig:
        assert "Z limit switch is closed" in last_error(rig, too_high_mm=30)
        assert 3 < rig.least_depth_mm() < 4


def test_x_on_its_far_switch_is_homed_once_at_most():
    with StageRig() as rig:
        rig.stage.carriage.x.place(-200)
        assert "ALARM:8" in last_error(rig)
        assert rig.true_x_mm() == pytest.approx(-101, abs=0.03)
        resumed = driver_with_surface_error(rig)
        resumed.interlock.switches_must_be_clear = True
        assert "X limit switch is closed" in str(insist(rig, resumed)[-1])
        assert rig.true_x_mm() == pytest.approx(-101, abs=0.03)


@pytest.mark.parametrize(("normally_closed", "inverted"), [(True, 0), (False, 1)])
def test_inverted_switches_name_the_setting_and_nothing_moves(normally_closed, inverted):
    with StageRig(normally_closed=normally_closed, settings={"$5": inverted}) as rig:
        assert "$5=1" in last_error(rig)
        assert not rig.seen("stage")


def test_normally_closed_switches_work_with_an_unwired_y():
    with StageRig(
        normally_closed=True, y_switch=False, homing_axes="XZ", settings={"$5": 1}
    ) as rig:
        assert insist(rig, driver_with_surface_error(rig)) == []
        assert rig.true_depth_mm() == pytest.approx(6)


@each_bench
def test_a_homing_that_finds_no_switch_is_not_repeated(kind, options):
    with StageRig(kind, z_home_switch=False, **options) as rig:
        assert ("FE" if kind == "zaber" else "ALARM:9") in last_error(rig)
        assert rig.clock.sent.count(b" home:" if kind == "zaber" else b"$H") == 1


def test_a_jammed_zaber_is_homed_three_times_at_most():
    with StageRig("zaber") as rig:
        rig.fault("z_stall", for_s=1000)
        assert "homing has failed 3 times" in last_error(rig)
        assert rig.clock.sent.count(b" home:") == 3


@pytest.mark.parametrize("options", [{}, {"firmware": "grblhal", "forced_origin": True}], ids=str)
@pytest.mark.parametrize(("cycle", "left_out"), [("X", "Z"), ("Z", "X")])
def test_an_axis_left_out_of_the_homing_cycle_is_never_moved(options, cycle, left_out):
    with StageRig(homing_axes=cycle, **options) as rig:
        assert f"does not home {left_out}" in last_error(rig)
        assert b"G53" not in rig.clock.sent


@pytest.mark.parametrize(
    ("options", "unproven"),
    [
        ({}, False),
        ({"firmware": "fluidnc"}, False),  # homing changed its position
        ({"firmware": "grblhal", "forced_origin": True}, False),  # $44 lists Z
        ({"forced_origin": True}, True),
        ({"firmware": "fluidnc", "forced_origin": True}, True),
        ({"firmware": "fluidnc", "homing_axes": "X"}, True),
    ],
    ids=str,
)
def test_an_unproven_z_is_declared_and_first_rises_slowly(options, unproven):
    with StageRig(**options) as rig:
        driver, times_s = rig.driver(), []
        driver.connect()
        driver.home()
        assert driver.interlock.z_home_unproven == unproven
        for depth_mm in (40, 70, 40):
            started_s = rig.clock.now()
            driver.move_to(z_mm=rig.z(depth_mm))
            times_s.append(rig.clock.now() - started_s)
        assert (times_s[0] > 9, times_s[2] < 2) == (unproven, True)


@each_bench
@each_control
@pytest.mark.parametrize("during", ["scan", "depth", "rest", "rest before homing", "our stop"])
def test_nothing_moves_after_a_person_stops_it_until_a_new_command(kind, options, control, during):
    with StageRig(kind, **options) as rig:
        driver = rig.ready_driver()
        driver.surface_error_mm, pressed_s = 0, rig.clock.now() + 1
        rig.fault(control, in_s=1, for_s=0.05)
        if during in ("rest", "rest before homing", "our stop"):
            rig.clock.sleep(2)
        if during == "our stop":  # as when the DAQ fails just then
            driver.stop()
        steps = {
            "depth": lambda: driver.move_to(z_mm=rig.z(70)),
            "rest before homing": driver.home,
            "our stop": driver.connect,
        }
        with pytest.raises(NeedsPerson, match=r"Someone stopped the stage|ALARM:10"):
            steps.get(during, lambda: scan(rig, driver))()
        assert len(insist(rig, driver, tries=2)) == 2
        assert rig.starts_after(pressed_s) == []
        assert b"~" not in rig.clock.sent
        assert insist(rig, driver_with_surface_error(rig)) == []


@each_bench
@each_control
def test_a_person_who_stops_a_homing_is_obeyed(kind, options, control):
    with StageRig(kind, **options) as rig:
        driver = rig.ready_driver()
        # Grbl finishes its homing whatever the hold button does, and shows it only while pressed.
        ignored = (kind, control) == ("grbl", "hold_button")
        rig.fault(control, in_s=1, for_s=20 if ignored else 0.05)
        with pytest.raises(NeedsPerson):
            driver.home()
        stopped_s = rig.clock.now()
        rig.clock.sleep(30)
        assert len(insist(rig, driver, tries=2)) == 2
        assert rig.starts_after(stopped_s) == []


@each_bench
@pytest.mark.parametrize("control", ["door", "emergency_stop"])
def test_a_new_command_waits_for_the_button_to_be_released(kind, options, control):
    with StageRig(kind, **options) as rig:
        rig.fault(control, for_s=1000)
        assert "Someone stopped" in last_error(rig)
        assert not rig.seen("stage")


def test_our_own_leftover_hold_is_not_taken_for_a_persons():
    with StageRig(reboot_on_open=False) as rig:
        driver = rig.ready_driver()
        rig.clock.alter_sent = lambda data: data.replace(b"X-49", b"X-69")
        with pytest.raises(StageFault, match="stopped short"):
            scan(rig, driver)
        rig.clock.alter_sent = lambda data: data
        driver.surface_error_mm = 0
        assert insist(rig, driver) == []


@pytest.mark.parametrize("byte", [b"!", b"\x18"])
@pytest.mark.parametrize("corrupt", [True, False])
def test_a_stray_hold_or_reset_is_retried_only_on_a_corrupt_link(byte, corrupt):
    with StageRig() as rig:
        driver = rig.ready_driver()
        rig.clock.alter_sent = lambda data: data.replace(b"G4P0\n", b"G4P0\n" + byte)
        rig.clock.alter_received = lambda data: data.replace(
            b"ok", b"o\xeb\r\nok" if corrupt else b"ok"
        )
        with pytest.raises(StageFault if corrupt else NeedsPerson):
            scan(rig, driver)


def test_noise_never_explains_a_button_that_is_seen_pressed():
    with StageRig() as rig:
        driver = rig.ready_driver()
        rig.clock.alter_received = lambda data: data.replace(b"<", b"\xfe\r\n<")
        rig.fault("hold_button", in_s=2, for_s=0.3)
        with pytest.raises(NeedsPerson, match="hold button"):
            scan(rig, driver)


def test_a_hold_is_noticed_by_a_stop_that_cuts_a_scan_short():
    with StageRig() as rig:
        driver = rig.ready_driver()
        rig.clock.interrupt_at_s = rig.clock.now() + 1.1
        rig.fault("hold_button", in_s=1.05, for_s=0.01)
        with pytest.raises(Interrupt):
            scan(rig, driver)
        driver.stop()
        with pytest.raises(NeedsPerson):
            driver.connect()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"firmware": "grbl0.9"}, "runs Grbl 0.9j.*flash Grbl 1.1"),
        ({"firmware": "fluidnc", "fluidnc_config": "default"}, "homes no axis.*config.yaml"),
        (
            {"firmware": "fluidnc", "fluidnc_config": "invalid"},
            "parse error on line 12.*config.yaml",
        ),
    ],
)
def test_other_firmware_gets_a_message_that_fits_it(options, words):
    with StageRig(**options) as rig, pytest.raises(InputError, match=words) as refusal:
        rig.driver().connect()
    assert "$22=1" not in str(refusal.value)


def test_fluidnc_is_given_time_to_join_its_network():
    with StageRig(firmware="fluidnc", boot_delay_s=40) as rig:
        scan(rig, rig.ready_driver())
        assert rig.true_x_mm() == pytest.approx(51, abs=0.03)


def test_a_zabers_home_is_judged_by_its_preset_and_not_by_a_raised_limit():
    with StageRig("zaber", zaber_z_min_mm=10) as rig:
        driver = rig.driver(z_surface_mm=5, z_down="positive")
        driver.connect()
        with pytest.raises(InputError, match=r"homes at 0 mm.*depth of -5 mm"):
            driver.home()
        assert not rig.seen("stage")


def test_a_zaber_with_a_home_preset_reaches_its_true_depth():
    with StageRig("zaber", zaber_z_home_mm=30) as rig:
        rig.ready_driver()
        assert rig.true_depth_mm() == pytest.approx(10)


def test_a_zaber_homing_that_ends_short_of_its_sensor_is_not_believed():
    with StageRig("zaber") as rig:
        driver = rig.ready_driver()
        # Another program stops Z.
        rig.timeline.call_at(rig.clock.now() + 1, rig.stage._firmware._axes[1].stop)
        with pytest.raises(NeedsPerson, match=r"Z axis ended its homing at .*preset is 0 mm"):
            driver.home()


@pytest.mark.parametrize(("how", "words"), [("parked", "PARKED"), ("driver", "FD")])
def test_a_parked_or_disabled_zaber_needs_a_person(how, words):
    with StageRig("zaber", zaber_disabled=how) as rig:
        assert words in last_error(rig)


@pytest.mark.parametrize(("kind", "options"), BENCHES[1:], ids=["hal", "zaber"])
def test_a_hold_between_two_runs_of_a_queue_counts(kind, options):
    with StageRig(kind, **options) as rig:
        earlier = rig.ready_driver()
        earlier.stop()
        earlier.close()
        rig.fault("hold_button", for_s=0.3)
        rig.clock.sleep(5)
        driver = rig.driver()
        driver.interlock.armed = True
        with pytest.raises(NeedsPerson, match="Someone stopped"):
            driver.connect()
