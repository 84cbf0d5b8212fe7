"""What the sequencer asks of any stage. Positions are machine coordinates in mm."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from tankctl.config.stage_limits import StageLimits
from tankctl.records.motion import Motion

__all__ = ["Motion", "Position", "Stage", "StageInfo", "StageLimits"]


@dataclass(frozen=True)
class StageInfo:
    identity: dict[str, str]  # firmware, version and settings, for the run's record
    limits: StageLimits
    warnings: tuple[str, ...] = ()  # settings that work but are unwise, each with its remedy


@dataclass(frozen=True)
class Position:
    x_mm: float
    z_mm: float | None


class Stage(Protocol):
    """A stage is built as `Driver(settings: StageSettings, clock: Clock)`, which does no I/O.

    A method raises StageFault where reconnecting may help, InputError where a setting is wrong,
    and NeedsPerson where a switch or a person has stopped the stage. Only the first is retried.
    """

    def connect(self) -> StageInfo:
        """Open the link and bring the controller to rest, in whatever state it was left."""

    def home(self) -> None:
        """Find the switches. Every move is refused until this has succeeded on this connection."""

    def position(self) -> Position: ...

    def move_to(self, x_mm: float | None = None, z_mm: float | None = None) -> None:
        """Go there at top speed and return on arrival. Refuses a Z above the rig's least depth."""

    def scan_to(
        self, x_mm: float, speed_mm_s: float, sync: bool, while_moving: Callable[[], None]
    ) -> Motion:
        """Move along X, calling `while_moving` several times a second; times are the clock's.

        With `sync`, the sync line is high for the move.
        """

    def stop(self) -> None:
        """Bring every axis to rest and drop queued moves, opening the link if it is closed.

        The first byte goes out at once. Raises StageFault if rest cannot be confirmed.
        """

    def close(self) -> None:
        """Release the link. Never raises, and may be called twice."""
