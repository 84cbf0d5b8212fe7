"""Attenuation of a dipole that moves past the electrode, by estimator, depth and size."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tankctl.config.protocol import Electrode
from tankctl.physics.arrays import Floats
from tankctl.physics.attenuation import radius_20db_mm
from tankctl.physics.dipole import element_potentials
from tankctl.physics.electrode import Elements
from tankctl.report.outcome import Outcome, Row, Table
from tankctl.studies import scans
from tankctl.studies.published import TANK_PAPER

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Curves = Mapping[tuple[str, float], Mapping[str, Floats]]
"""By electrode and depth, then by estimator."""
WHOLE_REACH = 3  # times the depth and the electrode's radius; every curve has fallen by then


def graded_electrodes(
    smallest_mm: Sequence[float], largest_mm: Sequence[float], sizes: int, ring_width_mm: float
) -> dict[str, Elements]:
    """Return electrodes named by their diameters, in equal steps, and then the tank's own."""
    graded = {
        scans.listed(diameters_mm): scans.elements_from_diameters(diameters_mm, ring_width_mm)
        for diameters_mm in np.linspace(smallest_mm, largest_mm, sizes).tolist()
    }
    return graded | {"tank": Electrode().elements_mm}


def study_moving_dipole(
    electrodes: Mapping[str, Elements], depths_mm: Sequence[float], reach_mm: float
) -> Outcome:
    x_mm = scans.scan_line_mm(reach_mm)
    curves = {
        (name, depth_mm): scans.attenuation_curves(
            elements_mm, element_potentials(elements_mm, x_mm, depth_mm)
        )
        for name, elements_mm in electrodes.items()
        for depth_mm in depths_mm
    }
    radii: list[Row] = []
    for name, depth_mm in curves:
        whole_mm = _radii_mm(electrodes[name], depth_mm)
        radii_mm = {key: mm if mm and mm <= reach_mm else None for key, mm in whole_mm.items()}
        ended = {key: r for key in scans.PAPER_ESTIMATORS if (r := radii_mm[key]) is not None}
        steepest = min(ended, key=ended.__getitem__, default=None)
        radii.append({"electrode": name, "depth_mm": depth_mm, **radii_mm, "steepest": steepest})
    wins = sum(row["steepest"] == "tripolar" for row in radii)
    points = [
        [*case, *point]
        for case, curves_db in curves.items()
        for point in np.column_stack([x_mm, *curves_db.values()]).tolist()
    ]
    header = ["electrode", "depth_mm", "x_mm", *(f"{name}_db" for name in scans.ESTIMATORS)]
    return Outcome(
        {"radius_20db_mm": radii, "elements_mm": electrodes},
        [
            Table.of_rows(
                "moving_dipole_radii", radii, "Radius in mm beyond which a curve stays under −20 dB"
            ),
            Table("moving_dipole_curves", header, points),
        ],
        {"moving_dipole_curves": partial(_draw, x_mm, curves)},
        [
            f"Ours: of the paper's three estimators, tripolar is steepest in {wins} of "
            f"{len(radii)} cases.",
            f"Published: tripolar attenuates most steeply ({TANK_PAPER}).",
            "Electrodes are named by the diameters in mm of disc, middle ring and outer ring; "
            "'tank' is a protocol's default. A dash: the radius is beyond the scan.",
            "Quasi-bipolar is a Laplacian only where the outer ring is twice the middle one.",
        ],
    )


def _radii_mm(elements_mm: Elements, depth_mm: float) -> dict[str, float | None]:
    """Take the radii on a line of their own: the scan may end between lobes, or step over them."""
    reach_mm = WHOLE_REACH * (depth_mm + elements_mm[-1][1])
    along = np.linspace(-1, 1, 2 * scans.SCAN_POINTS - 1)
    x_mm = reach_mm * along * np.abs(along)  # finer where the lobes are
    curves_db = scans.attenuation_curves(
        elements_mm, element_potentials(elements_mm, x_mm, depth_mm)
    )
    return {name: radius_20db_mm(x_mm, curve_db) for name, curve_db in curves_db.items()}


def _draw(x_mm: Floats, curves: Curves, figure: "Figure") -> None:
    depths = len({depth_mm for _, depth_mm in curves})
    rows = len(curves) // depths
    figure.set_size_inches(1.5 + 2.4 * depths, 1 + 1.6 * rows)
    grid = figure.subplots(rows, depths, sharex=True, sharey=True, squeeze=False)
    for axes, ((name, depth_mm), curves_db) in zip(grid.flat, curves.items(), strict=True):
        scans.draw_curves(axes, x_mm, curves_db)
        axes.set_title(f"{name}, {depth_mm:g} mm deep", fontsize=8)
    axes.set(xlim=(0, x_mm[-1]), ylim=(-80, 3))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.supxlabel("distance from the dipole (mm)")
    figure.supylabel("attenuation (dB)")
