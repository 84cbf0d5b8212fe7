"""The keenest test of a traverse's shape and place that the accepted ones allow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tankctl.analysis.profiles.profile import Profile
from tankctl.analysis.profiles.spoilage.against_model import ModelMatch, match_model
from tankctl.analysis.profiles.spoilage.against_peers import (
    SIGMAS,
    Difference,
    Tolerance,
    difference,
)
from tankctl.analysis.profiles.spoilage.flaw import Flaw
from tankctl.analysis.profiles.spoilage.signal import expected_snr, snr
from tankctl.config.protocol import Protocol

SAME_WAY = Tolerance(shift_mm=0.15)
# Backlash and latency stand between the two directions until the analysis removes them.
OTHER_WAY = Tolerance(shift_mm=1.0)
ANY_SHIFT = Tolerance(shift_mm=np.inf)
LENIENT = Tolerance(shift_mm=1.0, bump=0.05)
MODEL_MISFIT = 0.02
KEEN_CENTRE_MM = 0.25
LOOSE_CENTRE_MM = 1.0


@dataclass(frozen=True)
class ShapeResult:
    flaw: Flaw | None = None
    keen: bool = False  # it would have shown steps lost in the traverses before
    off_centre: bool = False  # a little, which only a second homing can tell from lost steps


class ShapeTest:
    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._wander_v: dict[float, float] = {}  # of the depths that are judged leniently

    def test(
        self, profile: Profile, peers: Sequence[Profile], elsewhere: Sequence[Profile]
    ) -> ShapeResult:
        """`peers` are accepted traverses at its depth, and `elsewhere` some at others."""
        if same_way := [peer for peer in peers if peer.direction == profile.direction]:
            return ShapeResult(self._flaw(profile, same_way, SAME_WAY), keen=True)
        anchor = next((each for each in elsewhere if each.direction == profile.direction), None)
        if peers:
            flaw = self._flaw(profile, peers, ANY_SHIFT if anchor else OTHER_WAY)
            if flaw or anchor is None:
                return ShapeResult(flaw)
        if not peers and elsewhere and snr(profile).max() < expected_snr(profile, elsewhere[0]) / 5:
            return ShapeResult(Flaw("position", "the scan seems to have missed the dipole"))
        match = self._match(profile)
        expected = self._match(anchor) if anchor else ModelMatch(0, 0, 0)
        if not peers and _fits_worse(match, expected):
            problem = f"the profile departs from a dipole's by {match.misfit:.0%} of its peak"
            return ShapeResult(Flaw("shape", problem))
        keen = anchor is not None and not self._wander_v
        off_mm = abs(match.centre_mm - expected.centre_mm)
        # A peak beyond the scan is placed only vaguely, but it is not where it should be.
        low_mm, high_mm = profile.x_mm[[0, -1]]
        missed = low_mm < expected.centre_mm < high_mm and not low_mm < match.centre_mm < high_mm
        if not missed and off_mm < max(
            KEEN_CENTRE_MM, SIGMAS * np.hypot(match.centre_se_mm, expected.centre_se_mm)
        ):
            return ShapeResult(keen=keen)
        if keen or off_mm > LOOSE_CENTRE_MM:
            return ShapeResult(Flaw("position", f"the peak lies {off_mm:.2f} mm from its place"))
        return ShapeResult(off_centre=True)

    def difference(
        self, profile: Profile, peers: Sequence[Profile], wander_v: float = 0.0
    ) -> Difference:
        noisier = [replace(each, se=np.hypot(each.se, wander_v)) for each in (profile, *peers)]
        return difference(noisier[0], noisier[1:], self._protocol.drive.frequency_hz)

    def agree(self, profile: Profile, other: Profile) -> bool:
        return self._flaw(profile, [other], SAME_WAY) is None

    def fits_worse(self, profile: Profile, other: Profile) -> bool:
        return _fits_worse(self._match(profile), self._match(other))

    def differ_mildly(self, profile: Profile, other: Profile) -> bool:
        return self.difference(profile, [other], _wander_v(profile, other)).flaw(LENIENT) is None

    def relax(self, profile: Profile, other: Profile) -> None:
        """From now on, at this depth, allow for as much wander as these two show."""
        so_far_v = self._wander_v.get(profile.depth_mm, 0)
        self._wander_v[profile.depth_mm] = max(_wander_v(profile, other), 2 * so_far_v)

    def _flaw(
        self, profile: Profile, peers: Sequence[Profile], tolerance: Tolerance
    ) -> Flaw | None:
        if profile.depth_mm in self._wander_v:
            return self.difference(profile, peers, self._wander_v[profile.depth_mm]).flaw(LENIENT)
        return self.difference(profile, peers).flaw(tolerance)

    def _match(self, profile: Profile) -> ModelMatch:
        return match_model(profile, self._protocol.electrode.elements_mm)


def _fits_worse(match: ModelMatch, other: ModelMatch) -> bool:
    return match.misfit > max(MODEL_MISFIT, 2 * other.misfit)


def _wander_v(profile: Profile, other: Profile) -> float:
    """The noise that would make two traverses differ as they do over most of the scan.

    Slow wander, such as a mains harmonic beating with the drive, is too smooth to show within one
    traverse. It counts threefold, because neighbouring points share it.
    """
    return 3 * 1.48 * float(np.median(np.abs(profile.volts - other.volts)))
