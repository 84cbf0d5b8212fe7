"""One Zaber axis: its settings, flags and moves, all in the device's own units."""

from collections.abc import Callable

from hardware_sim.stage import options
from hardware_sim.stage.axis import CLOSE_MM, Axis
from hardware_sim.stage.planner import Move, Planner
from hardware_sim.timeline import Timeline

MICROSTEP_MM = options.ZABER_MICROSTEP_UM / 1000
SPEED_UNIT_MM_S = MICROSTEP_MM / 1.6384
ACCELERATION_UNIT_MM_S2 = SPEED_UNIT_MM_S * 10_000
RESOLUTION = 64
FASTEST = RESOLUTION * 16384
HOMING_MM_S = 20.0
_WRITABLE = {
    "maxspeed": range(1, FASTEST + 1),
    "accel": range(1, 32768),
    "limit.min": range(-(10**9), 10**9),
    "limit.max": range(-(10**9), 10**9),
    "limit.home.preset": range(-(10**9), 10**9),
}


class Rejection(Exception):
    """The command is answered with RJ and this reason."""


class ZaberAxis:
    def __init__(self, timeline: Timeline, axis: Axis, speed_mm_s: float) -> None:
        self._axis = axis
        self._planner = Planner(timeline, [axis], self._note_progress)
        self._next: Callable[[], None] | None = None  # to do once at rest
        self._homing = self._jammed = False
        self.flags: set[str] = set()
        self.settings = {
            "maxspeed": round(speed_mm_s / SPEED_UNIT_MM_S),
            "accel": round(options.ZABER_ACCELERATION_MM_S2 / ACCELERATION_UNIT_MM_S2),
            "limit.min": 0,
            "limit.max": round(options.ZABER_TRAVEL_MM / MICROSTEP_MM),
            "limit.home.preset": 0,
            "resolution": RESOLUTION,
        }
        axis.on_switch = self._switch_closed

    @property
    def is_busy(self) -> bool:
        return self._planner.running or self._next is not None

    @property
    def _is_at_home(self) -> bool:
        return self._axis.has_switches and self._axis.motor_mm <= CLOSE_MM

    def power_off(self) -> None:
        """Cut the power, which leaves a position that looks plausible and means nothing."""
        self._abort()
        self._axis.set_count(options.ZABER_TRAVEL_MM / 2)
        self.flags = {"WR"}

    def get(self, name: str) -> int:
        position = round(self._axis.count_mm / MICROSTEP_MM)
        known = self.settings | {
            "pos": position,
            "limit.home.triggered": int("WR" not in self.flags),
            "limit.away.state": int(self._axis.switch_closed and not self._is_at_home),
        }
        if name not in known:
            raise Rejection("BADCOMMAND")
        return known[name]

    def set(self, name: str, value: int) -> None:
        if name == "pos" and not self.is_busy:
            self._axis.set_count(value * MICROSTEP_MM)
            self.flags = self.flags - {"WR"} | {"WH"}
        elif name not in _WRITABLE:
            raise Rejection("STATUSBUSY" if name == "pos" else "BADCOMMAND")
        elif value not in _WRITABLE[name]:
            raise Rejection("BADDATA")
        else:
            self.settings[name] = value

    def home(self) -> None:
        self.flags.discard("NC")  # a movement command takes control back from the knob
        self._interrupt(self._seek_sensor)

    def move(self, target: int, speed: int | None = None, accel: int | None = None) -> None:
        speed = self.settings["maxspeed"] if speed is None else speed
        accel = self.settings["accel"] if accel is None else accel
        reachable = self.settings["limit.min"] <= target <= self.settings["limit.max"]
        sound = speed in _WRITABLE["maxspeed"] and accel in _WRITABLE["accel"]
        if "WR" in self.flags or not (reachable and sound):
            raise Rejection("BADDATA")
        self.flags.discard("NC")
        self._interrupt(lambda: self._go(target * MICROSTEP_MM, speed * SPEED_UNIT_MM_S, accel))

    def stop(self) -> None:
        self._interrupt(lambda: None)

    def trip(self, flag: str) -> None:
        """Stop the axis dead and raise the flag, if it is moving."""
        if self._planner.running:
            self._abort()
            self.flags.add(flag)

    def take_over(self, flag: str) -> None:
        """Stop dead for a person, and raise the flag even if at rest."""
        self._abort()
        self.flags.add(flag)

    def jam(self, jammed: bool) -> None:
        self._jammed = jammed
        if jammed:
            self.trip("FS")

    def _interrupt(self, action: Callable[[], None]) -> None:
        self._homing = False
        if self._planner.running:
            self.flags.add("NI")
            self._next = action
            self._planner.brake()
        else:
            self.flags.discard("NI")
            self._abort()
            action()

    def _go(self, target_mm: float, speed_mm_s: float, accel: int) -> None:
        heading, length_mm = self._planner.course([target_mm])
        if length_mm:
            acceleration = accel * ACCELERATION_UNIT_MM_S2
            self._planner.queue.append(
                Move([target_mm], heading, length_mm, speed_mm_s, acceleration)
            )
            self._planner.run()
            self.jam(self._jammed)

    def _seek_sensor(self) -> None:
        self._homing = True
        if self._is_at_home:
            self._switch_closed()
        else:
            beyond_mm = self._axis.count_mm - 2 * options.ZABER_TRAVEL_MM
            self._go(beyond_mm, HOMING_MM_S, self.settings["accel"])

    def _switch_closed(self) -> None:
        if self._homing:
            self._abort()
            self._axis.set_count(self.settings["limit.home.preset"] * MICROSTEP_MM)
            self.flags -= {"WR", "WH"}
        elif self._planner.speed_mm_s > 0.1:  # not just arriving at the end of its travel
            self.trip("WL")

    def _note_progress(self) -> None:
        if self._homing and not self._planner.running:  # the search ended with no sensor found
            self.take_over("FE")
        if self._next and not self._planner.running:
            action = self._next
            self._abort()
            action()

    def _abort(self) -> None:
        self._next, self._homing = None, False
        self._planner.abort()
