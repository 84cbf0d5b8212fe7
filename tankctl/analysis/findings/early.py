"""Wiring errors that show in the first traverses, and that no number of repeats would mend."""

from collections.abc import Sequence

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.profile import Profile
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Tank


def wiring_findings(
    profiles: Sequence[Profile], protocol: Protocol, tank: Tank
) -> tuple[Finding, ...]:
    return ()
