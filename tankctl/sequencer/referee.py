"""Which traverses are accepted, set aside or revoked.

One rule tells a spoiled traverse from a steady defect of the bench: a defect comes back the same.
"""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from tankctl.analysis.findings.early import wiring_findings
from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.profile import Profile
from tankctl.analysis.spoilage import against_peers
from tankctl.analysis.spoilage.against_model import ModelMatch, match_model
from tankctl.analysis.spoilage.against_peers import LENIENT, OTHER_DIRECTION, SIGMAS, difference
from tankctl.analysis.spoilage.flaw import Flaw
from tankctl.analysis.spoilage.signal import checking_profile, signal_flaw
from tankctl.config.plan import Slot
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Tank
from tankctl.sequencer.peers import Peers, slot_of
from tankctl.store.ledger import Ledger
from tankctl.store.records import Recording

STEADY_AFTER = 3  # tries, where nothing shows that the bench can do better
NOISE_STEADY_AFTER = 12  # where it has done better: some minutes, with the pauses
LENIENT_AFTER = 4
MODEL_MISFIT = 0.02
CENTRE_FROM_OTHER_DEPTH_MM = 0.25
CENTRE_FROM_ZERO_MM = 1.0
EARLY_LOOK_AFTER = 2


class Referee:
    def __init__(self, protocol: Protocol, tank: Tank, ledger: Ledger) -> None:
        self._protocol = protocol
        self._tank = tank
        self._ledger = ledger
        self._peers = Peers(ledger)
        self._tries: Counter[str] = Counter()  # since the last accepted traverse, by flaw
        self._doubted: Profile | None = None
        self._unvouched: list[Slot] = []  # a stall late in these would not have shown yet
        self._corroborated_mm: set[float] = set()  # depths on which two homings agree
        self._just_homed = False
        self._lenient = False
        self._first_accepted: list[Profile] = []
        self._looked_early = False

    def homed(self) -> None:
        self._unvouched.clear()
        self._just_homed = True

    def judge(self, recording: Recording) -> Flaw | None:
        """None accepts it. Earlier traverses that it discredits are revoked in the ledger."""
        profile = checking_profile(recording, self._protocol)
        flaw = self._signal_flaw(profile) or self._shape_flaw(profile)
        if flaw is None:
            self._peers.add(profile)
            self._tries.clear()
            self._doubted, self._just_homed = None, False
            self._first_accepted = [*self._first_accepted, profile][:EARLY_LOOK_AFTER]
        return flaw

    def early_findings(self) -> tuple[Finding, ...]:
        """Wiring errors, looked for once, as soon as there are enough traverses."""
        if self._looked_early or len(self._first_accepted) < EARLY_LOOK_AFTER:
            return ()
        self._looked_early = True
        last = self._first_accepted[-1]
        same_depth = [each for each in self._first_accepted if each.depth_mm == last.depth_mm]
        return wiring_findings(same_depth, self._protocol, self._tank)

    def _signal_flaw(self, profile: Profile) -> Flaw | None:
        peers = self._peers.latest_at(profile.depth_mm)
        reference = next(iter(peers or self._peers.latest_elsewhere(profile.depth_mm)), None)
        flaw = signal_flaw(profile, reference)
        if flaw is None:
            self._revoke_worse_than(profile)
            return None
        self._tries[flaw.kind] += 1
        has_done_better = bool(reference if flaw.kind == "no_drive" else peers)
        if not has_done_better and self._tries[flaw.kind] >= STEADY_AFTER:
            return None  # the analysis names it
        if flaw.kind == "noise" and self._tries["noise"] >= NOISE_STEADY_AFTER:
            self._note("noise_rose", f"From {slot_of(profile)} on, {flaw.problem}. {flaw.remedy}")
            return None
        return flaw

    def _revoke_worse_than(self, profile: Profile) -> None:
        """A defect that looked steady has now gone, so what was accepted with it is spoiled."""
        for peer in self._peers.each_at(profile.depth_mm):
            flaw = signal_flaw(peer, profile)
            if flaw is None:
                return
            self._revoke([slot_of(peer)], f"{flaw.problem}, and a later traverse is sound")

    def _shape_flaw(self, profile: Profile) -> Flaw | None:
        peers = self._peers.latest_at(profile.depth_mm)
        same_way = [peer for peer in peers if peer.direction == profile.direction]
        flaw, vouches = self._compare(profile, peers, same_way)
        if self._doubted and self._disagreement(profile, [self._doubted]) is None:
            return self._settle_dispute(profile, same_way or peers, flaw)
        if flaw is None:
            if self._just_homed and peers:
                self._corroborated_mm.add(profile.depth_mm)
            self._unvouched = [*([] if vouches else self._unvouched), slot_of(profile)]
            return None
        if self._scatters_steadily(profile, same_way or peers):
            return None
        self._doubted = profile
        if peers or flaw.kind == "position":
            self._revoke(self._unvouched, "the stage may have stalled in it, as the next shows")
        return flaw

    def _compare(
        self, profile: Profile, peers: list[Profile], same_way: list[Profile]
    ) -> tuple[Flaw | None, bool]:
        """The flaw, and whether the test was keen enough to vouch for the traverses before."""
        if same_way:
            return self._disagreement(profile, same_way), True
        if peers and (flaw := self._disagreement(profile, peers)):
            return flaw, False
        elsewhere = self._peers.latest_elsewhere(profile.depth_mm)
        anchor = next((each for each in elsewhere if each.direction == profile.direction), None)
        if peers and anchor is None:
            return None, False
        match = self._match(profile)
        expected = self._match(anchor) if anchor else ModelMatch(0, 0, 0)
        if not peers and match.misfit > max(MODEL_MISFIT, 2 * expected.misfit):
            problem = f"the profile departs from a dipole's by {match.misfit:.0%} of its peak"
            return Flaw("shape", problem), False
        keen = anchor is not None and not self._lenient
        off_mm = abs(match.centre_mm - expected.centre_mm)
        noise_mm = SIGMAS * np.hypot(match.centre_se_mm, expected.centre_se_mm)
        if off_mm > max(CENTRE_FROM_OTHER_DEPTH_MM if keen else CENTRE_FROM_ZERO_MM, noise_mm):
            return Flaw("position", f"the peak lies {off_mm:.2f} mm from where expected"), False
        return None, keen

    def _disagreement(self, profile: Profile, peers: list[Profile]) -> Flaw | None:
        same_way = peers[0].direction == profile.direction
        tolerance = against_peers.STRICT if same_way else OTHER_DIRECTION
        return difference(profile, peers).flaw(LENIENT if self._lenient else tolerance)

    def _settle_dispute(
        self, profile: Profile, peers: list[Profile], flaw: Flaw | None
    ) -> Flaw | None:
        """It came back the same after homing, so it is no stall. Is it or are its peers wrong?"""
        depth_mm = profile.depth_mm
        if peers and flaw:
            change = difference(profile, peers)
            misfit, peer_misfit = self._match(profile).misfit, self._match(peers[0]).misfit
            if change.lowest_level < 0.5 or misfit > max(MODEL_MISFIT, 2 * peer_misfit):
                return flaw  # the bench has broken; averaging this would spoil the good ones
            accepted = self._peers.slots_at(depth_mm)
            outvoted = depth_mm not in self._corroborated_mm and (
                flaw.kind == "position" or len(accepted) <= 2
            )
            if outvoted or change.highest_level > 2 or peer_misfit > max(MODEL_MISFIT, 2 * misfit):
                self._revoke(accepted, "two traverses, each after homing, agree against it")
            elif peers[0].direction == profile.direction:
                self._peers.outdate(depth_mm)
                self._note(
                    "bench_changed",
                    f"The signal changed for good at {slot_of(profile)}. Check whether the dipole, "
                    "the electrode or the water level was disturbed.",
                )
        self._corroborated_mm.add(depth_mm)
        return None

    def _scatters_steadily(self, profile: Profile, peers: list[Profile]) -> bool:
        """A bench that never repeats closely, though never far off, is judged more leniently."""
        others = peers or ([self._doubted] if self._doubted else [])
        if self._lenient or not others or difference(profile, others).flaw(LENIENT):
            return False
        self._tries["scatter"] += 1
        self._lenient = self._tries["scatter"] >= LENIENT_AFTER
        if self._lenient:
            self._note(
                "poor_repeatability",
                f"From {slot_of(profile)} on, traverses differed by more than their noise, so a "
                f"stall under {LENIENT.shift_mm:g} mm could pass unseen. Calm the water, and "
                "tighten the carriage and the electrode's holder.",
            )
        return self._lenient

    def _match(self, profile: Profile) -> ModelMatch:
        return match_model(profile, self._protocol.electrode.elements_mm)

    def _revoke(self, slots: Iterable[Slot], reason: str) -> None:
        for slot in slots:
            if slot in self._ledger.history.accepted:
                self._ledger.revoke(slot, reason)

    def _note(self, code: str, message: str) -> None:
        self._ledger.log("note", code=code, message=message)
