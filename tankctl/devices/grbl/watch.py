"""Following one move to its end."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from statistics import median

from tankctl.devices.grbl import faults
from tankctl.devices.grbl.controller import X
from tankctl.devices.grbl.dialogue import Dialogue, Report
from tankctl.devices.stage_reports import wrong_speed
from tankctl.errors import StageFault
from tankctl.records.motion import Motion

REPORT_TIMEOUT_S = 0.5
SILENCE_LIMIT_S = 3.0
IDLE_LIMIT_S = 1.0  # longer than a false Idle, or than a late answer
RECHECK_S = 0.02
STRAY_MM = 0.2
FEED_LEAD_S = 0.15  # the reported feed runs ahead of the carriage by less than this


@dataclass(frozen=True)
class Leg:
    """A leg is what one axis is meant to do in a move."""

    from_mm: float
    to_mm: float
    step_mm: float

    def passes(self, position_mm: float) -> bool:
        low_mm, high_mm = sorted((self.from_mm, self.to_mm))
        margin_mm = STRAY_MM + self.step_mm
        return low_mm - margin_mm <= position_mm <= high_mm + margin_mm

    def ends_at(self, position_mm: float) -> bool:
        return abs(position_mm - self.to_mm) <= self.step_mm


@dataclass
class Watch:
    """A move is over when its fence is answered, no alarm or banner has come, and the
    controller is Idle at the target. None of the three is enough alone."""

    dialogue: Dialogue
    legs: Mapping[int, Leg]  # by axis
    poll_s: float
    while_moving: Callable[[], None]
    reports: list[Report] = field(default_factory=list)
    _strays: int = 0
    _idle_since_s: float | None = None

    def until_arrival(self, timeout_s: float) -> None:
        dialogue, clock = self.dialogue, self.dialogue.clock
        heard_s = called_s = started_s = clock.now()
        while True:
            fenced, polled_s = not dialogue.unanswered, clock.now()
            report = dialogue.look(REPORT_TIMEOUT_S)
            if report and report.position_mm and len(report.position_mm) > max(self.legs):
                heard_s = clock.now()
                if self._has_arrived(report, report.position_mm) and not dialogue.unanswered:
                    return
            elif clock.now() - heard_s > SILENCE_LIMIT_S:
                raise faults.silence(dialogue.link.name, "while moving")
            if polled_s - started_s > timeout_s:
                raise StageFault(
                    f"The stage's move was not over after {timeout_s:.1f} s",
                    "Check for a feed override, and for noise on its cable.",
                )
            if clock.now() - called_s >= self.poll_s / 2:
                called_s = clock.now()
                self.while_moving()
                heard_s += clock.now() - called_s
            if fenced or self._strays:
                dialogue.listen(RECHECK_S)
            else:
                left_s = polled_s + self.poll_s - clock.now()
                dialogue.listen(left_s, until=lambda: not dialogue.unanswered)

    def _has_arrived(self, report: Report, position_mm: tuple[float, ...]) -> bool:
        if report.mode not in ("Idle", "Run"):
            raise StageFault(
                f"The stage's controller went into the state {report.state} during a move",
                "Check its hold, door and limit inputs for noise.",
            )
        if closed := [name for axis in self.legs if (name := "XYZ"[axis]) in report.pins]:
            self.dialogue.stops.note_limit()  # with hard limits off, nothing else will stop it
            raise StageFault(
                f"The stage's {closed[0]} limit switch closed during a move",
                "If it was nowhere near a switch, shield the switch leads.",
            )
        where = ", ".join(f"{'XYZ'[axis]} = {position_mm[axis]:g}" for axis in self.legs)
        on_path = all(leg.passes(position_mm[axis]) for axis, leg in self.legs.items())
        # One stray report is a garbled report; several in a row are a garbled command.
        self._strays = 0 if on_path else self._strays + 1
        if self._strays >= 3:
            raise StageFault(f"The stage left its path, at {where} mm", faults.NOISE_REMEDY)
        self.reports += [report] * on_path
        if report.mode == "Run":
            self._idle_since_s = None
            return False
        self._idle_since_s = self._idle_since_s or report.asked_s
        arrived = all(leg.ends_at(position_mm[axis]) for axis, leg in self.legs.items())
        if report.asked_s - self._idle_since_s > IDLE_LIMIT_S:
            problem = "never confirmed its move" if arrived else f"stopped short, at {where} mm"
            raise StageFault(f"The stage {problem}", faults.NOISE_REMEDY)
        return arrived


def check_feed(motion: Motion, reports: list[Report], unit_mm: float) -> None:
    """Check the feed that the controller reported against the one commanded."""
    # The reported feed shows an override, a clamp or a garbled F too small to show in timing.
    speed_mm_s = motion.speed_mm_s
    ramp_mm = speed_mm_s * (speed_mm_s / (2 * (motion.acceleration_mm_s2 or 1)) + FEED_LEAD_S)
    low_mm, high_mm = sorted((motion.from_mm, motion.to_mm))
    feeds_mm_s = [
        report.speed_mm_s
        for report in reports
        if report.speed_mm_s
        and report.position_mm
        and low_mm + ramp_mm < report.position_mm[X] < high_mm - ramp_mm
    ]
    rounding_mm_s = max(1, unit_mm / 10) / 60
    if len(feeds_mm_s) >= 3 and (
        abs(median(feeds_mm_s) - speed_mm_s) > rounding_mm_s + 0.001 * speed_mm_s
    ):
        raise wrong_speed(speed_mm_s, median(feeds_mm_s))
