"""Every estimator at one depth, and the paper's test of their attenuation."""

from dataclasses import dataclass

import numpy as np

from tankctl.analysis.fit.result import ChannelErrors, DepthFit
from tankctl.analysis.measures.closed_form import ModelCurve, windowed_model
from tankctl.analysis.measures.matching import Match, match_model
from tankctl.analysis.measures.radius import Radius, measure_radius, profile_radius_mm
from tankctl.analysis.measures.significance import GroupComparison, compare_groups
from tankctl.analysis.profiles.averaging import combine
from tankctl.analysis.profiles.profile import DepthAverage
from tankctl.physics.arrays import Floats
from tankctl.physics.attenuation import attenuation_db
from tankctl.physics.electrode import Elements
from tankctl.physics.estimators import estimator_weights

LEAST_GAIN = 0.1  # a dead or reversed channel has no gain that could be divided out


@dataclass(frozen=True)
class EstimatorResult:
    weights: Floats  # per mm², on the elements
    raw: Match  # of the channels as they read
    radius: Radius
    corrected: Match | None  # with the channels' gains and offsets taken out; None without a fit
    corrected_radius: Radius
    model_radius_20db_mm: float | None
    attenuations_db: Floats  # for each whole repeat, the mean over the central stretch

    @property
    def judged(self) -> Match:
        """The match that `min_correlation` applies to."""
        return self.corrected or self.raw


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
    average: DepthAverage, elements_mm: Elements, fit: DepthFit | None
) -> DepthResult:
    x_mm = average.x_mm
    reach_mm = 2.5 * float(np.abs(x_mm).max()) + 1
    model = windowed_model(elements_mm, average.depth_mm, average.window, reach_mm)
    errors = fit.channel_errors if fit and fit.channel_errors.gains.min() > LEAST_GAIN else None
    all_weights = estimator_weights(elements_mm)
    means, ses = combine(average.profiles, np.array(list(all_weights.values())))
    raws = {
        name: match_model(x_mm, mean, se, model.weighted(weights))
        for (name, weights), mean, se in zip(all_weights.items(), means, ses, strict=True)
    }
    central = raws["bipolar"].model_db >= -20
    estimators = {}
    for name, weights in all_weights.items():
        raw, centre_mm = raws[name], raws[name].lag_mm or 0.0
        # What is not known about the channels is a doubt in the raw figure as much as in the other.
        doubts = (weights / errors.gains) @ errors.doubts_v if errors else np.zeros((0, x_mm.size))
        corrected = _corrected(average, weights, errors, raw, model) if errors else None
        estimators[name] = EstimatorResult(
            weights=weights,
            raw=raw,
            radius=measure_radius(x_mm, raw.values, raw.se, doubts, centre_mm),
            corrected=corrected,
            corrected_radius=measure_radius(x_mm, corrected.values, corrected.se, doubts, centre_mm)
            if corrected
            else Radius(None),
            model_radius_20db_mm=profile_radius_mm(x_mm, raw.model, centre_mm),
            attenuations_db=np.array(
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


def _corrected(
    average: DepthAverage, weights: Floats, errors: ChannelErrors, raw: Match, model: ModelCurve
) -> Match:
    """Take out each channel's gain and offset, and nothing that belongs to the field."""
    on_channels = weights / errors.gains
    (values,), (se,) = combine(average.profiles, on_channels[None])
    values = values - on_channels @ errors.offsets_v
    # A correction can be wrong by its doubt, but it cannot do more harm than its own size.
    doubt = np.linalg.norm(on_channels @ errors.doubts_v, axis=0)
    harm = np.minimum(doubt, np.abs(values - raw.values))
    return match_model(average.x_mm, values, se, model.weighted(weights), harm)
