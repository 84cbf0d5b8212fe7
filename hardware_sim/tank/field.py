"""The field of two point sources in a box of saline with six insulating faces."""

from itertools import product
from math import cos, pi, radians, sin

import numpy as np

from hardware_sim.carriage import Floats
from hardware_sim.tank.loop import conductivity_s_m, spreading_ohm
from hardware_sim.tank.setup import LENGTH_MM, WATER_DEPTH_MM, WIDTH_MM, TankSetup
from hardware_sim.tank.truth import Truth

# A point dipole is two sources very close together, with the moment of this separation.
POINT_DIPOLE_MOMENT_MM = 1.0
POINT_DIPOLE_GAP_MM = 0.002
LEAST_COVER_MM = 0.05
# The tank's mirror images along x, y and depth. Each stands for a pair, mirrored in the surface.
IMAGES = np.array([cell for cell in product(range(-2, 3), range(-3, 4), (-1, 0, 1)) if any(cell)])


def circle_mean(offset_mm: Floats, height_mm: Floats, radius_mm: Floats) -> Floats:
    """The mean of 1/distance round a circle, by Gauss's arithmetic-geometric mean."""
    high = np.sqrt((offset_mm + radius_mm) ** 2 + height_mm**2)
    low = np.sqrt((offset_mm - radius_mm) ** 2 + height_mm**2)
    while (low / high).min() < 1 - 1e-6:
        high, low = (high + low) / 2, np.sqrt(high * low)
    return np.asarray(2 / (high + low))


class Field:
    """Each element's volts per ampere, against the reference electrode, is `near` plus `far`.

    Both take the electrode's x and the dipole's true depth, and give (elements, points).
    """

    def __init__(self, setup: TankSetup, truth: Truth) -> None:
        self._truth = truth
        self._gap_mm = max(setup.separation_mm, POINT_DIPOLE_GAP_MM)
        self._ohm_mm = 1e3 / (4 * pi * conductivity_s_m(setup))
        self._asymmetry_ohm = truth.board_asymmetry_percent / 100 * spreading_ohm(setup)

        current = (setup.separation_mm or POINT_DIPOLE_MOMENT_MM) / self._gap_mm
        dipoles = [(truth.x_offset_mm, current)]
        if truth.stray_moment:
            dipoles.append((truth.x_offset_mm + truth.stray_x_mm, current * truth.stray_moment))
        lean_mm = self._gap_mm / 2 * sin(radians(truth.tilt_deg))
        rise_mm = self._gap_mm / 2 * cos(radians(truth.tilt_deg))
        self._sources = [
            (x_mm + sign * lean_mm, sign * rise_mm, sign * share)
            for x_mm, share in dipoles
            for sign in (1, -1)
        ]

        # Gauss-Legendre in the radius squared weights an element's circles by their area.
        inner, outer = np.array(setup.elements_mm, dtype=float).T[:, :, None]
        nodes, weights = np.polynomial.legendre.leggauss(
            min(3 + int(4 * (outer - inner).max()), 24)
        )
        self._radii_mm = np.sqrt(inner**2 + (outer**2 - inner**2) * (nodes + 1) / 2)
        self._weights = weights / 2
        self._rms_radii_mm = np.sqrt((inner**2 + outer**2) / 2)

    def near(self, x_mm: Floats, depth_mm: Floats) -> Floats:
        """The sources and their images in the surface."""
        depth_mm = self._under_water(depth_mm)
        total = np.zeros((len(self._radii_mm), len(x_mm)))
        for source_x_mm, rise_mm, share in self._sources:
            offset_mm = np.hypot(x_mm - source_x_mm, self._truth.y_offset_mm)
            circles = circle_mean(offset_mm, depth_mm - rise_mm, self._radii_mm[..., None])
            # The sources themselves cancel at the reference, midway between them.
            reference = 1 / np.hypot(source_x_mm - self._truth.x_offset_mm, 2 * depth_mm - rise_mm)
            total += share * (2 * np.einsum("erp,r->ep", circles, self._weights) - reference)
        return self._ohm_mm * total - self._asymmetry_ohm

    def far(self, x_mm: Floats, depth_mm: Floats) -> Floats:
        """The images in the walls and the floor, which vary slowly along the scan."""
        depth_mm = self._under_water(depth_mm)
        true_x_mm, true_y_mm = self._truth.x_offset_mm, self._truth.y_offset_mm
        along, across, down = IMAGES.T[:, :, None]
        image_y_mm = across * WIDTH_MM + (-1.0) ** across * true_y_mm
        total = np.zeros((len(self._radii_mm), len(x_mm)))
        for source_x_mm, rise_mm, share in self._sources:
            image_x_mm = along * LENGTH_MM + (-1.0) ** along * source_x_mm
            image_depth_mm = 2 * down * WATER_DEPTH_MM + depth_mm - rise_mm
            offset_mm = np.sqrt((x_mm - image_x_mm) ** 2 + image_y_mm**2)
            circles = circle_mean(offset_mm, image_depth_mm, self._rms_radii_mm[..., None])
            level_mm2 = (image_x_mm - true_x_mm) ** 2 + (image_y_mm - true_y_mm) ** 2
            reference = sum(
                1 / np.sqrt(level_mm2 + (image_depth_mm + side * depth_mm) ** 2) for side in (1, -1)
            )
            total += share * (2 * circles - reference).sum(axis=1)
        return self._ohm_mm * total

    def _under_water(self, depth_mm: Floats) -> Floats:
        margin_mm = min(self._gap_mm / 2 + LEAST_COVER_MM, WATER_DEPTH_MM / 2)
        return np.clip(depth_mm, margin_mm, WATER_DEPTH_MM - margin_mm)
