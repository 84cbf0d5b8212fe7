"""Lost steps, judged by where the carriage truly ends up."""

import pytest

from tankctl.errors import StageFault
from tests.devices.stage.test_contract import scan
from tests.hardware_sim.stage.rig import StageRig

each_kind = pytest.mark.parametrize("kind", ["grbl", "zaber"])


@each_kind
def test_an_open_loop_axis_loses_the_steps_of_a_stall_and_says_nothing(kind):
    with StageRig(kind, zaber_encoder=False) as rig:
        driver = rig.ready_driver()
        rig.fault("stall", in_s=2, for_s=0.5)
        scan(rig, driver)
        rig.fault("z_stall", in_s=0.5, for_s=0.2)
        driver.move_to(z_mm=rig.z(50))
        assert (rig.true_x_mm(), rig.true_depth_mm()) == pytest.approx((42, 45), abs=0.05)


def test_a_zaber_with_an_encoder_reports_a_z_stall():
    with StageRig("zaber") as rig:
        driver = rig.ready_driver()
        rig.fault("z_stall", in_s=0.5)
        with pytest.raises(StageFault, match="Z axis reports FS"):
            driver.move_to(z_mm=rig.z(50))


@each_kind
@pytest.mark.parametrize(("passes", "ends_mm"), [(0, [-22, -51, -22]), (1, [-22, -53, -22])])
def test_a_sticky_place_takes_its_loss_on_each_pass(kind, passes, ends_mm):
    # X comes from its home at +99 on Grbl and at -100 on Zaber; both start on that side of it.
    side = -1 if kind == "grbl" else 1
    options = {"sticky_x_mm": -30 * side, "sticky_loss_mm": 2, "sticky_passes": passes}
    with StageRig(kind, **options) as rig:
        driver = rig.driver()
        driver.connect()
        driver.home()
        for to_mm, end_mm in zip((-20, -51, -20), ends_mm, strict=True):
            scan(rig, driver, to_mm * side)
            assert rig.true_x_mm() == pytest.approx(end_mm * side, abs=0.03)
