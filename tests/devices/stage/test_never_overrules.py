"""Under random faults, wiring and rig files, no driver overrules a switch or a person."""

import random
from contextlib import suppress

import pytest

from tankctl.errors import StageFault, TankctlError
from tests.hardware_sim.stage.rig import StageRig

GUARD_DEPTH_MM = 4
LINK_FAULTS = ("serial_unplug", "serial_garble", "stage_reset")
FAULTS = (*LINK_FAULTS, "limit_hit", "stall", "z_stall")
CONTROLS = ("hold_button", "door", "emergency_stop")
LATE_STOP_MM = 1.0  # with hard limits off, only a poll stops Z
LOST_WITHIN_S = 4.0  # a power cut erases a stop, and noise is taken to explain one


def insist(rig, driver, depths_mm=(20, 6), tries=6):
    """Work as a run does, but retry after every error, so that only the driver can refuse."""
    errors = []
    for _ in range(tries):
        try:
            driver.connect()
            driver.home()
            for depth_mm in depths_mm:
                driver.move_to(rig.x(-15), rig.z(depth_mm) + driver.surface_error_mm)
                rig.clock.sleep(1)
                for x_mm in (15, -15):
                    driver.scan_to(rig.x(x_mm), 18, False, lambda: None)
            break
        except TankctlError as error:
            errors.append(error)
        with suppress(StageFault):
            driver.stop()
        for _ in range(5):
            rig.clock.sleep(0.2)
            with suppress(TankctlError):
                driver.check_interlock()
    return errors


def driver_with_surface_error(rig, too_high_mm=0):
    """Make a driver whose rig file puts the surface higher than it is."""
    error_mm = rig.z(-too_high_mm) - rig.z(0)
    driver = rig.driver(z_surface_mm=rig.settings.z_surface_mm + error_mm)
    driver.surface_error_mm = error_mm
    return driver


def random_bench(chance):
    def sometimes(share=0.12):
        return chance.random() < share

    options = {
        "z_guard_depth_mm": GUARD_DEPTH_MM,
        "spring_back_mm": 0.3 if sometimes(0.3) else 0,
        "z_home_switch": not sometimes(0.05),
    }
    if sometimes(0.35):
        zaber = ("zaber_encoder", "zaber_checksums", "zaber_move_speed")
        options |= {key: not sometimes(0.3) for key in zaber}
        return "zaber", options | {"zaber_z_min_mm": 10 * sometimes()}
    normally_closed = sometimes(0.4)
    return "grbl", options | {
        "firmware": chance.choice(["grbl", "grbl", "grblhal", "fluidnc"]),
        "reboot_on_open": sometimes(0.6),
        "normally_closed": normally_closed,
        "homing_axes": "X" if sometimes() else "XZ",
        "forced_origin": sometimes(),
        "settings": {
            "$5": int(normally_closed != sometimes(0.06)),
            "$20": int(not sometimes()),
            "$21": int(not sometimes(0.2)),
            "$10": int(not sometimes()),
            "$23": 4 * sometimes(0.05),
        },
    }


def check_seed(seed):
    chance = random.Random(seed)
    kind, options = random_bench(chance)
    polled_only = options.get("settings", {}).get("$21") == 0
    # With hard limits off, nothing at all can stop Z while the link is corrupt.
    kinds = [kind for kind in FAULTS if not (polled_only and kind == "serial_garble")]
    faults = [
        (chance.choice(kinds), chance.uniform(0, 30), 10 ** chance.uniform(-1, 0.7))
        for _ in range(chance.randint(0, 3))
    ]
    if chance.random() < 0.6:
        faults.append((chance.choice(CONTROLS), chance.uniform(2, 30), chance.choice([0.3, 3, 99])))
    with StageRig(kind, seed=seed, **options) as rig:
        for fault in faults:
            rig.fault(*fault)
        errors = insist(rig, driver_with_surface_error(rig, chance.choice([0, 0, 7, 30])))
        story = (kind, options, faults, errors)
        assert rig.least_depth_mm() > GUARD_DEPTH_MM - (LATE_STOP_MM if polled_only else 0.01), (
            story
        )
        assert not rig.seen("unlocked"), story
        for stop in rig.seen("person_stop"):
            if not any(
                name in LINK_FAULTS and -LOST_WITHIN_S < stop["t"] - at_s < for_s + LOST_WITHIN_S
                for name, at_s, for_s in faults
            ):
                # A command may be on the wire as the person acts.
                assert rig.starts_after(stop["t"] + 0.02) == [], (stop, story)


@pytest.mark.parametrize("seed", range(40))
def test_the_dipole_never_passes_a_switch_nor_moves_after_a_person_stopped_it(seed):
    check_seed(seed)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(40, 440, 100))
def test_the_same_for_many_more_seeds(first):
    for seed in range(first, first + 100):
        check_seed(seed)
