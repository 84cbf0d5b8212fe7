"""Which of a depth's traverses agree with one another. No model of the dipole is used."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from tankctl.analysis.profiles.outline import Outline

MOST_BACKLASH_MM = 4.0
MOST_LENIENCY = 4.0  # on a bench where no two repeats are alike, the limits widen up to this
NOISIER_THAN_BEFORE, NOISIER_THAN_THE_BEST = 5, 20
MILD_SIZE = 0.25  # traverses that differ by less are of the same bench, slightly changed

Group = list[Outline]


@dataclass(frozen=True)
class Standing:
    kept: bool
    shift_mm: float  # against the nearest kept traverse, of the same direction if there is one
    stands_out: float  # from that traverse; 1 is the limit


@dataclass(frozen=True)
class Agreement:
    standings: dict[Outline, Standing]
    gap_mm: float | None = None  # forward less back: the backlash, or steps lost between them
    gap_is_repeated: bool = False  # it is too small to matter, or each direction has been repeated
    bench_changed: bool = False
    directions_differ: bool = False
    leniency: float = 1.0

    @property
    def kept(self) -> list[Outline]:
        return [outline for outline, standing in self.standings.items() if standing.kept]


def agreement(outlines: Sequence[Outline]) -> Agreement:
    """Judge one depth's traverses, which are in the order taken."""
    usable = _usable(outlines)
    by_way = [[each for each in usable if each.trace.direction == way] for way in (1, -1)]
    leniency = _leniency(by_way)
    groups = [_grouped(series, leniency) for series in by_way]
    leading = [_leading(groups[way], groups[1 - way], leniency) for way in (0, 1)]
    if len(outlines) == 1 or len(usable) == 1:
        leading = [usable, []]
    kept, changed = {each for group in leading for each in group}, False
    for first, own in zip(leading, groups, strict=True):
        for group in own:
            if len(group) > 1 and group is not first and _follow_in_turn(first, group, outlines):
                changed = True
                kept.update(group if group[0].against(first[0]).size < MILD_SIZE else ())
    standings = {each: _standing(each, kept, outlines, leniency) for each in outlines}
    if not all(leading):
        return Agreement(standings, bench_changed=changed, leniency=leniency)
    gap = leading[0][0].against(leading[1][0])
    repeated = gap.shift_score <= leniency or min(map(len, leading)) > 1
    differ = not (changed or _has_like_shape(leading[0][0], leading[1], leniency))
    return Agreement(standings, gap.shift_mm, repeated, changed, differ, leniency)


def _usable(outlines: Sequence[Outline]) -> Group:
    """Leave out what is clipped or far noisier, as long as the others show that it need not be."""
    whole = [each for each in outlines if not any(each.trace.clipped)] or list(outlines)
    quietest_v = np.min([each.roughness_v for each in whole], axis=0) if whole else 0
    usable: Group = []
    for each in whole:
        before_v = usable[-1].roughness_v if usable else np.inf
        limit_v = np.minimum(NOISIER_THAN_BEFORE * before_v, NOISIER_THAN_THE_BEST * quietest_v)
        usable += [each] if (each.roughness_v <= limit_v).all() else []
    return usable


def _score(ours: Outline, theirs: Outline) -> float:
    difference = ours.against(theirs)
    if ours.trace.direction == theirs.trace.direction:
        return max(difference.shape_score, difference.shift_score)
    return max(difference.shape_score, abs(difference.shift_mm) / MOST_BACKLASH_MM)


def _leniency(by_way: Sequence[Group]) -> float:
    """Return how far to widen the limits, going by how well the better half of the repeats do."""
    scores = [
        min(_score(each, earlier) for earlier in series[max(index - 2, 0) : index])
        for series in by_way
        for index, each in enumerate(series)
        if index
    ]
    return float(np.clip(2.5 * median_low(scores), 1, MOST_LENIENCY)) if len(scores) > 2 else 1.0


def _grouped(series: Group, leniency: float) -> list[Group]:
    """Add each traverse to the group whose latest it matches, which lets a group drift slowly."""
    groups: list[Group] = []
    for each in series:
        best = min(groups, key=lambda group: _score(each, group[-1]), default=None)
        if best and _score(each, best[-1]) <= leniency:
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
    least_v = max((group[0].signal_v for group in repeated), default=0) / 2
    return next((group for group in repeated if group[0].signal_v >= least_v), [])


def _has_like_shape(outline: Outline, opposite: Group, leniency: float) -> bool:
    # Its place is no evidence, since a stall can happen to cancel the backlash.
    return any(_score(outline, each) <= leniency for each in {*opposite[:2], *opposite[-2:]})


def _follow_in_turn(first: Group, second: Group, taken: Sequence[Outline]) -> bool:
    """Tell a lasting change from a passing one, after which the bench is as it was."""
    spans = sorted((taken.index(group[0]), taken.index(group[-1])) for group in (first, second))
    return spans[0][1] < spans[1][0]


def _standing(
    outline: Outline, kept: set[Outline], taken: Sequence[Outline], leniency: float
) -> Standing:
    place = taken.index(outline)
    near = [*reversed(taken[max(place - 8, 0) : place]), *taken[place + 1 : place + 9]]
    same_way = outline.trace.direction
    other = min(near, key=lambda o: (o not in kept, o.trace.direction != same_way), default=None)
    if other is None:
        return Standing(outline in kept, 0.0, 0.0)
    shift_mm = outline.against(other).shift_mm
    return Standing(outline in kept, shift_mm, _score(outline, other) / leniency)
