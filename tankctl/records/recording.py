"""What one raw file holds: a traverse's samples, or its points from an imported table."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tankctl.physics.arrays import Floats
from tankctl.records.channel import Channel
from tankctl.records.motion import Motion


@dataclass(frozen=True)
class Recording:
    depth_mm: float
    repeat: int  # from 1
    channels: tuple[Channel, ...]  # elements first, disc first
    volts: NDArray[np.float32]  # (channels, samples), at the DAQ's inputs
    rate_hz: float
    drive_hz: float  # exact where the phase is known, otherwise nominal
    # Cycles from the first output's last rising edge to sample 0. None: take frequency and phase
    # from the drive channel or, failing that, from the signal.
    drive_phase_cycles: float | None
    motion: Motion  # x from the dipole's nominal place, time from sample 0
    shunt_ohm: float | None = None


@dataclass(frozen=True)
class PointTable:
    """A point table is a traverse that another program has already reduced to potentials."""

    depth_mm: float
    repeat: int
    x_mm: Floats  # ascending; not always the protocol's points
    volts: Floats  # (channels, points)
    roles: tuple[str, ...] = ()  # of the channels; none in format 1, where they are the elements


Record = Recording | PointTable
