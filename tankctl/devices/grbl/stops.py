"""Telling a person's stop from our own, and from one that noise on the link made."""

from math import inf

from tankctl.devices.grbl import faults
from tankctl.devices.grbl.replies import Status
from tankctl.devices.stage_interlock import Interlock, stopped_by_person
from tankctl.errors import NeedsPerson

NOISE_WINDOW_S = 3.0  # covers the wait for an answer to the line that noise turned into a hold
HARD_LIMIT = 1
RESET_ALARMS = (3, 6)
CONTROL_PINS = {"H": "hold button", "D": "door", "R": "reset button", "E": "emergency stop"}


class StopDetector:
    """The detector hears every report and alarm, including those that come while halting.

    An active input always counts. A hold or a reset counts only while the interlock is armed, and
    not if the link was corrupt around then, as one wrong byte can cause either.
    """

    def __init__(self, interlock: Interlock) -> None:
        self.interlock = interlock
        self.has_homed = False  # on this connection; some boards restart by themselves before that
        self.limit_tripped = False  # and not yet looked into
        self._suspected: tuple[str, float] | None = None  # what was seen, and when
        self._corrupt_s = -inf
        self._restarted = False

    @property
    def has_news(self) -> bool:
        return bool(self.interlock.tripped or self._suspected or self.limit_tripped)

    def note_status(
        self, status: Status, position_mm: tuple[float, ...] | None, now_s: float
    ) -> None:
        pressed = [name for pin, name in CONTROL_PINS.items() if pin in status.pins]
        if pressed:
            self._trip(stopped_by_person(f"its {pressed[0]} input is active"))
        elif status.state == "Door:1" or (status.mode == "Door" and self.interlock.armed):
            self._trip(stopped_by_person("its door was opened"))
        elif status.mode == "Hold":
            self._suspect(f"it went into the state {status.state}, which we did not ask for", now_s)
        elif self._restarted and any(position_mm or ()):  # a reboot would have zeroed it
            self._suspect("it was reset, as by its reset or emergency-stop button", now_s)
        self._restarted &= position_mm is None

    def note_alarm(self, code: int, now_s: float) -> None:
        if code == HARD_LIMIT:
            self.note_limit()
        elif code in RESET_ALARMS:
            self._suspect(f"it was reset in motion (ALARM:{code}), as by an emergency stop", now_s)
        elif self.interlock.armed and isinstance(fault := faults.alarm(code), NeedsPerson):
            self._trip(fault)

    def note_limit(self) -> None:
        self.limit_tripped = self.interlock.switches_must_be_clear = True

    def note_banner(self) -> None:
        self._restarted = self.has_homed and self.interlock.armed

    def note_corruption(self, now_s: float) -> None:
        self._corrupt_s = now_s

    def disarm(self) -> None:
        """Expect a hold and a reset of our own, until the interlock is armed again."""
        self.interlock.armed = self._restarted = False

    def decide(self) -> None:
        """Settle a suspected stop. Call it after halting, whose polls show up a noisy link."""
        if self._suspected:
            (how, seen_s), self._suspected = self._suspected, None
            if self._corrupt_s < seen_s - NOISE_WINDOW_S:
                self._trip(stopped_by_person(how))

    def _suspect(self, how: str, now_s: float) -> None:
        if self.interlock.armed:
            self._suspected = self._suspected or (how, now_s)

    def _trip(self, reason: NeedsPerson) -> None:
        self.interlock.tripped = self.interlock.tripped or reason
