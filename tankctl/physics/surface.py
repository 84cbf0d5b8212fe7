"""What a ring electrode on the surface reads from a source below it, by Hankel transforms.

In terms of the wavenumber k, the source, the mean over an element and the electrode's dip are
plain factors. One table of Bessel functions therefore serves every trial of a fit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from tankctl.physics import board
from tankctl.physics.arrays import Floats
from tankctl.physics.electrode import Elements
from tankctl.physics.smoothing import interpolate
from tankctl.physics.tank import SURFACE_DOUBLING, circles

# These four keep the field within about a part in 100,000 of its peak.
DECAYS = 15  # wavenumbers are followed until the source has decayed by exp(−DECAYS)
PANEL_NODES, PANEL_PERIODS = 32, 12  # of each panel of Gauss's rule in k
DISTANCES_PER_DEPTH = 14
# Past these sizes, which no real bench needs, accuracy gives way to memory.
MOST_PANELS, MOST_DISTANCES = 96, 400
# The water's level changes a little outside the electrode's board. These margins are tabulated.
DIP_MARGINS_MM = np.array([0.4, 1.4, 2.4])
_PANEL_RULE = np.polynomial.legendre.leggauss(PANEL_NODES)


@dataclass(frozen=True)
class Geometry:
    """A geometry is the source and the electrode's flaws, wherever along the surface they are."""

    depth_mm: float  # from the electrode's face to the middle of the dipole's board
    thickness_mm: float
    board_radius_mm: float
    blur_mm2: float = 0.0  # the discs' own size smooths the field by a factor of 1 − k²·blur
    tilt_rad: float = 0.0
    dip_mm: float = 0.0  # of the electrode's face under the water; negative for a meniscus
    dip_margin_mm: float = 1.4
    felt_dip_share: float = 0.0  # how much of the dip moves the board's image in the surface
    uneven: Floats | float = 0.0  # each element also reads this much of its mean of V·cos(angle)


@dataclass(frozen=True)
class SurfaceField:
    """This holds several geometries' potentials against the squared distance from the source."""

    distance_mm2: Floats
    tables: Floats  # (2, geometries, elements, distances): the even part, and the odd part over x

    def at(self, along_mm: Floats, across_mm2: Floats | float) -> Floats:
        """Return (geometries, elements, points), per unit of p / (4πσ), so in 1/mm²."""
        even, odd = interpolate(self.distance_mm2, self.tables, along_mm**2 + across_mm2)
        return np.asarray(even + along_mm * odd)

    def first(self) -> "SurfaceField":
        return SurfaceField(self.distance_mm2, self.tables[:, :1])


@dataclass(frozen=True)
class _Transform:
    k_per_mm: Floats
    distance_mm2: Floats
    to_even: Floats  # (wavenumbers, distances): J0(kρ) dk
    to_odd: Floats  # J1(kρ) dk / ρ
    means: Floats  # (elements, wavenumbers): each element's mean of J0(kr)
    cosine_means: Floats  # the same of −J1(kr)
    per_dip_mm: Floats  # (elements, wavenumbers, margins): what a millimetre of dip adds to `means`


def surface_field(
    elements_mm: Elements, face_radius_mm: float, geometries: Sequence[Geometry], reach_mm: float
) -> SurfaceField:
    """Tabulate geometries close to the first, out to `reach_mm` from the source."""
    first = geometries[0]
    transform = _transform(
        tuple(elements_mm),
        face_radius_mm,
        2.0 ** math.floor(math.log2(first.depth_mm - first.thickness_mm / 2)),
        2.0 ** math.ceil(math.log2(max(reach_mm, 2 * first.board_radius_mm, 1))),
    )
    spectra: dict[tuple[float, ...], tuple[Floats, Floats]] = {}
    even, odd = [], []
    for each in geometries:
        cover_mm = each.depth_mm - each.thickness_mm / 2
        surface_mm = each.depth_mm + max(each.felt_dip_share * each.dip_mm, -cover_mm / 2)
        source = (each.board_radius_mm, each.thickness_mm, each.depth_mm, surface_mm)
        if source not in spectra:
            spectra[source] = board.spectrum(transform.k_per_mm, *source)
        blur = 1 - each.blur_mm2 * transform.k_per_mm**2
        upright = math.cos(each.tilt_rad) * blur * spectra[source][0]
        leaning = math.sin(each.tilt_rad) * blur * spectra[source][1]
        margin = (each.dip_margin_mm - DIP_MARGINS_MM[1]) / (DIP_MARGINS_MM[2] - DIP_MARGINS_MM[1])
        parabola = np.array([margin * (margin - 1) / 2, 1 - margin**2, margin * (margin + 1) / 2])
        means = transform.means + transform.per_dip_mm @ (each.dip_mm * parabola)
        lopsided = np.reshape(each.uneven, (-1, 1)) * transform.cosine_means
        even.append(upright * means)
        odd.append(leaning * means + upright * lopsided)
    tables = np.array([np.vstack(even) @ transform.to_even, np.vstack(odd) @ transform.to_odd])
    shape = (2, len(geometries), len(elements_mm), -1)
    return SurfaceField(transform.distance_mm2, SURFACE_DOUBLING * tables.reshape(shape))


