"""The dipole's board under the surface, solved by axisymmetric boundary elements.

The board's faces and edge are cut into rings, each at one potential. Green's identity, held at
the middle of each ring, gives those potentials; the surface enters as a mirror image. Each disc
passes a uniform current density. Potentials are in 1/mm, for a current of 4 pi sigma.

A small tilt adds a potential that varies round each ring as the cosine of the angle from +x.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import pi

import numpy as np

from hardware_sim.carriage import Floats
from hardware_sim.tank.rings import HALF_CIRCLE, disc_mean, solid_angle

DISC_RINGS, FACE_RINGS, EDGE_RINGS = 6, 24, 12
STAND_OFF_MM = 1e-7  # the identity is held just inside the water
OPEN_WATER_MM = 1e3  # a depth at which the surface has no effect
SMALL_TILT_RAD = 1e-3  # of the finite differences


@dataclass(frozen=True)
class Solution:
    """This is the field of an upright dipole at one depth."""

    surface: Floats  # at the offsets asked for
    reference: float  # on the board's edge, midway between its faces
    moment_mm: float  # over the current


def _crowded(start: float, stop: float, rings: int) -> Floats:
    """Return edges that crowd towards both ends, where the potential bends most."""
    return np.asarray(start + (stop - start) * (1 - np.cos(np.linspace(0, pi, rings + 1))) / 2)


class Board:
    """A round insulating board has a disc on each face; the upper disc is the source."""

    def __init__(self, radius_mm: float, thickness_mm: float, disc_mm: float) -> None:
        self._thickness_mm, self._disc_mm = thickness_mm, disc_mm
        face_mm = _crowded(0, disc_mm, DISC_RINGS)
        if radius_mm > 1.001 * disc_mm:
            face_mm = np.append(face_mm, _crowded(disc_mm, radius_mm, FACE_RINGS)[1:])
        half_mm = thickness_mm / 2
        edge_mm = _crowded(half_mm, -half_mm, EDGE_RINGS)[1:-1]
        top_mm = np.full(len(face_mm), half_mm)
        # The outline runs from the upper centre, round the edge, to the lower centre.
        self._r_mm = np.concatenate([face_mm, np.full(len(edge_mm), face_mm[-1]), face_mm[::-1]])
        self._z_mm = np.concatenate([top_mm, edge_mm, -top_mm])
        dr_mm, dz_mm = np.diff(self._r_mm), np.diff(self._z_mm)
        self._middle_r_mm = self._r_mm[:-1] + dr_mm / 2 - STAND_OFF_MM * np.sign(dz_mm)
        self._middle_z_mm = self._z_mm[:-1] + dz_mm / 2 + STAND_OFF_MM * np.sign(dr_mm)
        self._upward_mm2 = pi * np.diff(self._r_mm**2)
        self._disc_shares = self._upward_mm2[:DISC_RINGS] / (pi * disc_mm**2)
        self._own = self._influence(self._middle_r_mm, self._middle_z_mm)

    def solve(self, depth_mm: float, offsets_mm: Floats) -> Solution:
        potentials = self._potentials(depth_mm)
        rings, discs = self._influence(offsets_mm, np.full(len(offsets_mm), depth_mm))
        middle = len(potentials) // 2
        return Solution(
            surface=2 * (rings @ potentials + discs),
            reference=float(potentials[middle - 1 : middle + 1].mean()),
            moment_mm=self._thickness_mm + float(potentials @ self._upward_mm2) / (4 * pi),
        )

    def leaning(self, depth_mm: float, offsets_mm: Floats) -> Floats:
        """Return what each radian of tilt towards +x adds to the surface, at these offsets in x."""
        upright, r_mm, z_mm = self._potentials(depth_mm), self._middle_r_mm, self._middle_z_mm

        def turning(r_mm: Floats, z_mm: Floats, dr_mm: Floats, dz_mm: Floats) -> Floats:
            """Return the change in the board's own field, at points that move so in a radian."""
            ahead, behind = (
                self._influence(np.abs(r_mm + turn * dr_mm), z_mm + turn * dz_mm)
                for turn in (SMALL_TILT_RAD, -SMALL_TILT_RAD)
            )
            change = (ahead[0] - behind[0]) @ upright + ahead[1] - behind[1]
            return np.asarray(change / (2 * SMALL_TILT_RAD))

        # Seen from the board, the surface turns, and the board's image turns twice as far.
        image_z_mm, level_mm = 2 * depth_mm - z_mm, np.full(len(offsets_mm), depth_mm)
        system = np.eye(len(upright)) - self._cosine_influence(r_mm, z_mm)
        system -= self._cosine_influence(r_mm, image_z_mm)
        induced = np.linalg.solve(system, 2 * turning(r_mm, image_z_mm, z_mm - depth_mm, r_mm))
        turned = turning(offsets_mm, level_mm, -level_mm, offsets_mm)
        return np.asarray(2 * (turned + self._cosine_influence(offsets_mm, level_mm) @ induced))

    def spreading_share(self) -> float:
        """Return the resistance between the discs, over that of two discs in endless walls."""
        upper, lower = self._on_discs(self._potentials(OPEN_WATER_MM))
        in_a_wall = 2 * disc_mean(self._middle_r_mm[:DISC_RINGS], np.zeros(1), self._disc_mm)
        return (upper - lower) / (2 * float(in_a_wall @ self._disc_shares))

    def _potentials(self, depth_mm: float) -> Floats:
        rings, discs = self._own
        mirrored = self._influence(self._middle_r_mm, 2 * depth_mm - self._middle_z_mm)
        system = np.eye(len(discs)) - rings - mirrored[0]
        return np.asarray(np.linalg.solve(system, discs + mirrored[1]), dtype=float)

    def _on_discs(self, potentials: Floats) -> tuple[float, float]:
        upper, lower = potentials[:DISC_RINGS], potentials[::-1][:DISC_RINGS]
        return float(upper @ self._disc_shares), float(lower @ self._disc_shares)

    def _influence(self, r_mm: Floats, z_mm: Floats) -> tuple[Floats, Floats]:
        """Return what each ring's potential adds at these points, and what the current adds."""
        angles = solid_angle(r_mm[:, None], z_mm[:, None] - self._z_mm, self._r_mm)
        half_mm = self._thickness_mm / 2
        upper, lower = (disc_mean(r_mm, z_mm - z, self._disc_mm) for z in (half_mm, -half_mm))
        return np.diff(angles) / (4 * pi), upper - lower

    def _cosine_influence(self, r_mm: Floats, z_mm: Floats) -> Floats:
        """Return what each ring adds at these points on the +x side, if it varies as the cosine."""
        # Only the shortfall from an even ring is summed, as it has no sharp peak near the point.
        angles, weights = HALF_CIRCLE
        cosines, ring_mm = np.cos(angles)[:, None, None], self._middle_r_mm
        along_mm, up_mm = r_mm[:, None] * cosines - ring_mm, z_mm[:, None] - self._middle_z_mm
        squared_mm2 = along_mm**2 + up_mm**2 + r_mm[:, None] ** 2 * (1 - cosines**2)
        facing_mm3 = ring_mm * (up_mm * np.diff(self._r_mm) - along_mm * np.diff(self._z_mm))
        shortfall = np.tensordot(weights, (1 - cosines) * facing_mm3 / squared_mm2**1.5, 1) / 2
        return np.asarray(self._influence(r_mm, z_mm)[0] - shortfall)


@lru_cache(maxsize=32)
def meshed_board(radius_mm: float, thickness_mm: float, disc_mm: float) -> Board:
    return Board(radius_mm, thickness_mm, disc_mm)
