"""Bringing the controller to rest from any state, with nothing queued and no half line waiting."""

from collections.abc import Iterator
from contextlib import contextmanager

from tankctl.devices.grbl import faults
from tankctl.devices.grbl.dialogue import POLL_TIMEOUT_S, Dialogue, Report
from tankctl.errors import StageFault, TankctlError

HOLD, RESET = b"!", b"\x18"
BRAKING_LIMIT_S = 3.0
BRAKING_POLL_S = 0.02
FIRST_RESET_WAIT_S = 0.6  # a reset sent in the half second after an alarm is lost
FLUIDNC_BOOT_S = 60.0  # joining Wi-Fi can take it 40 s


def hold(dialogue: Dialogue) -> None:
    """Send a hold at once, behind a poll whose report shows whether someone else held it first."""
    dialogue.report = None
    dialogue.link.send(b"?" + HOLD)
    deadline_s = dialogue.clock.now() + POLL_TIMEOUT_S
    try:
        while not dialogue.report and (left_s := deadline_s - dialogue.clock.now()) > 0:
            with _expecting_alarms(dialogue):
                dialogue.listen(left_s, until=lambda: dialogue.report is not None)
    finally:
        dialogue.stops.disarm()


def come_to_rest(dialogue: Dialogue, timeout_s: float, *, await_boot: bool = False) -> bool:
    """Reset the controller after `hold`. Return whether it was silent at first, as when booting.

    A reset after braking keeps the position. A controller that does not answer may be homing,
    which only a reset stops.
    """
    started_s = dialogue.clock.now()
    deadline_s = started_s + timeout_s
    dialogue.stops.disarm()
    answered = _await_braking(dialogue)
    wait_s, report = FIRST_RESET_WAIT_S, None
    while (left_s := deadline_s - dialogue.clock.now()) > 0:
        dialogue.link.send(RESET)
        if _await_restart(dialogue, min(wait_s, left_s)):
            dialogue.unanswered.clear()
            dialogue.stops.interlock.armed = True
            return not answered
        if dialogue.is_too_old:
            raise faults.too_old(dialogue.banner)
        if await_boot and dialogue.is_fluidnc:
            deadline_s = started_s + FLUIDNC_BOOT_S
        wait_s *= 2  # so that a slow start is not cut short for ever
        report = dialogue.report or report
    if report is None:
        raise faults.silence(dialogue.link.name, "a request to stop")
    raise StageFault(
        f"The stage's controller stays in the state {report.state} after a reset",
        "Release its door, hold or emergency-stop input, or switch it off and on.",
    )


def _await_braking(dialogue: Dialogue) -> bool:
    deadline_s = dialogue.clock.now() + BRAKING_LIMIT_S
    answered = dialogue.report is not None  # the reply from just before the hold
    report = _poll(dialogue) if answered else None
    while report and (report.mode in ("Run", "Jog") or report.state in ("Hold:1", "Door:2")):
        if dialogue.clock.now() > deadline_s:
            break
        if report.mode == "Run":
            dialogue.link.send(HOLD)
        dialogue.clock.sleep(BRAKING_POLL_S)
        report = _poll(dialogue) or _poll(dialogue)
    return answered


def _await_restart(dialogue: Dialogue, timeout_s: float) -> bool:
    """Wait for the controller to restart and come to rest."""
    # A banner can be stale, reworded or missing, so rest is taken from the reports after it.
    deadline_s = dialogue.clock.now() + timeout_s
    _listen_for_banner(dialogue, min(timeout_s, FIRST_RESET_WAIT_S))
    while not _is_at_rest(dialogue):
        # One that answers is not starting up: it missed the reset.
        if dialogue.report or dialogue.is_too_old or dialogue.clock.now() >= deadline_s:
            return False
    return True


def _is_at_rest(dialogue: Dialogue) -> bool:
    first = _poll(dialogue)
    if first is None or (first.mode not in ("Idle", "Alarm") and first.state != "Door:1"):
        return False
    dialogue.clock.sleep(BRAKING_POLL_S)
    second = _poll(dialogue)
    if second is None or second.state != first.state:
        return False
    # A work position means nothing until a report has carried its offset.
    return first.position_mm in (None, second.position_mm)


def _listen_for_banner(dialogue: Dialogue, timeout_s: float) -> None:
    deadline_s = dialogue.clock.now() + timeout_s
    while (left_s := deadline_s - dialogue.clock.now()) > 0:
        try:
            dialogue.listen(left_s)
            return
        except faults.Restarted:
            return
        except TankctlError:
            if not dialogue.link.is_open:
                raise


def _poll(dialogue: Dialogue) -> Report | None:
    with _expecting_alarms(dialogue):
        return dialogue.poll()
    return None


@contextmanager
def _expecting_alarms(dialogue: Dialogue) -> Iterator[None]:
    """Pass over alarms, errors and banners. The stop detector has already heard them."""
    try:
        yield
    except TankctlError:
        if not dialogue.link.is_open:
            raise
