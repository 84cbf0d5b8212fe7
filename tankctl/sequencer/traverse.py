"""A traverse is one move, whose samples are cut out of the running acquisition."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tankctl.config.plan import Plan
from tankctl.devices.daq import Acquisition, Block
from tankctl.errors import DaqFault
from tankctl.records.motion import Motion
from tankctl.records.recording import Recording
from tankctl.records.slot import Slot
from tankctl.sequencer.hardware import Hardware

LEAD_IN_S = 0.01  # kept from before the move, so that the sync line is seen low first
LONGEST_DELIVERY_S = 0.5  # a USB device hands its samples over in packets
SYNC_HIGH_V = 1.5
LAST_READ_BEFORE_S = 0.4  # so that the read for which the stage waits is a small one


def record_traverse(
    hardware: Hardware, acquisition: Acquisition, plan: Plan, slot: Slot, to_mm: float
) -> Recording:
    """Scan from where the stage is to machine X `to_mm`."""
    rig, speed_mm_s = hardware.rig, plan.protocol.scan.speed_mm_s
    began_s = hardware.clock.now()
    stream = _Stream(hardware, acquisition, began_s + plan.traverse_s)
    motion = hardware.stage.scan_to(to_mm, speed_mm_s, rig.daq.sync is not None, stream.read_if_due)
    stream.read_through(hardware.clock.now())
    first_sample, volts = stream.since(began_s - LEAD_IN_S)
    cycles = first_sample * acquisition.drive_hz / acquisition.rate_hz
    return Recording(
        depth_mm=slot.depth_mm,
        repeat=slot.repeat,
        channels=acquisition.channels,
        volts=volts,
        rate_hz=acquisition.rate_hz,
        drive_hz=acquisition.drive_hz,
        drive_phase_cycles=cycles % 1 if acquisition.phase_locked else None,
        motion=_shifted(motion, rig.stage.x_centre_mm, stream.clock_time_s(first_sample)),
        shunt_ohm=rig.daq.shunt_ohm if rig.daq.shunt else None,
    )


def fly_to(hardware: Hardware, to_mm: float, speed_mm_s: float) -> None:
    """Move along X while an acquisition runs, keeping none of it."""

    due_s = hardware.clock.now() + hardware.drain_every_s

    def discard() -> None:
        nonlocal due_s
        if hardware.clock.now() >= due_s:
            due_s += hardware.drain_every_s
            hardware.daq.read()

    hardware.stage.scan_to(to_mm, speed_mm_s, False, discard)


class _Stream:
    def __init__(self, hardware: Hardware, acquisition: Acquisition, ends_s: float) -> None:
        self._hardware = hardware
        self._rate_hz = acquisition.rate_hz
        roles = [channel.role for channel in acquisition.channels]
        self._sync_row = roles.index("sync") if "sync" in roles else None
        self._blocks: list[Block] = []
        self._last_read_s = ends_s - LAST_READ_BEFORE_S
        self._plan_next_read()

    def since(self, time_s: float) -> tuple[int, NDArray[np.float32]]:
        """Return the number of the first sample from that time on, and all the samples."""
        first = self._blocks[0].first_sample
        dropped = max(int((time_s - self.clock_time_s(first)) * self._rate_hz), 0)
        volts = np.concatenate([block.volts for block in self._blocks], axis=1, dtype=np.float32)
        return first + dropped, np.ascontiguousarray(volts[:, dropped:])

    def clock_time_s(self, sample: int) -> float:
        """Return a sample's time, from this traverse's reads alone: the two clocks drift apart."""
        # A block can only arrive late, so the promptest one is nearest the truth.
        origin_s = min(block.read_at_s - _end(block) / self._rate_hz for block in self._blocks)
        return origin_s + sample / self._rate_hz

    def read_if_due(self) -> None:
        if self._hardware.clock.now() >= self._next_read_s:
            self._read()

    def read_through(self, end_s: float) -> None:
        clock = self._hardware.clock
        self._read()
        while self._short_of_s(end_s) > 0.002 or self._sync_is_high():
            if clock.now() > end_s + LONGEST_DELIVERY_S:
                break
            clock.sleep(0.005)
            self._read()
        if (short_s := self._short_of_s(end_s)) > LONGEST_DELIVERY_S / 5:
            raise _missing(round(short_s * self._rate_hz))

    def _read(self) -> None:
        block = self._hardware.daq.read()
        if self._blocks and block.first_sample != _end(self._blocks[-1]):
            raise _missing(abs(block.first_sample - _end(self._blocks[-1])))
        if block.volts.size or not self._blocks:
            self._blocks.append(block)
        self._plan_next_read()

    def _plan_next_read(self) -> None:
        now_s = self._hardware.clock.now()
        self._next_read_s = now_s + ((self._last_read_s - now_s) % self._hardware.drain_every_s)

    def _short_of_s(self, time_s: float) -> float:
        return time_s - self.clock_time_s(_end(self._blocks[-1]))

    def _sync_is_high(self) -> bool:
        volts = self._blocks[-1].volts
        return self._sync_row is not None and bool((volts[self._sync_row, -3:] > SYNC_HIGH_V).any())


def _end(block: Block) -> int:
    return block.first_sample + int(block.volts.shape[1])


def _missing(samples: int) -> DaqFault:
    return DaqFault(
        f"{samples:,} samples of the traverse are missing",
        "Plug the DAQ into a USB port of its own, and lower rate_hz if it happens again.",
    )


def _shifted(motion: Motion, centre_mm: float, origin_s: float) -> Motion:
    return replace(
        motion,
        from_mm=motion.from_mm - centre_mm,
        to_mm=motion.to_mm - centre_mm,
        start_s=motion.start_s - origin_s,
        reports=tuple((time_s - origin_s, x_mm - centre_mm) for time_s, x_mm in motion.reports),
    )
