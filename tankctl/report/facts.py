"""What a report says about a run, beside its analysis."""

from dataclasses import dataclass

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.results import Analysis
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig


@dataclass(frozen=True)
class TimelineEntry:
    rig_time_s: float
    kind: str
    text: str


@dataclass(frozen=True)
class RunFacts:
    protocol: Protocol
    rig: Rig | None
    emulated: bool
    imported: bool
    complete: bool
    live: bool  # still running
    planned: int
    done: int
    retried: int
    rig_time_s: float
    started: str
    software: dict[str, str]
    devices: dict[str, dict[str, str]]
    timeline: tuple[TimelineEntry, ...]
    stopped: str | None  # why the run ended early
    notes: tuple[Finding, ...]  # findings from the run itself


def all_findings(analysis: Analysis, facts: RunFacts) -> list[Finding]:
    """Errors first, and otherwise in order: the analysis's, then the run's."""
    merged = dict.fromkeys((*analysis.findings, *facts.notes))
    return sorted(merged, key=lambda finding: finding.severity != "error")


def verdict(analysis: Analysis, facts: RunFacts) -> str:
    errors = any(note.severity == "error" for note in facts.notes)
    return "pass" if facts.complete and analysis.passed and not errors else "fail"
