"""The `$` commands."""

import re

from hardware_sim.stage.grbl import reports
from hardware_sim.stage.grbl import settings as keys
from hardware_sim.stage.grbl.gcode import Refusal, modes_after, read_block, read_number
from hardware_sim.stage.grbl.homing import home
from hardware_sim.stage.grbl.interpreter import run_gcode, run_jog
from hardware_sim.stage.grbl.machine import Machine, Steps


class Restart(Exception):
    """The command is answered, and then the controller resets itself."""


def run_system(machine: Machine, command: str) -> Steps:
    """Carry out a line, given without its `$`."""
    if command in ("", "G"):
        machine.line.say(reports.parser_state(machine) if command else reports.HELP)
    elif command.startswith("J"):
        _require(machine, "Idle", "Jog")
        if not command.startswith("J="):
            raise Refusal(3)
        yield from run_jog(machine, command[2:])
    elif command == "C":
        _toggle_check_mode(machine)
    elif command == "X":
        if machine.state == "Alarm":
            machine.state = "Idle"
            machine.line.say("[MSG:Caution: Unlocked]")
            machine.events.record("unlocked")
    elif command.startswith("H"):
        yield from _home(machine, command)
    else:
        _require(machine, "Idle", "Alarm")
        _query_or_store(machine, command)


def run_startup_lines(machine: Machine) -> Steps:
    for line in filter(None, machine.startup_lines):
        try:
            yield from run_gcode(machine, line)
            machine.line.say(f">{line}:ok")
        except Refusal as refusal:
            machine.line.say(f">{line}:error:{refusal.code}")


def _require(machine: Machine, *states: str) -> None:
    if machine.state not in states:
        raise Refusal(8)


def _toggle_check_mode(machine: Machine) -> None:
    if machine.state == "Check":
        machine.line.say("[MSG:Disabled]")
        raise Restart
    _require(machine, "Idle")
    machine.state = "Check"
    machine.line.say("[MSG:Enabled]")


def _home(machine: Machine, command: str) -> Steps:
    _require(machine, "Idle", "Alarm")
    if machine.is_fluidnc and machine.options.fluidnc_config == "invalid":
        raise Refusal(152)
    if not machine.is_on(keys.HOMING):
        raise Refusal(5)
    if "door" in machine.pressed:
        raise Refusal(13)
    if command != "H":
        raise Refusal(3)
    yield from home(machine)
    reports.answer_status(machine)  # one late report for all the polls made meanwhile
    yield machine.idle_delay_s
    machine.state = "Idle"
    yield from run_startup_lines(machine)


def _query_or_store(machine: Machine, command: str) -> None:
    say = machine.line.say
    if command == "$":
        say(*keys.listing(machine.options.firmware, machine.settings))
    elif command == "#":
        say(*reports.offsets(machine))
    elif command == "I":
        say(*reports.build_info(machine))
    elif command == "N":
        say(*(f"$N{number}={line}" for number, line in enumerate(machine.startup_lines)))
    elif command == "SLP":
        machine.state = "Sleep"
        say("[MSG:Sleeping]")
    elif startup := re.fullmatch(r"N([01])=(.*)", command):
        modes_after(read_block(startup[2]), machine.modes)
        machine.startup_lines[int(startup[1])] = startup[2]
        machine.events.record("settings_written", setting=f"$N{startup[1]}")
    elif command[0] in "$#GCXINSR":
        raise Refusal(3)
    else:
        _store(machine, command)


def _store(machine: Machine, command: str) -> None:
    number, at = read_number(command, 0)
    if command[at : at + 1] != "=":
        raise Refusal(3)
    value, at = read_number(command, at + 1)
    key = int(number)
    if at < len(command) or key not in machine.settings:
        raise Refusal(3)
    if machine.is_fluidnc and key != keys.REPORT_MASK:
        raise Refusal(162)
    if value < 0 or keys.stops_motion(key, value):
        raise Refusal(4)
    if key == keys.SOFT_LIMITS and value and not machine.is_on(keys.HOMING):
        raise Refusal(10)
    machine.settings[key] = value
    if key == keys.HOMING and not value:
        machine.settings[keys.SOFT_LIMITS] = 0
    if key == keys.REPORT_INCHES:
        machine.offset_due_in = 0
    machine.events.record("settings_written", setting=f"${key}", value=value)
