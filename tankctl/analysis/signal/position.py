"""Where the electrode was at each moment of a recording."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tankctl.physics.arrays import Floats
from tankctl.records.motion import Motion
from tankctl.records.recording import Recording

TTL_THRESHOLD_V = 1.4
# One standard deviation of each source of timing.
SPEED_TOLERANCE = 0.001  # a controller's timer rounds the commanded speed
EDGE_TOLERANCE_S = 0.002  # of the sync pulse's length, where the lead and trail are as hinted
REPORT_TOLERANCE_S = 0.0005  # the least scatter that status reports are credited with
LARGEST_SYNC_ERROR_S = 0.5
NARROWEST_FLAG_MM = 0.3


@dataclass(frozen=True)
class Track:
    """A track is the commanded move, pinned in time at its middle and stretched to fit."""

    motion: Motion
    middle_s: float
    stretch: float  # real duration over commanded
    source: str
    middle_se_s: float = 0.0  # as far as the status reports' scatter shows it

    @property
    def direction(self) -> int:
        return 1 if self.motion.to_mm >= self.motion.from_mm else -1

    @property
    def speed_mm_s(self) -> float:
        return self.motion.speed_mm_s / self.stretch

    @property
    def duration_s(self) -> float:
        return self.stretch * (self._length_mm / self.motion.speed_mm_s + self._ramp_s)

    @property
    def cruise_s(self) -> tuple[float, float]:
        """Return when the constant speed began and ended."""
        half_s = self.duration_s / 2 - self.stretch * self._ramp_s
        return self.middle_s - half_s, self.middle_s + half_s

    def x_mm(self, time_s: Floats | float) -> Floats:
        """Return the position at these times, which must lie within the constant speed."""
        middle_mm = (self.motion.from_mm + self.motion.to_mm) / 2
        return np.asarray(middle_mm + self.direction * self.speed_mm_s * (time_s - self.middle_s))

    @property
    def _length_mm(self) -> float:
        return abs(self.motion.to_mm - self.motion.from_mm)

    @property
    def _ramp_s(self) -> float:
        return self.motion.speed_mm_s / (self.motion.acceleration_mm_s2 or math.inf)


def locate(recording: Recording) -> Track:
    """Time the move by the sync line, or else by the status reports, or else by the command."""
    commanded = Track(recording.motion, 0.0, 1.0, "motion")
    commanded = replace(commanded, middle_s=recording.motion.start_s + commanded.duration_s / 2)
    reported, stretch_se = _from_reports(commanded)
    pulse_s = _pulse_s(recording, "sync")
    if pulse_s is None:
        return reported
    start_s, end_s = pulse_s[0] + recording.motion.sync_lead_s, pulse_s[1]
    return _from_sync(reported, stretch_se, start_s, end_s - recording.motion.sync_trail_s)


def index_flag_mm(recording: Recording, track: Track) -> float | None:
    """Return the reckoned x of the index flag's middle, if both its edges passed at full speed."""
    pulse_s = _pulse_s(recording, "index", either_level=True)
    if pulse_s is None or not track.cruise_s[0] < pulse_s[0] < pulse_s[1] < track.cruise_s[1]:
        return None
    is_a_glitch = (pulse_s[1] - pulse_s[0]) * track.speed_mm_s < NARROWEST_FLAG_MM
    return None if is_a_glitch else float(track.x_mm(sum(pulse_s) / 2))


def _from_reports(commanded: Track) -> tuple[Track, float]:
    """Return the track that the status reports show, and the standard error of its stretch."""
    time_s, x_mm = np.array(commanded.motion.reports, dtype=np.float64).reshape(-1, 2).T
    due_s = (x_mm - commanded.x_mm(commanded.middle_s)) * commanded.direction / commanded.speed_mm_s
    cruising = np.abs(due_s) < commanded.cruise_s[1] - commanded.middle_s
    due_s, late_s = due_s[cruising], (time_s - due_s)[cruising]
    if due_s.size < 3:
        return commanded, SPEED_TOLERANCE
    middle_s, excess = float(np.median(late_s)), 0.0
    for _ in range(3):
        error_s = np.abs(late_s - middle_s - excess * due_s)
        scatter_s = max(1.48 * float(np.median(error_s)), REPORT_TOLERANCE_S)
        kept = error_s < 3 * scatter_s
        centred_s = due_s[kept] - due_s[kept].mean()
        information = centred_s @ centred_s + (scatter_s / SPEED_TOLERANCE) ** 2
        excess = float(centred_s @ late_s[kept] / information)
        middle_s = float(np.mean(late_s[kept] - excess * due_s[kept]))
    # The link's delay is judged from these same few reports, which adds as much doubt again.
    middle_se_s = math.sqrt(2 * np.var((late_s - excess * due_s)[kept], ddof=1) / kept.sum())
    track = Track(commanded.motion, middle_s, 1 + excess, "reports", middle_se_s)
    return track, scatter_s / math.sqrt(information)


def _pulse_s(
    recording: Recording, role: str, either_level: bool = False
) -> tuple[float, float] | None:
    """Return when a logic input's pulse began and ended; NaN for an edge outside the recording."""
    roles = [channel.role for channel in recording.channels]
    if role not in roles:
        return None
    index = roles.index(role)
    high = recording.volts[index] > TTL_THRESHOLD_V
    if either_level and high[:: max(high.size - 1, 1)].all():
        high = ~high
    if high.all() or not high.any():
        return None
    # The stretch with the greatest surplus of high samples: glitches do not move its ends.
    edges = np.concatenate(([0], np.flatnonzero(high[1:] != high[:-1]) + 1, [high.size]))
    surplus = np.append(0, np.cumsum(np.diff(edges) * np.where(high[edges[:-1]], 1, -1)))
    last = int(np.argmax(surplus - np.minimum.accumulate(surplus)))
    rise, fall = int(edges[np.argmin(surplus[:last])]), int(edges[last])
    offset_s = recording.channels[index].skew_s - 0.5 / recording.rate_hz
    return (
        rise / recording.rate_hz + offset_s if rise > 0 else math.nan,
        fall / recording.rate_hz + offset_s if fall < high.size else math.nan,
    )


def _from_sync(rough: Track, stretch_se: float, start_s: float, end_s: float) -> Track:
    surplus_s = end_s - start_s - rough.duration_s
    rough_se_s = stretch_se * rough.duration_s
    if abs(surplus_s) < 2.5 * math.hypot(rough_se_s, EDGE_TOLERANCE_S):
        trust = rough_se_s**2 / (rough_se_s**2 + EDGE_TOLERANCE_S**2)
        stretch = rough.stretch * (1 + trust * surplus_s / rough.duration_s)
        return Track(rough.motion, (start_s + end_s) / 2, stretch, "sync")
    if abs(surplus_s) > LARGEST_SYNC_ERROR_S:
        return rough
    # An edge is missing, or its hint does not suit this firmware: believe the likelier one.
    middles_s = [start_s + rough.duration_s / 2, end_s - rough.duration_s / 2]
    middles_s = [m for m in middles_s if abs(m - rough.middle_s) < LARGEST_SYNC_ERROR_S]
    if rough.source == "reports":
        middles_s.sort(key=lambda middle_s: abs(middle_s - rough.middle_s))
    return Track(rough.motion, middles_s[0], rough.stretch, "sync") if middles_s else rough
