"""The findings that only imported data can have, set among the others."""

from collections.abc import Sequence

from tankctl.analysis.findings.finding import Finding, fails, in_place_of
from tankctl.analysis.findings.odd_repeats import backwards, noisy, unlike
from tankctl.analysis.findings.table_flaws import table_flaw
from tankctl.analysis.profiles.profile import DepthAverage
from tankctl.analysis.signal.trace import Trace
from tankctl.config.protocol import Protocol

MIMICKED_BY_TABLES = frozenset({"model_mismatch", "drift", "low_signal"})


def with_import_findings(
    findings: tuple[Finding, ...],
    traces: Sequence[Trace],
    averages: Sequence[DepthAverage],
    protocol: Protocol,
) -> tuple[Finding, ...]:
    """Add them. One that is an error takes the place of the errors that it can cause."""
    errors = [finding for finding in findings if finding.severity == "error"]
    found: Finding | None = None
    # One wrong value makes its repeat both odd and rough, and is named already.
    has_stray = any(finding.code == "stray_point" for finding in findings)
    if not has_stray:
        found = backwards(averages, protocol) or unlike(averages, protocol)
    if not found and errors and all(finding.code in MIMICKED_BY_TABLES for finding in errors):
        found = table_flaw(traces, averages, protocol)
    if not found and not has_stray:
        found = noisy(averages)
    if not found:
        return findings
    if not fails([found]):
        return (*findings, found)
    warnings = [finding for finding in findings if finding not in errors]
    return (in_place_of(found, errors), *warnings)
