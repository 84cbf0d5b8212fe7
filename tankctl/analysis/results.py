"""From a run's traces to everything that is reported about it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tankctl.analysis.findings.correlation_limit import Shortfall
from tankctl.analysis.findings.curves import judge_curves
from tankctl.analysis.findings.finding import Finding, fails
from tankctl.analysis.findings.judge import judge
from tankctl.analysis.findings.limits import with_unvouched_x
from tankctl.analysis.findings.stray_points import stray_points
from tankctl.analysis.findings.timing import timing_findings
from tankctl.analysis.fit.result import TankFit
from tankctl.analysis.fit.x_doubts import with_unchecked_positions, with_unmeasured_lag
from tankctl.analysis.measures.depth_result import DepthResult, evaluate_depth
from tankctl.analysis.profiles.averaging import average_profiles
from tankctl.analysis.profiles.direction_lag import direction_lag_mm
from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.signal.trace import Trace
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Tank


@dataclass(frozen=True)
class Spread:
    mean: float
    sd: float | None
    count: int


PUBLISHED_CORRELATION = (0.82, 0.1)  # mean and SD: Besio et al., IEEE TBME 53(5), 2006


@dataclass(frozen=True)
class Analysis:
    depths: tuple[DepthResult, ...]  # those with data, in the protocol's order
    fit: TankFit | None
    findings: tuple[Finding, ...]  # the root cause first
    shortfalls: tuple[Shortfall, ...]  # the curves under `min_correlation`
    direction_lag_mm: float | None
    position_sources: dict[str, int]  # how many traverses took their position from each

    @property
    def passed(self) -> bool:
        return bool(self.depths) and not self.shortfalls and not fails(self.findings)

    @property
    def correlation(self) -> Spread | None:
        """Return the paper's figure: the correlation's spread over every estimator and depth."""
        values = [
            estimator.raw.correlation
            for depth in self.depths
            for name, estimator in depth.estimators.items()
            if name != "optimal" and estimator.raw.correlation is not None
        ]
        if not values:
            return None
        sd = float(np.std(values, ddof=1)) if len(values) > 1 else None
        return Spread(float(np.mean(values)), sd, len(values))


def analyze(
    traces: Iterable[Trace],
    protocol: Protocol,
    tank: Tank,
    x_doubts_mm: Mapping[float, float] | None = None,
) -> Analysis:
    """Analyse traces in the order taken. `x_doubts_mm` widens the error of x at some depths."""
    traces = list(traces)
    sources = dict(Counter(trace.position_source for trace in traces))
    groups = _by_depth(traces, protocol)
    lag_mm = direction_lag_mm(groups, protocol)
    averages = []
    for group in groups:
        profiles = [to_profile(trace, protocol, lag_mm or 0.0) for trace in group]
        if reaching := [profile for profile in profiles if profile.x_mm.size]:
            averages.append(average_profiles(reaching))
    judgement = judge(averages, protocol, tank)
    if judgement.fit and x_doubts_mm and any(x_doubts_mm.values()):
        widened = with_unchecked_positions(judgement.fit, x_doubts_mm)
        judgement = replace(judgement, fit=widened, findings=with_unvouched_x(judgement.findings))
    # A table's positions are taken as they stand, since it does not say how they were reached.
    if judgement.fit and lag_mm is None and sources.keys() != {"table"}:
        judgement = replace(judgement, fit=with_unmeasured_lag(judgement.fit))
    fits = {fit.nominal_depth_mm: fit for fit in judgement.fit.depths} if judgement.fit else {}
    electrode = protocol.electrode
    depths = tuple(
        evaluate_depth(each, electrode.elements_mm, fits.get(each.depth_mm), electrode.weights)
        for each in averages
    )
    findings, shortfalls = judge_curves(judgement, depths, protocol.accept.min_correlation)
    if "table" in sources:
        findings = stray_points(depths) + findings
        findings.sort(key=lambda finding: finding.severity != "error")
    findings += _trace_findings(traces, sum(depth.repeats for depth in depths))
    return Analysis(depths, judgement.fit, tuple(findings), shortfalls, lag_mm, sources)


def with_traces(
    analysis: Analysis, traces: Sequence[Trace], protocol: Protocol
) -> tuple[DepthResult, ...]:
    """Evaluate the depths of these traces from them alone, keeping the analysis's own fit."""
    fits, lag_mm = (
        {depth.depth_mm: depth.fit for depth in analysis.depths},
        analysis.direction_lag_mm,
    )
    points = {depth.depth_mm: depth.average.x_mm for depth in analysis.depths}
    results = []
    for group in _by_depth(traces, protocol):
        average = average_profiles([to_profile(each, protocol, lag_mm or 0.0) for each in group])
        same_points = np.array_equal(average.x_mm, points.get(average.depth_mm, ()))
        fit = fits[average.depth_mm] if same_points else None
        electrode = protocol.electrode
        results.append(evaluate_depth(average, electrode.elements_mm, fit, electrode.weights))
    return tuple(results)


def _by_depth(traces: Sequence[Trace], protocol: Protocol) -> list[list[Trace]]:
    groups: dict[float, list[Trace]] = defaultdict(list, {d: [] for d in protocol.scan.depths_mm})
    for trace in traces:
        groups[trace.depth_mm].append(trace)
    return [group for group in groups.values() if group]


def _trace_findings(traces: Sequence[Trace], averaged: int) -> list[Finding]:
    findings = []
    if averaged < len(traces):
        message = (
            f"{len(traces) - averaged} of {len(traces)} traverses reach no point of the scan and "
            "were left out. Check their length and sample rate against the protocol's [scan]."
        )
        findings.append(Finding("short_traverse", "warning" if averaged else "error", message))
    return [*findings, *timing_findings(traces)]