@lru_cache(maxsize=16)
def _transform(
    elements_mm: Elements, face_radius_mm: float, cover_mm: float, reach_mm: float
) -> _Transform:
    """Build the tables for any source under `cover_mm` to twice that much water."""
    periods = DECAYS / cover_mm * (1.5 * reach_mm + cover_mm + face_radius_mm) / (2 * math.pi)
    panels = math.ceil(periods / PANEL_PERIODS)
    k, dk = _gauss_panels(0, DECAYS / cover_mm * min(MOST_PANELS / panels, 1), panels)
    scale_mm = cover_mm + face_radius_mm  # beyond this the field smooths out with distance
    end = math.asinh((reach_mm + cover_mm) / scale_mm)
    count = min(int(end * scale_mm / cover_mm * DISTANCES_PER_DEPTH) + 24, MOST_DISTANCES)
    # A fit passes through small negative y², where the Bessel functions become modified ones.
    distance_mm2 = (scale_mm * np.sinh(np.linspace(0, end, count))) ** 2 - cover_mm**2 / 4
    distance_mm, imaginary = np.sqrt(np.abs(distance_mm2)) + 1e-12, distance_mm2 < 0
    phases = np.outer(k, distance_mm)
    even, odd = special.j0(phases), special.j1(phases)
    even[:, imaginary] = special.i0(phases[:, imaginary])
    odd[:, imaginary] = special.i1(phases[:, imaginary])
    rings = circles(elements_mm, cover_mm / 2)
    on_rings = np.outer(rings.radii_mm, k)
    dips = [_dip_response(k, rings.radii_mm, face_radius_mm + mm) for mm in DIP_MARGINS_MM]
    return _Transform(
        k_per_mm=k,
        distance_mm2=distance_mm2,
        to_even=even * dk[:, None],
        to_odd=odd * dk[:, None] / distance_mm,
        means=rings.weights @ special.j0(on_rings),
        cosine_means=-rings.weights @ special.j1(on_rings),
        per_dip_mm=np.stack([rings.weights @ dip for dip in dips], axis=-1),
    )


def _dip_response(k: Floats, radii_mm: Floats, face_radius_mm: float) -> Floats:
    """Return the first-order effect of a millimetre more water beside the electrode's board.

    It is k ∫ J1(kρ) G′(ρ) ρ dρ from the board's edge outwards, where G is the mean of 1/distance
    from an element's circle to the circle of radius ρ. The result is (circles, wavenumbers).
    """
    edge = k * face_radius_mm
    # G's leading term, 1/ρ, integrates in closed form. The rest falls quickly with distance.
    leading = special.itj0y0(edge)[0] - special.j1(edge) - 1
    rho, d_rho = _gauss_panels(face_radius_mm, 5 * face_radius_mm, 3)
    m = (radii_mm[:, None] / rho) ** 2
    rest = (1 - 2 / math.pi * special.ellipe(m) / (1 - m)) / rho
    return np.asarray(k * (leading + (rest * d_rho) @ special.j1(np.outer(rho, k))))


def _gauss_panels(low: float, high: float, panels: int) -> tuple[Floats, Floats]:
    panels = min(panels, MOST_PANELS)
    nodes, weights = _PANEL_RULE
    width = (high - low) / panels
    places = low + width * np.add.outer(np.arange(panels), (nodes + 1) / 2)
    return places.ravel(), np.tile(weights * width / 2, panels)
