"""The homing cycle: Z, then X and Y together. Without a Z motor, a build that homes X alone."""

import math

from hardware_sim.stage.grbl import settings as keys
from hardware_sim.stage.grbl.machine import Alarm, Machine, Steps

PULL_OFF_FAILED, SWITCH_NOT_FOUND = 8, 9


def home(machine: Machine) -> Steps:
    settings = machine.settings
    pull_off_mm, seek_mm_min = settings[keys.PULL_OFF_MM], settings[keys.HOMING_SEEK]
    machine.state = "Home"
    for group in cycles(machine):
        search_mm = 1.5 * max(settings[keys.TRAVEL_MM + axis] for axis in group)
        yield from _approach(machine, group, search_mm, seek_mm_min)
        yield from _pull_off(machine, group)
        yield from _approach(machine, group, 5 * pull_off_mm, settings[keys.HOMING_FEED])
        yield from _pull_off(machine, group)
        for axis in group:
            far_mm = pull_off_mm - settings[keys.TRAVEL_MM + axis]
            reversed_ = machine.is_on(keys.HOMING_DIRECTIONS, axis)
            home_mm = far_mm if reversed_ else -pull_off_mm
            machine.axes[axis].set_count(0 if machine.options.forced_origin else home_mm)


def cycles(machine: Machine) -> list[list[int]]:
    """Return the axes that are homed together, in order. The others keep their counts."""
    names = machine.options.homing_axes or ("XYZ" if machine.options.z_motor else "X")
    groups = ([axis for axis in group if "XYZ"[axis] in names] for group in ([2], [0, 1]))
    return [group for group in groups if group]


def _approach(machine: Machine, group: list[int], distance_mm: float, feed_mm_min: float) -> Steps:
    """Move a group of axes towards their switches."""
    # Each axis stops stepping at its own switch, while its count runs on.
    seeking = [machine.axes[axis] for axis in group]
    _start(machine, group, distance_mm, feed_mm_min)
    while seeking:
        yield lambda: not machine.planner.running or any(map(machine.reads_closed, seeking))
        for axis in [axis for axis in seeking if machine.reads_closed(axis)]:
            axis.hold("homing", True)
            seeking.remove(axis)
        if seeking and not machine.planner.running:
            raise Alarm(SWITCH_NOT_FOUND)
    machine.halt()
    yield machine.settings[keys.DEBOUNCE_MS] / 1000


def _pull_off(machine: Machine, group: list[int]) -> Steps:
    settings = machine.settings
    _start(machine, group, -settings[keys.PULL_OFF_MM], settings[keys.HOMING_SEEK])
    yield lambda: not machine.planner.running
    if any(machine.reads_closed(machine.axes[axis]) for axis in group):
        raise Alarm(PULL_OFF_FAILED)
    yield settings[keys.DEBOUNCE_MS] / 1000


def _start(machine: Machine, group: list[int], towards_mm: float, feed_mm_min: float) -> None:
    target_mm = machine.position_mm
    for axis in group:
        machine.axes[axis].set_count(0)
        target_mm[axis] = -towards_mm if machine.is_on(keys.HOMING_DIRECTIONS, axis) else towards_mm
    machine.enqueue(target_mm, feed_mm_min / 60 * math.sqrt(len(group)))
    machine.planner.run()
