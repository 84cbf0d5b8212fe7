"""A finding names one thing that is wrong with a run; the verdict is made of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from tankctl.analysis.fit.result import TankFit

Severity = Literal["error", "warning"]


@dataclass(frozen=True)
class Finding:
    code: str
    severity: Severity  # any error fails the verdict
    message: str  # what was seen, then what to do at the bench


class Distortion(Finding):
    """This warns of something that bends the curves, which a comparison cannot allow for."""


@dataclass(frozen=True)
class Judgement:
    fit: TankFit | None  # None where the data cannot carry one
    findings: tuple[Finding, ...]  # the root cause first
    noise_cause: Finding | None = None  # what to blame, should a curve prove too noisy


def fails(findings: Sequence[Finding]) -> bool:
    return any(finding.severity == "error" for finding in findings)


def in_place_of(cause: Finding, hidden: Sequence[Finding]) -> Finding:
    """Add what each hidden finding saw, without its remedy: the cause may or may not be all."""
    if not hidden:
        return cause
    seen = " ".join(finding.message.split(". ")[0].rstrip(".") + "." for finding in hidden)
    doubt = "What follows may have this cause or another, so look for it in the next run."
    return replace(cause, message=f"{cause.message} {doubt} {seen}")
