"""The tables of report.html."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from tankctl.analysis.fit.result import TankFit
from tankctl.analysis.measures.radius import Radius
from tankctl.analysis.results import Analysis
from tankctl.physics.electrode import element_names
from tankctl.physics.estimators import estimator_weights
from tankctl.report.charts import estimator_label
from tankctl.report.facts import RunFacts
from tankctl.report.formatting import fixed, plus_minus, probability
from tankctl.report.outcome import Table


@dataclass(frozen=True)
class Flagged:
    """A cell that the reader should not miss."""

    flagged: str


def match_table(analysis: Analysis) -> Table:
    short = {(shortfall.depth_mm, shortfall.estimator) for shortfall in analysis.shortfalls}
    rows = []
    for depth in analysis.depths:
        for index, (name, result) in enumerate(depth.estimators.items()):
            judged = fixed(result.judged.correlation_above_noise, 3)
            rows.append(
                [
                    "" if index else f"{depth.depth_mm:g} mm",
                    estimator_label(name),
                    fixed(result.raw.correlation, 3),
                    fixed(result.corrected.correlation if result.corrected else None, 3),
                    Flagged(f"✗ {judged}") if (depth.depth_mm, name) in short else judged,
                    _radius(result.radius),
                    _radius(result.corrected_radius),
                    fixed(result.model_radius_20db_mm, 2),
                ]
            )
    header = ["Depth", "Estimator", "Correlation, raw", "Corrected", "Corrected, above noise"]
    header += ["−20 dB radius, raw (mm)", "Corrected (mm)", "Model's (mm)"]
    return Table("match", header, rows)


def _radius(radius: Radius) -> str:
    return "–" if radius.mm is None else plus_minus(radius.mm, radius.se_mm) + "†" * radius.can_jump


def weights_table(facts: RunFacts) -> Table:
    elements_mm = facts.protocol.electrode.elements_mm
    rows = [
        [estimator_label(name), *(f"{weight:z.5g}" for weight in weights)]
        for name, weights in estimator_weights(elements_mm).items()
    ]
    return Table("weights", ["Weights (per mm²)", *element_names(len(elements_mm))], rows)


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
    names = element_names(len(fit.gains))
    uneven = ["–", *map(plus_minus, fit.uneven_percent, fit.uneven_ses_percent)]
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
            overall = [f"{depth.depth_mm:g} mm", fixed(test.f, 1), probability(test.p)]
            steeper = pair.first if pair.difference < 0 else pair.second
            rows.append(
                [
                    *([""] * len(overall) if index else overall),
                    f"{estimator_label(pair.first)} less {estimator_label(pair.second)}",
                    fixed(pair.difference, 2),
                    probability(pair.p),
                    estimator_label(steeper) if pair.significant else "not settled",
                ]
            )
    header = ["Depth", "F", "ANOVA p", "Pair", "Difference (dB)", "Bonferroni p", "Attenuates more"]
    return Table("anova", header, rows)


def settings_tables(facts: RunFacts) -> list[Table]:
    groups = {
        "Protocol": facts.protocol.model_dump(mode="json"),
        "Rig": facts.rig.model_dump(mode="json", exclude_none=True) if facts.rig else {},
        "Devices": facts.devices,
        "Software": facts.software,
    }
    return [
        Table("settings", [], list(_flattened(values)), title)
        for title, values in groups.items()
        if values
    ]


def _flattened(values: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", str(value).lower() if isinstance(value, bool) else str(value)
