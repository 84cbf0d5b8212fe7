"""Sites of the 10-20 and 10-10 systems on a unit sphere: x right, y to the nose, z up.

Fpz, T7, Oz and T8 lie on the equator, as is usual for a spherical head, so 10 % is 22.5°.
"""

import numpy as np

from tankctl.physics.arrays import Floats

TEN_TWENTY = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz"),
    *("C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2"),
)
STEP_DEG = 22.5
RIM_STEP_DEG = 18

# From front to back: the row's letters, its letters on the rim, and the numbers of its left half.
_ROWS = (
    ("AF", "AF", (3, 7)),
    ("F", "F", (1, 3, 5, 7)),
    ("FC", "FT", (1, 3, 5, 7)),
    ("C", "T", (1, 3, 5, 7)),
    ("CP", "TP", (1, 3, 5, 7)),
    ("P", "P", (1, 3, 5, 7)),
    ("PO", "PO", (3, 7)),
)


def sites_64() -> dict[str, Floats]:
    """Return the common 64-site cap: 61 sites down to the rim, with P9, P10 and Iz beneath it."""
    sites = {"Fpz": direction(90, 0), "Oz": direction(90, 180), "Iz": direction(90 + STEP_DEG, 180)}
    left = {
        ("Fp", 1): direction(90, -RIM_STEP_DEG),
        ("O", 1): direction(90, -9 * RIM_STEP_DEG),
        ("P", 9): direction(90 + STEP_DEG, -7 * RIM_STEP_DEG),
    }
    for row, (letters, rim_letters, numbers) in enumerate(_ROWS):
        middle = sites[f"{letters}z"] = direction((3 - row) * STEP_DEG, 0)
        rim = direction(90, -(row + 2) * RIM_STEP_DEG)
        for number in numbers:
            site = _along_row(middle, rim, (number + 1) / 8)
            left[rim_letters if number == 7 else letters, number] = site
    for (letters, number), site in left.items():
        sites[f"{letters}{number}"] = site
        sites[f"{letters}{number + 1}"] = site * [-1, 1, 1]
    return sites


def direction(from_vertex_deg: float, from_nose_deg: float) -> Floats:
    polar, azimuth = np.radians([from_vertex_deg, from_nose_deg])
    return np.array(
        [np.sin(polar) * np.sin(azimuth), np.sin(polar) * np.cos(azimuth), np.cos(polar)]
    )


def _along_row(middle: Floats, rim: Floats, share: float) -> Floats:
    """Return a point on the circle through the row's midline site and its two rim sites."""
    leftwards = np.array([-1.0, 0, 0])
    normal = np.cross(leftwards, rim - middle)
    centre = normal * (normal @ middle) / (normal @ normal)
    spoke = middle - centre
    radius = np.linalg.norm(spoke)
    angle = share * np.arccos(spoke @ (rim - centre) / radius**2)
    return np.asarray(centre + np.cos(angle) * spoke + np.sin(angle) * radius * leftwards)
