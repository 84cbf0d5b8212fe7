"""What the moving and random dipole studies share: electrodes, the scan line and estimators."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from tankctl.errors import InputError
from tankctl.physics.arrays import Floats
from tankctl.physics.attenuation import attenuation_db
from tankctl.physics.electrode import Elements
from tankctl.physics.estimators import estimator_weights

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SCAN_POINTS = 1001
PAPER_ESTIMATORS = ("bipolar", "quasi_bipolar", "tripolar")
ESTIMATORS = (*PAPER_ESTIMATORS, "optimal")


def elements_from_diameters(diameters_mm: Sequence[float], ring_width_mm: float) -> Elements:
    """Make an electrode from the disc's diameter and the two rings' mid diameters."""
    disc, middle, outer = (diameter_mm / 2 for diameter_mm in diameters_mm)
    half = ring_width_mm / 2
    if not (disc < middle - half and middle + half < outer - half):
        raise InputError(
            f"Elements of {listed(diameters_mm)} mm diameter overlap or touch when the rings "
            f"are {ring_width_mm:g} mm wide",
            "Give diameters that increase from the disc outwards, or narrower rings.",
        )
    return [(0, disc), (middle - half, middle + half), (outer - half, outer + half)]


def listed(diameters_mm: Sequence[float]) -> str:
    return "/".join(f"{diameter_mm:.4g}" for diameter_mm in diameters_mm)


def scan_line_mm(reach_mm: float) -> Floats:
    return np.linspace(-reach_mm, reach_mm, SCAN_POINTS)


def attenuation_curves(elements_mm: Elements, potentials: Floats) -> dict[str, Floats]:
    """Return each estimator's curve in dB, from a disc's and two rings' potentials."""
    # The paper takes (o + d)/2 − m at every size, even where that is no Laplacian.
    weights = estimator_weights(elements_mm) | {"quasi_bipolar": np.array([0.5, -1, 0.5])}
    return {name: attenuation_db(weights[name] @ potentials) for name in ESTIMATORS}


def draw_curves(axes: "Axes", x_mm: Floats, curves_db: Mapping[str, Floats]) -> None:
    for name, curve_db in curves_db.items():
        axes.plot(x_mm, curve_db, ":" if name == "optimal" else "-", label=name, linewidth=1.2)
    axes.axhline(-20, color="grey", linewidth=0.6)
