"""Every estimator at one depth, and the paper's test of their attenuation."""

from dataclasses import dataclass

import numpy as np

from tankctl.analysis.fit.result import DepthFit
from tankctl.analysis.measures.closed_form import windowed_model
from tankctl.analysis.measures.matching import Match, match_model, profile_radius_mm
from tankctl.analysis.measures.significance import GroupComparison, compare_groups
from tankctl.analysis.profiles.averaging import combine
from tankctl.analysis.profiles.profile import DepthAverage
from tankctl.physics.arrays import Floats
from tankctl.physics.attenuation import attenuation_db
from tankctl.physics.electrode import Elements
from tankctl.physics.estimators import estimator_weights


@dataclass(frozen=True)
class EstimatorResult:
    weights: Floats  # per mm², on the elements
    raw: Match  # of the channels as they read
    judged: Match  # with the fit's gains taken out, unless the raw channels match better
    radius_20db_mm: float | None
    model_radius_20db_mm: float | None
    attenuations_db: Floats  # for each whole repeat, the mean over the central stretch


@dataclass(frozen=True)
class DepthResult:
    average: DepthAverage
    estimators: dict[str, EstimatorResult]
    comparison: GroupComparison | None  # of `attenuations_db`; None without repeats to compare
    fit: DepthFit | None

    @property
    def depth_mm(self) -> float:
        return self.average.depth_mm

    @property
    def repeats(self) -> int:
        return len(self.average.profiles)


def evaluate_depth(
    average: DepthAverage, elements_mm: Elements, fit: DepthFit | None, gains: Floats | None
) -> DepthResult:
    x_mm = average.x_mm
    reach_mm = 2.5 * float(np.abs(x_mm).max()) + 1
    model = windowed_model(elements_mm, average.depth_mm, average.window, reach_mm)

    def match(weights: Floats, channel_gains: Floats | float) -> Match:
        values, se = combine(average.profiles, (weights / channel_gains)[None])
        return match_model(x_mm, values[0], se[0], model.weighted(weights))

    all_weights = estimator_weights(elements_mm)
    raws = {name: match(weights, 1.0) for name, weights in all_weights.items()}
    central = raws["bipolar"].model_db >= -20
    estimators = {}
    for name, weights in all_weights.items():
        raw = raws[name]
        # The errors of the fitted gains must not fail channels that match as they are.
        candidates = [raw] if gains is None else [match(weights, gains), raw]
        estimators[name] = EstimatorResult(
            weights,
            raw,
            max(candidates, key=_merit),
            profile_radius_mm(x_mm, raw.values, raw.lag_mm or 0.0),
            profile_radius_mm(x_mm, raw.model, raw.lag_mm or 0.0),
            np.array(
                [
                    attenuation_db(weights @ profile.volts)[central].mean()
                    for profile in average.profiles
                    if profile.measured is None or profile.measured[central].all()
                ]
            ),
        )
    # `optimal` all but repeats the estimator with most rings, and would only dilute the test.
    groups = {name: e.attenuations_db for name, e in estimators.items() if name != "optimal"}
    scatters = any(np.unique(group).size > 1 for group in groups.values())
    return DepthResult(average, estimators, compare_groups(groups) if scatters else None, fit)


def _merit(match: Match) -> float:
    return -2.0 if match.correlation_above_noise is None else match.correlation_above_noise
