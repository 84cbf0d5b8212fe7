"""What every stage driver owes the sequencer, judged by where the emulated carriage really is."""

import math

import numpy as np
import pytest

from tankctl.errors import InputError, StageFault
from tests.hardware_sim.stage.rig import Interrupt, StageRig

BENCHES = {
    "grbl": ("grbl", {}),
    "grbl without reboot": ("grbl", {"reboot_on_open": False}),
    "grblhal": ("grbl", {"firmware": "grblhal", "reboot_on_open": False}),
    "zaber": ("zaber", {}),
    "zaber without checksums": ("zaber", {"zaber_checksums": False}),
}


@pytest.fixture(params=BENCHES)
def make_rig(request):
    kind, options = BENCHES[request.param]
    return lambda **more: StageRig(kind, **options | more)


@pytest.fixture
def rig(make_rig):
    with make_rig() as rig:
        yield rig
        assert not rig.seen("collision")
        assert not rig.seen("settings_written")
        assert not rig.seen("unlocked")


def scan(rig, driver, to_mm=51, speed_mm_s=18):
    return driver.scan_to(rig.x(to_mm), speed_mm_s, False, lambda: None)


def worst_report_mm(rig, motion):
    times_s, x_mm = np.array(motion.reports).T
    return abs(rig.x(rig.stage.carriage.electrode_x_mm(times_s)) - x_mm).max()


def assert_recovers(rig, driver):
    driver.close()
    scan(rig, rig.ready_driver())
    assert (rig.true_x_mm(), rig.true_depth_mm()) == pytest.approx((51, 10), abs=0.03)


def test_it_reads_the_limits_and_goes_where_it_is_told(rig):
    driver = rig.driver()
    assert not rig.clock.writes
    limits = driver.connect().limits
    assert limits.x.travel_mm == rig.settings.x_travel_mm
    assert (limits.x.max_speed_mm_s, limits.z.max_speed_mm_s) == pytest.approx((50, 25), rel=1e-4)
    assert limits.x.acceleration_mm_s2 == pytest.approx(200, rel=0.01)
    driver.home()
    driver.move_to(rig.x(-20), rig.z(15))
    assert (rig.true_x_mm(), rig.true_depth_mm()) == pytest.approx((-20, 15), abs=0.03)
    position = driver.position()
    assert (position.x_mm, position.z_mm) == pytest.approx((rig.x(-20), rig.z(15)))
    for end_mm in limits.x.travel_mm * 2:
        driver.move_to(end_mm)
        assert rig.x(rig.true_x_mm()) == pytest.approx(end_mm, abs=0.03)


def test_a_scan_is_reported_at_5_hz_and_wastes_no_time(rig):
    driver, calls = rig.ready_driver(), []
    for to_mm in (51, -51):
        started_s = rig.clock.now()
        motion = driver.scan_to(rig.x(to_mm), 18, False, lambda: calls.append(rig.clock.now()))
        assert rig.clock.now() - started_s < 102 / 18 + 18 / 200 + 0.05
        assert (motion.from_mm, motion.to_mm) == (rig.x(-to_mm), rig.x(to_mm))
        assert motion.start_s == pytest.approx(rig.seen("stage")[-2]["t"], abs=0.003)
        assert 27 <= len(motion.reports) <= 30
        assert worst_report_mm(rig, motion) < 0.06
    assert np.diff(calls).max() < 0.45


@pytest.mark.parametrize(("length_mm", "speed_mm_s"), [(0, 18), (0.1, 18), (3, 0.05), (100, 50)])
def test_short_slow_and_fast_scans_arrive(rig, length_mm, speed_mm_s):
    scan(rig, rig.ready_driver(), length_mm - 51, speed_mm_s)
    assert rig.true_x_mm() == pytest.approx(length_mm - 51, abs=0.03)


def test_nothing_moves_before_homing_on_this_connection(rig):
    driver = rig.ready_driver()
    driver.connect()
    for move in (lambda: driver.move_to(rig.x(0)), lambda: scan(rig, driver)):
        with pytest.raises(StageFault, match="not been homed"):
            move()
    assert rig.true_x_mm() == pytest.approx(-51, abs=0.03)


def test_unsafe_moves_are_refused_before_a_byte_is_sent(rig):
    driver = rig.ready_driver()
    sent = rig.clock.sent
    for move, words in [
        (lambda: driver.move_to(z_mm=rig.z(1.9)), "least depth"),
        (lambda: driver.move_to(z_mm=rig.z(90)), "outside the stage's travel"),
        (lambda: driver.move_to(rig.x(101)), "outside the stage's travel"),
        (lambda: driver.move_to(math.nan), "outside the stage's travel"),
        (lambda: scan(rig, driver, speed_mm_s=50.1), "allows up to 50 mm/s"),
        (lambda: scan(rig, driver, speed_mm_s=0), "cannot scan"),
    ]:
        with pytest.raises(InputError, match=words):
            move()
    assert rig.clock.sent == sent
    driver.move_to(z_mm=rig.z(2))
    assert rig.true_depth_mm() == pytest.approx(2)


