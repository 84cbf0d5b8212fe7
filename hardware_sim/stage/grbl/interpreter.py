"""Carrying out a line of G-code, or a jog."""

import math
from dataclasses import replace

from hardware_sim.stage.grbl.gcode import Block, Modes, Refusal, modes_after, read_block
from hardware_sim.stage.grbl.machine import Alarm, Machine, Steps

PLANNING_S = 0.0008
SOFT_LIMIT = 2


def run_gcode(machine: Machine, line: str) -> Steps:
    block = read_block(line)
    modes = modes_after(block, machine.modes)
    if modes.frame != machine.modes.frame:
        machine.offset_due_in = 0
    machine.modes = modes
    if machine.state == "Check":
        return
    flood = block.codes.get("coolant")
    if flood and (flood == "M8") != machine.mechanics.sync_high:
        yield from _finish_moves(machine)
        machine.set_flood(flood == "M8")
    if block.action == "G4":
        yield from _finish_moves(machine)
        yield block.values["P"]
    elif block.action in ("G10", "G92", "G92.1"):
        yield from _finish_moves(machine)
        _set_offset(machine, block)
    elif block.action in ("G28", "G30"):
        yield from _move(machine, [0.0, 0.0, 0.0], math.inf)
    if block.moves:
        target_mm = _target_mm(machine, block, modes)
        yield from _move(machine, target_mm, _feed_mm_s(machine, target_mm))
    yield from _pause_or_end(machine, block.codes.get("program"))


def run_jog(machine: Machine, line: str) -> Steps:
    block = read_block(line)
    if set(block.codes.values()) - {"G20", "G21", "G90", "G91", "G53"}:
        raise Refusal(16)
    if "F" not in block.values:
        raise Refusal(22)
    modes = modes_after(block, replace(machine.modes, motion="G1", feed_mode="G94"))
    target_mm = _target_mm(machine, block, modes)
    if machine.exceeds_travel(target_mm):
        raise Refusal(15)
    yield lambda: len(machine.planner.queue) < machine.planner_size
    if machine.enqueue(target_mm, modes.feed / 60):
        machine.start("Jog")


def _finish_moves(machine: Machine) -> Steps:
    yield lambda: machine.state == "Idle" and not machine.planner.queue


def _move(machine: Machine, target_mm: list[float], feed_mm_s: float) -> Steps:
    if machine.exceeds_travel(target_mm):
        machine.hold()
        yield lambda: not machine.is_moving
        raise Alarm(SOFT_LIMIT)
    yield PLANNING_S
    yield lambda: len(machine.planner.queue) < machine.planner_size and machine.state != "Hold"
    if machine.enqueue(target_mm, feed_mm_s):
        machine.start("Run")


def _feed_mm_s(machine: Machine, target_mm: list[float]) -> float:
    modes = machine.modes
    if modes.motion == "G0":
        return math.inf
    return (
        modes.feed / 60 * (machine.planner.course(target_mm)[1] if modes.feed_mode == "G93" else 1)
    )


def _target_mm(machine: Machine, block: Block, modes: Modes) -> list[float]:
    target_mm = list(machine.planner.end_mm)
    for axis, value_mm in _axis_words_mm(block, modes):
        if block.action == "G53":
            target_mm[axis] = value_mm
        elif modes.distance == "G91":
            target_mm[axis] += value_mm
        else:
            target_mm[axis] = value_mm + machine.offset_mm[axis]
    return target_mm


def _axis_words_mm(block: Block, modes: Modes) -> list[tuple[int, float]]:
    named = [(axis, block.values.get(letter)) for axis, letter in enumerate("XYZ")]
    return [(axis, value * modes.unit_mm) for axis, value in named if value is not None]


def _set_offset(machine: Machine, block: Block) -> None:
    number = int(block.values.get("P", 0))
    frame_mm = machine.frames_mm[f"G{53 + number}" if number else machine.modes.frame]
    for axis, value_mm in _axis_words_mm(block, machine.modes):
        origin_mm = machine.position_mm[axis] - value_mm
        if block.action == "G92":
            machine.shift_mm[axis] = origin_mm - frame_mm[axis]
        elif block.action == "G10":
            absolute = block.values["L"] == 2
            frame_mm[axis] = value_mm if absolute else origin_mm - machine.shift_mm[axis]
    if block.action == "G92.1":
        machine.shift_mm = [0.0, 0.0, 0.0]
    if block.action == "G10":
        machine.events.record("settings_written", setting="work offset")
    machine.offset_due_in = 0


def _pause_or_end(machine: Machine, code: str | None) -> Steps:
    if code == "M0":
        yield from _finish_moves(machine)
        machine.hold()
        yield lambda: machine.state != "Hold"
    elif code in ("M2", "M30"):
        yield from _finish_moves(machine)
        machine.modes = Modes(motion="G1", units=machine.modes.units, feed=machine.modes.feed)
        machine.set_flood(False)
        machine.line.say("[MSG:Pgm End]")
