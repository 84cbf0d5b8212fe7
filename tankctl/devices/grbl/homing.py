"""Homing, and reading a position at rest."""

from contextlib import suppress
from typing import NamedTuple

from tankctl.devices.grbl import faults
from tankctl.devices.grbl.controller import Controller, X, Z
from tankctl.devices.grbl.dialogue import Dialogue
from tankctl.devices.grbl.halting import come_to_rest, hold
from tankctl.devices.grbl.replies import Point
from tankctl.devices.stage_interlock import switch_closed
from tankctl.devices.stage_reports import POLL_S
from tankctl.errors import InputError, StageFault

QUICKEST_HOMING_S = 0.25
RESTART_TIMEOUT_S = 15.0
POSITION_TIMEOUT_S = 3.0
UNCONFIRMED_LIMIT_S = 5.0
POLL_GAP_S = 0.01
OFFSET_POLLS = 35  # a work offset comes in one report of every 10 to 30


class Rest(NamedTuple):
    position_mm: Point
    pins: frozenset[str]


def find_switches(dialogue: Dialogue, controller: Controller) -> Point:
    """Home the stage, unless a switch forbids it. Return the position from before."""
    try:
        before_mm = _home(dialogue, controller)
    except faults.Restarted:  # a board that starts twice may do so this late
        hold(dialogue)
        come_to_rest(dialogue, RESTART_TIMEOUT_S)
        before_mm = _home(dialogue, controller)
    # Start-up lines run after homing, and may have chosen inches or relative moves.
    dialogue.command("G21G90G94")
    if wrong := {"G20", "G91", "G93"} & set(" ".join(dialogue.command("$G")).split()):
        raise StageFault(f"The stage's controller stays in {min(wrong)}", faults.NOISE_REMEDY)
    return before_mm


def proves_homing(controller: Controller, axis: int, before_mm: float, after_mm: float) -> bool:
    """Say whether an axis is known to have homed. Raise NeedsPerson if it is known not to have.

    An axis that is left out of the cycle also gets `ok`, and keeps its position: 0 after a reboot.
    """
    home_mm, step_mm = controller.home_mm(axis), controller.step_mm(axis)
    if abs(after_mm - before_mm) > step_mm:
        return True
    if home_mm is not None and abs(after_mm - home_mm) > step_mm:
        raise faults.not_in_homing_cycle("XYZ"[axis])
    return bool(home_mm or controller.lists_in_cycle(axis))


def require_clear_switches(dialogue: Dialogue, pins: frozenset[str], has_z: bool) -> None:
    """Refuse a closed switch. Both ends share a pin, so homing may push into the far one."""
    interlock = dialogue.stops.interlock
    if {"X", "Z"} <= pins:
        interlock.trip(faults.all_switches_closed(dialogue.is_fluidnc))
    if has_z and "Z" in pins:
        interlock.trip(switch_closed("Z"))
    if "X" in pins and interlock.switches_must_be_clear:
        interlock.trip(switch_closed("X"))


def read_at_rest(dialogue: Dialogue, has_z: bool) -> Rest:
    """Wait for three reports alike, since one can be garbled and still look right."""
    deadline_s = dialogue.clock.now() + POSITION_TIMEOUT_S
    seen: list[Point] = []
    pins: set[str] = set()  # from every report, as noise can drop one
    while dialogue.clock.now() < deadline_s:
        report = dialogue.look()
        if report and (position_mm := report.position_mm):
            seen.append(position_mm)
            pins.update(report.pins)
            trusted = dialogue.offset_is_settled or len(seen) > OFFSET_POLLS
            if trusted and seen[-3:] == [position_mm] * 3:
                if has_z and len(position_mm) <= Z:
                    raise InputError(
                        "The stage's controller has no Z axis", "Set z_motor = false in [stage]."
                    )
                return Rest(position_mm, frozenset(pins))
        dialogue.listen(POLL_GAP_S)
    raise StageFault("The stage did not report a steady position", faults.NOISE_REMEDY)


def _home(dialogue: Dialogue, controller: Controller) -> Point:
    has_z = controller.rig.z_motor
    for axis in (X, Z) if has_z else (X,):
        if controller.lists_in_cycle(axis) is False:
            raise faults.not_in_homing_cycle("XYZ"[axis])
    before = read_at_rest(dialogue, has_z)
    require_clear_switches(dialogue, before.pins, has_z)
    dialogue.stops.interlock.switches_must_be_clear = True
    # Stock Grbl refuses $HX and then hangs, so it is sent only to a build that lists it.
    if not has_z and controller.homes_single_axes:
        with suppress(faults.Refused):
            if _run_cycle(dialogue, "$HX", controller.homing_timeout_s) == "Idle":
                return before.position_mm
    state = _run_cycle(dialogue, "$H", controller.homing_timeout_s)
    if state != "Idle":
        raise StageFault(
            f"The stage's controller is in the state {state} after homing",
            "Check its switches, and its hold, door and emergency-stop inputs.",
        )
    return before.position_mm


def _run_cycle(dialogue: Dialogue, line: str, timeout_s: float) -> str:
    """Send a homing command, and return the state that follows."""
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
    """Wait for homing to end."""
    # Stock Grbl answers no poll while homing, so a report also shows an `ok` that was lost.
    unconfirmed = 0
    while dialogue.clock.now() < deadline_s:
        answered = dialogue.listen(POLL_S, until=lambda: not dialogue.unanswered)
        report = dialogue.look()
        if report is None or report.mode in ("Home", "Run"):
            unconfirmed = 0
            dialogue.listen(POLL_GAP_S)
        elif answered:
            return report.state
        elif (unconfirmed := unconfirmed + 1) * POLL_S > UNCONFIRMED_LIMIT_S:
            break
    raise faults.silence(dialogue.link.name, "the command to home")
