"""The tables of report.html."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tankctl.analysis.fit.result import TankFit
from tankctl.analysis.measures.depth_result import DepthResult
from tankctl.analysis.measures.radius import Radius
from tankctl.analysis.measures.ranking import Measure
from tankctl.analysis.results import Analysis
from tankctl.report.facts import RunFacts, TimelineEntry
from tankctl.report.formatting import clock_time, fixed, plus_minus, probability
from tankctl.report.outcome import Table
from tankctl.report.series import channel_label, element_label, estimator_label
from tankctl.report.settings import described

RADIUS = "−20 dB radius (mm)"
RANKING = (RADIUS, "Two-source spacing (mm)", "Laplacian error (%)")


@dataclass(frozen=True)
class Flagged:
    """A flagged cell is one that the reader should not miss."""

    flagged: str

    def __str__(self) -> str:
        return self.flagged


def ranking_table(depth: DepthResult) -> Table:
    rows = [[estimator_label(name), *_ranking(depth, name)] for name in depth.distinct_curves]
    return Table("ranking", [f"At {depth.depth_mm:g} mm", *RANKING], rows)


def radius_table(analysis: Analysis) -> Table:
    """Return the radii alone, with a row for each depth."""
    names = dict.fromkeys(name for depth in analysis.depths for name in depth.distinct_curves)
    rows = [
        [
            f"{depth.depth_mm:g} mm",
            plus_minus(depth.fit.depth_mm, depth.fit.depth_se_mm) if depth.fit else "–",
            *(_radius(e.judged_radius) if (e := depth.curves.get(n)) else "–" for n in names),
        ]
        for depth in analysis.depths
    ]
    return Table("radii", ["depth", "fitted", *map(estimator_label, names)], rows, RADIUS)


def results_table(analysis: Analysis) -> Table:
    short = {(shortfall.depth_mm, shortfall.estimator) for shortfall in analysis.shortfalls}
    rows = []
    for depth in analysis.depths:
        for index, (name, result) in enumerate(depth.curves.items()):
            judged = fixed(result.judged.correlation_above_noise, 3)
            radius, *others = _ranking(depth, name)
            rows.append(
                [
                    "" if index else f"{depth.depth_mm:g} mm",
                    estimator_label(name),
                    radius,
                    _radius(result.radius),
                    fixed(result.model_radius_20db_mm, 2),
                    *others,
                    Flagged(f"✗ {judged}") if (depth.depth_mm, name) in short else judged,
                ]
            )
    header = ["Depth", "Estimator", RADIUS, "Raw (mm)", "Model's (mm)", *RANKING[1:], "Correlation"]
    return Table("results", header, rows)


def set_aside_table(analysis: Analysis, facts: RunFacts) -> Table:
    kept = {depth.depth_mm: depth.curves for depth in analysis.depths}
    rows = []
    for again in facts.with_set_aside:
        for index, (name, result) in enumerate(again.distinct_curves.items()):
            both = (kept.get(again.depth_mm, {}).get(name), result)
            rows.append(
                [
                    "" if index else f"{again.depth_mm:g} mm",
                    estimator_label(name),
                    *(each and _radius(each.judged_radius) for each in both),
                    *(each and fixed(each.judged.correlation_above_noise, 3) for each in both),
                    *(each and fixed(each.judged.correlation, 3) for each in both),
                ]
            )
    header = ["Depth", "Estimator", RADIUS, "With them", "Correlation", "With them"]
    return Table("set-aside", [*header, "Over all points", "With them"], rows)


def jump_note(depths: Iterable[DepthResult]) -> str:
    if any(each.judged_radius.can_jump for depth in depths for each in depth.curves.values()):
        return "* A side lobe or the noise lies near −20 dB or above, so this radius can jump."
    return ""


def _ranking(depth: DepthResult, name: str) -> list[str]:
    result = depth.curves[name]
    measures = (result.two_source_spacing_mm, result.relative_error_percent)
    return [_radius(result.judged_radius), *map(_measure, measures)]


def _measure(measure: Measure | None) -> str:
    return plus_minus(measure.value, measure.se) if measure else "–"


def _radius(radius: Radius) -> str:
    return "–" if radius.mm is None else plus_minus(radius.mm, radius.se_mm) + "*" * radius.can_jump


def weights_table(depth: DepthResult) -> Table:
    rows = [
        [
            estimator_label(name),
            *(f"{weight:z.5g}".replace("-", "−") for weight in each.element_weights),
        ]
        for name, each in (depth.estimators | depth.own_estimators).items()
    ]
    elements = map(element_label, range(depth.front_end.elements))
    return Table("weights", ["Weights (per mm²)", *elements], rows)


def fit_table(fit: TankFit) -> Table:
    header = ["Set depth", "Depth (mm)", "x (mm)", "|y| (mm)", "Tilt (°)", "Moment (V mm²)"]
    rows = [
        [
            f"{depth.nominal_depth_mm:g} mm",
            plus_minus(depth.depth_mm, depth.depth_se_mm),
            plus_minus(depth.x_mm, depth.x_se_mm),
            plus_minus(depth.y_mm, depth.y_se_mm),
            plus_minus(depth.tilt_deg, depth.tilt_se_deg),
            plus_minus(depth.moment_v_mm2, depth.moment_se_v_mm2),
            plus_minus(1e3 * depth.reference_v, 1e3 * depth.reference_se_v),
            fixed(depth.reduced_chi_square, 2),
        ]
        for depth in fit.depths
    ]
    return Table("fit", [*header, "Reference (mV)", "Reduced χ²"], rows)


def channel_table(fit: TankFit) -> Table:
    names = [channel_label(name) for name in fit.channels]
    uneven = ["–", *map(plus_minus, fit.uneven_percent, fit.uneven_ses_percent)]
    uneven = [", ".join(uneven[1:])] if fit.channels == ("tripolar",) else uneven[-len(names) :]
    rows = [
        [
            name,
            name if element == channel else Flagged(f"✗ {names[element]}"),
            plus_minus(fit.gains[channel], fit.gain_ses[channel]),
            plus_minus(1e6 * fit.offsets_v[channel], 1e6 * fit.offset_ses_v[channel]),
            uneven[element],
        ]
        for channel, (name, element) in enumerate(zip(names, fit.wiring, strict=True))
    ]
    header = ["Channel", "Carries", "Relative gain", "Offset (µV)", "Uneven contact (%)"]
    return Table("channels", header, rows)


def anova_table(analysis: Analysis) -> Table:
    rows = []
    for depth in analysis.depths:
        if (test := depth.comparison) is None:
            continue
        for index, pair in enumerate(test.pairs):
            overall = ["", ""] if index else [f"{depth.depth_mm:g} mm", probability(test.p)]
            names = [estimator_label(pair.first), estimator_label(pair.second)]
            steeper, other = names if pair.difference < 0 else reversed(names)
            finding = "attenuates more than" if pair.significant else "cannot be told from"
            difference = fixed(abs(pair.difference), 1)
            rows.append([*overall, f"{steeper} {finding} {other}", difference, probability(pair.p)])
    return Table("anova", ["Depth", "ANOVA p", "Pair", "Difference (dB)", "Bonferroni p"], rows)


def about_table(facts: RunFacts) -> Table:
    return Table("about", [], list(facts.protocol.about.items()))


def timeline_table(entries: Sequence[TimelineEntry]) -> Table:
    rows = [[clock_time(e.rig_time_s), e.kind.replace("_", " "), e.text] for e in entries]
    return Table("timeline", ["Rig time", "Event", "Detail"], rows)


def settings_tables(facts: RunFacts) -> list[Table]:
    groups = {
        "Protocol": facts.protocol.model_dump(mode="json", exclude={"about"}),
        "Rig": facts.rig.model_dump(mode="json") if facts.rig else {},
        "Devices": facts.devices,
        "Software": facts.software,
    }
    return [
        Table("settings", [], list(described(values)), title)
        for title, values in groups.items()
        if values
    ]
