"""The doctor checks a bench, from its cables to its wiring."""

from collections.abc import Callable, Generator, Iterator

from tankctl.bench.checks import (
    Check,
    drive_current,
    identity_checks,
    judged,
    quiet_checks,
    scan_checks,
)
from tankctl.bench.ghosting import ghosting_check
from tankctl.bench.rigs import HeldRig, hold_real
from tankctl.config.feasibility import mains_warning, make_plan
from tankctl.config.plan import Plan
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig
from tankctl.errors import TankctlError
from tankctl.host.awake import sleep_problem
from tankctl.host.signals import catch_signals
from tankctl.sequencer.hardware import Hardware
from tankctl.sequencer.probing import there_and_back

QUIET_S = 2.0


def examine(
    rig: Rig,
    protocol: Protocol,
    may_move: Callable[[], bool],
    ask_depth: Callable[[float], None] | None,
    confirm: Callable[[str], bool] | None = None,
    how_to_allow: str = "Answer yes to try them.",
) -> Generator[Check, None, None]:
    """Yield each check; one device's failure does not hide the other's. Close it to let go."""
    with catch_signals() as stop, hold_real(rig, protocol, stop) as held:
        held.ask_with(confirm)
        plan = yield from _stage_checks(held.hardware, protocol)
        daq_works = yield from _daq_checks(held.hardware, protocol)
        current = drive_current(protocol, rig.daq)
        yield current
        drive_hz = protocol.drive.frequency_hz
        warning = mains_warning(drive_hz, rig.daq.mains_hz)
        clear = f"the {drive_hz:g} Hz drive is clear of its harmonics"
        yield Check("mains", "warn" if warning else "ok", warning or clear)
        sleepy = sleep_problem()
        yield Check("sleep", "warn" if sleepy else "ok", sleepy or "this computer is kept awake")

        if plan is None:
            yield Check("homing, elements", "skip", "Mend the stage's failure first.")
            return
        with held.waiting_on_person():
            allowed = may_move()
        if not allowed:
            yield Check("homing, elements", "skip", f"Nothing was moved. {how_to_allow}")
            return
        yield from _moving_checks(held, plan, daq_works and current.result == "ok", ask_depth)


def _stage_checks(hardware: Hardware, protocol: Protocol) -> Generator[Check, None, Plan | None]:
    settings, name = hardware.rig.stage, "port"
    try:
        stage = hardware.connect_stage()
        yield Check("port", "ok", f"{settings.port} answers")
        yield Check("firmware", "ok", stage.identity.get("firmware", settings.driver))
        yield from (Check("settings", "warn", warning) for warning in stage.warnings)
        name = "speed, travel"
        plan = make_plan(protocol, hardware.rig, stage.limits)
    except TankctlError as error:
        yield Check(name, "fail", str(error))
        return None
    x = stage.limits.x
    live = {"max_speed_mm_s": x.max_speed_mm_s, "acceleration_mm_s2": x.acceleration_mm_s2}
    stale = [
        f"{key} = {value:.4g}"
        for key, value in live.items()
        if abs(value / getattr(settings, key) - 1) > 0.02
    ]
    yield judged(
        name,
        f"up to {x.max_speed_mm_s:.4g} mm/s, X from {x.travel_mm[0]:g} to {x.travel_mm[1]:g} mm; "
        f"{protocol.name} fits",
        f"For `check` to be right, set {' and '.join(stale)} in the rig file." if stale else None,
    )
    return plan


def _daq_checks(hardware: Hardware, protocol: Protocol) -> Generator[Check, None, bool]:
    try:
        yield from identity_checks(hardware.connect_daq(), hardware.rig)
        acquisition = hardware.acquire(None)
        hardware.clock.sleep(QUIET_S)
        volts = hardware.daq.read().volts
        hardware.end_acquisition()
    except TankctlError as error:
        yield Check("DAQ", "fail", str(error))
        return False
    yield from quiet_checks(volts, acquisition, protocol)
    return True


def _moving_checks(
    held: HeldRig, plan: Plan, may_drive: bool, ask_depth: Callable[[float], None] | None
) -> Iterator[Check]:
    name = "homing"
    try:
        held.hardware.home()
        yield Check(name, "ok", f"at machine X {held.hardware.stage.position().x_mm:g} mm")
        name = "elements"
        if not may_drive:
            yield Check(name, "skip", "Mend the DAQ's or the drive's failure first.")
            return
        recordings = there_and_back(held.hardware, plan, held.depth_setter(ask_depth))
        yield from scan_checks(recordings, plan.protocol, plan.rig)
        name = "ghosting"
        yield ghosting_check(held.hardware, plan.protocol, recordings[0])
    except TankctlError as error:
        yield Check(name, "fail", f"{error} {held.hardware.make_safe()}")
