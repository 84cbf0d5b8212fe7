"""Where each depth of a run stands: what is kept, and whether that is enough."""

from dataclasses import dataclass, field
from itertools import dropwhile, pairwise

from tankctl.analysis.profiles.agreement import Group, agreement
from tankctl.analysis.profiles.index_flag import FlagCheck
from tankctl.analysis.profiles.outline import MOST_SHIFT_MM, Difference, Outline
from tankctl.analysis.profiles.target_error import meets_target
from tankctl.config.protocol import Protocol

RETAKES = 5  # a depth may take that many past its repeats, or a quarter of them if that is more
UNCHECKED_MM = 0.5  # one standard error of a position that nothing vouches for


def _why_odd(nearest: Difference, score: float) -> str:
    if score <= 1:
        return "it is close to one repeat that is kept, but the others do not bear it out"
    seen = f"shifted by {nearest.shift_mm:+z.2f} mm, {nearest.growth:+z.0%} in strength"
    return f"it is unlike the other repeats: {seen}, and at {score:.2g} times the limit"


class DepthTally:
    """This judges one depth. The flag shows which `slipped`; the `doubted` precede a shift."""

    def __init__(
        self, mm: float, takes: Group, slipped: set[Outline], doubted: set[Outline], run: "Tally"
    ) -> None:
        self.takes, self.slipped, self.doubted = takes, slipped, doubted
        judged = self.agreement = agreement([take for take in takes if take not in slipped])
        odd = {take: judged.standing(take) for take in set(takes) - set(judged.kept)}
        self.shifted = {t for t, d in odd.items() if d.shape_score <= judged.leniency < d.score}
        self.reasons = {  # for leaving each out; where several hold, the last is given
            **dict.fromkeys(doubted, "the next traverse is shifted, so it may have stalled late"),
            **{t: _why_odd(d, d.score / judged.leniency) for t, d in odd.items()},
            **judged.spoiled,
            **dict.fromkeys(slipped, "the index flag shows steps lost before, in or just after it"),
        }
        on_hand = [take for take in takes if take.order not in run.filed_away]
        stands_as_filed = run.has_finished and run.lost  # too little is left to judge it again
        self.kept = [take for take in on_hand if take not in self.reasons or stands_as_filed]
        self.averaged = self.kept or on_hand  # all, while nothing shows which are right
        self.set_aside = [take for take in takes if take not in self.averaged]
        self.surplus = sum(take.direction for take in self.kept)  # forward less back
        self.has_two_each_way = len(self.kept) - abs(self.surplus) >= 4
        protocol, extended = run.protocol, run.extended.get(mm)
        wanted = extended or protocol.scan.repeats
        if not extended and meets_target(self.kept, judged.gap_mm, protocol):
            wanted = min(wanted, len(self.kept))
        one_way = not protocol.scan.bidirectional or wanted == 1
        self.wanted, has_each_way = wanted, one_way or abs(self.surplus) < len(self.kept)
        self.is_enough = len(self.kept) >= wanted and has_each_way
        # A noisy or clipped start is only found out once it is over, so it uses up no retakes.
        spent = set(dropwhile(judged.spoiled.get, takes)) & set(on_hand if extended else takes)
        self.is_spent = run.has_finished or len(spent) >= wanted + max(RETAKES, wanted // 4)
        self.is_closed = self.is_enough or self.is_spent


@dataclass
class Tally:
    """This judges a run, from what its folder holds."""

    takes: Group  # in the order taken
    flag: FlagCheck
    protocol: Protocol
    filed_away: set[int]  # the `order` of those set aside for good when the run finished
    extended: dict[float, int]  # the repeats that each depth needs, if some were added
    depths: dict[float, DepthTally] = field(default_factory=dict)  # earlier ones only save time
    has_finished: bool = False  # perhaps under the rules of an earlier release, which kept more

    def __post_init__(self) -> None:
        self.lost = self.filed_away - {take.order for take in self.takes}
        slipped = {take for take in self.takes if take.order in self.flag.slipped}
        for _ in range(2):  # the first pass finds the shifts, at any depth
            shifted = {take for depth in self.depths.values() for take in depth.shifted}
            # The stall that shifted one traverse may be hidden in the flat end of the one before.
            doubted = {a for a, b in pairwise(self.takes) if b in shifted and a.homing == b.homing}
            for mm in self.protocol.scan.depths_mm:
                here = [take for take in self.takes if take.trace.depth_mm == mm]
                facts, known = (here, slipped & {*here}, doubted & {*here}), self.depths.get(mm)
                if not known or (known.takes, known.slipped, known.doubted) != facts:
                    self.depths[mm] = DepthTally(mm, *facts, self)
        self.kept = [take for depth in self.depths.values() for take in depth.kept]

    def gap_is_open(self, depth: DepthTally) -> bool:
        """Tell whether lost steps may have made the gap between the directions, or closed it."""
        ours, rest = depth.agreement, [d.agreement for d in self.depths.values() if d is not depth]
        is_shared = any(abs(each.gap_mm - ours.gap_mm) <= MOST_SHIFT_MM for each in rest)
        backlashes_mm = [0, *(each.gap_mm for each in rest if abs(each.gap_mm) > each.gap_limit_mm)]
        is_odd = any(abs(ours.gap_mm - mm) > ours.gap_limit_mm for mm in backlashes_mm)
        is_explained = is_shared or depth.has_two_each_way or self.flag.vouches_for(depth.averaged)
        return is_odd and not is_explained

    def doubt_mm(self, depth: DepthTally) -> float:
        """Return what to add to the error of x at one depth; zero if something vouches for x."""
        repeats_vouch = len(depth.kept) > 1 and not self.gap_is_open(depth)
        if repeats_vouch or self.flag.vouches_for(depth.averaged):
            return 0.0
        return max(UNCHECKED_MM, abs(depth.agreement.gap_mm) / 2)