def test_z_is_not_homed_towards_the_surface(rig):
    wrong_way = "negative" if rig.settings.z_down == "positive" else "positive"
    driver = rig.driver(z_down=wrong_way)
    with pytest.raises(InputError, match="away from the surface"):  # noqa: PT012
        driver.connect()
        driver.home()
    assert not rig.seen("stage")


def test_without_a_z_motor_z_is_left_alone(make_rig):
    with make_rig(z_motor=False) as rig:
        driver = rig.ready_driver()
        scan(rig, driver)
        assert driver.position().z_mm is None
        with pytest.raises(InputError, match="no Z motor"):
            driver.move_to(z_mm=-50)
        assert b"Z" not in rig.clock.sent
        assert b"/1 2" not in rig.clock.sent


@pytest.mark.parametrize("during", ["scan", "depth", "homing"])
def test_a_stop_reaches_the_wire_at_once(rig, during):
    driver = rig.ready_driver()
    rig.clock.interrupt_at_s = rig.clock.now() + 0.7
    moves = {"scan": lambda: scan(rig, driver), "depth": lambda: driver.move_to(z_mm=rig.z(70))}
    with pytest.raises(Interrupt):
        moves.get(during, driver.home)()
    assert rig.is_moving()
    asked_s, before = rig.clock.now(), len(rig.clock.writes)
    driver.stop()
    assert rig.clock.writes[before][0] == asked_s
    rig.clock.sleep(5)
    assert not rig.is_moving()
    assert rig.seen("stage")[-1]["t"] < asked_s + 0.2
    assert_recovers(rig, driver)


@pytest.mark.parametrize("during", ["depth", "homing"])
def test_a_guardian_stops_what_a_dead_process_left_running(rig, during):
    driver = rig.ready_driver()
    rig.clock.interrupt_at_s = rig.clock.now() + 0.3
    with pytest.raises(Interrupt):
        driver.home() if during == "homing" else driver.move_to(z_mm=rig.z(70))
    driver.close()
    asked_s, guardian = rig.clock.now(), rig.driver()
    guardian.stop()
    rig.clock.sleep(5)
    assert not rig.is_moving()
    assert rig.seen("stage")[-1]["t"] < asked_s + 0.3
    assert_recovers(rig, guardian)


@pytest.mark.parametrize("kind", ["stage_reset", "limit_hit", "serial_unplug"])
@pytest.mark.parametrize("in_s", [0.05, 3, 5.7])
def test_a_fault_ends_the_scan_and_a_new_driver_recovers(rig, kind, in_s):
    driver = rig.ready_driver()
    rig.fault(kind, in_s, for_s=2)
    with pytest.raises(StageFault):
        scan(rig, driver)
    with pytest.raises(StageFault):
        driver.move_to(rig.x(0))
    if kind == "serial_unplug":
        with pytest.raises(StageFault, match="cannot be opened"):
            driver.stop()
        rig.clock.sleep(2)
    driver.stop()
    assert not rig.is_moving()
    assert_recovers(rig, driver)


def test_a_reboot_between_moves_is_noticed_before_moving(rig):
    driver = rig.ready_driver()
    rig.fault("stage_reset")
    rig.clock.sleep(3)
    with pytest.raises(StageFault, match=r"restarted|WR"):
        scan(rig, driver)
    assert rig.true_x_mm() == pytest.approx(-51, abs=0.03)


def test_a_stop_reopens_a_port_that_went_and_came_back(rig):
    driver = rig.ready_driver()
    rig.fault("serial_unplug")
    rig.clock.sleep(3)
    driver.stop()
    assert_recovers(rig, driver)


def test_stale_replies_and_lost_bytes_do_no_harm(make_rig):
    with make_rig(stale_reply=True, drop_byte_every=7) as rig:
        driver = rig.ready_driver()
        for to_mm in (51, -51) * 4:
            motion = scan(rig, driver, to_mm)
            assert len(motion.reports) > 15
            assert worst_report_mm(rig, motion) < 0.12


def test_a_slow_link_still_works(make_rig):
    with make_rig(latency_s=0.1) as rig:
        assert_recovers(rig, rig.driver())


def test_noise_gives_a_fault_or_a_true_scan(make_rig):
    outcomes = set()
    for seed in range(16):
        with make_rig(seed=seed) as rig:
            driver = rig.ready_driver()
            rig.fault("serial_garble", in_s=max(seed - 5, 0) * 0.5, for_s=1.5)
            rig.clock.sleep(0.001)
            try:
                motion = scan(rig, driver)
            except StageFault:
                outcomes.add("fault")
                driver.stop()
            else:
                outcomes.add("done")
                assert worst_report_mm(rig, motion) < 0.15
                assert (rig.true_x_mm(), rig.true_depth_mm()) == pytest.approx((51, 10), abs=0.03)
            assert not rig.is_moving()
            assert not rig.seen("collision")
    assert "done" in outcomes


def test_a_silent_or_babbling_port_is_a_fault_in_bounded_time(rig):
    for heard in (b"", b"\xfe\x80nonsense\r\n"):
        rig.clock.alter_received = lambda data, heard=heard: heard
        driver, started_s = rig.driver(), rig.clock.now()
        for step in (driver.connect, driver.stop):
            with pytest.raises(StageFault, match="did not answer"):
                step()
        driver.close()
        driver.close()
        assert rig.clock.now() - started_s < 25
