"""What the channels should read at one depth, as a function of the fit's parameters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tankctl.analysis.fit.observed import Observed
from tankctl.analysis.fit.parameters import BASELINE_TERMS, DECLARED, Parameters
from tankctl.analysis.profiles.profile import Window
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Tank
from tankctl.physics.arrays import Floats
from tankctl.physics.board import moment_mm
from tankctl.physics.front_end import FrontEnd
from tankctl.physics.surface import Geometry, SurfaceField, surface_field
from tankctl.physics.tank import Circles, Source, circles, direct_field, wall_field

Wiring = tuple[int, ...]
"""Which of the front end's outputs each channel carries."""

LEAST_COVER_MM = 0.5  # of water over the board, unless the protocol itself asks for less
BASELINE_REACH_MM = 50.0  # a baseline bends no faster on a short scan than on one this long
HOLDER_OFFSET_MM = 12.0  # a strip across the scan acts like a second source this far to one side
STEP = 1e-5  # of the finite differences
_IN_THE_TABLES = (
    "depth_mm",
    "tilt_rad",
    "board_radius2_mm2",
    "blur_share",
    "dip_mm",
    "dip_margin_mm",
    "felt_dip_share",
    "uneven_shares",
)


@dataclass(frozen=True)
class DepthModel:
    """This models one depth, where a channel reads gain × (moment × field − reference) + offset."""

    observed: Observed
    protocol: Protocol
    wiring: Wiring
    walls: Floats | float = 0.0  # they barely change with the parameters, so are held
    screw_lead_mm: float = math.inf
    # For each point, the matrix that makes its channels' errors independent and of unit size.
    whitening: Floats | None = None  # None: the noise alone weights them

    def weigh(self, values: Floats) -> Floats:
        """Express (..., channels, points) in standard deviations, flattening the last two axes."""
        if self.whitening is None:
            weighted = values / self.observed.sigma
        else:
            weighted = np.einsum("ijp,...jp->...ip", self.whitening, values)
        return np.asarray(weighted.reshape(*values.shape[:-2], -1))

    @cached_property
    def front_end(self) -> FrontEnd:
        return FrontEnd.of(len(self.protocol.electrode.elements_mm), len(self.wiring))

    @cached_property
    def matrix(self) -> Floats:
        """Return each channel's weights on the elements, as they are wired."""
        return np.array(self.front_end.matrix)[list(self.wiring)]

    @cached_property
    def electrode(self) -> Circles:
        nearest_mm = (self.observed.depth_mm - self.protocol.dipole.separation_mm / 2) / 2
        whole = circles(self.protocol.electrode.elements_mm, max(nearest_mm, 0.1))
        return Circles(whole.radii_mm, self.matrix @ whole.weights)

    @property
    def least_depth_mm(self) -> float:
        half_mm = self.protocol.dipole.separation_mm / 2
        return half_mm + min(LEAST_COVER_MM, (self.observed.depth_mm - half_mm) / 2)

    @property
    def source_size_mm(self) -> float:
        return max(self.protocol.dipole.radius_mm, self.protocol.dipole.separation_mm / 2)

    def source(self, p: Parameters) -> Source:
        """Return the pair of bare poles that stands where the board does."""
        return Source(p.depth_mm, p.x_mm, p.y2_mm2, p.tilt_rad, self.protocol.dipole.separation_mm)

    def moment_growth(self, p: Parameters) -> float:
        """Return the source's moment at its depth, over that in deep water."""
        size = (math.sqrt(p.board_radius2_mm2), self.protocol.dipole.separation_mm)
        return moment_mm(*size, p.depth_mm) / moment_mm(*size)

    def in_tank(self, p: Parameters, tank: Tank) -> "DepthModel":
        size_mm = (tank.length_mm, tank.width_mm, tank.water_depth_mm)
        walls = wall_field(self.electrode, self.observed.x_mm, self.source(p), size_mm)
        return replace(self, walls=walls * self.moment_growth(p))

    def at_points(self, x_mm: Floats, window: Window) -> "DepthModel":
        """Return the model at other points than the fitted ones, with its walls still to add."""
        observed = replace(self.observed, x_mm=x_mm, window=window)
        return replace(self, observed=observed, walls=0.0)

    def pole_field(self, source: Source) -> Floats:
        """Return the field of bare poles, which is enough for a search: (channels, points)."""
        field = direct_field(self.electrode, self._window_x_mm.ravel(), source)
        return field.reshape(-1, *self._window_x_mm.shape) @ self.observed.window.weights

    def field(self, p: Parameters) -> Floats:
        """Return the source's own field for a unit moment: (channels, points)."""
        return np.asarray(self._mixing(p) @ self.element_field(p))

    def element_field(self, p: Parameters) -> Floats:
        """Return the same before the front end: (elements, points)."""
        return np.asarray(self._sampled(self._tabulated([p]), p)[0][0])

    def predict(self, p: Parameters) -> Floats:
        return self._readings(p, self.field(p) + (1 + p.wall_share) * self.walls)

    def offsets(self, p: Parameters) -> Floats:
        """Return what each channel adds after its gain: (channels, points)."""
        constants = p.offset_shares[:, None] * self.observed.run_swing
        # Through a preamplifier, all that is left of the reference is an error of the channels.
        bypass_share = p.bypass_share * (p.gains - 1) if self.front_end.is_direct else 0.0
        leaked = 0.0 if self.front_end.is_direct else p.gains * self.matrix[:, 0]
        constants = constants + p.reference * np.reshape(bypass_share - leaked, (-1, 1))
        return np.asarray(constants + np.tensordot(p.baseline_shares, self._bends, 1))

    def linearise(self, p: Parameters) -> tuple[Floats, Floats]:
        """Return the prediction, and its slopes as (parameters, channels, points)."""
        values = vars(p)
        steps = {name: STEP * (1 + np.abs(values[name]).max(initial=0)) for name in _IN_THE_TABLES}
        tables = self._tabulated([p, *(replace(p, **{n: values[n] + s}) for n, s in steps.items())])
        (direct, *moved), towards_holder = self._sampled(tables, p)
        for name, step in (("x_mm", STEP * p.depth_mm), ("y2_mm2", STEP * p.depth_mm**2)):
            steps[name] = step
            shifted = replace(p, **{name: values[name] + step})
            moved.append(self._sampled(tables.first(), shifted)[0][0])
        gains, mixing = p.gains[:, None], self._mixing(p)
        changes = {
            name: (each - direct) / steps[name] for name, each in zip(steps, moved, strict=True)
        }
        # All the rings were made uneven at once, and each ring's change is its own.
        changes["uneven_shares"] = np.eye(len(direct))[1:, :, None] * changes["uneven_shares"]
        changes["holder_share"] = towards_holder
        slopes = {name: gains * p.moment * (mixing @ change) for name, change in changes.items()}
        field = mixing @ direct + (1 + p.wall_share) * self.walls
        alone, ones = np.eye(len(field))[:, :, None], np.ones_like(field)
        is_direct, on_disc = self.front_end.is_direct, self.matrix[:, :1]
        unbypassed = 1 - p.bypass_share if is_direct else on_disc
        slopes |= {
            "screw_mm": -self.screw_turns()[:, None] * slopes["x_mm"],
            "moment": gains * field,
            "reference": -(gains * unbypassed + is_direct * p.bypass_share) * ones,
            "wall_share": gains * p.moment * self.walls * ones,
            "bypass_share": is_direct * p.reference * (gains - 1) * ones,
            "disc_loading": (not is_direct) * gains * p.moment * on_disc * direct[0],
            "gains": alone * (p.moment * field - p.reference * unbypassed),
            "offset_shares": alone * self.observed.run_swing * ones,
            "baseline_shares": self._bends,
        }
        rows = np.concatenate([slopes[name].reshape(-1, *field.shape) for name in DECLARED])
        return self._readings(p, field), rows

    def screw_turns(self, lead_mm: float | None = None) -> Floats:
        """Return the cosine and sine of the lead screw's angle at each point."""
        lead_mm = lead_mm or self.screw_lead_mm
        angles = 2 * math.pi * self.observed.x_mm / lead_mm
        return np.asarray(np.array([np.cos(angles), np.sin(angles)]) * math.isfinite(lead_mm))

    @cached_property
    def _window_x_mm(self) -> Floats:
        return np.asarray(np.add.outer(self.observed.x_mm, self.observed.window.offsets_mm))

    @cached_property
    def _bends(self) -> Floats:
        """Return the shapes of the slow baseline, which only the disc's high impedance picks up."""
        scan_mm = self.observed.average.x_mm
        reach_mm = max(float(np.abs(scan_mm).max()), BASELINE_REACH_MM)
        shapes = np.polynomial.legendre.legvander(self.observed.x_mm / reach_mm, BASELINE_TERMS)
        return np.asarray(self.observed.run_swing * shapes.T[1:, None] * self._disc_shares)

    @property
    def _disc_shares(self) -> Floats:
        """Return each channel's weight on the disc, as a share of the largest."""
        return np.asarray(self.matrix[:, :1] / np.abs(self.matrix[:, 0]).max(initial=1))

    def _mixing(self, p: Parameters) -> Floats:
        loading = 0.0 if self.front_end.is_direct else p.disc_loading
        return np.asarray(self.matrix * (1 + loading * np.eye(self.front_end.elements)[0]))

    def _tabulated(self, trials: Sequence[Parameters]) -> SurfaceField:
        dipole, electrode = self.protocol.dipole, self.protocol.electrode
        geometries = [
            Geometry(
                depth_mm=p.depth_mm,
                thickness_mm=dipole.separation_mm,
                board_radius_mm=math.sqrt(p.board_radius2_mm2),
                blur_mm2=p.blur_share * self.source_size_mm**2,
                tilt_rad=p.tilt_rad,
                dip_mm=p.dip_mm,
                dip_margin_mm=p.dip_margin_mm,
                felt_dip_share=p.felt_dip_share,
                uneven=np.append(0, p.uneven_shares),
            )
            for p in trials
        ]
        along_mm = float(np.abs(self._window_x_mm - trials[0].x_mm).max())
        reach_mm = math.sqrt(along_mm**2 + abs(trials[0].y2_mm2) + HOLDER_OFFSET_MM**2)
        return surface_field(electrode.elements_mm, electrode.face_radius_mm, geometries, reach_mm)

    def _sampled(self, tables: SurfaceField, p: Parameters) -> tuple[Floats, Floats]:
        """Return each geometry's (elements, points), and the first's change with `holder_share`."""
        along_mm = self._window_x_mm - p.x_mm + (p.screw_mm @ self.screw_turns())[:, None]
        across_mm2 = p.y2_mm2 + np.array([0, HOLDER_OFFSET_MM**2])[:, None, None]
        sources = tables.at(along_mm, across_mm2) @ self.observed.window.weights
        board, holder = np.moveaxis(sources, 2, 0)
        return board + p.holder_share * (holder - board), holder[0] - board[0]

    def _readings(self, p: Parameters, field: Floats) -> Floats:
        reference = p.reference if self.front_end.is_direct else 0.0
        return np.asarray(p.gains[:, None] * (p.moment * field - reference) + self.offsets(p))
