"""Where each depth of a run stands: what is kept, and whether that is enough."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tankctl.analysis.profiles.agreement import Agreement, agreement
from tankctl.analysis.profiles.averaging import average_profiles, combine
from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.profiles.index_flag import FlagCheck, Reading, check_flag
from tankctl.analysis.profiles.outline import MOST_SHIFT_MM, Outline
from tankctl.config.protocol import Protocol
from tankctl.physics.estimators import NAME_BY_RINGS, channel_weights
from tankctl.physics.front_end import FrontEnd

FEWEST_FOR_TARGET = 4


def retake_budget(repeats: int) -> int:
    """Return how many traverses past its repeats a depth may take."""
    return max(5, repeats // 4)


@dataclass(frozen=True)
class Take:
    """A take is a traverse that the instruments passed, with its place in the run."""

    outline: Outline
    homing: int  # how many homings came before it
    order: int  # its place in the journal
    filed_away: bool = False  # set aside for good when the run finished


@dataclass(frozen=True)
class DepthTally:
    depth_mm: float
    takes: tuple[Take, ...]
    slipped: frozenset[int]  # the orders of those in which the index flag shows lost steps
    agreement: Agreement
    kept: tuple[Take, ...]
    wanted: int  # the repeats, or fewer once the target error is met
    is_enough: bool
    is_spent: bool  # its budget of retakes

    @property
    def is_closed(self) -> bool:
        return self.is_enough or self.is_spent

    @property
    def averaged(self) -> tuple[Take, ...]:
        """Return the kept traverses, or all of them while nothing shows which are right."""
        return self.kept or tuple(take for take in self.takes if not take.filed_away)

    @property
    def set_aside(self) -> tuple[Take, ...]:
        averaged = set(self.averaged)
        return tuple(take for take in self.takes if take not in averaged)

    def count(self, direction: int) -> int:
        return sum(take.outline.trace.direction == direction for take in self.kept)


@dataclass(frozen=True)
class Tally:
    depths: tuple[DepthTally, ...]
    readings: tuple[Reading, ...]  # of the index flag; none without one
    flag: FlagCheck

    def gap_is_in_doubt(self, depth: DepthTally) -> bool:
        """Tell whether the gap between a depth's directions may be lost steps, not backlash."""
        gap_mm = depth.agreement.gap_mm
        if gap_mm is None or depth.agreement.gap_is_repeated or self.flag_vouches_for(depth):
            return False
        others = (each.agreement.gap_mm for each in self.depths if each is not depth)
        return all(other is None or abs(other - gap_mm) > MOST_SHIFT_MM for other in others)

    def flag_vouches_for(self, depth: DepthTally) -> bool:
        return all(take.order in self.flag.in_place for take in depth.averaged)


def tally(
    takes: Sequence[Take],
    passes: Sequence[Reading],
    protocol: Protocol,
    extended: Mapping[float, int],
    earlier: Tally | None = None,
) -> Tally:
    """Judge a run. `earlier` only saves judging again the depths that have not changed.

    `passes` crossed the index flag between traverses. `extended` has, for a run that was given
    more repeats, how many each depth now needs.
    """
    flagged = [take for take in takes if take.outline.trace.has_index]
    own = [
        Reading(t.order, t.homing, t.outline.trace.direction, t.outline.trace.index_mm)
        for t in flagged
    ]
    readings = sorted([*own, *passes], key=lambda reading: reading.order)
    readings = readings if any(each.x_mm is not None for each in readings) else []
    flag = check_flag(readings)
    known = {
        (each.depth_mm, each.takes, each.slipped): each
        for each in (earlier.depths if earlier else ())
    }
    depths = []
    for depth_mm in protocol.scan.depths_mm:
        here = tuple(take for take in takes if take.outline.trace.depth_mm == depth_mm)
        key = (depth_mm, here, flag.slipped.intersection(take.order for take in here))
        depths.append(known.get(key) or _depth_tally(*key, protocol, extended.get(depth_mm)))
    return Tally(tuple(depths), tuple(readings), flag)


def _depth_tally(
    depth_mm: float,
    takes: tuple[Take, ...],
    slipped: frozenset[int],
    protocol: Protocol,
    extended: int | None,
) -> DepthTally:
    scan, wanted = protocol.scan, extended or protocol.scan.repeats
    judged = agreement([take.outline for take in takes if take.order not in slipped])
    agreeing = set(judged.kept)
    kept = tuple(take for take in takes if take.outline in agreeing and not take.filed_away)
    forward = sum(take.outline.trace.direction == kept[0].outline.trace.direction for take in kept)
    one_way = not scan.bidirectional or wanted == 1
    may_stop = scan.target_se_percent and not extended and FEWEST_FOR_TARGET <= len(kept) < wanted
    if may_stop and (one_way or 2 * forward == len(kept)) and _meets_target(kept, judged, protocol):
        wanted = len(kept)
    is_enough = len(kept) >= wanted and (one_way or forward < len(kept))
    is_spent = sum(not take.filed_away for take in takes) >= wanted + retake_budget(wanted)
    is_spent |= not extended and len(takes) >= wanted + retake_budget(wanted)
    return DepthTally(depth_mm, takes, slipped, judged, kept, wanted, is_enough, is_spent)


def _meets_target(kept: Sequence[Take], judged: Agreement, protocol: Protocol) -> bool:
    """Tell whether the highest-order estimator's rms error is under its share of the peak."""
    elements_mm, lag_mm = protocol.electrode.elements_mm, (judged.gap_mm or 0.0) / 2
    front_end = FrontEnd.of(len(elements_mm), len(kept[0].outline.volts))
    highest = NAME_BY_RINGS.get(len(elements_mm) - 1, "")  # a plain disc has only itself
    weights = channel_weights(elements_mm, front_end).get(highest, np.ones(1))
    average = average_profiles([to_profile(take.outline.trace, protocol, lag_mm) for take in kept])
    mean, se = combine(average.profiles, weights[None])
    percent = protocol.scan.target_se_percent or 0.0
    return bool(100 * np.sqrt(np.mean(se**2)) < percent * np.abs(mean).max())
