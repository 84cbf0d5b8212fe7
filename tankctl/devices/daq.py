"""What the sequencer asks of the DAQ."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

from tankctl.config.protocol import Drive
from tankctl.physics.arrays import Floats
from tankctl.records.channel import Channel

# What the outputs take from the inputs: their start trigger and sample clock, or less.
Route = Literal["clock", "trigger", "none"]


@dataclass(frozen=True)
class DaqInfo:
    identity: dict[str, str]  # product, serial number and driver, for the run's record
    route: Route

    @property
    def routes_start_trigger(self) -> bool:
        return self.route != "none"


@dataclass(frozen=True)
class Acquisition:
    """This describes a running acquisition, as read back from the device."""

    channels: tuple[Channel, ...]  # elements first
    rate_hz: float
    drive_hz: float
    # True: the first output steps to its positive level at sample 0, in time with the inputs.
    phase_locked: bool


@dataclass(frozen=True)
class Block:
    first_sample: int  # counted from the start of the acquisition
    volts: Floats  # (channels, samples), at the DAQ's inputs
    read_at_s: float  # clock time by which the last of them had been taken, as tightly as known


@runtime_checkable
class WatchingClock(Protocol):
    """A clock of this kind lets the DAQ watch over its drive during other devices' waits."""

    def watch(self, check: Callable[[], None]) -> None:
        """Call `check`, which may raise DaqFault, many times a second while waiting."""


class Daq(Protocol):
    """A DAQ drives the dipole and samples the inputs.

    A method raises DaqFault where reconnecting may help, and InputError where it cannot.
    """

    def connect(self) -> DaqInfo:
        """Write 0 V to both outputs, then check that the device can do what the rig file asks."""

    def start(self, drive: Drive | None) -> Acquisition:
        """Start sampling and, unless `drive` is None, the two anti-phase outputs."""

    def read(self) -> Block:
        """Return all that has been sampled since the last read; on a fault, zero the drive."""

    def stop(self) -> None:
        """End the tasks and write 0 V, from any state, connecting first if need be.

        Raises DaqFault unless 0 V was written.
        """

    def close(self) -> None:
        """Release the device. Never raises, and may be called twice."""

    def take_warnings(self) -> list[str]:
        """Return the driver's warnings since the last call, for the journal."""
