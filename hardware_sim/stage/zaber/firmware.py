"""The Zaber ASCII protocol, for one device with an X axis and perhaps a Z axis."""

import re

from hardware_sim.events import EventLog
from hardware_sim.stage.axis import Axis
from hardware_sim.stage.line import SerialLine
from hardware_sim.stage.mechanics import Mechanics
from hardware_sim.stage.options import ZABER_SPEEDS_MM_S, ZABER_TRAVEL_MM, StageOptions
from hardware_sim.stage.zaber.axis import MICROSTEP_MM, Rejection, ZaberAxis
from hardware_sim.timeline import Timeline

ADDRESS = 1
PACKET_SIZE = 80
FLAG_PRIORITY = ("FD", "FH", "FS", "FE", "WL", "WV", "WT", "WR", "WH", "NC", "NI")
_CLEARABLE = {"FH", "FS", "FE", "WL", "NI"}
_COMMAND = re.compile(r"(?:(\d+)(?: +(\d+)(?: +(\d+))?)?(?: +|$))?(.*)", re.ASCII | re.DOTALL)


def _checksum(body: str) -> str:
    return f"{-sum(body.encode('latin-1')) % 256:02X}"


def _integers(words: list[str]) -> list[int]:
    if not all(re.fullmatch(r"-?\d+", word, re.ASCII) for word in words):
        raise Rejection("BADDATA")
    return [int(word) for word in words]


class ZaberFirmware:
    def __init__(
        self, timeline: Timeline, events: EventLog, options: StageOptions, line: SerialLine
    ) -> None:
        self._timeline, self._events, self._options, self._line = timeline, events, options, line
        self.mechanics = Mechanics(timeline, events, options, (ZABER_TRAVEL_MM,) * 3)
        motors = [self.mechanics.x, self.mechanics.z][: 1 + options.z_motor]
        self._axes = [
            ZaberAxis(timeline, motor, speed_mm_s)
            for motor, speed_mm_s in zip(motors, ZABER_SPEEDS_MM_S, strict=False)
        ]
        for axis in self._axes[1:]:
            axis.set("limit.min", round(options.zaber_z_min_mm / MICROSTEP_MM))
            axis.set("limit.home.preset", round(options.zaber_z_home_mm / MICROSTEP_MM))
        self._pressed: set[str] = set()  # what is holding the emergency-stop circuit open
        self.power_off()
        self._awake_at_s = 0.0  # it has its own supply, and was on before the host came

    def port_opened(self) -> None:
        if self._options.stale_reply:
            self._line.say("@01 1 00 OK IDLE -- 320000", "!01 1 IDLE --")

    def power_off(self) -> None:
        self._awake_at_s = float("inf")
        self._packet = ""
        for axis in self._axes:
            axis.power_off()

    def reboot(self) -> None:
        self.power_off()
        self._awake_at_s = self._timeline.now_s + self._options.boot_delay_s

    def limit_glitch(self) -> None:
        self._axes[0].trip("WL")

    def press(self, control: str, pressed: bool) -> None:
        """Touch X's knob for the hold button; a door is wired into the emergency stop."""
        is_knob = control == "hold_button"
        if not is_knob:
            self._pressed = self._pressed | {control} if pressed else self._pressed - {control}
        if pressed and self._timeline.now_s >= self._awake_at_s:
            self._events.record("person_stop", how="obeyed")
            for axis in self._axes[:1] if is_knob else self._axes:
                axis.take_over("NC" if is_knob else "FH")

    def jam(self, axis: Axis, jammed: bool) -> None:
        if self._options.zaber_encoder and (self._options.z_motor or axis is self.mechanics.x):
            self._axes[axis is self.mechanics.z].jam(jammed)
        else:
            axis.hold("stall", jammed)

    def receive(self, byte: int) -> None:
        if self._timeline.now_s < self._awake_at_s:
            return
        if byte not in b"\r\n":
            self._packet = (self._packet + chr(byte))[: PACKET_SIZE + 1]
            return
        packet, self._packet = self._packet, ""
        body, has_checksum, checksum = packet[1:].partition(":")
        intact = not has_checksum or checksum.upper() == _checksum(body)
        if packet.startswith("/") and len(packet) <= PACKET_SIZE and intact:
            self._answer(body.strip(), bool(has_checksum) and self._options.zaber_checksums)

    def _answer(self, body: str, with_checksum: bool) -> None:
        parts = _COMMAND.fullmatch(body)
        assert parts
        if int(parts[1] or 0) not in (0, ADDRESS):
            return
        number, message_id, words = int(parts[2] or 0), parts[3], parts[4].split()
        axes = self._axes[number - 1 : number] if number else self._axes
        try:
            if int(message_id or 0) > 99:
                message_id = None
                raise Rejection("BADMESSAGEID")
            if not axes:
                raise Rejection("BADAXIS")
            verdict, data = "OK", self._run(words, axes, number) or "0"
        except Rejection as rejection:
            verdict, data = "RJ", str(rejection)
        fields = [
            f"{ADDRESS:02d}",
            str(number),
            *([f"{int(message_id):02d}"] if message_id else []),
        ]
        fields += [verdict, "BUSY" if any(axis.is_busy for axis in axes) else "IDLE"]
        reply = " ".join([*fields, [*self._flags(axes), "--"][0], data])
        send = self._line.report if words == ["get", "pos"] else self._line.say
        send(f"@{reply}:{_checksum(reply)}" if with_checksum else f"@{reply}")

    def _flags(self, axes: list[ZaberAxis]) -> list[str]:
        raised = {self._options.zaber_warning, *(flag for axis in axes for flag in axis.flags)}
        raised |= {"FH"} if self._pressed else set()
        raised |= {"FD"} if self._options.zaber_disabled == "driver" else set()
        return [flag for flag in FLAG_PRIORITY if flag in raised]

    def _run(self, words: list[str], axes: list[ZaberAxis], number: int) -> str:
        of_device = {"system.axiscount": len(self._axes), "comm.packet.size.max": PACKET_SIZE}
        match words:
            case ["get", name] if name in of_device:
                if number:
                    raise Rejection("DEVICEONLY")
                return str(of_device[name])
            case ["get", name]:
                return " ".join(str(axis.get(name)) for axis in axes)
            case ["warnings"] | ["warnings", "clear"]:
                flags = self._flags(axes)
                for axis in axes if "clear" in words else []:
                    axis.flags -= _CLEARABLE
                return " ".join([f"{len(flags):02d}", *flags])
        for axis in axes if words else []:
            self._act(words, axis)
        return ""

    def _act(self, words: list[str], axis: ZaberAxis) -> None:
        disabled = self._options.zaber_disabled
        if words[0] in ("home", "move") and (disabled or self._pressed):
            raise Rejection("PARKED" if disabled == "parked" else "DRIVERDISABLED")
        match words:
            case ["home"]:
                axis.home()
            case ["stop"]:
                axis.stop()
            case ["set", name, value]:
                axis.set(name, *_integers([value]))
                self._events.record("settings_written", setting=name, value=int(value))
            case ["move", "abs" | "rel" as how, *data]:
                if not 1 <= len(data) <= (3 if self._options.zaber_move_speed else 1):
                    raise Rejection("BADDATA")
                target, *pace = _integers(data)
                axis.move(target + (axis.get("pos") if how == "rel" else 0), *pace)
            case ["move", "vel", data]:
                (speed,) = _integers([data])
                if speed:
                    axis.move(axis.get("limit.max" if speed > 0 else "limit.min"), abs(speed))
                else:
                    axis.stop()
            case _:
                raise Rejection("BADCOMMAND")
