"""The accepted traverses that a new one is held against."""

from collections.abc import Iterator
from itertools import islice

from tankctl.analysis.profiles.profile import Profile
from tankctl.analysis.profiles.spoilage.signal import checking_profile
from tankctl.records.slot import Slot
from tankctl.store.ledger import Ledger

PEERS = 4  # few enough that slow drift between them and the next is small
CACHED = 3 * PEERS


def slot_of(profile: Profile) -> Slot:
    return Slot(profile.depth_mm, profile.repeat)


class Peers:
    """Drawn from the ledger, so a resumed run has the same peers as an unbroken one."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._cache: dict[Slot, Profile] = {}
        self._outdated: set[Slot] = set()

    def slots_at(self, depth_mm: float) -> list[Slot]:
        """The latest first."""
        accepted = self._ledger.history.accepted
        return [slot for slot in reversed(accepted) if slot.depth_mm == depth_mm]

    def latest_at(self, depth_mm: float) -> list[Profile]:
        return list(islice(self._profiles(self.slots_at(depth_mm)), PEERS))

    def each(self) -> Iterator[Profile]:
        """At any depth, the latest first."""
        return self._profiles(list(reversed(self._ledger.history.accepted)))

    def latest_elsewhere(self, depth_mm: float) -> list[Profile]:
        """Two, which is one for each direction."""
        accepted = self._ledger.history.accepted
        others = [slot for slot in reversed(accepted) if slot.depth_mm != depth_mm]
        return list(self._profiles(others[:2]))

    def add(self, profile: Profile) -> None:
        self._outdated.discard(slot_of(profile))
        self._cache.pop(slot_of(profile), None)
        self._cache[slot_of(profile)] = profile
        if len(self._cache) > CACHED:
            del self._cache[next(iter(self._cache))]

    def outdate(self, depth_mm: float) -> None:
        """They stay in the run, but the bench has changed since."""
        self._outdated.update(self.slots_at(depth_mm))

    def _profiles(self, slots: list[Slot]) -> Iterator[Profile]:
        for slot in slots:
            if slot in self._outdated:
                continue
            if slot not in self._cache and (record := self._ledger.load(slot)):
                self.add(checking_profile(record, self._ledger.manifest.protocol))
            if slot in self._cache:
                yield self._cache[slot]
