"""These rules say how long to keep trying after a fault."""

from collections.abc import Callable
from dataclasses import dataclass

from tankctl.errors import Fault

FIRST_PAUSE_S = 0.5
LONGEST_PAUSE_S = 30.0


@dataclass
class _Outage:
    """An outage lasts from a first fault until the run makes progress again."""

    first: Fault
    began_s: float
    retries: int = 0


class Patience:
    def __init__(
        self, now_s: Callable[[], float], retry_for_s: float, first_contact_s: float | None
    ) -> None:
        """Allow `retry_for_s` for an outage, or `first_contact_s` if the rig has never answered."""
        self._now_s = now_s
        self._retry_for_s = retry_for_s
        self._limit_s = min(retry_for_s, first_contact_s or retry_for_s)
        self._outage: _Outage | None = None

    def connected(self) -> None:
        self._limit_s = self._retry_for_s

    def progressed(self) -> None:
        self._outage = None

    def pause_after_s(self, fault: Fault) -> float | None:
        """Return the next pause, which doubles up to the deadline, or None to give up."""
        outage = self._during(fault)
        left_s = outage.began_s + self._limit_s - self._now_s()
        if left_s <= 0:
            return None
        outage.retries += 1
        return min(FIRST_PAUSE_S * 2.0 ** min(outage.retries - 1, 16), LONGEST_PAUSE_S, left_s)

    def why_given_up(self, last: Fault) -> str:
        """Explain the outage by its first cause, as later ones are often its consequences."""
        outage = self._during(last)
        waited_s = self._now_s() - outage.began_s
        text = f"{outage.first} Gave up after {outage.retries} retries in {waited_s:.0f} s."
        if last.problem != outage.first.problem:
            text += f" The last failed with: {last}"
        return text

    def _during(self, fault: Fault) -> _Outage:
        self._outage = self._outage or _Outage(fault, self._now_s())
        return self._outage
