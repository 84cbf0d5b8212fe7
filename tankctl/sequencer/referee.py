"""Which traverses are accepted, set aside or revoked.

One rule tells a spoiled traverse from a steady defect of the bench: a defect comes back the same.
The stage is homed after every traverse that is set aside.
"""

from collections import Counter
from collections.abc import Iterable

from tankctl.analysis.findings.early import wiring_findings
from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.profiles.profile import Profile
from tankctl.analysis.profiles.spoilage.flaw import Flaw
from tankctl.analysis.profiles.spoilage.shape import ShapeTest
from tankctl.analysis.profiles.spoilage.signal import checking_profile, level_flaw, signal_flaw
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Tank
from tankctl.records.recording import Recording
from tankctl.records.slot import Slot
from tankctl.sequencer.peers import Peers, slot_of
from tankctl.store.ledger import Ledger

STEADY_AFTER = 3  # tries, where nothing shows that the bench can do better
RELUCTANTLY_AFTER = 12  # where it has done better: some minutes, with the pauses
EARLY_LOOK_AFTER = 2


class Referee:
    def __init__(self, protocol: Protocol, tank: Tank, ledger: Ledger) -> None:
        self._protocol = protocol
        self._tank = tank
        self._ledger = ledger
        self._peers = Peers(ledger)
        self._shape = ShapeTest(protocol)
        self._tries: Counter[str] = Counter()  # since the last accepted traverse
        self._doubted: Profile | None = None  # the last that was set aside for its shape
        self._unvouched: list[Slot] = []  # a stall late in these would not have shown yet
        self._corroborated_mm: set[float] = set()  # depths on which two homings agree
        self._just_homed = False
        self._first_accepted: list[Profile] = []
        self._looked_early = False
        self.wants_homing = False

    def homed(self) -> None:
        self._unvouched.clear()
        self._just_homed, self.wants_homing = True, False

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
        return wiring_findings(self._first_accepted[::-1], self._protocol, self._tank)

    def _signal_flaw(self, profile: Profile) -> Flaw | None:
        peers = self._peers.latest_at(profile.depth_mm)
        reference = next(iter(peers or self._peers.latest_elsewhere(profile.depth_mm)), None)
        flaw = signal_flaw(profile, reference)
        if flaw is None:
            self._revoke_worse_than(profile)
            return None
        self._tries[flaw.kind] += 1
        tries = self._tries[flaw.kind]
        if reference is None or (flaw.kind == "clipping" and any(reference.clipped)):
            return None if tries >= STEADY_AFTER else flaw  # the analysis names it
        if not flaw.bearable or tries < RELUCTANTLY_AFTER:
            return flaw
        if flaw.kind == "noise":
            self._note("noise_rose", f"From {slot_of(profile)} on, {flaw.problem}. {flaw.remedy}")
        return None

    def _revoke_worse_than(self, profile: Profile) -> None:
        """A defect that looked steady has now gone, so what was accepted with it is spoiled."""
        for earlier in self._peers.each():
            test = signal_flaw if earlier.depth_mm == profile.depth_mm else level_flaw
            flaw = test(earlier, profile)
            if flaw is None:
                return
            self._revoke([slot_of(earlier)], f"{flaw.problem}, and a later traverse is sound")

    def _shape_flaw(self, profile: Profile) -> Flaw | None:
        peers = self._peers.latest_at(profile.depth_mm)
        elsewhere = self._peers.latest_elsewhere(profile.depth_mm)
        result = self._shape.test(profile, peers, elsewhere)
        doubted, flaw = self._doubted, result.flaw
        if doubted and self._shape.agree(profile, doubted):
            self._tries["repeated"] += 1
            # Two like stalls can happen, so overruling accepted traverses takes a third.
            overrules = peers or elsewhere or self._ledger.history.revocations
            if flaw and overrules and self._tries["repeated"] < STEADY_AFTER - 1:
                return flaw
            return self._settle_dispute(profile, peers, flaw)
        if flaw is None:
            if result.keen and self._just_homed:
                self._corroborated_mm.add(profile.depth_mm)
            self._unvouched = [*([] if result.keen else self._unvouched), slot_of(profile)]
            self.wants_homing = result.off_centre
            return None
        if doubted and self._scatters_steadily(profile, doubted):
            return None
        self._doubted, self._tries["repeated"] = profile, 0
        if peers or flaw.kind == "position":
            self._revoke(self._unvouched, "the stage may have stalled in it, as the next shows")
        return flaw

    def _settle_dispute(
        self, profile: Profile, peers: list[Profile], flaw: Flaw | None
    ) -> Flaw | None:
        """It came back the same after homing, so it is no stall. Is it or are its peers wrong?"""
        depth_mm = profile.depth_mm
        if peers and flaw:
            same_way = [peer for peer in peers if peer.direction == profile.direction]
            change = self._shape.difference(profile, same_way or peers)
            if change.lowest_level < 0.5 or self._shape.fits_worse(profile, peers[0]):
                return flaw  # the bench has broken; averaging this would spoil the good ones
            accepted = self._peers.slots_at(depth_mm)
            outvoted = depth_mm not in self._corroborated_mm and (
                flaw.kind == "position" or len(accepted) <= 2
            )
            if outvoted or change.highest_level > 2 or self._shape.fits_worse(peers[0], profile):
                self._revoke(accepted, "three traverses, each after homing, agree against it")
            elif same_way:
                self._peers.outdate(depth_mm)
                self._note(
                    "bench_changed",
                    f"The signal changed for good at {slot_of(profile)}. Check whether the dipole, "
                    "the electrode or the water level was disturbed.",
                )
        self._corroborated_mm.add(depth_mm)
        return None

    def _scatters_steadily(self, profile: Profile, doubted: Profile) -> bool:
        """Retakes that never repeat closely, yet never differ as stalls do, will not improve."""
        self._tries["scattered"] += self._shape.differ_mildly(profile, doubted)
        if self._tries["scattered"] < STEADY_AFTER:
            return False
        self._shape.relax(profile, doubted)
        self._note(
            "poor_repeatability",
            f"From {slot_of(profile)} on, traverses differed by more than their noise, so a small "
            "stall could pass unseen. Calm the water, tighten the carriage and the electrode's "
            "holder, and keep the drive off the mains' harmonics.",
        )
        return True

    def _revoke(self, slots: Iterable[Slot], reason: str) -> None:
        for slot in slots:
            if slot in self._ledger.history.accepted:
                self._ledger.revoke(slot, reason)

    def _note(self, code: str, message: str) -> None:
        self._ledger.log("note", code=code, message=message)
