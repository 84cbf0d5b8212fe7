"""A look is some traverses of one depth, and where they place the dipole."""

from collections.abc import Iterable
from typing import NamedTuple

from tankctl.analysis.findings.clipping import STRAY_SAMPLES
from tankctl.analysis.findings.early import wiring_findings
from tankctl.analysis.findings.hum import is_strong_hum
from tankctl.analysis.fit.locate import locate_dipole
from tankctl.analysis.fit.observed import observe
from tankctl.analysis.fit.result import DepthFit
from tankctl.analysis.profiles.averaging import average_profiles
from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.profiles.outline import Outline
from tankctl.analysis.profiles.profile import Profile
from tankctl.analysis.signal.trace import Trace
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Tank

MOST_TRAVERSES = 4  # more would hardly sharpen the fit, and the rig waits for it


class Look(NamedTuple):
    traces: list[Trace]
    fit: DepthFit | None
    is_sounding: bool = False

    @property
    def depth_mm(self) -> float:
        return self.traces[0].depth_mm

    @property
    def shortfall_mm(self) -> float:
        """Return how much too shallow the dipole is; zero if it could not be fitted."""
        return self.depth_mm - self.fit.depth_mm if self.fit else 0.0

    def misleads(self, protocol: Protocol, tank: Tank) -> bool:
        """Look for hum and swapped rings, which can make a deep dipole fit as a shallow one."""
        profiles = [to_profile(trace, protocol) for trace in self.traces]
        return _hums(profiles, protocol) or bool(wiring_findings(profiles, protocol, tank))

    def hums(self, protocol: Protocol) -> bool:
        return _hums([to_profile(trace, protocol) for trace in self.traces], protocol)


def _hums(profiles: list[Profile], protocol: Protocol) -> bool:
    depths = observe([average_profiles(profiles)], protocol)  # none, if there are too few points
    return bool(depths) and is_strong_hum(depths, protocol)


def look_at(traces: list[Trace], protocol: Protocol, tank: Tank) -> Look:
    can_be_fitted = all(map(is_whole, traces))
    return Look(traces, locate_dipole(traces, protocol, tank) if can_be_fitted else None)


def is_whole(trace: Trace) -> bool:
    return max(trace.clipped) < STRAY_SAMPLES


def whole_traces(takes: Iterable[Outline]) -> list[Trace]:
    return [take.trace for take in takes if is_whole(take.trace)]


def shallowest(traces: Iterable[Trace]) -> list[Trace]:
    in_order = sorted(traces, key=lambda trace: trace.depth_mm)
    return [t for t in in_order if t.depth_mm == in_order[0].depth_mm][-MOST_TRAVERSES:]
