"""Tripolar against spline Laplacians on a four-layer head."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tankctl.errors import InputError
from tankctl.physics.arrays import Floats
from tankctl.physics.estimators import ring_weights
from tankctl.physics.montage import TEN_TWENTY, sites_64
from tankctl.physics.sphere import Dipole, Head
from tankctl.report.outcome import Outcome, Row, Table
from tankctl.studies import published
from tankctl.studies.spline import spline_laplacian

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SITES = sites_64()
MONTAGES = {19: [list(SITES).index(name) for name in TEN_TWENTY], 64: list(range(64))}


@dataclass(frozen=True)
class Methods:
    """These are the choices of method that the paper leaves open."""

    ring_radii_mm: tuple[float, ...]
    spline_order: int
    smoothing: float


@dataclass(frozen=True)
class Scalp:
    """This is what one group of dipoles gives at the 64 sites."""

    potential_v: Floats
    laplacian_v_m2: Floats
    tripolar_v_m2: Floats
    spline_v_m2: Mapping[int, Floats]  # by montage, at its own sites

    def correlations(self) -> dict[str, float]:
        return {
            f"{method}_{count}": _correlation(estimate, self.laplacian_v_m2[MONTAGES[count]])
            for method, estimates in (
                ("spline", self.spline_v_m2),
                ("tripolar", {n: self.tripolar_v_m2[used] for n, used in MONTAGES.items()}),
            )
            for count, estimate in estimates.items()
        }


def study_sphere(head: Head, methods: Methods, own_dipoles: Sequence[Dipole]) -> Outcome:
    """Study the paper's five groups of dipoles, or `own_dipoles` as one group."""
    middle_mm, outer_mm = methods.ring_radii_mm
    if not middle_mm < outer_mm < head.radii_mm[-1]:
        raise InputError(
            f"Rings of {middle_mm:g} and {outer_mm:g} mm overlap or do not fit on the head",
            "Give the middle ring's radius, then a larger one under the head's radius.",
        )
    dipoles = dict(enumerate(own_dipoles, 1)) or published.SPHERE_DIPOLES
    groups = [tuple(dipoles)] if own_dipoles else list(published.SPHERE_CORRELATIONS)
    scalps = {group: _scalp(head, [dipoles[n] for n in group], methods) for group in groups}
    correlations: list[Row] = []
    beside: list[Row] = []
    for group, scalp in scalps.items():
        ours = scalp.correlations()
        figures = () if own_dipoles else published.SPHERE_CORRELATIONS[group]
        theirs = dict(zip(published.SPHERE_COLUMNS, figures, strict=False))
        correlations.append({"dipoles": group, **ours, "published": theirs or None})
        row: dict[str, object] = {"dipoles": _listed(group)}
        for column, value in ours.items():
            row |= {column: round(value, 4), f"published_{column}": theirs.get(column)}
        beside.append(row)
    return Outcome(
        {"correlations": correlations, "choices": vars(methods)},
        [
            Table.of_rows("sphere_correlations", beside, "Correlation with the analytic Laplacian"),
            _site_table(scalps),
        ],
        {"sphere_estimates": partial(_draw, scalps)},
        [
            f"Published: {published.SPHERE_PAPER}.",
            f"Our choices, which the paper leaves open: spline order m = {methods.spline_order}, "
            f"smoothing λ = {methods.smoothing:g}; a point disc with thin rings of {middle_mm:g} "
            f"and {outer_mm:g} mm; the common 64-site cap; Fpz, T7, Oz and T8 on the equator, "
            "x to the right and y to the nose. So its spline figures can be approached, not "
            "matched.",
        ],
    )


def _scalp(head: Head, dipoles: Sequence[Dipole], methods: Methods) -> Scalp:
    sites = np.array(list(SITES.values()))
    potential_v = np.sum([head.potential_v(dipole, sites) for dipole in dipoles], axis=0)
    rings_v = np.sum(
        [[head.ring_potential_v(d, sites, r) for r in methods.ring_radii_mm] for d in dipoles],
        axis=0,
    )
    spline = partial(spline_laplacian, order=methods.spline_order, smoothing=methods.smoothing)
    radius_m = head.radii_mm[-1] / 1e3
    return Scalp(
        potential_v,
        np.sum([head.laplacian_v_m2(dipole, sites) for dipole in dipoles], axis=0),
        1e6 * ring_weights(methods.ring_radii_mm) @ (rings_v - potential_v),
        {n: spline(sites[used], potential_v[used]) / radius_m**2 for n, used in MONTAGES.items()},
    )


def _correlation(estimate: Floats, exact: Floats) -> float:
    if not exact.std() > 0:
        raise InputError("The dipoles give no field", "Give a moment that is not zero.")
    return float(np.corrcoef(estimate, exact)[0, 1])


def _listed(group: Sequence[int]) -> str:
    return " and ".join(map(str, group))


def _site_table(scalps: Mapping[tuple[int, ...], Scalp]) -> Table:
    rows: list[Row] = []
    for group, scalp in scalps.items():
        spline_19 = dict(zip(TEN_TWENTY, scalp.spline_v_m2[19], strict=True))
        rows += [
            {
                "dipoles": _listed(group),
                "site": name,
                **dict(zip("xyz", site, strict=True)),
                "potential_v": scalp.potential_v[index],
                "laplacian_v_m2": scalp.laplacian_v_m2[index],
                "tripolar_v_m2": scalp.tripolar_v_m2[index],
                "spline_19_v_m2": spline_19.get(name),
                "spline_64_v_m2": scalp.spline_v_m2[64][index],
            }
            for index, (name, site) in enumerate(SITES.items())
        ]
    return Table.of_rows("sphere_sites", rows)


def _draw(scalps: Mapping[tuple[int, ...], Scalp], figure: "Figure") -> None:
    figure.set_size_inches(2.5 + 2.2 * len(scalps), 3.2)
    grid = figure.subplots(1, len(scalps), squeeze=False)
    for axes, (group, scalp) in zip(grid.flat, scalps.items(), strict=True):
        exact = 1e3 * scalp.laplacian_v_m2
        axes.axline((0, 0), slope=1, color="grey", linewidth=0.6)
        for count, used in MONTAGES.items():
            axes.plot(exact[used], 1e3 * scalp.spline_v_m2[count], ".", label=f"spline, {count}")
        axes.plot(exact, 1e3 * scalp.tripolar_v_m2, "+", label="tripolar")
        axes.set_title(f"dipole {_listed(group)}")
    grid[0, 0].set_ylabel("estimate (mV/m²)")
    grid[0, 0].legend()
    figure.supxlabel("analytic Laplacian (mV/m²)")
