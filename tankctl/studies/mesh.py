"""Five-point, quasi-bipolar and nine-point errors against spacing."""

from functools import partial

import numpy as np

from tankctl.physics.estimators import estimator_weights
from tankctl.report.outcome import Outcome, Row, Table
from tankctl.studies.published import TANK_PAPER
from tankctl.studies.ranking import lowest
from tankctl.studies.stencils import ERRORS, Mesh, draw_errors

STENCILS = {"five_point": "bipolar", "quasi_bipolar": "quasi_bipolar", "nine_point": "tripolar"}


def study_mesh(points: int, spacing: float, depth: float, sizes: int, level: float) -> Outcome:
    mesh = Mesh(points, spacing, depth)
    weights = estimator_weights([(0, 0), (1, 1), (2, 2)])
    curves = {
        stencil: mesh.error_curve((1, 2), weights[estimator][1:], sizes)
        for stencil, estimator in STENCILS.items()
    }
    steps = np.arange(1.0, sizes + 1)
    errors: list[Row] = [
        {"r_steps": index + 1}
        | {
            f"{stencil}_{error}": curve[index, column]
            for column, error in enumerate(ERRORS)
            for stencil, curve in curves.items()
        }
        for index in range(sizes)
    ]
    pairs: list[Row] = []
    claims: list[Row] = []
    for column, error in enumerate(ERRORS):
        best, significant, tested = lowest({n: c[:, column] for n, c in curves.items()}, level)
        pairs += [{"error": error, **pair} for pair in tested]
        claims.append({"error": error, "best": best, "significant": significant})
    return Outcome(
        {"errors": errors, "pairs": pairs, "best": claims},
        [
            Table.of_rows("mesh_errors", errors, "Errors, with rings at r and 2r"),
            Table.of_rows("mesh_pairs", pairs, f"Bonferroni pairs at {level:g}"),
            Table.of_rows("mesh_best", claims, "The best stencil"),
        ],
        {"mesh_errors": partial(draw_errors, steps, "r (mesh steps)", curves)},
        [
            f"Published: nine_point is best, at 0.01 ({TANK_PAPER}).",
            f"The paper states no depth; here it is {depth:g} under a mesh {points * spacing:g} "
            "wide.",
        ],
        mesh.warnings,
    )
