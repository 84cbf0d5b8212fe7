"""One recorded input of the DAQ."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Channel:
    role: str  # disc, ring1, ring2, ..., shunt, drive, index or sync
    range_v: float | None = None  # the input's real limit; None where it is not known
    skew_s: float = 0.0  # how long after the sample clock's tick it is converted
    gain: float = 1.0  # of the amplifier before the input

    @property
    def is_signal(self) -> bool:
        """Whether it carries the electrode's signal, directly or through a preamplifier."""
        return self.role not in ("shunt", "drive", "index", "sync")
