"""What is particular to the Zaber driver."""

import pytest

from tankctl.errors import InputError, StageFault
from tests.devices.stage.test_contract import scan, worst_report_mm
from tests.hardware_sim.stage.rig import StageRig


def test_a_stall_is_a_fault_although_the_axis_is_idle():
    with StageRig("zaber") as rig:
        driver = rig.ready_driver()
        rig.fault("stall", in_s=2)
        with pytest.raises(StageFault, match="FS"):
            scan(rig, driver)
        rig.clock.sleep(2)
        scan(rig, rig.ready_driver())
        assert rig.true_x_mm() == pytest.approx(51, abs=0.03)


def test_a_standing_warning_is_passed_on_and_hides_no_loss_of_reference():
    with StageRig("zaber", zaber_warning="WT") as rig:
        assert "WT" in rig.driver().connect().warnings[0]
        driver = rig.ready_driver()
        scan(rig, driver)
        rig.fault("stage_reset")
        rig.clock.sleep(3)
        with pytest.raises(StageFault, match="WR"):
            driver.position()


def test_firmware_without_a_speed_for_each_move_gets_its_setting_back():
    with StageRig("zaber", zaber_move_speed=False) as rig:
        driver = rig.ready_driver()
        for to_mm in (51, -51, 51):
            assert worst_report_mm(rig, scan(rig, driver, to_mm)) < 0.06
        driver.stop()
        assert [event["value"] for event in rig.seen("settings_written")] == [188744, 524288]


def test_half_a_command_left_behind_is_not_run():
    with StageRig("zaber") as rig:
        rig.ready_driver().close()
        rig.talk(rig.terminal(), b"/1 2 move abs 1200000")
        rig.driver().connect()
        rig.clock.sleep(5)
        assert rig.true_depth_mm() == pytest.approx(10)


@pytest.mark.parametrize(("z_axis", "words"), [(3, "has no axis 3"), (1, "the same")])
def test_a_wrong_axis_is_bad_input(z_axis, words):
    with StageRig("zaber") as rig, pytest.raises(InputError, match=words):
        rig.driver(zaber={"x_microstep_um": 0.15625, "z_axis": z_axis}).connect()


def test_a_sync_line_is_refused():
    with StageRig("zaber") as rig, pytest.raises(InputError, match="Remove sync"):
        rig.ready_driver().scan_to(rig.x(0), 18, True, lambda: None)
