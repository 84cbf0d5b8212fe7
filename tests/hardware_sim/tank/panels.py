"""A board cut into flat panels in three dimensions, which can be tilted with no approximation."""

import numpy as np

from hardware_sim.tank.rings import disc_mean

THICKNESS_MM, DISC_MM = 1.6, 1.0


def skew(profile):
    """Return the part that is odd in x, as a share of the height."""
    return (profile - profile[::-1]) / 2 / np.ptp(profile)


def _solid_angle(points, *corners):
    """Van Oosterom and Strackee's formula for triangles, as (points, triangles)."""
    a, b, c = (corner - points[:, None] for corner in corners)
    la, lb, lc = (np.linalg.norm(each, axis=-1) for each in (a, b, c))
    ab, ac, bc = ((u * v).sum(axis=-1) for u, v in ((a, b), (a, c), (b, c)))
    volume = (a * np.cross(b, c)).sum(axis=-1)
    return 2 * np.arctan2(volume, la * lb * lc + ab * lc + ac * lb + bc * la)


class PanelledBoard:
    def __init__(self, radius_mm, sides=32, rings=12):
        crowded = (1 - np.cos(np.linspace(0, np.pi, rings + 1))) / 2
        face_mm = np.append([1e-5, DISC_MM / 2], DISC_MM + (radius_mm - DISC_MM) * crowded)
        edge_mm = THICKNESS_MM * (0.5 - crowded[2:-2:2])
        top_mm = np.full(len(face_mm), THICKNESS_MM / 2)
        r_mm = np.concatenate([face_mm, np.full(len(edge_mm), radius_mm), face_mm[::-1]])
        r_mm /= np.sqrt(np.sinc(2 / sides))  # so that the polygon has the circle's area
        z_mm = np.concatenate([top_mm, edge_mm, -top_mm])
        rims = np.outer(r_mm, np.exp(2j * np.pi * np.arange(sides + 1) / sides))
        grid = np.stack([rims.real, rims.imag, z_mm[:, None] + 0 * rims.real], axis=-1)
        quarters = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
        a, b, c, d = self._corners = [each.reshape(-1, 3) for each in quarters]
        outward = np.cross(c - a, d - b)
        outward /= np.linalg.norm(outward, axis=1, keepdims=True)
        self._middles = (a + b + c + d) / 4 + 1e-7 * outward

    def circle_means(self, depth_mm, tilt_deg, x_mm, radii_mm):
        """Return the mean round circles that are centred on the scan line: (circles, points)."""
        half_turn = np.exp(1j * np.pi * (np.arange(16) + 0.5) / 16)
        places_mm = np.multiply.outer(radii_mm, half_turn)[..., None] + x_mm
        potentials = self.surface(depth_mm, tilt_deg, places_mm.ravel())
        return potentials.reshape(places_mm.shape).mean(axis=1)

    def surface(self, depth_mm, tilt_deg, places_mm):
        """Return the potential in 1/mm at each x + iy, for a current of 4 pi sigma."""
        cos, sin = np.cos(np.radians(tilt_deg)), np.sin(np.radians(tilt_deg))
        to_tank = np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]])
        mirrored = self._middles @ to_tank.T * [1, 1, -1] + [0, 0, 2 * depth_mm]
        own, image = self._influence(self._middles), self._influence(mirrored @ to_tank)
        potentials = np.linalg.solve(np.eye(len(own[1])) - own[0] - image[0], own[1] + image[1])
        points_mm = np.array([(place.real, place.imag, depth_mm) for place in places_mm])
        panels, discs = self._influence(points_mm @ to_tank)
        return 2 * (panels @ potentials + discs)

    def _influence(self, points):
        a, b, c, d = self._corners
        angles = _solid_angle(points, a, b, c) + _solid_angle(points, a, c, d)
        r_mm, z_mm = np.hypot(points[:, 0], points[:, 1]), points[:, 2]
        upper, lower = (disc_mean(r_mm, z_mm - s * THICKNESS_MM / 2, DISC_MM) for s in (1, -1))
        return -angles / (4 * np.pi), upper - lower
