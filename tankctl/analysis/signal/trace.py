"""A demodulated traverse: small enough that a whole night's stay in memory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tankctl.physics.arrays import Floats
from tankctl.records.slot import Slot

MOST_ROUGH_SHARE = 0.001  # of the peak; past about that, the noise is measured out of phase
TIMING_SIGMAS = 4


@dataclass(frozen=True)
class Noise:
    level_v: Floats  # of one node, for each element
    correlation: Floats  # (elements, elements)
    bursts: NDArray[np.float16] | None = None  # (elements, nodes), over the level; None: steady
    rise: float = 1.0  # the most that a burst adds in both phases, as no sharp peak does

    @property
    def highest_v(self) -> float:
        return float(self.level_v.max()) * self.rise


@dataclass(frozen=True)
class Trace:
    """A trace holds signed potentials at nodes whole drive cycles apart, or at a table's points."""

    depth_mm: float
    repeat: int
    direction: int  # +1 towards larger x, -1 back
    volts: NDArray[np.floating]  # (elements, nodes), x ascending
    noise: Noise
    clipped: tuple[int, ...]
    position_source: str  # "sync", "reports", "motion" or "table"
    first_mm: float = 0.0
    spacing_mm: float = 0.0
    table_x_mm: Floats | None = None  # a table's own points, in place of the two above
    x_se_mm: float = 0.0  # of the whole traverse's place, where a slow link timed it
    sync_failed: bool = False  # a sync line was recorded, but showed no traverse
    drive_hz: float | None = None
    hum_v: float | None = None
    mains_hz: float | None = None
    beat_v: float = 0.0  # rms of the hum and noise that reach a profile's points
    current_a: float | None = None
    current_range_a: tuple[float, float] | None = None  # the least and the most, node by node
    quadrature: NDArray[np.floating] | None = None  # like `volts`, out of phase; not in a table
    has_index: bool = False  # an index flag's input was recorded
    index_mm: float | None = None  # where the middle of the flag went by, if it was seen
    time_s: float | None = None  # the rig time at which it was taken, if a journal tells

    @property
    def slot(self) -> Slot:
        return Slot(self.depth_mm, self.repeat)

    @property
    def loudest_v(self) -> float:
        """Return the noise at its highest, or the hum if more of that was left in."""
        return max(self.noise.highest_v, self.beat_v)

    @property
    def roughness_v(self) -> float:
        """Return about how much of a steep profile can pass for noise, between nodes far apart."""
        share = min((self.spacing_mm / self.depth_mm) ** 4, MOST_ROUGH_SHARE)
        return share * float(np.abs(self.volts).max(initial=0))

    @property
    def x_mm(self) -> Floats:
        if self.table_x_mm is not None:
            return self.table_x_mm
        return self.first_mm + self.spacing_mm * np.arange(self.volts.shape[1], dtype=np.float64)


def mistimed_mm(traces: Sequence[Trace]) -> float:
    """Return how far apart the link's jitter alone can put two traverses like these."""
    mean_square = sum(trace.x_se_mm**2 for trace in traces) / max(len(traces), 1)
    return TIMING_SIGMAS * math.sqrt(2 * mean_square)
