"""summary.json: a run's verdict and figures, for scripts."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from tankctl.analysis.fit.result import TankFit
from tankctl.analysis.measures.depth_result import DepthResult, EstimatorResult
from tankctl.analysis.measures.radius import Radius
from tankctl.analysis.measures.ranking import Measure
from tankctl.analysis.results import PUBLISHED_CORRELATION, Analysis
from tankctl.physics.estimators import channel_weights
from tankctl.report.facts import RunFacts, all_findings, run_warnings, verdict
from tankctl.report.front_end_words import front_end_limits, front_end_of, unavailable_curves
from tankctl.report.tables import json_text
from tankctl.store.files import write_atomically

CURVES_OF_THE_FIT = ("fitted_v", "channel_errors", "bench")
LEFT_OUT_OF_THE_FIT = ("depths", "step_ses_mm")


def summary(analysis: Analysis, facts: RunFacts) -> dict[str, Any]:
    spread, electrode = analysis.correlation, facts.protocol.electrode
    front_end = front_end_of(analysis, facts)
    weights = channel_weights(electrode.elements_mm, front_end, electrode.weights)
    return {
        "name": facts.protocol.name,
        "about": facts.protocol.about,
        "status": "complete" if facts.complete else "incomplete",
        "verdict": verdict(analysis, facts),
        "emulated": facts.emulated,
        "imported": facts.imported,
        "stopped": facts.stopped,
        "traverses": {"planned": facts.planned, "done": facts.done, "retried": facts.retried},
        "set_aside": facts.set_aside,  # beside `traverses`, whose keys scripts compare whole
        "rig_time_s": facts.rig_time_s,
        "revisions": facts.revisions,
        "findings": [asdict(finding) for finding in all_findings(analysis, facts)],
        "warnings": run_warnings(facts),
        "front_end": {
            "kind": front_end.kind,
            "channels": front_end.names,
            "unavailable": unavailable_curves(analysis, facts),
            "limits": front_end_limits(analysis, facts),
        },
        "weights_per_mm2": {name: each @ front_end.matrix for name, each in weights.items()},
        "correlation": {
            **(asdict(spread) if spread else {"mean": None, "sd": None, "count": 0}),
            "published_mean": PUBLISHED_CORRELATION[0],
            "published_sd": PUBLISHED_CORRELATION[1],
        },
        "direction_lag_mm": analysis.direction_lag_mm,
        "position_sources": analysis.position_sources,
        "fit": _fit(analysis.fit) if analysis.fit else None,
        "depths": [_depth(depth) | _with_set_aside(depth, facts) for depth in analysis.depths],
    }


def write_summary(path: Path, analysis: Analysis, facts: RunFacts) -> None:
    write_atomically(path, json_text(summary(analysis, facts)).encode(), durable=False)


def _depth(depth: DepthResult) -> dict[str, Any]:
    fit = depth.fit and {k: v for k, v in vars(depth.fit).items() if k not in CURVES_OF_THE_FIT}
    hums_v = [p.hum_v for p in depth.average.profiles if p.hum_v is not None]
    return {
        "depth_mm": depth.depth_mm,
        "repeats": depth.repeats,
        "peak_v": float(abs(depth.average.volts).max()),
        "hum_v": max(hums_v, default=None),
        **_curves(depth),
        "anova": asdict(depth.comparison) if depth.comparison else None,
        "fit": fit,
    }


def _with_set_aside(depth: DepthResult, facts: RunFacts) -> dict[str, Any]:
    for again in facts.with_set_aside:
        if again.depth_mm == depth.depth_mm:
            return {"with_set_aside": {"repeats": again.repeats, **_curves(again)}}
    return {}


def _curves(depth: DepthResult) -> dict[str, Any]:
    laplacians = depth.estimators | depth.own_estimators
    return {
        "estimators": {name: _estimator(result) for name, result in laplacians.items()},
        "disc": _estimator(depth.disc) if depth.disc else None,
    }


def _estimator(result: EstimatorResult) -> dict[str, Any]:
    attenuations_db = result.attenuations_db
    return {
        "correlation": result.raw.correlation,
        "correlation_above_noise": result.judged.correlation_above_noise,
        "correlation_above_noise_raw": result.raw.correlation_above_noise,
        "points_above_noise": result.judged.points_above_noise,
        "lag_mm": result.raw.lag_mm,
        **_radius(result.radius),
        "corrected": {
            **_radius(result.corrected_radius),
            "correlation": result.corrected and result.corrected.correlation,
        },
        "model_radius_20db_mm": result.model_radius_20db_mm,
        "central_attenuation_db": float(attenuations_db.mean()) if attenuations_db.size else None,
        **_measure("relative_error", "percent", result.relative_error_percent),
        **_measure("two_source_spacing", "mm", result.two_source_spacing_mm),
    }


def _measure(name: str, unit: str, measure: Measure | None) -> dict[str, Any]:
    return {
        f"{name}_{unit}": measure and measure.value,
        f"{name}_se_{unit}": measure and measure.se,
    }


def _radius(radius: Radius) -> dict[str, Any]:
    return {
        "radius_20db_mm": radius.mm,
        "radius_20db_se_mm": radius.se_mm,
        "radius_can_jump": radius.can_jump,
    }


def _fit(fit: TankFit) -> dict[str, Any]:
    magnitude = fit.magnitude
    return {
        **{name: value for name, value in vars(fit).items() if name not in LEFT_OUT_OF_THE_FIT},
        "shared": {name: {"value": value, "se": se} for name, (value, se) in fit.shared.items()},
        "magnitude": {**asdict(magnitude), "ratio": magnitude.ratio} if magnitude else None,
    }
