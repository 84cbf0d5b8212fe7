"""Linear circuits made of first-order lags, whose response to steps is known exactly."""

from dataclasses import dataclass
from math import tau


@dataclass(frozen=True)
class Response:
    """The response H(s) is `direct` plus each lag's weight / (1 + s time_s)."""

    direct: float
    lags: tuple[tuple[float, float], ...] = ()  # (weight, time_s); no two times alike

    def at(self, frequency_hz: float) -> complex:
        s = 1j * tau * frequency_hz
        return self.direct + sum(weight / (1 + s * time_s) for weight, time_s in self.lags)

    def low_passed(self, time_s: float) -> "Response":
        """Return this circuit followed by a lag, by partial fractions."""
        kept = tuple((weight * own_s / (own_s - time_s), own_s) for weight, own_s in self.lags)
        added = self.at(0).real - sum(weight for weight, _ in kept)
        return Response(0, (*kept, (added, time_s)))

    def high_passed(self, corner_hz: float | None) -> "Response":
        """Return this circuit less its own slow part, or unchanged without a corner."""
        if corner_hz is None:
            return self
        *slow, (added, time_s) = self.low_passed(1 / (tau * corner_hz)).lags
        kept = [(own[0] - part[0], own[1]) for own, part in zip(self.lags, slow, strict=True)]
        return Response(self.direct, (*kept, (-added, time_s)))
