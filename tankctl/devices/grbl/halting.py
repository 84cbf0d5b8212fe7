"""Bringing the controller to rest from any state, with nothing queued and no half line waiting."""

from tankctl.devices.grbl import faults
from tankctl.devices.grbl.dialogue import Dialogue, Report
from tankctl.errors import StageFault, TankctlError

HOLD, RESET = b"!", b"\x18"
BRAKING_LIMIT_S = 3.0
BRAKING_POLL_S = 0.02
FIRST_RESET_WAIT_S = 0.6  # a reset sent in the half second after an alarm is lost


def come_to_rest(dialogue: Dialogue, timeout_s: float) -> bool:
    """Call once HOLD is sent. Returns whether the controller was silent at first, as when booting.

    A reset after braking keeps the position. A controller that does not answer may be homing,
    which only a reset stops.
    """
    deadline_s = dialogue.clock.now() + timeout_s
    answered = _await_braking(dialogue)
    wait_s, report = FIRST_RESET_WAIT_S, None
    while (left_s := deadline_s - dialogue.clock.now()) > 0:
        dialogue.link.send(RESET)
        if _await_restart(dialogue, min(wait_s, left_s)):
            dialogue.unanswered.clear()
            return not answered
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
    report = _poll(dialogue)
    answered = report is not None
    while report and (report.mode in ("Run", "Jog") or report.state in ("Hold:1", "Door:2")):
        if dialogue.clock.now() > deadline_s:
            break
        if report.mode == "Run":
            dialogue.link.send(HOLD)
        dialogue.clock.sleep(BRAKING_POLL_S)
        report = _poll(dialogue) or _poll(dialogue)
    return answered


def _await_restart(dialogue: Dialogue, timeout_s: float) -> bool:
    """A banner can be stale, reworded or missing, so rest is taken from the reports after it."""
    deadline_s = dialogue.clock.now() + timeout_s
    _listen_for_banner(dialogue, min(timeout_s, FIRST_RESET_WAIT_S))
    while not _is_at_rest(dialogue):
        # One that answers is not starting up: it missed the reset.
        if dialogue.report is not None or dialogue.clock.now() >= deadline_s:
            return False
    return True


def _is_at_rest(dialogue: Dialogue) -> bool:
    first = _poll(dialogue)
    if first is None or first.mode not in ("Idle", "Alarm"):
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
    """Alarms, errors and banners are all to be expected here."""
    try:
        return dialogue.poll()
    except TankctlError:
        if not dialogue.link.is_open:
            raise
        return None
