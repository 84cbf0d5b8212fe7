"""The ways in which a traverse is spoiled, each with what to do if it keeps happening."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["clipping", "no_signal", "noise", "position", "shape"]

_STALL_REMEDY = (
    "The stage is probably stalling: free the lead screw and cables, lower speed_mm_s or raise "
    "the motor current."
)
_REMEDIES: dict[Kind, str] = {
    "clipping": "Raise the rig's range_v, or clean the elements to lower their offsets.",
    "no_signal": "Check the leads of the dipole and the elements, and that the carriage moves.",
    "noise": "Look for a pump, a motor or a loose lead near the tank.",
    "position": _STALL_REMEDY,
    "shape": f"{_STALL_REMEDY} Otherwise look for a loose lead or a bubble under the electrode.",
}


@dataclass(frozen=True)
class Flaw:
    kind: Kind
    problem: str
    bearable: bool = False  # if it will not go away, the run is better finished than stopped

    @property
    def remedy(self) -> str:
        return _REMEDIES[self.kind]
