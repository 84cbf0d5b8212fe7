"""What keeps a stage driver from overruling a switch or a person."""

from dataclasses import dataclass, field
from typing import NoReturn, Protocol, runtime_checkable

from tankctl.errors import NeedsPerson

SAME_PLACE_MM = 1.0  # wider than a switch's repeatability, or than one poll of a slow approach


@dataclass
class Interlock:
    """An interlock holds what a driver must remember across reconnections.

    Once tripped it stays so. Only a new driver, which a person's command makes, moves again.
    """

    tripped: NeedsPerson | None = None
    # False while a stop may be our own, or left over from before the first connection.
    armed: bool = False
    # False only until the first homing, when X may be parked on its home switch.
    switches_must_be_clear: bool = False
    # True after a homing from which the firmware gives no way to tell that Z took part.
    z_home_unproven: bool = False
    _stops_mm: list[tuple[str, float]] = field(default_factory=list)

    def trip(self, reason: NeedsPerson) -> NoReturn:
        """Raise the reason, or an earlier one, now and at every later check."""
        self.tripped = self.tripped or reason
        raise self.tripped

    def check(self) -> None:
        if self.tripped:
            raise self.tripped

    def note_limit_stop(self, axis: str, position_mm: float) -> None:
        """Trip if the axis was stopped here before: noise does not pick the same place twice."""
        for earlier_axis, earlier_mm in self._stops_mm:
            if earlier_axis == axis and abs(earlier_mm - position_mm) <= SAME_PLACE_MM:
                self.trip(
                    NeedsPerson(
                        f"{axis} was stopped twice at machine {axis} = {position_mm:.1f} mm, so a "
                        "switch or an obstacle is really there",
                        "Look at what the carriage meets, and check x_centre_mm, z_surface_mm and "
                        "the travel.",
                    )
                )
        self._stops_mm.append((axis, position_mm))

    def note_clear_path(self, axis: str, from_mm: float, to_mm: float) -> None:
        """Forget the stops that a completed move has shown to be glitches."""
        low_mm, high_mm = min(from_mm, to_mm) + SAME_PLACE_MM, max(from_mm, to_mm) - SAME_PLACE_MM
        self._stops_mm = [
            (name, mm) for name, mm in self._stops_mm if name != axis or not low_mm < mm < high_mm
        ]


@runtime_checkable
class Interlocked(Protocol):
    """A stage driver with this interface is kept, not rebuilt, across reconnections."""

    interlock: Interlock

    def check_interlock(self) -> None:
        """Look at the resting stage, if its link is open; raise NeedsPerson if it was stopped."""


def stopped_by_person(how: str) -> NeedsPerson:
    return NeedsPerson(
        f"Someone stopped the stage: {how}",
        "Find out why, clear the stage's path and release the button or door. If nobody touched "
        "it, check that input's wiring for noise.",
    )


def switch_closed(axis: str) -> NeedsPerson:
    return NeedsPerson(
        f"The stage's {axis} limit switch is closed, and homing could push further into it",
        f"See which end {axis} is at, and wind it clear of the switch by hand with the motors off. "
        "A homing that was stopped can leave it so. If it ran into the switch otherwise, check "
        f"{'z_surface_mm' if axis == 'Z' else 'x_centre_mm'} and the travel. If it is at neither "
        "end, check the switch's wiring.",
    )
