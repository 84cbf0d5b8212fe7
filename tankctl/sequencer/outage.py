"""How long to keep trying after a fault."""

from dataclasses import dataclass

from tankctl.errors import Fault

FIRST_PAUSE_S = 0.5
LONGEST_PAUSE_S = 30.0


@dataclass
class Outage:
    """From a first fault until the run makes progress again."""

    first: Fault
    began_s: float
    attempts: int = 0

    def next_pause_s(self, now_s: float, patience_s: float) -> float | None:
        """Doubles each time, with one last attempt at the deadline. None: give up."""
        left_s = self.began_s + patience_s - now_s
        if left_s <= 0:
            return None
        self.attempts += 1
        return min(FIRST_PAUSE_S * 2.0 ** min(self.attempts - 1, 16), LONGEST_PAUSE_S, left_s)

    def explain(self, last: Fault, now_s: float) -> str:
        """The first cause leads: later ones are often only its consequences."""
        text = (
            f"{self.first} Gave up after {self.attempts} retries in {now_s - self.began_s:.0f} s."
        )
        if last.problem != self.first.problem:
            text += f" The last failed with: {last}"
        return text
