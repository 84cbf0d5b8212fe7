"""The controller's main loop, its real-time bytes, its alarms and its resets."""

import re
from collections.abc import Callable
from functools import partial

from hardware_sim.events import EventLog
from hardware_sim.stage.axis import Axis
from hardware_sim.stage.grbl import reports
from hardware_sim.stage.grbl import settings as keys
from hardware_sim.stage.grbl.gcode import Refusal
from hardware_sim.stage.grbl.interpreter import SOFT_LIMIT, run_gcode
from hardware_sim.stage.grbl.machine import Alarm, Machine, Steps
from hardware_sim.stage.grbl.system import Restart, run_startup_lines, run_system
from hardware_sim.stage.line import SerialLine
from hardware_sim.stage.options import StageOptions
from hardware_sim.timeline import Timeline

RESET, JOG_CANCEL, FEED_RESTORE, FLOOD_TOGGLE = 0x18, 0x85, 0x90, 0xA0
FEED_STEPS = {0x91: 10, 0x92: -10, 0x93: 1, 0x94: -1}
HARD_LIMIT, RESET_MOVING, RESET_HOMING, DOOR_HOMING, EMERGENCY_STOP = 1, 3, 6, 7, 10
ALARM_PAUSE_S = 0.5
RESTART_S = 0.025
FLUIDNC_FIRST_WORDS_S = 0.3
PARSING_S = 0.00015
LONGEST_LINE = 79
_NOT_CODE = re.compile(r"\([^)]*\)?|;.*|[\x00- /]")


