"""From a run's averages to its fit and findings."""

from collections.abc import Sequence

from tankctl.analysis.findings.finding import Judgement
from tankctl.analysis.profile import DepthAverage
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Tank


def judge(averages: Sequence[DepthAverage], protocol: Protocol, tank: Tank) -> Judgement:
    return Judgement(None, ())
