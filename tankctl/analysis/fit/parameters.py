"""The fit's parameters, each declared once with its start, prior, bounds and scope."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, Self

import numpy as np

from tankctl.physics.arrays import Floats
from tankctl.physics.front_end import FrontEnd

BASELINE_TERMS = 3  # a cubic


@dataclass(frozen=True)
class Declaration:
    start: float = 0.0
    spread: float = math.inf  # the standard deviation of a prior about the start
    bounds: tuple[float, float] = (-math.inf, math.inf)
    per_depth: bool = False  # otherwise one value serves the whole run
    play: float | None = None  # how far depths that share the value may still differ
    count: Callable[[FrontEnd], int] | None = None  # of an array's values


def _declare(**declaration: Any) -> Any:
    return field(metadata={"declaration": Declaration(**declaration)})


@dataclass(frozen=True)
class Parameters:
    """These are the model's parameters at one depth, with potentials in units of `Observed.unit_v`.

    The priors are wide enough to change nothing that the data settle. Where the data settle
    little, as in one deep scan, they stand for what benches are usually like.
    """

    depth_mm: float = _declare(per_depth=True, play=0.03)
    x_mm: float = _declare(per_depth=True, play=0.03)
    # One scan line sees only y², and the field is smooth in it through zero, where |y| is not.
    y2_mm2: float = _declare(per_depth=True, play=0.2, spread=15.0**2)
    tilt_rad: float = _declare(per_depth=True, play=0.002, spread=0.5, bounds=(-1.6, 1.6))
    # It is p / (4πσ), as it would be in deep water. Its play is a share of its size.
    moment: float = _declare(per_depth=True, play=0.005)
    # The reference electrode's potential, which is taken from every element. A preamplifier
    # cancels it, and this is then the little of it that the disc's high impedance lets through.
    reference: float = _declare(per_depth=True)

    # The field changes with the square of a small board's radius. This one starts where the board
    # acts most like a point dipole.
    board_radius2_mm2: float = _declare(start=2.5**2, spread=8.0**2, bounds=(1.0, 100.0**2))
    # The blur that the discs' size and the board's thickness add, over the square of that size.
    blur_share: float = _declare(start=0.05, spread=0.1, bounds=(-1.5, 0.5))
    # A strip that holds the board across the scan carries this share of the moment.
    holder_share: float = _declare(spread=0.1, bounds=(-0.01, 0.5))
    dip_mm: float = _declare(spread=0.7, bounds=(-5.0, 5.0))
    dip_margin_mm: float = _declare(start=1.3, spread=0.5, bounds=(0.0, 3.0))
    felt_dip_share: float = _declare(start=0.8, spread=0.3, bounds=(0.0, 1.5))
    # How much stronger the walls' field is than the rig's tank would make it, as a share.
    wall_share: float = _declare(spread=1.0, bounds=(-4.0, 4.0))
    # The share of the reference that enters after the channels' gains.
    bypass_share: float = _declare(spread=1.0, bounds=(-1.0, 2.0))
    # The cosine and sine of an error in x that comes round with each turn of the lead screw.
    screw_mm: Floats = _declare(spread=0.03, count=lambda _: 2)
    # Ahead of a preamplifier, the disc's gain differs from the rings' by this share.
    disc_loading: float = _declare(spread=0.005)
    gains: Floats = _declare(start=1.0, count=lambda front_end: front_end.channels)
    # These two are shares of `Observed.run_swing`.
    offset_shares: Floats = _declare(spread=0.02, count=lambda front_end: front_end.channels)
    baseline_shares: Floats = _declare(spread=0.001, count=lambda _: BASELINE_TERMS)
    # For each ring, how much better its contact is towards +x than on average.
    uneven_shares: Floats = _declare(spread=0.1, count=lambda front_end: front_end.elements - 1)

    @classmethod
    def starting(cls, front_end: FrontEnd, **values: Any) -> Self:
        """Make parameters with the declared starts for all that `values` leaves out."""
        starts = [declared.start for _, declared in each_value(front_end)]
        return cls(**vars(cls.from_vector(np.array(starts), front_end)) | values)

    @classmethod
    def from_vector(cls, vector: Floats, front_end: FrontEnd) -> Self:
        values: dict[str, Any] = {
            name: vector[place] if DECLARED[name].count else float(vector[place.start])
            for name, place in places(front_end).items()
        }
        return cls(**values)

    def vector(self) -> Floats:
        return np.hstack(list(vars(self).values()))


DECLARED: dict[str, Declaration] = {f.name: f.metadata["declaration"] for f in fields(Parameters)}
OWN_COUNT = sum(declared.per_depth for declared in DECLARED.values())
"""A depth's own parameters come first in its vector, and there are this many."""


@cache
def places(front_end: FrontEnd) -> dict[str, slice]:
    """Return where each parameter stands in one depth's vector."""
    found, first = {}, 0
    for name, declared in DECLARED.items():
        found[name] = slice(first, first + (declared.count(front_end) if declared.count else 1))
        first = found[name].stop
    return found


def each_value(front_end: FrontEnd) -> Iterator[tuple[str, Declaration]]:
    """Yield the name and declaration of every value in one depth's vector."""
    for name, place in places(front_end).items():
        yield from [(name, DECLARED[name])] * (place.stop - place.start)
