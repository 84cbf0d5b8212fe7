"""The electrode of least total error, and what it trades to get there."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tankctl.physics.electrode import Elements, mid_radii_mm
from tankctl.physics.estimators import optimal_weights, ring_weights
from tankctl.report.outcome import Outcome, Row, Table
from tankctl.studies.error_budget import Errors
from tankctl.studies.geometry_search import Specification, best_geometry

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RADIUS_FACTORS = (0.25, 0.35, 0.5, 0.7, 1, 1.4, 2)
NOISE_FACTORS = (0.01, 0.1, 1, 10, 100)
Designs = Mapping[Specification, tuple[Elements, Errors]]


def study_design(wanted: Specification) -> Outcome:
    if obstacle := wanted.obstacle():
        raise obstacle
    by_radius = [
        replace(wanted, outer_radius_mm=f * wanted.outer_radius_mm) for f in RADIUS_FACTORS
    ]
    by_noise = [replace(wanted, noise_ratio=f * wanted.noise_ratio) for f in NOISE_FACTORS]
    by_radius = [specification for specification in by_radius if not specification.obstacle()]
    designs = {}
    for specification in dict.fromkeys(by_radius + by_noise):
        geometry = best_geometry(specification)
        designs[specification] = geometry, specification.budget().least(geometry)[1]
    elements_mm, errors = designs[wanted]
    weightings = [
        *_weightings(wanted, "designed", elements_mm),
        *_weightings(wanted, "evenly_spaced", wanted.elements_mm(wanted.even_shares())),
    ]
    trade_offs = {
        varied: [
            {varied: getattr(s, varied), **_error_columns(designs[s][1])}
            | {"elements_mm": _nested(designs[s][0])}
            for s in specifications
        ]
        for varied, specifications in (("outer_radius_mm", by_radius), ("noise_ratio", by_noise))
    }
    block = f"[electrode]\nelements_mm = {_nested(elements_mm)}\n"
    return Outcome(
        {
            "elements_mm": elements_mm,
            "weights_per_mm2": wanted.budget().least(elements_mm)[0],
            **_error_columns(errors),
            "electrode": {"elements_mm": elements_mm},
            "electrode_toml": block,
            "weightings": weightings,
            "trade_off": trade_offs,
        },
        [
            Table.of_rows("design_weights", weightings, "Weights per mm² on (ring − disc)"),
            Table.of_rows("design_by_radius", trade_offs["outer_radius_mm"], "Best at each radius"),
            Table.of_rows("design_by_noise", trade_offs["noise_ratio"], "Best at each noise"),
        ],
        {"design": partial(_draw, wanted, by_radius, by_noise, designs)},
        [
            "Errors are RMS, relative to the true Laplacian. Weights: 'classic' takes the rings as "
            "thin, 'optimal' allows for their widths, 'least_error' also for the noise and depth.",
            "A run reports the classic and optimal estimators. The papers have no such study.",
            f"\n{block.rstrip()}",
        ],
        _doubts(errors),
    )


def _doubts(errors: Errors) -> list[str]:
    if errors.total < 0.5:
        return []
    return [f"Even the best electrode is {errors.total:.0%} in error. Try another radius."]


def _weightings(specification: Specification, geometry: str, elements_mm: Elements) -> list[Row]:
    budget = specification.budget()
    return [
        {"geometry": geometry, "weights": name}
        | {f"ring{number}": weight for number, weight in enumerate(weights, 1)}
        | _error_columns(budget.errors(elements_mm, weights))
        for name, weights in (
            ("least_error", budget.least(elements_mm)[0]),
            ("optimal", optimal_weights(elements_mm)),
            ("classic", ring_weights(mid_radii_mm(elements_mm))),
        )
    ]


def _error_columns(errors: Errors) -> dict[str, object]:
    return {
        "truncation_error": errors.truncation,
        "noise_error": errors.noise,
        "total_error": errors.total,
    }


def _nested(elements_mm: Elements) -> list[list[float]]:
    return [list(element) for element in elements_mm]


def _draw(
    wanted: Specification,
    by_radius: Sequence[Specification],
    by_noise: Sequence[Specification],
    designs: Designs,
    figure: "Figure",
) -> None:
    figure.set_size_inches(11, 3.6)
    plan, radius, noise = figure.subplots(1, 3)
    turn = np.exp(1j * np.linspace(0, 2 * np.pi, 181))
    for inner_mm, outer_mm in designs[wanted][0]:
        outline = np.concatenate([outer_mm * turn, inner_mm * turn[::-1]])
        plan.fill(outline.real, outline.imag, color="C4", linewidth=0)
    plan.set(aspect="equal", xlabel="x (mm)", ylabel="y (mm)")
    for axes, specifications, varied, label in (
        (radius, by_radius, "outer_radius_mm", "outer radius (mm)"),
        (noise, by_noise, "noise_ratio", "noise / peak potential"),
    ):
        x = [getattr(specification, varied) for specification in specifications]
        for part in ("truncation", "noise", "total"):
            axes.plot(x, [getattr(designs[s][1], part) for s in specifications], ".-", label=part)
        axes.axvline(getattr(wanted, varied), color="grey", linewidth=0.6)
        axes.set(xlabel=label, ylabel="relative error")
    radius.set_ylim(bottom=0)
    if wanted.noise_ratio > 0:
        noise.set(xscale="log", yscale="log")
    noise.legend()
