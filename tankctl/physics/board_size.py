"""What the size of the dipole's board does to it, in forms that a dry run can use without numpy."""

import math

# A thick board's rim acts as extra radius. The logarithm is that of a capacitor's fringe, and this
# factor makes the moment that of boundary-element solutions for radii of 3 to 20 mm.
FRINGE_FACTOR = 1.5


def thin_radius_mm(radius_mm: float, thickness_mm: float) -> float:
    """Return the radius of the thin board that acts like this one."""
    if thickness_mm == 0:
        return radius_mm
    fringe = math.log1p(FRINGE_FACTOR * radius_mm / thickness_mm) / (2 * math.pi)
    return radius_mm + thickness_mm * fringe


def dipole_ohm(
    disc_radius_mm: float, board_radius_mm: float, thickness_mm: float, conductivity_s_m: float
) -> float:
    """Return the resistance between the discs, which a shorter way round the rim lowers."""
    on_a_plane = 1 / (2 * disc_radius_mm)
    shortcut = 2 / (math.pi**2 * thin_radius_mm(board_radius_mm, thickness_mm))
    return 1000 * (on_a_plane - shortcut) / conductivity_s_m
