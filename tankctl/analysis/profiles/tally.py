"""Where each depth of a run stands: what is kept, and whether that is enough."""

from collections.abc import Mapping, Sequence, Set
from itertools import pairwise

from tankctl.analysis.profiles.agreement import agreement
from tankctl.analysis.profiles.index_flag import FlagCheck
from tankctl.analysis.profiles.outline import MOST_SHIFT_MM, Outline
from tankctl.analysis.profiles.target_error import meets_target
from tankctl.config.protocol import Protocol


def retake_budget(repeats: int) -> int:
    """Return how many traverses past its repeats a depth may take."""
    return max(5, repeats // 4)


class DepthTally:
    """This judges one depth. `extended` is the repeats that it needs if some were added."""

    def __init__(
        self,
        takes: Sequence[Outline],
        slipped: Set[int],
        before_shift: Set[int],
        filed_away: Set[int],
        protocol: Protocol,
        extended: int | None,
    ) -> None:
        self.takes, self.slipped, self.before_shift = takes, slipped, before_shift
        self.agreement = agreement([take for take in takes if take.order not in slipped])
        self.shifted = list(filter(self.agreement.is_only_shifted, takes))
        on_hand, out = [t for t in takes if t.order not in filed_away], filed_away | before_shift
        self.kept = [take for take in self.agreement.kept if take.order not in out]
        self.averaged = self.kept or on_hand  # all, while nothing shows which are right
        self.set_aside = [take for take in takes if take not in self.averaged]
        self.surplus = sum(take.direction for take in self.kept)  # forward less back
        wanted = extended or protocol.scan.repeats
        if not extended and meets_target(self.kept, self.agreement.gap_mm, protocol):
            wanted = min(wanted, len(self.kept))
        one_way = not protocol.scan.bidirectional or wanted == 1
        self.wanted, has_each_way = wanted, one_way or abs(self.surplus) < len(self.kept)
        self.is_enough = len(self.kept) >= wanted and has_each_way
        self.is_spent = len(on_hand if extended else takes) >= wanted + retake_budget(wanted)
        self.is_closed = self.is_enough or self.is_spent


class Tally:
    """This judges a run. Traverses are in the order taken, and sets name them by their `order`.

    Those `filed_away` were set aside for good when the run finished. `earlier` only saves time.
    """

    def __init__(
        self,
        takes: Sequence[Outline],
        flag: FlagCheck,
        protocol: Protocol,
        filed_away: Set[int],
        extended: Mapping[float, int],
        earlier: "Tally | None" = None,
    ) -> None:
        self.takes, self.flag = takes, flag
        self.depths: dict[float, DepthTally] = dict(earlier.depths) if earlier else {}
        for _ in range(2):  # a shift that one depth shows can put another's traverse in doubt
            before_shift = self._before_shifts()
            for mm in protocol.scan.depths_mm:
                here = [take for take in takes if take.trace.depth_mm == mm]
                orders, known = {take.order for take in here}, self.depths.get(mm)
                facts = here, orders & flag.slipped, orders & before_shift
                if not known or (known.takes, known.slipped, known.before_shift) != facts:
                    self.depths[mm] = DepthTally(*facts, filed_away, protocol, extended.get(mm))

    def _before_shifts(self) -> set[int]:
        """Name the traverses whose flat ends may hide the stall that shifted the next one."""
        shifted = {take for depth in self.depths.values() for take in depth.shifted}
        return {a.order for a, b in pairwise(self.takes) if b in shifted and a.homing == b.homing}

    def gap_is_in_doubt(self, depth: DepthTally) -> bool:
        """Tell whether the gap between a depth's directions may be lost steps, not backlash."""
        gap_mm, is_repeated = depth.agreement.gap_mm, depth.agreement.gap_is_repeated
        if gap_mm is None or is_repeated or self.flag.vouches_for(depth.averaged):
            return False
        others = (each.agreement.gap_mm for each in self.depths.values() if each is not depth)
        return all(other is None or abs(other - gap_mm) > MOST_SHIFT_MM for other in others)
