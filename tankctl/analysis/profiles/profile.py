"""Potentials along the scan: of one traverse, and averaged over a depth's repeats."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tankctl.physics.arrays import Floats


@dataclass(frozen=True)
class Window:
    """A window says how a point averages the field along x. Models pass through the same one."""

    offsets_mm: Floats  # a few nodes; a single 0 for imported points
    weights: Floats  # they sum to 1

    @property
    def rms_mm(self) -> float:
        """Return how far the window reaches either side of its point, as a root mean square."""
        return float(np.sqrt(self.weights @ self.offsets_mm**2))

    def rms_points(self, x_mm: Floats) -> float:
        """Return that reach as a number of these points."""
        return self.rms_mm * (x_mm.size - 1) / (float(np.ptp(x_mm)) or 1)


@dataclass(frozen=True)
class Profile:
    """A profile is one traverse on its depth's points. Arrays are (elements, points), in volts."""

    depth_mm: float
    repeat: int
    direction: int  # +1 towards larger x, -1 back
    x_mm: Floats
    volts: Floats
    se: Floats  # from the noise within the traverse: level, but raised wherever noise bursts
    window: Window
    clipped: tuple[int, ...]  # samples at the rail, for each element
    hum_v: float | None  # mains amplitude on the worst element; None without samples
    mains_hz: float | None
    current_a: float | None  # amplitude through the shunt, defined as the potentials are
    noise_correlation: Floats | None = None  # (elements, elements); None: independent
    # False where this repeat has a gap, and the depth's mean stands in. None: no gaps.
    measured: NDArray[np.bool_] | None = None
    beat_v: float = 0.0  # rms of the hum and noise in its points; zero without samples
    time_s: float | None = None  # the rig time at which it was taken, if a journal tells
    calm_se: Floats | None = None  # `se` without the bursts; None where there are none


@dataclass(frozen=True)
class DepthAverage:
    depth_mm: float
    x_mm: Floats
    volts: Floats  # (elements, points)
    se: Floats
    window: Window
    profiles: tuple[Profile, ...]  # the repeats, in the order taken
