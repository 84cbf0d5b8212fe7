"""What the channels should read at one depth, as a function of the fit's parameters."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tankctl.analysis.fit.observed import Observed
from tankctl.analysis.profiles.profile import Window
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Tank
from tankctl.physics.arrays import Floats
from tankctl.physics.tank import Circles, Source, circles, direct_field, wall_field

# A depth's parameters. The first six are its own; the rest are common to the run.
DEPTH, X, Y2, TILT, MOMENT, REFERENCE, EXTENT, BYPASS, WALLS, FIRST_GAIN = range(10)
OWN = EXTENT
# EXTENT: what the source's size adds to the square of the protocol's separation, in mm².
# BYPASS: the share of the common offset that enters after the channels' gains.
# WALLS: how much stronger the walls' field is than the rig's tank would make it, as a share.

Wiring = tuple[int, ...]
"""The element that each channel carries."""


@dataclass(frozen=True)
class DepthModel:
    observed: Observed
    protocol: Protocol
    wiring: Wiring
    walls: Floats | float = 0.0  # they barely change with the parameters, so are held

    @cached_property
    def electrode(self) -> Circles:
        nearest_mm = (self.observed.depth_mm - self.protocol.dipole.separation_mm / 2) / 2
        whole = circles(self.protocol.electrode.elements_mm, max(nearest_mm, 0.1))
        return Circles(whole.radii_mm, whole.weights[list(self.wiring)])

    @property
    def least_depth_mm(self) -> float:
        return self.protocol.dipole.separation_mm / 2 + 0.05

    def source(self, p: Floats) -> Source:
        return Source(p[DEPTH], p[X], p[Y2], p[TILT], self.protocol.dipole.separation_mm)

    def in_tank(self, p: Floats, tank: Tank) -> "DepthModel":
        size_mm = (tank.length_mm, tank.width_mm, tank.water_depth_mm)
        walls = wall_field(self.electrode, self.observed.x_mm, self.source(p), size_mm)
        return replace(self, walls=walls)

    def at_points(self, x_mm: Floats, window: Window) -> "DepthModel":
        """For evaluating elsewhere than at the fitted points; its walls are still to be added."""
        observed = replace(self.observed, x_mm=x_mm, window=window)
        return replace(self, observed=observed, walls=0.0)

    def bounded(self, p: Floats) -> Floats:
        """The nearest parameters at which the field is defined."""
        p = p.copy()
        p[DEPTH] = max(p[DEPTH], self.least_depth_mm)
        p[Y2] = max(p[Y2], -((p[DEPTH] - self.protocol.dipole.separation_mm / 2) ** 2) / 2)
        p[TILT] = min(max(p[TILT], -math.pi / 2), math.pi / 2)
        return p

    def predict(self, p: Floats) -> Floats:
        field, per_extent = self._fields(p)
        return self._readings(p, field + p[EXTENT] * per_extent)

    def jacobian(self, p: Floats) -> Floats:
        """(parameters, channels, points)"""
        field, per_extent = self._fields(p)
        field = field + p[EXTENT] * per_extent
        gains = p[FIRST_GAIN:, None]
        rows = np.zeros((len(p), *field.shape))
        readings = self._readings(p, field)
        for index, scale in ((DEPTH, p[DEPTH]), (X, p[DEPTH]), (Y2, p[DEPTH] ** 2), (TILT, 1)):
            moved = p.copy()
            moved[index] += 1e-5 * scale
            rows[index] = (self.predict(moved) - readings) / (1e-5 * scale)
        rows[MOMENT] = gains * field
        rows[REFERENCE] = -(gains + p[BYPASS] * (1 - gains))
        rows[EXTENT] = gains * p[MOMENT] * per_extent
        rows[WALLS] = gains * p[MOMENT] * self.walls
        rows[BYPASS] = -p[REFERENCE] * (1 - gains)
        channels = np.arange(len(field))
        rows[FIRST_GAIN + channels, channels] = p[MOMENT] * field - p[REFERENCE] * (1 - p[BYPASS])
        return rows

    def field(self, source: Source) -> Floats:
        """The source's direct field, through the window: (channels, points)."""
        window = self.observed.window
        x_mm = np.add.outer(self.observed.x_mm, window.offsets_mm)
        field = direct_field(self.electrode, x_mm.ravel(), source)
        return field.reshape(-1, *x_mm.shape) @ window.weights

    def _fields(self, p: Floats) -> tuple[Floats, Floats]:
        source = self.source(p)
        separation = source.separation_mm
        wider = separation + 0.1 * (source.depth_mm - separation / 2)
        field = self.field(source)
        change = self.field(replace(source, separation_mm=wider)) - field
        return field + (1 + p[WALLS]) * self.walls, change / (wider**2 - separation**2)

    @staticmethod
    def _readings(p: Floats, field: Floats) -> Floats:
        gains = p[FIRST_GAIN:, None]
        return np.asarray(
            gains * p[MOMENT] * field - p[REFERENCE] * (gains + p[BYPASS] * (1 - gains))
        )
