"""Attenuation of one dipole's field among noise dipoles that come and go."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tankctl.errors import InputError
from tankctl.physics.arrays import Floats
from tankctl.physics.dipole import element_potentials
from tankctl.physics.electrode import Elements
from tankctl.report.outcome import Outcome, Row, Table
from tankctl.studies import scans
from tankctl.studies.published import TANK_PAPER
from tankctl.studies.ranking import lowest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_RADIUS_DEPTHS = 6


@dataclass(frozen=True)
class NoiseDipoles:
    count: int
    fewest_active: int
    most_active: int
    area_side_mm: float
    depth_mm: float
    strength: float

    def __post_init__(self) -> None:
        if not self.fewest_active <= self.most_active <= self.count:
            raise InputError(
                f"{self.fewest_active} to {self.most_active} of {self.count} noise dipoles "
                "cannot be active",
                "Keep --fewest-active <= --most-active <= --dipoles.",
            )


def study_random_dipoles(
    elements_mm: Elements,
    depth_mm: float,
    reach_mm: float,
    noise: NoiseDipoles,
    trials: int,
    seed: int,
    level: float,
) -> Outcome:
    radius_mm, shallowest_mm = elements_mm[-1][1], min(depth_mm, noise.depth_mm)
    if radius_mm > MAX_RADIUS_DEPTHS * shallowest_mm:
        raise InputError(
            f"A radius of {radius_mm:g} mm cannot resolve dipoles {shallowest_mm:g} mm deep",
            f"Keep the electrode's radius within {MAX_RADIUS_DEPTHS} times the depth.",
        )
    x_mm = scans.scan_line_mm(reach_mm)
    source = element_potentials(elements_mm, x_mm, depth_mm)
    by_trial = [
        scans.attenuation_curves(elements_mm, source + interference)
        for interference in _interference(elements_mm, x_mm, noise, trials, seed)
    ]
    curves_db = {name: np.array([trial[name] for trial in by_trial]) for name in scans.ESTIMATORS}
    means_db = {name: curves.mean(axis=1) for name, curves in curves_db.items()}
    average_db = {name: curves.mean(axis=0) for name, curves in curves_db.items()}
    alone_db = scans.attenuation_curves(elements_mm, source)
    estimators: list[Row] = [
        {
            "estimator": name,
            "mean_db": values.mean(),
            "sd_db": values.std(ddof=1),
            "without_noise_db": alone_db[name].mean(),
        }
        for name, values in means_db.items()
    ]
    steepest, significant, pairs = lowest({n: means_db[n] for n in scans.PAPER_ESTIMATORS}, level)
    columns = [f"{name}_db" for name in scans.ESTIMATORS]
    trial_rows = np.column_stack([np.arange(1, trials + 1), *means_db.values()]).tolist()
    curve_rows = np.column_stack([x_mm, *average_db.values()]).tolist()
    return Outcome(
        {
            "estimators": estimators,
            "pairs": pairs,
            "steepest": steepest,
            "significant": significant,
        },
        [
            Table.of_rows(
                "random_dipoles_estimators",
                estimators,
                f"Attenuation averaged along the scan, over {trials} trials",
            ),
            Table.of_rows("random_dipoles_pairs", pairs, f"Bonferroni pairs at {level:g}"),
            Table("random_dipoles_trials", ["trial", *columns], trial_rows),
            Table("random_dipoles_curves", ["x_mm", *columns], curve_rows),
        ],
        {"random_dipoles_curves": partial(_draw, x_mm, average_db, means_db)},
        [
            f"Ours: {steepest} attenuates most steeply, "
            f"{'at' if significant else 'but not significantly at'} {level:g}.",
            f"Published: tripolar attenuates most steeply, at 0.01 ({TANK_PAPER}).",
            f"Our choices: noise dipoles point up, {noise.depth_mm:g} mm deep, of strength "
            f"{noise.strength:g}; a trial is one scan with one active set; steepness is the mean "
            "of the dB curve.",
        ],
    )


def _interference(
    elements_mm: Elements, x_mm: Floats, noise: NoiseDipoles, trials: int, seed: int
) -> list[Floats]:
    """Return what each trial's active noise dipoles add to the elements along the scan."""
    random = np.random.default_rng(seed)
    places_mm = random.uniform(-0.5, 0.5, (noise.count, 2)) * noise.area_side_mm
    fields = noise.strength * np.array(
        [
            element_potentials(elements_mm, np.hypot(x_mm - x, y), noise.depth_mm)
            for x, y in places_mm
        ]
    )
    counts = random.integers(noise.fewest_active, noise.most_active, trials, endpoint=True)
    return [fields[random.permutation(noise.count)[:active]].sum(axis=0) for active in counts]


def _draw(
    x_mm: Floats, average_db: Mapping[str, Floats], means_db: Mapping[str, Floats], figure: "Figure"
) -> None:
    curves, trials = figure.subplots(1, 2, width_ratios=(3, 2))
    scans.draw_curves(curves, x_mm, average_db)
    curves.set(xlabel="x (mm)", ylabel="attenuation, mean of the trials (dB)")
    curves.legend()
    for name, values in means_db.items():
        trials.plot([name] * len(values), values, "o", alpha=0.4)
    trials.set(ylabel="each trial's mean along the scan (dB)")
