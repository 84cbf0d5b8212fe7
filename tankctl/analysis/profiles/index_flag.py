"""What the index flag's readings say about lost steps.

The flag does not move, and a homing undoes any lost steps. So a reading is right if it comes back
after another homing, and a traverse is in place if its reading and the next one are both right.
"""

from collections.abc import Iterable, Sequence
from itertools import zip_longest
from math import inf
from typing import NamedTuple

from tankctl.analysis.profiles.outline import Outline
from tankctl.analysis.signal.trace import mistimed_mm

MOST_CLOSING_PASSES = 6  # one to close the last traverse, and some to confirm each direction
SAME_PLACE_MM = 0.1  # a limit switch repeats to a few hundredths of a millimetre

Place = tuple[int, float]  # a homing, and where the flag was after it; under 1 apart is the same


class Reading(NamedTuple):
    order: int  # its place in the journal
    homing: int  # how many homings came before it
    direction: int
    x_mm: float | None  # None: the flag was not seen


class FlagCheck:
    """This judges the readings within traverses, and those of the `passes` between them."""

    def __init__(self, takes: Sequence[Outline], passes: Sequence[Reading]) -> None:
        flagged = (take for take in takes if take.trace.has_index)
        own = [Reading(t.order, t.homing, t.direction, t.trace.index_mm) for t in flagged]
        was_seen = any(each.x_mm is not None for each in (*own, *passes))
        readings = self.readings = sorted([*own, *passes]) if was_seen else []
        same_mm = max(SAME_PLACE_MM, mistimed_mm([take.trace for take in takes]))
        right, wrong = _right_and_wrong(readings, same_mm)
        self.slipped, self.in_place = set(), set()  # each by its `order`
        for each, later in zip_longest(readings, readings[1:]):
            following = later if later and later.homing == each.homing else None
            if each in wrong or following in wrong:
                self.slipped.add(each.order)
            elif each in right and following in right and each.x_mm is not None:
                self.in_place.add(each.order)
        self.unconfirmed = sorted(set(readings) - right - wrong)
        after_homings = {each.homing: each for each in reversed(readings)}.values()
        self.homings_disagree = any(r in wrong and r.x_mm is not None for r in after_homings)
        self.homings_disagree |= any(_spread_mm(right, way) > 2 * same_mm for way in (1, -1))
        # Both directions have been read by the third traverse, which is the time to confirm them.
        self.needs_homing = len(after_homings) == 1 and len(takes) > 1

    def vouches_for(self, takes: Iterable[Outline]) -> bool:
        return all(take.order in self.in_place for take in takes)

    def pass_due(self, last: Outline, homing: int, confirm: bool) -> tuple[int, bool] | None:
        """Return the direction of a pass over the flag that is due, and whether to home first.

        One follows the last traverse. With `confirm`, more follow until all readings are judged.
        """
        passes = sum(reading.order > last.order for reading in self.readings)
        if not self.readings or passes >= MOST_CLOSING_PASSES:
            return None
        if not passes and last.homing == homing:
            turns = any(reading.direction != last.direction for reading in self.readings)
            return -last.direction if turns else last.direction, False
        if confirm and self.unconfirmed:
            return self.unconfirmed[0].direction, self.unconfirmed[0].homing == homing
        return None


def _right_and_wrong(
    readings: Sequence[Reading], same_mm: float
) -> tuple[set[Reading], set[Reading]]:
    """Return those at a place that came back, and the others that are contradicted."""
    right, wrong = set(), set()
    for direction in (1, -1):
        places = {r: _place(r, same_mm) for r in readings if r.direction == direction}
        sound = _borne_out([*dict.fromkeys(places.values())])
        seen = {x for _, x in places.values()}
        right |= {each for each, place in places.items() if place in sound}
        wrong |= {r for r, (_, x) in places.items() if not all(_is_near(x, each) for each in seen)}
    return right, wrong - right


def _borne_out(places: Sequence[Place]) -> set[Place]:
    came_back: set[Place] = set()
    waiting: set[Place] = set()
    for place in places:
        waiting.add(place)
        if same := _bearing_out(place, came_back | waiting):
            # The rest are outvoted, so that one like stall cannot bear an earlier one out.
            came_back, waiting = came_back | same | {place}, set()
    return {place for place in places if _bearing_out(place, came_back)}


def _place(reading: Reading, same_mm: float) -> Place:
    return reading.homing, inf if reading.x_mm is None else round(reading.x_mm / same_mm, 1)


def _bearing_out(place: Place, others: set[Place]) -> set[Place]:
    return {(homing, x) for homing, x in others if homing != place[0] and _is_near(x, place[1])}


def _is_near(ours: float, theirs: float) -> bool:
    return ours == theirs or abs(ours - theirs) < 1


def _spread_mm(readings: Iterable[Reading], direction: int) -> float:
    seen_mm = [r.x_mm for r in readings if r.direction == direction and r.x_mm is not None]
    return max(seen_mm, default=0) - min(seen_mm, default=0)
