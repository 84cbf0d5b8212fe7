"""What the controller says about itself."""

from collections.abc import Sequence

from hardware_sim.stage.grbl import settings as keys
from hardware_sim.stage.grbl.gcode import MM_PER_INCH
from hardware_sim.stage.grbl.machine import Machine

HELP = "[HLP:$$ $# $G $I $N $x=val $Nx=line $J=line $SLP $C $X $H ~ ! ? ctrl-x]"
REPORT_WRITING_S = 0.001
FEED_LEAD_S = 0.05  # the reported feed is that of steps not yet taken
BANNERS = {
    "grbl": "Grbl 1.1h ['$' for help]",
    "grbl0.9": "Grbl 0.9j ['$' for help]",
    "grblhal": "GrblHAL 1.1f ['$' or '$HELP' for help]",
    "fluidnc": "Grbl 4.0 [FluidNC v4.0.0 (esp32-wifi) '$' for help]",
}
FLUIDNC_BOOT = ("[MSG:INFO: FluidNC v4.0.0]", "[MSG:INFO: Connecting.]")
PARSE_ERROR = "[MSG:ERR: Configuration parse error on line 12]"
INVALID_CONFIG = "[MSG:ERR: Configuration is invalid. Check boot messages for ERR's.]"


def build_info(machine: Machine) -> list[str]:
    origin = "Z" * machine.options.forced_origin
    if machine.is_fluidnc:
        return ["[VER:4.0 FluidNC v4.0.0 (esp32-wifi) :]", "[OPT:PSEW]"]
    if not machine.is_hal:
        return ["[VER:1.1h.20190830:]", f"[OPT:V{origin},15,128]"]
    return [
        "[VER:1.1f.20260817:]",
        f"[OPT:VNML{origin}+,100,1024,3,0]",
        "[AXS:3:XYZ]",
        "[NEWOPT:ENUMS,RT+,TC,SED]",
        "[FIRMWARE:grblHAL]",
        "[SIGNALS:D]",
        "[NVS STORAGE:*EEPROM]",
        "[DRIVER:Simulator]",
        "[DRIVER VERSION:260324]",
    ]


def parser_state(machine: Machine) -> str:
    modes = machine.modes
    words = [modes.motion, modes.frame, modes.plane, modes.units, modes.distance, modes.feed_mode]
    words += ["G40 G49 G98 G50"] * machine.is_hal
    words += [modes.spindle, "M8" if machine.mechanics.sync_high else "M9", "T0"]
    words += [f"F{_feed(machine, modes.feed)}", "S0." if machine.is_hal else "S0"]
    return f"[GC:{' '.join(words)}]"


def offsets(machine: Machine) -> list[str]:
    zero = [0.0, 0.0, 0.0]
    stored = machine.frames_mm | {"G28": zero, "G30": zero, "G92": machine.shift_mm}
    return [
        *(f"[{name}:{_point(machine, point)}]" for name, point in stored.items()),
        f"[TLO:{_length(machine, 0)}]",
        f"[PRB:{_point(machine, zero)}:0]",
    ]


def answer_status(machine: Machine) -> None:
    """Send a report if one was asked for. Requests made while it is being written are lost."""
    now_s = machine.timeline.now_s
    if machine.status_wanted and now_s >= machine.reporting_until_s:
        machine.reporting_until_s = now_s + REPORT_WRITING_S
        machine.line.report(_status(machine))
    machine.status_wanted = False


def _status(machine: Machine) -> str:
    position_mm = machine.position_mm
    if machine.options.firmware == "grbl0.9":
        point = _point(machine, position_mm)
        return f"<{machine.state},MPos:{point},WPos:{point}>"
    fields = [_state(machine)]
    if machine.is_on(keys.REPORT_MASK):
        fields.append(f"MPos:{_point(machine, position_mm)}")
    else:
        work_mm = [at - by for at, by in zip(position_mm, machine.offset_mm, strict=True)]
        fields.append(f"WPos:{_point(machine, work_mm)}")
    if machine.is_on(keys.REPORT_MASK, 1):
        moves_free = machine.planner_size - len(machine.planner.queue)
        fields.append(f"Bf:{moves_free},{machine.receive_size - len(machine.received)}")
    fields.append(f"FS:{_feed(machine, _speed_ahead_mm_s(machine) * 60)},0")
    if pins := _pins(machine):
        fields.append(f"Pn:{pins}")
    fields += _occasional_fields(machine)
    fields += ["Ln:0", "SD:", "Tmp:31.5,ok"] * machine.options.extra_fields
    return f"<{'|'.join(fields)}>"


def _pins(machine: Machine) -> str:
    axes = zip("XYZ", machine.axes, strict=True)
    controls = {"door": "D", "emergency_stop": "E" if machine.is_hal else "R", "hold_button": "H"}
    if machine.pressed:
        machine.events.record("person_stop", how="reported")
    pins = [name for name, axis in axes if machine.reads_closed(axis)]
    return "".join(pins + [pin for name, pin in controls.items() if name in machine.pressed])


def _state(machine: Machine) -> str:
    if machine.state == "Run" and machine.owes_false_idle:
        machine.owes_false_idle = False
        return "Idle"
    if machine.state == "Hold" and machine.held_by_door:
        return "Door:2" if machine.is_moving else f"Door:{'door' in machine.pressed:d}"
    return f"Hold:{machine.is_moving:d}" if machine.state == "Hold" else machine.state


def _occasional_fields(machine: Machine) -> list[str]:
    busy = machine.state in ("Run", "Hold", "Jog", "Home")
    fields = []
    machine.offset_due_in -= 1
    machine.overrides_due_in -= 1
    if machine.offset_due_in < 0:
        machine.offset_due_in = 29 if busy else 9
        machine.overrides_due_in = max(machine.overrides_due_in, 0)
        fields += [f"WCO:{_point(machine, machine.offset_mm)}", *["H:0"] * machine.is_hal]
    if machine.overrides_due_in < 0:
        machine.overrides_due_in = 19 if busy else 9
        fields.append(f"Ov:{machine.feed_percent},100,100")
        if machine.mechanics.sync_high or machine.is_hal:
            fields.append("A:F" if machine.mechanics.sync_high else "A:")
        fields += ["TLR:0"] * machine.is_hal
    return fields


def _speed_ahead_mm_s(machine: Machine) -> float:
    planner = machine.planner
    if not planner.queue or not (planner.running or machine.state in ("Run", "Jog")):
        return 0.0
    move = planner.queue[0]
    nominal_mm_s = machine.nominal_speed_mm_s(move)
    acceleration = planner.acceleration_mm_s2 if planner.running else move.acceleration_mm_s2
    if not acceleration:
        return nominal_mm_s
    return min(max(planner.speed_mm_s + acceleration * FEED_LEAD_S, 0), nominal_mm_s)


def _point(machine: Machine, point_mm: Sequence[float]) -> str:
    fourth_axis = [0.0] * machine.options.extra_fields
    return ",".join(_length(machine, mm) for mm in [*point_mm, *fourth_axis])


def _length(machine: Machine, mm: float) -> str:
    return f"{mm / MM_PER_INCH:z.4f}" if machine.is_on(keys.REPORT_INCHES) else f"{mm:z.3f}"


def _feed(machine: Machine, mm_min: float) -> str:
    return f"{mm_min / MM_PER_INCH:.1f}" if machine.is_on(keys.REPORT_INCHES) else f"{mm_min:.0f}"
