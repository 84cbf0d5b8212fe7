"""Homing, and reading a position at rest."""

from contextlib import suppress

from tankctl.devices.grbl import faults
from tankctl.devices.grbl.controller import Controller, Z
from tankctl.devices.grbl.dialogue import Dialogue
from tankctl.devices.grbl.halting import come_to_rest
from tankctl.devices.grbl.replies import Point
from tankctl.errors import InputError, StageFault

QUICKEST_HOMING_S = 0.25
RESTART_TIMEOUT_S = 15.0
POSITION_TIMEOUT_S = 3.0
POLL_GAP_S = 0.01
OFFSET_POLLS = 35  # a work offset comes in one report of every 10 to 30


def find_switches(dialogue: Dialogue, controller: Controller) -> None:
    try:
        _home(dialogue, controller)
    except faults.Restarted:  # a board that starts twice may do so this late
        come_to_rest(dialogue, RESTART_TIMEOUT_S)
        _home(dialogue, controller)
    # Start-up lines run after homing, and may have chosen inches or relative moves.
    dialogue.command("G21G90G94")
    if wrong := {"G20", "G91", "G93"} & set(" ".join(dialogue.command("$G")).split()):
        raise StageFault(f"The stage's controller stays in {min(wrong)}", faults.NOISE_REMEDY)


def steady_position_mm(dialogue: Dialogue, has_z: bool) -> Point:
    """Three reports alike, since one can be garbled and still look right."""
    deadline_s = dialogue.clock.now() + POSITION_TIMEOUT_S
    seen: list[Point] = []
    while dialogue.clock.now() < deadline_s:
        report = dialogue.poll()
        if report and (position_mm := report.position_mm):
            seen.append(position_mm)
            trusted = dialogue.offset_is_settled or len(seen) > OFFSET_POLLS
            if trusted and seen[-3:] == [position_mm] * 3:
                if has_z and len(position_mm) <= Z:
                    raise InputError(
                        "The stage's controller has no Z axis", "Set z_motor = false in [stage]."
                    )
                return position_mm
        dialogue.listen(POLL_GAP_S)
    raise StageFault("The stage did not report a steady position", faults.NOISE_REMEDY)


def _home(dialogue: Dialogue, controller: Controller) -> None:
    # Stock Grbl refuses $HX and then hangs, so it is sent only to a build that lists it.
    if not controller.rig.z_motor and controller.homes_single_axes:
        with suppress(faults.Refused):
            if _run_cycle(dialogue, "$HX", controller.homing_timeout_s) == "Idle":
                return
    state = _run_cycle(dialogue, "$H", controller.homing_timeout_s)
    if state != "Idle":
        raise StageFault(
            f"The stage's controller is in the state {state} after homing",
            "Check its switches, and its hold, door and emergency-stop inputs.",
        )


def _run_cycle(dialogue: Dialogue, line: str, timeout_s: float) -> str:
    """Returns the state that follows."""
    for _ in range(2):
        dialogue.catch_up()
        started_s = dialogue.clock.now()
        dialogue.send(line)
        state = _await_end(dialogue, started_s + timeout_s)
        # An `ok` too quick for any motion may be for what noise made of the line.
        if dialogue.clock.now() - started_s > QUICKEST_HOMING_S:
            break
    return state


def _await_end(dialogue: Dialogue, deadline_s: float) -> str:
    """Stock Grbl answers no poll while homing, so a report also shows an `ok` that was lost."""
    unconfirmed = 0
    while dialogue.clock.now() < deadline_s:
        answered = dialogue.listen(1.0, until=lambda: not dialogue.unanswered)
        report = dialogue.poll()
        if report is None or report.mode in ("Home", "Run"):
            unconfirmed = 0
            dialogue.listen(POLL_GAP_S)
        elif answered:
            return report.state
        elif (unconfirmed := unconfirmed + 1) > 5:
            break
    raise faults.silence(dialogue.link.name, "the command to home")
