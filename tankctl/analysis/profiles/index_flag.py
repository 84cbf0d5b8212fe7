"""What the index flag's readings say about lost steps.

The flag does not move, and a homing undoes any lost steps. So a reading is right if it comes back
after another homing, and a traverse is in place if its reading and the next one are both right.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from math import inf

from tankctl.analysis.profiles.outline import Outline

MOST_CLOSING_PASSES = 6  # one to close the last traverse, and some to confirm each direction
SAME_PLACE_MM = 0.1  # a limit switch repeats to a few hundredths of a millimetre


@dataclass(frozen=True)
class Reading:
    order: int  # its place in the journal
    homing: int  # how many homings came before it
    direction: int
    x_mm: float | None  # None: the flag was not seen


@dataclass(frozen=True)
class FlagCheck:
    """Traverses are named by the `order` of their readings."""

    readings: Sequence[Reading]  # none without a flag
    slipped: frozenset[int]
    in_place: frozenset[int]
    unconfirmed: Sequence[Reading]  # neither borne out nor contradicted so far
    homings_disagree: bool  # a wrong place was read straight after one

    @property
    def needs_second_homing(self) -> bool:
        return len({reading.homing for reading in self.readings}) == 1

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


def check_flag(takes: Sequence[Outline], passes: Sequence[Reading]) -> FlagCheck:
    """Judge the readings within traverses, and those of the `passes` between them."""
    flagged = (take for take in takes if take.trace.has_index)
    own = [
        Reading(take.order, take.homing, take.direction, take.trace.index_mm) for take in flagged
    ]
    readings = sorted([*own, *passes], key=lambda reading: reading.order)
    readings = readings if any(each.x_mm is not None for each in readings) else []
    seen = {(each.direction, each.homing, _place(each)) for each in readings}
    right, wrong = set(), set()
    for each in readings:
        homings = [
            homing if place == _place(each) or abs(place - _place(each)) < SAME_PLACE_MM else None
            for direction, homing, place in seen
            if direction == each.direction
        ]
        if set(homings) - {None, each.homing}:
            right.add(each)
        elif None in homings:
            wrong.add(each)
    slipped, in_place = set(), set()
    for each, later in zip_longest(readings, readings[1:]):
        following = later if later and later.homing == each.homing else None
        if each in wrong or following in wrong:
            slipped.add(each.order)
        elif each in right and following in right and each.x_mm is not None:
            in_place.add(each.order)
    open_ones = [each for each in readings if each not in right and each not in wrong]
    firsts = {each.homing: each for each in reversed(readings)}.values()
    disagree = any(each in wrong and each.x_mm is not None for each in firsts)
    return FlagCheck(readings, frozenset(slipped), frozenset(in_place), open_ones, disagree)


def _place(reading: Reading) -> float:
    return inf if reading.x_mm is None else round(reading.x_mm, 2)
