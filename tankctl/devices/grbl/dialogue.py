"""The exchange with the controller: lines and their answers, polls and their reports."""

import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from tankctl.devices.clock import Clock
from tankctl.devices.grbl import faults
from tankctl.devices.grbl.replies import Alarm, Answer, Banner, Point, Status, parse
from tankctl.devices.grbl.stops import StopDetector
from tankctl.devices.serial_link import SerialLink
from tankctl.devices.stage_interlock import Interlock
from tankctl.errors import StageFault

ANSWER_TIMEOUT_S = 2.0
POLL_TIMEOUT_S = 0.25
MOST_TEXT_LINES = 2000
MOST_MESSAGES = 4
_SOUND_TEXT = re.compile(r"\[[ -~]*\]|\$[ -~]+=[ -~]*|>[ -~]*")  # what else a controller says
_OLD_REPORT = re.compile(r"<[A-Z][a-z]+,[MW]Pos:")
# Every restart or alarm brings some of these, and the network's details are nobody's business.
_ROUTINE_MESSAGE = re.compile(r"INFO|DBG|RST|Homed|.*to unlock|Reset to continue|Machine|Mode=")


@dataclass(frozen=True)
class Report:
    state: str
    mode: str  # the state without its sub-state
    position_mm: Point | None  # machine coordinates; None until a work offset is known
    speed_mm_s: float | None
    asked_s: float
    delay_s: float
    pins: str


class Dialogue:
    """A dialogue exchanges lines with Grbl, and raises on any alarm, banner or error that it hears.

    So an `ok` that follows one of them is never taken for success.
    """

    def __init__(self, link: SerialLink, clock: Clock, stops: StopDetector | None = None) -> None:
        self.link = link
        self.clock = clock
        self.unit_mm = 1.0
        self.stops = stops or StopDetector(Interlock())
        self.banner = ""
        self.is_fluidnc = self.is_too_old = False
        self.messages: deque[str] = deque(maxlen=MOST_MESSAGES)  # its notable [MSG:...] lines
        self.unanswered: deque[str] = deque()
        self.report: Report | None = None  # the reply to the latest poll
        self.offset_is_settled = False
        self._text: deque[str] = deque(maxlen=MOST_TEXT_LINES)
        self._asked_s = 0.0
        self._offset: Point | None = None
        self._last_offset_seen: Point | None = None

    def send(self, *lines: str, prefix: bytes = b"") -> None:
        # A bare LF, since Grbl answers CR and LF separately.
        self.link.send(prefix + "".join(f"{line}\n" for line in lines).encode("ascii"))
        self.unanswered.extend(lines)

    def command(self, line: str) -> list[str]:
        """Send a line that is answered at once; returns the text that came with the answer."""
        self.catch_up()
        self._text.clear()
        self.send(line)
        self.await_answers()
        return list(self._text)

    def await_answers(self, timeout_s: float = ANSWER_TIMEOUT_S) -> None:
        if not self.listen(timeout_s, until=lambda: not self.unanswered):
            raise faults.silence(self.link.name, self.unanswered[0])

    def catch_up(self) -> None:
        """Take in what has arrived, so that an old `ok` cannot answer a new line."""
        self.unanswered.clear()
        deadline_s = self.clock.now() + POLL_TIMEOUT_S
        while (now_s := self.clock.now()) < deadline_s and (line := self.link.read_line(now_s)):
            self._take(*line)

    def poll(self, timeout_s: float = POLL_TIMEOUT_S) -> Report | None:
        self.report = None
        self._asked_s = self.clock.now()
        self.link.send(b"?")
        self.listen(timeout_s, until=lambda: self.report is not None)
        return self.report

    def look(self, timeout_s: float = POLL_TIMEOUT_S) -> Report | None:
        """Poll, and raise if anything so far suggests that a person or a switch stopped it."""
        report = self.poll(timeout_s)
        if self.stops.has_news:
            state = f" in the state {report.state}" if report else ""
            raise StageFault(
                f"The stage's controller stopped unasked{state}",
                "Check its cable, and its hold, door and limit inputs, for noise.",
            )
        return report

    def listen(self, timeout_s: float, until: Callable[[], bool] = lambda: False) -> bool:
        deadline_s = self.clock.now() + timeout_s
        while not until() and (line := self.link.read_line(deadline_s)):
            self._take(*line)
            if line.arrived_s > deadline_s + POLL_TIMEOUT_S:  # a device that never stops talking
                break
        return until()

    def _take(self, text: str, arrived_s: float) -> None:
        self.is_fluidnc |= "FluidNC" in text
        match parse(text):
            case Status() as status:
                wire_s = (len(text) + 3) * self.link.byte_s
                self._note_offset(status)
                self.report = Report(
                    status.state,
                    status.mode,
                    self._machine_mm(status),
                    status.feed * self.unit_mm / 60 if status.feed is not None else None,
                    self._asked_s + self.link.byte_s,
                    arrived_s - self._asked_s - wire_s,
                    status.pins,
                )
                self.stops.note_status(status, self.report.position_mm, arrived_s)
            case Answer(error) if self.unanswered:
                line = self.unanswered.popleft()
                if error is not None:
                    raise faults.refusal(line, error)
            case Alarm(code):
                self.stops.note_alarm(code, arrived_s)
                raise faults.alarm(code)
            case Banner(banner):
                self.banner = banner
                self._offset = self._last_offset_seen = None
                self.offset_is_settled = False
                self.stops.note_banner()
                raise faults.Restarted
            case str():
                self._note_text(text, arrived_s)

    def _note_text(self, text: str, arrived_s: float) -> None:
        self._text.append(text)
        self.is_too_old |= bool(_OLD_REPORT.match(text))
        if not _SOUND_TEXT.fullmatch(text):
            self.stops.note_corruption(arrived_s)
        elif text.startswith("[MSG:") and not _ROUTINE_MESSAGE.match(text[5:].strip()):
            self.messages += [text] * (text not in self.messages)

    def _note_offset(self, status: Status) -> None:
        """Remember the work offset that a status report gives."""
        # An offset outlives its report, so it takes two alike to change it.
        if status.offset is not None:
            repeated = status.offset == self._last_offset_seen
            if repeated or not self.offset_is_settled:
                self._offset = status.offset
            self.offset_is_settled |= repeated
            self._last_offset_seen = status.offset
        self.offset_is_settled |= not status.is_work_position

    def _machine_mm(self, status: Status) -> Point | None:
        offset = self._offset if status.is_work_position else (0.0,) * len(status.position)
        if offset is None or len(offset) != len(status.position):
            return None
        pairs = zip(status.position, offset, strict=True)
        return tuple(round((at + by) * self.unit_mm, 6) for at, by in pairs)
