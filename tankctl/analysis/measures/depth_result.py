"""Every estimator at one depth, and the paper's test of their attenuation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tankctl.analysis.fit.result import DepthFit
from tankctl.analysis.measures.closed_form import ModelCurve, windowed_model
from tankctl.analysis.measures.matching import Match, match_model
from tankctl.analysis.measures.radius import (
    Radius,
    measure_radius,
    noiseless_radius,
    profile_radius_mm,
    with_scan_error,
)
from tankctl.analysis.measures.ranking import (
    Measure,
    relative_error_percent,
    two_source_spacing_mm,
)
from tankctl.analysis.measures.significance import GroupComparison, compare_groups
from tankctl.analysis.profiles.averaging import combine
from tankctl.analysis.profiles.profile import DepthAverage
from tankctl.physics.arrays import Floats
from tankctl.physics.attenuation import attenuation_db
from tankctl.physics.electrode import Elements
from tankctl.physics.estimators import DISC, channel_weights
from tankctl.physics.front_end import FrontEnd

LEAST_GAIN = 0.1  # a dead or reversed channel has no gain that could be divided out
LAPLACIAN_REACH_DEPTHS = 2  # past the outer ring; farther out, a profile adds only its noise
SAME_WEIGHTS_SHARE = 0.002  # of the disc's weight; closer than this, two curves look alike
NO_RADIUS = Radius(None)


@dataclass(frozen=True)
class EstimatorResult:
    weights: Floats  # per mm², on the channels
    element_weights: Floats  # the same estimator on the elements, disc first
    raw: Match  # of the channels as they read
    radius: Radius
    model_radius_20db_mm: float | None
    attenuations_db: Floats  # for each whole repeat, the mean over the central stretch
    corrected: Match | None = None  # with the channels' fitted gains and offsets taken out
    corrected_radius: Radius = NO_RADIUS
    relative_error_percent: Measure | None = None  # against the fitted source's true Laplacian
    two_source_spacing_mm: Measure | None = None
    fitted_radius_mm: float | None = None  # of the bench as fitted, whatever the scan

    @property
    def judged(self) -> Match:
        """The match that `min_correlation` applies to, and that the report leads with."""
        return self.corrected or self.raw

    @property
    def judged_radius(self) -> Radius:
        return self.corrected_radius if self.corrected else self.radius


@dataclass(frozen=True)
class DepthResult:
    """Only `estimators` count in the verdict, the mean correlation and the ANOVA."""

    average: DepthAverage
    estimators: dict[str, EstimatorResult]
    comparison: GroupComparison | None  # of `attenuations_db`; None without repeats to compare
    fit: DepthFit | None
    own_estimators: dict[str, EstimatorResult]  # from the protocol's [electrode.weights]
    disc: EstimatorResult | None  # the potential itself, in volts; it needs the fitted reference
    front_end: FrontEnd

    @property
    def depth_mm(self) -> float:
        return self.average.depth_mm

    @property
    def repeats(self) -> int:
        return len(self.average.profiles)

    @property
    def judged_curves(self) -> dict[str, EstimatorResult]:
        """Return the curves that `min_correlation` applies to. A plain disc has only its own."""
        return self.estimators or self.curves

    @property
    def curves(self) -> dict[str, EstimatorResult]:
        """Everything that has an attenuation curve, in the order that the report shows them."""
        return ({DISC: self.disc} if self.disc else {}) | self.estimators | self.own_estimators

    @property
    def distinct_curves(self) -> dict[str, EstimatorResult]:
        """Return the curves, less `optimal` where thin rings make it a copy of another."""
        shares = {n: e.element_weights / e.element_weights[0] for n, e in self.estimators.items()}
        optimal = shares.pop("optimal", None)
        is_copy = optimal is not None and any(
            np.allclose(optimal, other, atol=SAME_WEIGHTS_SHARE) for other in shares.values()
        )
        return {name: c for name, c in self.curves.items() if not (is_copy and name == "optimal")}


def evaluate_depth(
    average: DepthAverage,
    elements_mm: Elements,
    fit: DepthFit | None,
    own_weights: Mapping[str, Sequence[float]] | None = None,
) -> DepthResult:
    reach_mm = 2.5 * float(np.abs(average.x_mm).max()) + 1
    model = windowed_model(elements_mm, average.depth_mm, average.window, reach_mm)
    front_end = FrontEnd.of(len(elements_mm), len(average.volts))
    usable = fit if fit and fit.channel_errors.gains.min() > LEAST_GAIN else None
    depth = _Depth(average, model, usable, elements_mm[-1][1], front_end)
    results = depth.laplacians(channel_weights(elements_mm, front_end, own_weights))
    estimators = {name: each for name, each in results.items() if name not in (own_weights or {})}
    own = {name: each for name, each in results.items() if name not in estimators}
    # `optimal` all but repeats the estimator with most rings, and would only dilute the test.
    groups = {name: e.attenuations_db for name, e in estimators.items() if name != "optimal"}
    scatters = any(np.unique(group).size > 1 for group in groups.values())
    comparison = compare_groups(groups) if scatters and len(groups) > 1 else None
    return DepthResult(average, estimators, comparison, fit, own, depth.disc(), front_end)


@dataclass(frozen=True)
class _Depth:
    average: DepthAverage
    model: ModelCurve
    fit: DepthFit | None  # None where the channels cannot be corrected
    outer_radius_mm: float
    front_end: FrontEnd

    def laplacians(self, all_weights: dict[str, Floats]) -> dict[str, EstimatorResult]:
        results = {name: self._evaluate(weights) for name, weights in all_weights.items()}
        if not results:
            return {}
        # The first is the widest: bipolar, where the channels allow it.
        central = next(iter(results.values())).raw.model_db >= -20
        true = self.fit.bench.laplacian() if self.fit else None
        return {
            name: replace(
                result,
                attenuations_db=self._attenuations_db(result.weights, central),
                relative_error_percent=self._relative_error(result, *true) if true else None,
            )
            for name, result in results.items()
        }

    def disc(self) -> EstimatorResult | None:
        if self.fit is None or not self.front_end.is_direct:
            return None
        weights = np.eye(len(self.average.volts))[0]
        return self._evaluate(weights, self.fit.reference_v, self.fit.reference_se_v)

    def _evaluate(
        self, weights: Floats, reference_v: float = 0, reference_se_v: float = 0
    ) -> EstimatorResult:
        element_weights = weights @ np.array(self.front_end.matrix)
        x_mm, model = self.average.x_mm, self.model.weighted(element_weights)
        (values,), (se,) = combine(self.average.profiles, weights[None])
        raw = match_model(x_mm, values + reference_v, se, model)
        centre_mm = raw.lag_mm or 0.0
        # What is not known about the channels is a doubt in the raw figure as much as in the other.
        doubts = self._doubts(weights)
        if reference_se_v:
            doubts = np.vstack([doubts, np.full(x_mm.size, reference_se_v)])
        result = EstimatorResult(
            weights=weights,
            element_weights=element_weights,
            raw=raw,
            radius=measure_radius(x_mm, raw.values, raw.se, doubts, centre_mm),
            model_radius_20db_mm=profile_radius_mm(x_mm, raw.model, centre_mm),
            attenuations_db=np.zeros(0),
        )
        if self.fit:
            # Each channel's gain and offset is taken out, and nothing that belongs to the field.
            on_channels = weights / self.fit.channel_errors.gains
            (values,), (se,) = combine(self.average.profiles, on_channels[None])
            values = values - on_channels @ self.fit.channel_errors.offsets_v + reference_v
            # A correction can be wrong by its doubt, but it cannot do more harm than its own size.
            harm = np.minimum(np.linalg.norm(doubts, axis=0), np.abs(values - raw.values))
            corrected = measure_radius(x_mm, values, se, doubts, centre_mm)
            scanned, ample = (
                noiseless_radius(at_mm, weights @ volts, centre_mm)
                for at_mm, volts in self._fitted_scans
            )
            result = replace(
                result,
                radius=with_scan_error(result.radius, scanned.mm, ample),
                corrected=match_model(x_mm, values, se, model, harm),
                corrected_radius=with_scan_error(corrected, scanned.mm, ample),
                fitted_radius_mm=ample.mm,
            )
        best = result.judged
        spacing = two_source_spacing_mm(x_mm, best.values, best.se, doubts, centre_mm)
        return replace(result, two_source_spacing_mm=spacing)

    @cached_property
    def _fitted_scans(self) -> list[tuple[Floats, Floats]]:
        """Return x and the volts of the bench as fitted: on this scan, and on an ample one."""
        assert self.fit is not None
        bench, x_mm = self.fit.bench, self.average.x_mm
        return [
            (x_mm, bench.volts_on(bench, x_mm, self.average.window)),
            (bench.ample_x_mm, bench.volts_on(bench, bench.ample_x_mm)),
        ]

    def _doubts(self, weights: Floats) -> Floats:
        if self.fit is None:
            return np.zeros((0, self.average.x_mm.size))
        errors = self.fit.channel_errors
        return (weights / errors.gains) @ errors.doubts_v

    def _attenuations_db(self, weights: Floats, central: np.ndarray) -> Floats:
        return np.array(
            [
                attenuation_db(weights @ profile.volts)[central].mean()
                for profile in self.average.profiles
                if profile.measured is None or profile.measured[central].all()
            ]
        )

    def _relative_error(
        self, result: EstimatorResult, true: Floats, true_doubts: Floats
    ) -> Measure | None:
        assert self.fit is not None
        reach_mm = self.outer_radius_mm + LAPLACIAN_REACH_DEPTHS * self.fit.depth_mm
        near = np.abs(self.average.x_mm - self.fit.x_mm) <= reach_mm
        doubts = np.vstack([self._doubts(result.weights), true_doubts])
        match = result.judged
        return relative_error_percent(
            match.values[near], match.se[near], doubts[:, near], true[near]
        )
