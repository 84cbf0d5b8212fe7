"""One Zaber axis, in millimetres."""

import math
from collections.abc import Callable

from tankctl.config.stage_limits import AxisLimits
from tankctl.devices.stage_reports import POLL_S, Poll, with_reports
from tankctl.devices.zaber import flags
from tankctl.devices.zaber.dialogue import ATTEMPTS, Address, Dialogue, Exchange, Unanswered
from tankctl.errors import InputError, NeedsPerson, StageFault
from tankctl.records.motion import Motion

SPEED_SCALE = 1.6384  # data for one microstep a second
ACCELERATION_SCALE = SPEED_SCALE / 10_000
END_POLL_S = 0.01
SLOWEST_HOMING_MM_S = 1.0
ARRIVAL_MM = 0.005  # a closed-loop axis settles near its target, not on it
AT_HOME_MM = 0.1


class ZaberAxis:
    def __init__(
        self,
        dialogue: Dialogue,
        name: str,
        address: Address,
        microstep_um: float,
        check_interlock: Callable[[], None],
    ) -> None:
        """Set up one axis. `check_interlock` raises if any axis of the stage needs a person."""
        self.name, self.address = name, address
        self._check_interlock = check_interlock
        self.settings: dict[str, int] = {}
        self._dialogue = dialogue
        self._microstep_mm = microstep_um / 1000
        self._standing: set[str] = set()  # flags that outlast homing and clearing
        self._takes_move_speed = True
        self._maxspeed_written: int | None = None

    def read_limits(self) -> AxisLimits:
        names = ("limit.min", "limit.max", "maxspeed", "accel")
        self.settings = {name: self._get(name) for name in names}
        low, high, speed, acceleration = self.settings.values()
        return AxisLimits(
            (round(low * self._microstep_mm, 6), round(high * self._microstep_mm, 6)),
            (speed + 0.5) / SPEED_SCALE * self._microstep_mm,  # the setting was rounded
            # 0 means no ramp at all.
            (acceleration or 2**31) / ACCELERATION_SCALE * self._microstep_mm,
        )

    def position_mm(self) -> float:
        return self._get("pos") * self._microstep_mm

    def raised_flags(self) -> set[str]:
        """Ask for all the warning flags that are raised."""
        # A reply shows only the most urgent flag, which can hide the loss of the reference.
        if self._dialogue.ask(self.address, "warnings").reply.flag == "--":
            return set()
        return set(self._dialogue.ask_surely(self.address, "warnings").reply.data.split()[1:])

    def check_flags(self) -> None:
        flags.check(self.name, self.raised_flags() - self._standing)

    def need_for_person(self) -> NeedsPerson | None:
        """Return why the flags heard so far need a person, if they do."""
        heard = self._dialogue.flags_heard[self.address]
        return flags.need_for_person(self.name, heard - self._standing)

    def forget_old_flags(self) -> None:
        """Clear what happened before the first connection. A cause that persists shows again."""
        self._dialogue.ask(self.address, "warnings clear")
        self._dialogue.flags_heard[self.address].clear()
        self._standing = self.raised_flags() & flags.DISTURBED

    def home_mm(self) -> float | None:
        """Return the position that homing sets, or None if the firmware does not say."""
        preset = self._get_if_known("limit.home.preset")
        return None if preset is None else preset * self._microstep_mm

    def is_on_far_sensor(self) -> bool:
        return bool(self._get_if_known("limit.away.state"))

    def is_busy(self) -> bool:
        return self._dialogue.ask(self.address, "get pos", attempts=2).reply.busy

    def home(self, limits: AxisLimits) -> None:
        home_mm = self.home_mm()
        self._dialogue.ask(self.address, "warnings clear")
        self._start("home")
        low_mm, high_mm = limits.travel_mm
        speed_mm_s = min(SLOWEST_HOMING_MM_S, limits.max_speed_mm_s)
        clock = self._dialogue.clock
        deadline_s = clock.now() + 10 + (high_mm - low_mm) / speed_mm_s
        idle_polls = 0
        while idle_polls < 2:
            if clock.now() > deadline_s:
                raise self._not_at_home("did not find its home sensor in time")
            clock.sleep(END_POLL_S if idle_polls else POLL_S / 2)
            self._check_interlock()
            idle_polls = (
                0 if self._dialogue.ask(self.address, "get pos").reply.busy else idle_polls + 1
            )
        flags.check(self.name, self.raised_flags() - flags.DISTURBED)
        if home_mm is not None and abs((at_mm := self.position_mm()) - home_mm) > AT_HOME_MM:
            self.check_flags()  # a power cut just now is no more than that
            raise self._not_at_home(
                f"ended its homing at {at_mm:g} mm, and limit.home.preset is {home_mm:g} mm"
            )
        self._dialogue.ask(self.address, "warnings clear")
        # An NC from before the first connection is over now, or else it never clears.
        self._dialogue.flags_heard[self.address] -= self._standing
        self._standing = self.raised_flags() & (flags.DISTURBED - {"NC"} | self._standing)

    def move_to(self, from_mm: float, to_mm: float, limits: AxisLimits) -> None:
        self.restore_speed()
        self._start(f"move abs {self._microsteps(to_mm)}")
        self._follow(to_mm, limits.move_time_s(to_mm - from_mm), self._check_interlock)

    def scan_to(
        self,
        from_mm: float,
        to_mm: float,
        speed_mm_s: float,
        limits: AxisLimits,
        while_moving: Callable[[], None],
    ) -> Motion:
        # Rounded up: if a crash leaves it in maxspeed, the same scan is still allowed.
        speed = math.ceil(speed_mm_s / self._microstep_mm * SPEED_SCALE)
        started = self._start_scan(self._microsteps(to_mm), min(speed, self.settings["maxspeed"]))
        polls = self._follow(to_mm, limits.move_time_s(to_mm - from_mm, speed_mm_s), while_moving)
        start_s = started.asked_s + max(started.delay_s, 0) / 2
        motion = Motion(from_mm, to_mm, speed_mm_s, limits.acceleration_mm_s2, start_s)
        return with_reports(motion, polls, ARRIVAL_MM + self._microstep_mm)

    def restore_speed(self) -> None:
        if self._maxspeed_written is not None:
            self._order(f"set maxspeed {self.settings['maxspeed']}")
            self._maxspeed_written = None

    def _start_scan(self, target: int, speed: int) -> Exchange:
        """Send the move once, since a repeat would interrupt it."""
        # maxspeed outlives a power cut, so it is written only where moves take no speed.
        if self._takes_move_speed:
            words = f"move abs {target} {speed} {self.settings['accel']}"
            exchange = self._dialogue.ask(self.address, words, attempts=1)
            if exchange.reply.accepted:
                return exchange
            self.check_flags()
            if exchange.reply.data not in ("BADDATA", "BADCOMMAND"):
                raise self._rejected(words, exchange)
            self._takes_move_speed = False
        if speed != self._maxspeed_written:
            self._maxspeed_written = speed
            self._order(f"set maxspeed {speed}")
        return self._order(f"move abs {target}", attempts=1)

    def _follow(
        self, to_mm: float, duration_s: float, while_moving: Callable[[], None]
    ) -> list[Poll]:
        clock, polls, misses = self._dialogue.clock, [], 0
        due_s, called_s = clock.now() + duration_s, clock.now()
        while misses < 3:  # one false IDLE or one garbled position is no fault
            exchange = self._dialogue.ask(self.address, "get pos")
            if exchange.reply.flag in flags.UNSAFE - self._standing:
                self.check_flags()
            x_mm = math.nan if exchange.number is None else exchange.number * self._microstep_mm
            if exchange.reply.busy:
                polls.append(Poll(exchange.asked_s, exchange.delay_s, x_mm))
            elif abs(x_mm - to_mm) <= ARRIVAL_MM + self._microstep_mm:
                if exchange.reply.flag != "--":
                    self.check_flags()
                return polls
            misses = 0 if exchange.reply.busy else misses + 1
            if exchange.asked_s > due_s + duration_s / 4 + 3:
                raise self._overdue()
            if clock.now() - called_s >= POLL_S / 2:
                called_s = clock.now()
                while_moving()
            next_s = min(exchange.asked_s + POLL_S, max(due_s, clock.now() + END_POLL_S))
            clock.sleep(max(next_s - clock.now(), 0))
        self.check_flags()
        raise StageFault(
            f"The Zaber {self.name} axis stopped at {x_mm:g} mm instead of {to_mm:g} mm",
            "Check for an obstruction, and keep its knob and other programs away from it.",
        )

    def _microsteps(self, position_mm: float) -> int:
        return round(position_mm / self._microstep_mm)

    def _get(self, name: str) -> int:
        exchange = self._dialogue.ask_surely(self.address, f"get {name}")
        if exchange.reply.data == "BADAXIS":
            raise InputError(
                f"Zaber device {self.address.device} has no axis {self.address.axis}",
                f"Correct {self.name.lower()}_device and {self.name.lower()}_axis in "
                "[stage.zaber], or set z_motor = false for a rig without a Z motor.",
            )
        if exchange.number is None:
            raise self._rejected(f"get {name}", exchange)
        return exchange.number

    def _get_if_known(self, name: str) -> int | None:
        return self._dialogue.ask_surely(self.address, f"get {name}").number

    def _start(self, words: str) -> None:
        """Order a motion. A lost reply may hide a stop, so each repeat is preceded by a look."""
        for attempt in range(1, ATTEMPTS + 1):
            self._check_interlock()
            if attempt > 1 and words != "home":
                self.check_flags()
            try:
                self._order(words, attempts=1)
                return
            except Unanswered:
                if attempt == ATTEMPTS:
                    raise

    def _order(self, words: str, attempts: int = ATTEMPTS) -> Exchange:
        exchange = self._dialogue.ask(self.address, words, attempts)
        if not exchange.reply.accepted:
            if words.startswith("move"):
                self.check_flags()
            raise self._rejected(words, exchange)
        return exchange

    def _rejected(self, words: str, exchange: Exchange) -> StageFault | NeedsPerson:
        kind = NeedsPerson if exchange.reply.data in flags.LOCKED_OUT else StageFault
        return kind(
            f"The Zaber {self.name} axis answered {words!r} with {exchange.reply.data}",
            "Check in Zaber's own software that it is unparked and its driver enabled.",
        )

    def _not_at_home(self, what: str) -> NeedsPerson:
        return NeedsPerson(
            f"The Zaber {self.name} axis {what}",
            "Check its home sensor and its path, and that no other program or knob stops it.",
        )

    def _overdue(self) -> StageFault:
        return StageFault(
            f"The Zaber {self.name} axis did not finish its move in time",
            "Check for an obstruction, and the microstep size in [stage.zaber].",
        )
