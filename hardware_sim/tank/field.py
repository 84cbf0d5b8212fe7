"""The field of the dipole in a box of saline with six insulating faces."""

from itertools import product
from math import cos, pi, radians, sin

import numpy as np

from hardware_sim.carriage import Floats
from hardware_sim.tank.loop import conductivity_s_m, spreading_ohm
from hardware_sim.tank.rings import circle_mean
from hardware_sim.tank.setup import LENGTH_MM, WATER_DEPTH_MM, WIDTH_MM, TankSetup
from hardware_sim.tank.tables import Tables, element_circles
from hardware_sim.tank.truth import Truth

# A point dipole is two sources very close together, with the moment of this separation.
POINT_DIPOLE_MOMENT_MM = 1.0
POINT_DIPOLE_GAP_MM = 0.002
LEAST_COVER_MM = 0.05
LEAST_DIP_MM = 1e-4  # anything less is flush
# The tank's mirror images along x, y and depth. Each stands for a pair, mirrored in the surface.
IMAGES = np.array([cell for cell in product(range(-2, 3), range(-3, 4), (-1, 0, 1)) if any(cell)])


class Field:
    """Each element's volts per ampere, against the reference electrode, is `near` plus `far`.

    Both take the electrode's x and the dipole's true depth under the electrode's face, and
    give (elements, points).
    """

    def __init__(self, setup: TankSetup, truth: Truth) -> None:
        setup = truth.as_built(setup)
        self._truth = truth
        self._has_board = bool(setup.board_radius_mm)
        self._gap_mm = max(setup.separation_mm, POINT_DIPOLE_GAP_MM)
        self._ohm_mm = 1e3 / (4 * pi * conductivity_s_m(setup))
        self._asymmetry_ohm = truth.board_asymmetry_percent / 100 * spreading_ohm(setup)

        current = (setup.separation_mm or POINT_DIPOLE_MOMENT_MM) / self._gap_mm
        dipoles = [(truth.x_offset_mm, current)]
        if truth.stray_moment:
            dipoles.append((truth.x_offset_mm + truth.stray_x_mm, current * truth.stray_moment))
        self._dipoles = dipoles
        lean_mm = self._gap_mm / 2 * sin(radians(truth.tilt_deg))
        rise_mm = self._gap_mm / 2 * cos(radians(truth.tilt_deg))
        self._sources = [
            (x_mm + sign * lean_mm, sign * rise_mm, sign * share)
            for x_mm, share in dipoles
            for sign in (1, -1)
        ]

        self._radii_mm, self._weights = element_circles(setup.elements_mm)
        inner, outer = np.array(setup.elements_mm, dtype=float).T[:, :, None]
        self._rms_radii_mm = np.sqrt((inner**2 + outer**2) / 2)

        dip_mm = truth.dip_mm if abs(truth.dip_mm) >= LEAST_DIP_MM else 0
        uneven = np.array(truth.unevenness(len(setup.elements_mm)))
        self._tables = None
        if self._has_board or dip_mm or uneven.any():
            self._tables = Tables(setup, self._gap_mm, dip_mm, uneven, radians(truth.tilt_deg))

    def near(self, x_mm: Floats, depth_mm: Floats) -> Floats:
        """Return the field of the dipole and of its image in the surface."""
        y_mm, dip_mm = self._truth.y_offset_mm, self._truth.dip_mm
        # The open water begins at the electrode's face, or at the foot of its meniscus.
        open_mm = self._under_water(depth_mm + min(dip_mm, 0))
        total = np.zeros((len(self._radii_mm), len(x_mm)))
        if not self._has_board:
            for source_x_mm, rise_mm, share in self._sources:
                offset_mm = np.hypot(x_mm - source_x_mm, y_mm)
                circles = circle_mean(offset_mm, open_mm - rise_mm, self._radii_mm[..., None])
                total += share * 2 * np.einsum("erp,r->ep", circles, self._weights)
        if self._tables:
            for dipole_x_mm, share in self._dipoles:
                total += share * self._tables.readings(x_mm - dipole_x_mm, y_mm, open_mm)
        total -= self._reference(self._under_water(depth_mm + dip_mm))
        return self._ohm_mm * total - self._asymmetry_ohm

    def moment_mm(self, depth_mm: Floats) -> Floats:
        """Return the dipole's moment over its current, at these depths under the surface."""
        if self._tables and self._has_board:
            return self._tables.moment_mm(self._under_water(depth_mm))
        return np.full(1, self._gap_mm * self._dipoles[0][1])

    def _reference(self, depth_mm: Floats) -> Floats:
        """Return what the surface's image puts on the reference, where the sources cancel."""
        true_x_mm = self._truth.x_offset_mm
        poles = np.array(
            [
                share / np.hypot(source_x_mm - true_x_mm, 2 * depth_mm - rise_mm)
                for source_x_mm, rise_mm, share in self._sources
            ]
        )
        if not (self._tables and self._has_board):
            return np.asarray(poles.sum(axis=0))
        own = cos(radians(self._truth.tilt_deg)) * self._tables.reference(depth_mm)
        return np.asarray(own + poles[2:].sum(axis=0) * self.moment_mm(depth_mm) / self._gap_mm)

    def far(self, x_mm: Floats, depth_mm: Floats) -> Floats:
        """Return the images in the walls and the floor, which vary slowly along the scan."""
        depth_mm = self._under_water(depth_mm + self._truth.dip_mm)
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
        if self._has_board:  # from so far away, a board is two poles with its moment
            total *= self.moment_mm(depth_mm) / self._gap_mm
        return self._ohm_mm * total

    def _under_water(self, depth_mm: Floats) -> Floats:
        margin_mm = min(self._gap_mm / 2 + LEAST_COVER_MM, WATER_DEPTH_MM / 2)
        return np.clip(depth_mm, margin_mm, WATER_DEPTH_MM - margin_mm)
