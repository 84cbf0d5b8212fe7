"""Which of a depth's traverses agree with one another. No model of the dipole is used."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from tankctl.analysis.profiles.outline import Outline
from tankctl.physics.arrays import Floats

MARGIN, MOST_LENIENCY = 2.5, 4.0  # the limits widen to that many usual differences, up to this
NOISIER_THAN_BEFORE, NOISIER_THAN_THE_BEST = 5, 20
MILD_SHARE = 0.25  # traverses that differ by less are of the same bench, slightly changed

Group = list[Outline]


@dataclass(frozen=True)
class Agreement:
    usable: Group  # neither clipped nor far noisier than the rest
    kept: Group
    leniency: float
    bench_changed: bool
    gap_mm: float | None = None  # forward less back: the backlash, or steps lost between them
    gap_is_repeated: bool = False  # it is too small to matter, or each direction has been repeated
    directions_differ: bool = False

    def standing(self, ours: Outline) -> tuple[float, float]:
        """Return a traverse's shift from the nearest that is kept, and its score against that."""
        difference = ours.against(self._nearest(ours))
        return difference.shift_mm, difference.score / self.leniency

    def is_only_shifted(self, ours: Outline) -> bool:
        """Tell whether a traverse has the right shape in the wrong place."""
        if ours in self.kept or (near := self._nearest(ours)).direction != ours.direction:
            return False
        return ours.against(near).shape_score <= self.leniency < ours.against(near).shift_score

    def _nearest(self, ours: Outline) -> Outline:
        others = [each for each in self.kept if each is not ours] or [ours]
        return min(others, key=lambda o: (o.direction != ours.direction, abs(o.order - ours.order)))


def agreement(outlines: Sequence[Outline]) -> Agreement:
    """Judge one depth's traverses, which are in the order taken."""
    usable = _usable(outlines)
    if len(usable) < 2:
        return Agreement(usable, usable, 1.0, bench_changed=False)
    by_way = [[each for each in usable if each.direction == way] for way in (1, -1)]
    leniency = _leniency(by_way)
    groups = [_grouped(series, leniency) for series in by_way]
    forth, back = (_leading(groups[way], groups[1 - way], leniency) for way in (0, 1))
    kept, changed = [*forth, *back], False
    for first, own in zip((forth, back), groups, strict=True):
        for group in (group for group in own if len(group) > 1):
            # After a passing change, the leading group goes on; after a lasting one it does not.
            if group[0].order > first[-1].order or group[-1].order < first[0].order:
                changed, gap_v = True, _size(group[0].volts - first[0].volts)
                kept += group if gap_v < MILD_SHARE * _size(first[0].volts) else []
    kept.sort(key=lambda each: each.order)
    if not forth or not back:
        return Agreement(usable, kept, leniency, changed)
    gap = forth[0].against(back[0])
    repeated = gap.shift_score <= leniency or min(len(forth), len(back)) > 1
    differ = not (changed or _has_like_shape(forth[0], back, leniency))
    return Agreement(usable, kept, leniency, changed, gap.shift_mm, repeated, differ)


def _usable(outlines: Sequence[Outline]) -> Group:
    """Leave out what is clipped or far noisier, as long as the others show that it need not be."""
    whole = [each for each in outlines if not any(each.trace.clipped)] or list(outlines)
    quietest_v = np.min([each.noise_v for each in whole], axis=0) if whole else 0
    usable: Group = []
    for each in whole:
        before_v = usable[-1].noise_v if usable else np.inf
        limit_v = np.minimum(NOISIER_THAN_BEFORE * before_v, NOISIER_THAN_THE_BEST * quietest_v)
        usable += [each] if (each.noise_v <= limit_v).all() else []
    return usable


def _leniency(by_way: Sequence[Group]) -> float:
    """Return how far to widen the limits, going by how well the better half of the repeats do."""
    scores = []
    for series in by_way:
        for index, each in enumerate(series[1:]):
            score = each.against(series[index]).score
            if index and MARGIN * score > 1:  # the one before may have been the odd one
                score = min(score, each.against(series[index - 1]).score)
            scores.append(MARGIN * score)
    return float(np.clip(median_low(scores), 1, MOST_LENIENCY)) if len(scores) > 2 else 1.0


def _grouped(series: Group, leniency: float) -> list[Group]:
    """Add each traverse to the group whose latest it matches, which lets a group drift slowly."""
    groups: list[Group] = []
    for each in series:
        best = min(groups, key=lambda group: each.against(group[-1]).score, default=None)
        if best and each.against(best[-1]).score <= leniency:
            best.append(each)
        else:
            groups.append([each])
    return groups


def _leading(own: list[Group], opposite: list[Group], leniency: float) -> Group:
    """Choose one direction's group: the first to be repeated, or else one that the other backs."""
    if repeated := _repeated(own):
        return repeated
    witnesses = _repeated(opposite) or [group[0] for group in opposite]
    backed = [group for group in own if _has_like_shape(group[0], witnesses, leniency)]
    return backed[0] if len(backed) == 1 else []


def _repeated(groups: list[Group]) -> Group:
    repeated = [group for group in groups if len(group) > 1]
    # Traverses that have lost most of the signal agree too, but only about its absence.
    least_v = max((_size(group[0].volts) for group in repeated), default=0) / 2
    return next((group for group in repeated if _size(group[0].volts) >= least_v), [])


def _has_like_shape(outline: Outline, opposite: Group, leniency: float) -> bool:
    # Its place is no evidence, since a stall can happen to cancel the backlash.
    return any(outline.against(each).score <= leniency for each in {*opposite[:2], *opposite[-2:]})


def _size(volts: Floats) -> float:
    return float(np.sqrt(volts.var(axis=1).sum()))
