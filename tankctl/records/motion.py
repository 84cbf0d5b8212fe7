"""The move that the stage made during a traverse."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Motion:
    """A motion is one move along X, from rest to rest, with a trapezoidal speed profile."""

    from_mm: float
    to_mm: float
    speed_mm_s: float
    acceleration_mm_s2: float | None  # None: at full speed throughout, as in an imported file
    start_s: float  # the best guess of when it began, without the reports
    reports: tuple[tuple[float, float], ...] = ()  # (time, x) as the controller reported
    sync_lead_s: float = 0.0  # the sync line rises about this long before the first step
    sync_trail_s: float = 0.0  # and falls about this long after the last