class GrblFirmware:
    def __init__(
        self, timeline: Timeline, events: EventLog, options: StageOptions, line: SerialLine
    ) -> None:
        self._timeline, self._options, self._say = timeline, options, line.say
        self._machine = Machine(timeline, events, options, line, self._wake)
        self.mechanics = self._machine.mechanics
        for axis in self.mechanics.axes:
            axis.on_switch = self._switch_closed
        self._task: Steps | None = None
        self._awaited: Callable[[], bool] | None = None
        self._hears = "nothing"  # or "reset", or "everything"
        self._owes_reply = False
        self._eeprom_blank = options.blank_eeprom
        self._config_is_invalid = self._machine.is_fluidnc and options.fluidnc_config == "invalid"
        self._boots = 0
        self.reboot()

    def port_opened(self) -> None:
        if self._options.stale_reply:
            self._say("ok", "<Idle|MPos:-50.000,-1.000,-1.000|FS:0,0>")
        if self._options.reboot_on_open:
            self.reboot()

    def power_off(self) -> None:
        self._boots += 1
        self._task, self._awaited, self._hears, self._owes_reply = None, None, "nothing", False
        self._machine.clear()

    def reboot(self) -> None:
        self.power_off()
        self._begin(self._boot())

    def jam(self, axis: Axis, jammed: bool) -> None:
        axis.hold("stall", jammed)

    def press(self, control: str, pressed: bool) -> None:
        """Act on a control input. A locked or homing controller ignores the hold button."""
        machine = self._machine
        machine.pressed = machine.pressed | {control} if pressed else machine.pressed - {control}
        if not pressed or self._hears != "everything":
            return
        if machine.state in ("Idle", "Run") or (
            machine.state == "Home" and control != "hold_button"
        ):
            machine.events.record("person_stop", how="obeyed")
        if control == "emergency_stop" and machine.is_hal:
            self._begin(self._alarm(EMERGENCY_STOP))
        elif control == "emergency_stop":  # stock Grbl has only its reset input for this
            self._reset()
        elif control == "door" and machine.state == "Home":
            self._begin(self._alarm(DOOR_HOMING))
        else:
            machine.hold()
            machine.held_by_door |= control == "door" and machine.state == "Hold"

    def limit_glitch(self) -> None:
        machine = self._machine
        armed = machine.is_on(keys.HARD_LIMITS) and machine.state not in ("Alarm", "Home")
        if armed and self._hears == "everything":
            self._begin(self._alarm(HARD_LIMIT))

    def receive(self, byte: int) -> None:
        machine = self._machine
        if byte == RESET and self._hears != "nothing":
            self._reset()
        elif self._hears == "everything":
            if byte in b"?!~" or byte > 0x7F:
                self._act_on(byte)
            elif len(machine.received) < machine.receive_size:
                machine.received.append(byte)
            self._wake()

    def _act_on(self, byte: int) -> None:
        machine = self._machine
        if byte == ord("?"):
            machine.status_wanted = True
        elif byte == ord("!") or (byte == JOG_CANCEL and machine.state == "Jog"):
            if machine.state != "Home":  # Grbl's main loop answers a waiting poll before it holds
                reports.answer_status(machine)
            machine.hold()
        elif byte == ord("~"):
            machine.resume()
        elif byte == FEED_RESTORE:
            machine.override_feed(100)
        elif byte in FEED_STEPS:
            machine.override_feed(machine.feed_percent + FEED_STEPS[byte])
        elif byte == FLOOD_TOGGLE and machine.state in ("Idle", "Run", "Hold"):
            machine.set_flood(not self.mechanics.sync_high)

    def _switch_closed(self) -> None:
        self.limit_glitch()
        self._wake()

    def _reset(self) -> None:
        machine = self._machine
        if machine.state == "Home":
            self._begin(self._alarm(RESET_HOMING))
        elif (machine.is_moving or machine.state in ("Run", "Jog")) and not machine.is_hal:
            self._begin(self._alarm(RESET_MOVING))
        else:
            self._begin(self._restart())

    def _begin(self, task: Steps) -> None:
        self._task, self._awaited = task, None
        self._step(task)

    def _wake(self) -> None:
        if self._machine.state != "Home" and not self._machine.settling:
            reports.answer_status(self._machine)
        if self._task and self._awaited and self._awaited():
            self._step(self._task)

    def _step(self, task: Steps) -> None:
        if task is not self._task:
            return
        self._awaited = None
        try:
            for wait in task:
                if not callable(wait):
                    self._timeline.call_at(self._timeline.now_s + wait, partial(self._step, task))
                    return
                if not wait():
                    self._awaited = wait
                    return
        except Alarm as alarm:
            self._begin(self._alarm(alarm.code))
        except Restart:
            self._begin(self._restart())

    def _boot(self) -> Steps:
        machine, options = self._machine, self._options
        if machine.is_fluidnc:  # it talks long before it listens, as when joining Wi-Fi
            yield FLUIDNC_FIRST_WORDS_S
            self._say(*reports.FLUIDNC_BOOT, *[reports.PARSE_ERROR] * self._config_is_invalid)
        yield options.boot_delay_s
        for axis in machine.axes:
            axis.set_count(0)
        machine.state = "Alarm" if machine.is_on(keys.HOMING) else "Idle"
        if self._eeprom_blank:
            self._say("error:7")
            self._say(*[] if machine.is_hal else keys.listing(options.firmware, machine.settings))
        if options.second_banner_s:
            boots = self._boots
            self._timeline.call_at(
                self._timeline.now_s + options.second_banner_s,
                lambda: self._begin(self._restart()) if boots == self._boots else None,
            )
        yield from self._restart()

    def _alarm(self, code: int) -> Steps:
        self._machine.halt()
        self._machine.state, self._machine.status_wanted = "Alarm", False
        self._machine.events.record("alarm", code=code)
        self._hears = "nothing"
        self._say(f"ALARM:{code}")
        yield ALARM_PAUSE_S
        if code in (HARD_LIMIT, SOFT_LIMIT):
            self._hears = "reset"
            self._say("[MSG:Reset to continue]")
        else:
            yield from self._restart()

    def _restart(self) -> Steps:
        machine = self._machine
        if self._owes_reply:
            self._say("ok")  # although the line was cut short
        self._hears, self._owes_reply = "nothing", False
        machine.clear()
        machine.state = "Alarm" if machine.state in ("Alarm", "Sleep", "Home") else "Idle"
        yield RESTART_S
        self._hears = "everything"
        self._say("", reports.BANNERS[self._options.firmware])
        if self._config_is_invalid:
            self._say(reports.INVALID_CONFIG)
        if machine.is_on(keys.HARD_LIMITS) and any(map(machine.reads_closed, machine.axes)):
            machine.state = "Alarm"
            self._say("[MSG:Check Limits]")
        if machine.state == "Alarm":
            self._say("[MSG:'$H'|'$X' to unlock]")
        elif self._eeprom_blank and not machine.is_hal:
            self._say(">:error:7", ">:error:7")
        else:
            yield from run_startup_lines(machine)
        self._eeprom_blank = False
        if "door" in machine.pressed:
            self.press("door", True)
        yield from self._serve_lines()

    def _serve_lines(self) -> Steps:
        machine = self._machine
        text, previous, error = "", "", 0
        while True:
            yield lambda: bool(machine.received) and machine.state not in ("Hold", "Sleep")
            character = chr(machine.received.popleft())
            if character not in "\r\n":
                text += character
            elif not (machine.is_hal and previous + character == "\r\n"):
                self._owes_reply = True
                try:
                    yield from self._run(_NOT_CODE.sub("", text).upper(), error)
                    error = 0
                except Refusal as refusal:
                    error = refusal.code
                self._say(f"error:{error}" if error else "ok")
                text, self._owes_reply = "", False
            previous = character

    def _run(self, line: str, last_error: int) -> Steps:
        machine = self._machine
        if len(line) > LONGEST_LINE:
            raise Refusal(11)
        if line.startswith("$"):
            yield from run_system(machine, line[1:])
        elif line and machine.state in ("Alarm", "Jog"):
            raise Refusal(9)
        elif line and last_error and machine.is_hal:
            raise Refusal(last_error)
        elif line:
            yield PARSING_S
            yield from run_gcode(machine, line)
