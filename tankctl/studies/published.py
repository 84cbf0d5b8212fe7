"""The papers' inputs and figures. The figures are printed beside ours and enter no calculation."""

from tankctl.physics.sphere import Dipole

TANK_PAPER = "Besio, Koka, Aakula and Dai, IEEE Trans. Biomed. Eng. 53(5), 2006"
RINGS_PAPER = "Makeyev and Besio, on variable inter-ring distances"
SPHERE_PAPER = "Liu, Makeyev and Besio, on tripolar and spline Laplacians in a four-layer sphere"

# RINGS_PAPER: whole weights by the rings' relative radii; error ratios as mean and SD.
RING_WEIGHTS = {
    (1, 2): (16, -1),
    (1, 3): (81, -1),
    (2, 3): (81, -16),
    (1, 2, 3): (270, -27, 2),
    (1, 3, 6): (4374, -70, 1),
    (3, 5, 6): (6875, -2187, 625),
}
CONSTANT_OVER_INCREASING = {
    "tripolar": {"relative": (2.23, 0.02), "maximum": (2.22, 0.03)},
    "quadripolar": {"relative": (6.95, 0.14), "maximum": (6.91, 0.16)},
}

# SPHERE_PAPER: its five dipoles, and the correlations for each group of them.
SPHERE_DIPOLES = {
    1: Dipole((40, -30, 35), (4, -2, 3)),
    2: Dipole((35, 30, 40), (3, 5, 1)),
    3: Dipole((-25, 45, 30), (2, -4, 6)),
    4: Dipole((-30, 50, 20), (3, 2, 0)),
    5: Dipole((10, 30, 50), (-5, 1, -3)),
}
SPHERE_COLUMNS = ("spline_19", "spline_64", "tripolar_19", "tripolar_64")
SPHERE_CORRELATIONS = {
    (1,): (0.81, 0.98, 0.99, 0.99),
    (2,): (0.89, 0.97, 0.99, 0.99),
    (3, 4): (0.91, 0.97, 0.99, 0.99),
    (2, 5): (0.95, 0.98, 0.99, 0.99),
    (1, 3): (0.79, 0.97, 0.99, 0.99),
}
