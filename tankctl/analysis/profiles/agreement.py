"""Which of a depth's traverses agree with one another. No model of the dipole is used."""

from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from tankctl.analysis.profiles.outline import Difference, Outline
from tankctl.physics.arrays import rms_swing

MARGIN, MOST_LENIENCY = 2.5, 4.0  # the limits widen to that many usual differences, up to this
NOISIER_THAN_BEFORE, NOISIER_THAN_THE_BEST = 5, 20
MILD_SHARE = 0.25  # traverses that differ by less are of the same bench, slightly changed

Group = list[Outline]


class Agreement(NamedTuple):
    spoiled: dict[Outline, str]  # those not fit to be compared, and why
    kept: Group
    leniency: float = 1.0
    bench_changed: bool = False
    gap_mm: float = 0.0  # forward less back: the backlash, or steps lost between them
    gap_limit_mm: float = np.inf  # gaps that differ by less cannot be told apart
    directions_differ: bool = False

    def standing(self, ours: Outline) -> Difference:
        """Compare a traverse with the nearest that is kept, in its own direction if possible."""
        others = [each for each in self.kept if each is not ours] or [ours]
        near = min(others, key=lambda o: (o.direction != ours.direction, abs(o.order - ours.order)))
        return ours.against(near)


def agreement(outlines: Group) -> Agreement:
    """Judge one depth's traverses, which are in the order taken."""
    spoiled = _spoiled(outlines)
    usable = [each for each in outlines if each not in spoiled]
    if len(usable) < 2:
        return Agreement(spoiled, usable)
    by_way = [[each for each in usable if each.direction == way] for way in (1, -1)]
    leniency = _leniency([later.against(each) for way in by_way for each, later in pairwise(way)])
    (forth, forth_changed), (back, back_changed) = (_repeated(way, leniency) for way in by_way)
    forth = forth or _backed(by_way[0], back or by_way[1], leniency)
    back = back or _backed(by_way[1], forth or by_way[0], leniency)
    kept, changed = sorted(forth + back, key=lambda each: each.order), forth_changed or back_changed
    # Two that were outvoted, but agree across a homing, were no stall: the bench has changed.
    older = pairwise(usable[: usable.index(kept[0])] if kept else [])
    changed |= any(a.homing != b.homing and b.against(a).score <= leniency for a, b in older)
    if not forth or not back:
        return Agreement(spoiled, kept, leniency, changed)
    old, new = sorted((forth, back), key=lambda group: group[0].order)
    step = new[0].against(old[-1]) if old[-1].order < new[0].order else None
    if step and step.score > leniency and abs(step.growth) > MILD_SHARE:
        odd = old if old[-1].rms_v < _least_signal_v([new]) else new
        return agreement([o for o in outlines if o not in odd])._replace(bench_changed=True)
    gap_mm, limit_mm, *_ = forth[0].against(back[0])
    differ = not (changed or any(_backed([each], back, leniency) for each in forth))
    return Agreement(spoiled, kept, leniency, changed, gap_mm, leniency * limit_mm, differ)


def _spoiled(outlines: Group) -> dict[Outline, str]:
    """Name what is clipped or far noisier, as long as the others show that it need not be."""
    whole = [each for each in outlines if not any(each.trace.clipped)] or outlines
    noise_v = np.array([each.trace.loudest_v for each in whole])
    least_v = np.minimum.accumulate(noise_v)
    limit_v = np.minimum(NOISIER_THAN_BEFORE * least_v, NOISIER_THAN_THE_BEST * least_v[-1:])
    limit_v = np.maximum(limit_v, [each.trace.roughness_v for each in whole])
    noisy = dict.fromkeys(compress(whole, noise_v > limit_v), "it is far noisier than the others")
    return noisy | dict.fromkeys(set(outlines) - set(whole), "it is clipped")


def _leniency(neighbours: list[Difference]) -> float:
    """Widen the limits by the best third, less the two shapes and four places a stall spoils."""
    shapes, places = sorted(d.shape_score for d in neighbours), sorted(d.score for d in neighbours)
    third = (len(neighbours) + 2) // 3
    usual = max(shapes[:-2][:third] + places[:-4][:third], default=0)
    return float(np.clip(MARGIN * usual, 1, MOST_LENIENCY))


def _repeated(one_way: Group, leniency: float) -> tuple[Group, bool]:
    """Return the traverses that others bear out, and whether the bench changed for good."""
    groups: list[Group] = []
    for each in one_way:  # it joins the group whose latest it matches, so a group may drift slowly
        best = min(groups, key=lambda group: each.against(group[-1]).score, default=None)
        if best and each.against(best[-1]).score <= leniency:
            best.append(each)
        else:
            groups.append([each])
    # The oldest leads, but a mere pair dates from its second: it may be two like stalls.
    groups = [group for group in groups if len(group) > 1]
    groups.sort(key=lambda group: group[1 if len(group) == 2 else 0].order)
    kept = next((group for group in groups if group[0].rms_v >= _least_signal_v(groups)), [])
    # After a passing change, that group goes on; after a lasting one it does not.
    apart = [g for g in groups if g[-2].order > kept[-1].order or g[-1].order < kept[0].order]
    # Chance can part a group at one pair, so a change must show in most pairs across it.
    across = [np.median([a.against(b).score for a in g[:2] for b in kept[-2:]]) for g in apart]
    for group in apart:
        if rms_swing(group[0].volts - kept[0].volts) < MILD_SHARE * kept[0].rms_v:
            kept += group
    return kept, bool(max(across, default=0) > leniency)


def _least_signal_v(groups: list[Group]) -> float:
    """Weaker traverses agree only about the signal's absence. Added ones overrule nothing."""
    return max((group[0].rms_v for group in groups if not group[0].is_added), default=0) / 2


def _backed(lone: Group, opposite: Group, leniency: float) -> Group:
    """Return the one of `lone` that is shaped like the other direction, if there is just one."""
    # Its place is no evidence, since a stall can happen to cancel the backlash.
    backed = [each for each in lone if any(each.against(o).score <= leniency for o in opposite)]
    return backed if len(backed) == 1 else []
