"""What the index flag's readings say about lost steps.

The flag does not move, and a homing undoes any lost steps. So a reading is right if it comes back
after another homing, and a traverse is in place if its reading and the next one are both right.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from math import inf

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

    slipped: frozenset[int]
    in_place: frozenset[int]
    unconfirmed: tuple[Reading, ...]  # neither borne out nor contradicted so far


def check_flag(readings: Sequence[Reading]) -> FlagCheck:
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
    open_ones = tuple(each for each in readings if each not in right and each not in wrong)
    return FlagCheck(frozenset(slipped), frozenset(in_place), open_ones)


def _place(reading: Reading) -> float:
    return inf if reading.x_mm is None else round(reading.x_mm, 2)
