"""A finding names one thing that is wrong with a run; the verdict is made of them."""

from dataclasses import dataclass
from typing import Literal

from tankctl.analysis.fit.result import TankFit

Severity = Literal["error", "warning"]


@dataclass(frozen=True)
class Finding:
    code: str
    severity: Severity  # any error fails the verdict
    message: str  # what was seen, then what to do at the bench


@dataclass(frozen=True)
class Judgement:
    fit: TankFit | None  # None where the data cannot carry one
    findings: tuple[Finding, ...]  # the root cause first
    noise_cause: Finding | None = None  # what to blame, should a curve prove too noisy
