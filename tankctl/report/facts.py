"""What a report says about a run, beside its analysis."""

from dataclasses import dataclass

from tankctl.analysis.findings.finding import Finding, fails
from tankctl.analysis.measures.depth_result import DepthResult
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
    set_aside: int = 0  # traverses left out for their shape
    with_set_aside: tuple[DepthResult, ...] = ()  # their depths, evaluated with them included
    revisions: int = 0  # how often the run was extended or judged again


def all_findings(analysis: Analysis, facts: RunFacts) -> list[Finding]:
    """Return the analysis's findings and then the run's, with the errors first."""
    merged = dict.fromkeys((*analysis.findings, *facts.notes))
    return sorted(merged, key=lambda finding: finding.severity != "error")


def run_warnings(facts: RunFacts) -> list[str]:
    """Return the warnings that were given before or during the run, each once."""
    return list(dict.fromkeys(entry.text for entry in facts.timeline if entry.kind == "warning"))


def verdict(analysis: Analysis, facts: RunFacts) -> str:
    return "pass" if facts.complete and analysis.passed and not fails(facts.notes) else "fail"
