"""Constant, increasing and decreasing distances between rings: seven electrodes by size."""

import math
from functools import partial

import numpy as np

from tankctl.physics.estimators import integer_weights, ring_weights
from tankctl.report.outcome import Outcome, Row, Table
from tankctl.studies import published
from tankctl.studies.stencils import ERRORS, Mesh, draw_errors

OUTER_STEPS = 6
RADII_STEPS = {
    "bipolar": (6,),
    "tripolar_constant": (3, 6),
    "tripolar_increasing": (2, 6),
    "tripolar_decreasing": (4, 6),
    "quadripolar_constant": (2, 4, 6),
    "quadripolar_increasing": (1, 3, 6),
    "quadripolar_decreasing": (3, 5, 6),
}


def study_rings(points: int, spacing_mm: float, depth_mm: float, sizes: int) -> Outcome:
    mesh = Mesh(points, spacing_mm, depth_mm)
    curves = {
        name: mesh.error_curve(radii, ring_weights(radii), sizes)
        for name, radii in RADII_STEPS.items()
    }
    diameters_mm = 2 * OUTER_STEPS * spacing_mm * np.arange(1.0, sizes + 1)
    errors: list[Row] = [
        {"electrode": name, "diameter_mm": diameter_mm, **dict(zip(ERRORS, row, strict=True))}
        for name, curve in curves.items()
        for diameter_mm, row in zip(diameters_mm, curve, strict=True)
    ]
    ratios: dict[str, dict[str, list[float]]] = {}
    beside = []
    for kind, theirs in published.CONSTANT_OVER_INCREASING.items():
        ratio = curves[f"{kind}_constant"] / curves[f"{kind}_increasing"]
        ratios[kind] = {
            error: [values.mean(), values.std(ddof=1)]
            for error, values in zip(ERRORS, ratio.T, strict=True)
        }
        beside += [[kind, e, _mean_sd(*ratios[kind][e]), _mean_sd(*theirs[e])] for e in ERRORS]
    electrodes = [
        _describe(name) | {"mean_relative_error": curve[:, 0].mean()}
        for name, curve in curves.items()
    ]
    return Outcome(
        {
            "constant_over_increasing": ratios,
            "published": published.CONSTANT_OVER_INCREASING,
            "electrodes": electrodes,
            "errors": errors,
        },
        [
            Table.of_rows("rings_electrodes", electrodes, "Electrodes"),
            Table.of_rows("rings_errors", errors),
            Table(
                "rings_ratios",
                ["electrode", "error", "ours", "published"],
                beside,
                f"Error at constant over error at increasing distances, mean ± SD of {sizes} sizes",
            ),
        ],
        {"rings_errors": partial(draw_errors, diameters_mm, "diameter (mm)", curves)},
        [f"Published: {published.RINGS_PAPER}."],
        mesh.warnings,
    )


def _describe(name: str) -> dict[str, object]:
    steps = RADII_STEPS[name]
    radii = tuple(radius // math.gcd(*steps) for radius in steps)
    return {
        "electrode": name,
        "radii_steps": steps,
        "weights": tuple(integer_weights(radii)),
        "published_weights": published.RING_WEIGHTS.get(radii),
    }


def _mean_sd(mean: float, sd: float) -> str:
    return f"{mean:.2f} ± {sd:.2f}"
