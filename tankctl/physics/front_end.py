"""What lies between the electrode and the DAQ, as one linear map from elements to channels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

Kind = Literal["elements", "differences", "tripolar"]
KINDS: tuple[Kind, ...] = ("elements", "differences", "tripolar")
TRIPOLAR_SUM = (-15.0, 16.0, -1.0)  # 16 (middle − disc) − (outer − disc)
LEAST_SUM_RATIO = 1.1  # of that sum's two terms in a smooth field; at 1 they cancel


@dataclass(frozen=True)
class FrontEnd:
    kind: Kind
    elements: int

    @classmethod
    def of(cls, elements: int, channels: int) -> Self:
        """Recognise a front end by its number of channels, which no two of them share."""
        possible = (each for kind in KINDS if not (each := cls(kind, elements)).wrong_count)
        return next(each for each in possible if each.channels == channels)

    def misfit(self, elements_mm: Sequence[tuple[float, float]]) -> str | None:
        """Say why this front end cannot read this electrode, if it cannot."""
        if self.kind == "tripolar" and not self.wrong_count:
            middle, outer = (sum(ring) ** 2 for ring in elements_mm[1:])
            if TRIPOLAR_SUM[1] * middle < LEAST_SUM_RATIO * outer:
                return "a tripolar sum is no Laplacian with the outer ring four times the middle"
        return self.wrong_count

    @property
    def wrong_count(self) -> str | None:
        """Say why this front end cannot read so many elements, if it cannot."""
        if self.kind == "tripolar" and self.elements != len(TRIPOLAR_SUM):
            return f"a tripolar front end needs a disc and two rings, not {self.elements} elements"
        if self.kind == "differences" and self.elements < 2:
            return "a front end that gives differences needs at least one ring"
        return None

    @property
    def is_direct(self) -> bool:
        return self.kind == "elements"

    @property
    def matrix(self) -> list[list[float]]:
        """Return each channel's weights on the elements, disc first."""
        if self.kind == "tripolar":
            return [list(TRIPOLAR_SUM)]
        places = range(self.elements)
        direct = [[float(row == column) for column in places] for row in places]
        return direct if self.is_direct else [[-1.0, *row[1:]] for row in direct[1:]]

    @property
    def channels(self) -> int:
        return len(self.matrix)

    @property
    def names(self) -> list[str]:
        rings = [f"ring{number}" for number in range(1, self.elements)]
        if self.kind == "tripolar":
            return ["tripolar"]
        return ["disc", *rings] if self.is_direct else [f"{ring}_less_disc" for ring in rings]

    @property
    def peak_sign(self) -> int:
        """Return the channels' sign over an upright dipole, where a ring reads under the disc."""
        return 1 if self.is_direct else -1


def pass_band_gain(band_hz: tuple[float, float] | None, frequency_hz: float) -> float:
    """Return the share of a tone that an amplifier with these first-order corners lets through."""
    if band_hz is None:
        return 1.0
    return 1 / (math.hypot(1, band_hz[0] / frequency_hz) * math.hypot(1, frequency_hz / band_hz[1]))
