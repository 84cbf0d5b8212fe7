"""The emulated Zaber, judged by the maker's own client."""

import pytest
from zaber_motion import (
    CommandFailedException,
    DeviceDbSourceType,
    Library,
    MovementFailedException,
)
from zaber_motion.ascii import Connection

from tests.hardware_sim.stage.rig import StageRig


@pytest.fixture
def chain(tmp_path):
    # A database file that does not exist: any look-up fails here instead of calling out.
    Library.set_device_db_source(DeviceDbSourceType.FILE, str(tmp_path / "none.sqlite"))
    with StageRig("zaber", real_time=True) as rig:
        number = int(rig.stage.port.rpartition(":")[2])
        connection = rig.enter_context(Connection.open_tcp("127.0.0.1", number))
        (device,) = connection.detect_devices(identify_devices=False)
        yield rig, device.get_axis(1)


@pytest.mark.slow
def test_the_makers_client_homes_moves_and_sees_a_stall(chain):
    rig, axis = chain
    assert axis.warnings.get_flags() == {"WR"}
    with pytest.raises(CommandFailedException):
        axis.move_absolute(1000)
    axis.home()
    assert axis.is_homed()
    axis.move_absolute(12800, velocity=188744, acceleration=210)
    assert axis.get_position() == 12800
    assert rig.true_x_mm() == pytest.approx(2 - 100, abs=0.03)
    with pytest.raises(CommandFailedException, match="BADDATA"):
        axis.move_absolute(2_000_000)

    axis.settings.set("maxspeed", 188744)
    assert axis.settings.get("maxspeed") == 188744
    axis.move_velocity(100_000)
    assert axis.is_busy()
    axis.stop()
    assert not rig.is_moving()

    rig.fault("stall", in_s=0.1, for_s=60)
    with pytest.raises(MovementFailedException, match="FS"):
        axis.move_absolute(1_000_000)
    assert not axis.warnings.get_flags()


def test_ids_checksums_and_rejections():
    with StageRig("zaber") as rig:
        link = rig.terminal()
        assert rig.talk(link, b"/1 1 02 home:34\n") == []
        assert rig.talk(link, b"/2 1 home\n") == []
        assert rig.talk(link, b"/\r\n") == ["@01 0 OK IDLE WR 0"]
        assert rig.talk(link, b"/1 3 get pos\n") == ["@01 3 RJ IDLE -- BADAXIS"]
        assert rig.talk(link, b"/1 1 7 dance\n") == ["@01 1 07 RJ IDLE WR BADCOMMAND"]
        assert rig.talk(link, b"/1 1 02 home:33\n")[0].startswith("@01 1 02 OK BUSY WR 0:")
