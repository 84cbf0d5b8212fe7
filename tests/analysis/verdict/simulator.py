"""Profile tables from a bench with physics of its own: plain sums over poles and points."""

from dataclasses import dataclass, field

import numpy as np

from tankctl.analysis.findings.early import wiring_findings
from tankctl.analysis.findings.judge import judge
from tankctl.analysis.profiles.averaging import average_profiles
from tankctl.analysis.profiles.profile import Profile, Window
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Tank

TRIPOLAR = ((0, 0.4), (4.8, 5.2), (9.8, 10.2))
BIPOLAR = ((0, 0.5), (7.5, 8.5))
WIDE = ((0, 1), (2, 3), (4, 9))
QUADRIPOLAR = ((0, 0.4), (3.8, 4.2), (7.8, 8.2), (11.8, 12.2))
SEPTAPOLAR = ((0, 0.4), *((r - 0.2, r + 0.2) for r in (2, 4, 6, 8, 10, 12)))


@dataclass
class Bench:
    """What the protocol says comes first; the rest is the truth."""

    depths_mm: tuple = (10,)
    repeats: int = 4
    elements_mm: tuple = TRIPOLAR
    scan: dict = field(default_factory=dict)
    accept: dict = field(default_factory=dict)

    x_mm: float = 0
    y_mm: float = 0
    depth_error_mm: float | tuple = 0
    tilt_deg: float = 0
    separation_mm: float = 1.6
    moment_v_mm2: float = 0.425  # a peak of 8.5 mV at 10 mm
    walls: bool = False
    reference_share: float = 1 / 8
    offset_after_gain: bool = False
    gains: tuple | float = 1
    wiring: tuple | None = None

    noise_v: float | tuple = 1e-6
    common_noise_v: float = 0
    smoothing_points: int = 1  # neighbours that share their noise
    jitter_mm: float = 0  # of each traverse, in x and depth
    point_jitter_mm: float = 0
    drift: dict = field(default_factory=dict)  # from first repeat to last: x, depth, moment, gains
    spoil: object = None  # (volts, x_mm, depth_mm, rng) -> volts, for each traverse
    profile: dict = field(default_factory=dict)  # fields that only a recording has
    seed: int = 0

    @property
    def protocol(self):
        return Protocol(
            scan={"depths_mm": self.depths_mm, "repeats": self.repeats, **self.scan},
            electrode={"elements_mm": self.elements_mm},
            accept=self.accept,
        )

    @property
    def true_depths_mm(self):
        return np.add(self.depths_mm, self.depth_error_mm)

    def averages(self):
        rng = np.random.default_rng(self.seed)
        return [
            average_profiles([self._traverse(depth, true, n, rng) for n in range(self.repeats)])
            for depth, true in zip(self.depths_mm, self.true_depths_mm, strict=True)
        ]

    def judged(self):
        return judge(self.averages(), self.protocol, Tank())

    def warned(self):
        return wiring_findings(self.averages()[0].profiles[:2], self.protocol, Tank())

    def _traverse(self, depth_mm, true_mm, repeat, rng):
        x_mm = np.array(self.protocol.scan.x_mm, dtype=float)
        elapsed = repeat / max(self.repeats - 1, 1)
        moved = {key: np.multiply(change, elapsed) for key, change in self.drift.items()}
        x_jitter, depth_jitter = rng.normal(0, self.jitter_mm, 2)
        along = x_mm - self.x_mm - moved.get("x", 0) + x_jitter
        along = along + rng.normal(0, self.point_jitter_mm, x_mm.size)
        below = true_mm + moved.get("depth", 0) + depth_jitter
        moment = self.moment_v_mm2 * (1 + moved.get("moment", 0))
        volts = moment * self.potentials(along, below)[list(self.wiring or range(self._count))]
        reference = self.reference_share * 2 * moment / below**2
        gains = np.reshape(np.add(self.gains, moved.get("gains", 0)), (-1, 1))
        volts = gains * volts - reference * (1 if self.offset_after_gain else gains)
        white = rng.normal(size=(self._count, x_mm.size + self.smoothing_points - 1))
        box = np.ones(self.smoothing_points) / np.sqrt(self.smoothing_points)
        noise_v = np.reshape(self.noise_v, (-1, 1))
        volts = volts + noise_v * [np.convolve(row, box, "valid") for row in white]
        volts = volts + rng.normal(0, self.common_noise_v, x_mm.size)
        if self.spoil:
            volts = self.spoil(volts, x_mm, depth_mm, rng)
        recorded = {
            "clipped": (0,) * self._count,
            "hum_v": None,
            "mains_hz": None,
            "current_a": None,
        }
        point = Window(np.zeros(1), np.ones(1))
        # The standard errors are left at zero: the fit must not need them.
        return Profile(
            depth_mm, repeat, 1, x_mm, volts, 0 * volts, point, **recorded | self.profile
        )

    @property
    def _count(self):
        return len(self.elements_mm)

    def potentials(self, along_mm, below_mm):
        """Of a unit dipole, `along_mm` from the electrode's centre: (elements, points)."""
        nodes, weights = np.polynomial.legendre.leggauss(4)
        angles = 2 * np.pi * (np.arange(32) + 0.5) / 32
        rows = []
        for inner, outer in self.elements_mm:
            radii = inner + (outer - inner) * (nodes + 1) / 2
            x = along_mm[:, None, None] + np.outer(radii, np.cos(angles))
            y = np.outer(radii, np.sin(angles))
            volts = self._poles(x, y - self.y_mm, below_mm)
            if self.walls:
                volts += sum(self._poles(x, y + self.y_mm + far, below_mm) for far in (-260, 260))
            rows.append(np.average(volts.mean(axis=2), axis=1, weights=weights * radii))
        return np.array(rows)

    def _poles(self, x, y, below):
        tilt, half = np.radians(self.tilt_deg), self.separation_mm / 2
        if half == 0:
            return 2 * (x * np.sin(tilt) + below * np.cos(tilt)) / (x**2 + y**2 + below**2) ** 1.5
        upper, lower = (
            ((x - h * np.sin(tilt)) ** 2 + y**2 + (below - h * np.cos(tilt)) ** 2) ** -0.5
            for h in (half, -half)
        )
        return (upper - lower) / half


def gains_from(from_depth_mm, *gains):
    def spoil(volts, x_mm, depth_mm, rng):
        return volts * (np.reshape(gains, (-1, 1)) if depth_mm >= from_depth_mm else 1)

    return spoil


def codes(findings):
    return [finding.code for finding in findings]
