"""A live session holds a rig and measures without a break, while a person moves and drives it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tankctl.bench.checks import drive_current
from tankctl.bench.live_signal import FEWEST_CYCLES, LiveSignal, measure_signal
from tankctl.bench.positioning import Jogger, Place
from tankctl.bench.rigs import HeldRig
from tankctl.config.protocol import Protocol
from tankctl.devices.daq import Acquisition, Block
from tankctl.errors import InputError
from tankctl.physics.arrays import Floats

FRAME_S = 0.1
WINDOW_S = 0.5  # long enough to tell hum from the drive, and short enough to follow a jog
SHOWN_CYCLES = 4
SHOWN_POINTS = 400
# The signal is not read during a move, so only a short one along X leaves the drive on.
LONGEST_DRIVEN_MOVE_MM = 10.0


@dataclass(frozen=True)
class Frame:
    drive_on: bool
    place: Place | None  # None until the stage is homed
    signal: LiveSignal | None  # None until there are enough samples
    waveforms_v: Floats  # (channels, points), at the elements and without their offsets
    waveform_s: float


class LiveSession:
    """A session starts with the drive off, and calls `may_move` before its first move."""

    def __init__(self, held: HeldRig, protocol: Protocol, may_move: Callable[[], bool]) -> None:
        self._held, self._hardware = held, held.hardware
        self._protocol = protocol
        self._may_move = may_move
        self._jogger = Jogger(held, protocol)
        self._place: Place | None = None
        self._drive_on = False
        self._acquisition: Acquisition | None = None  # the next frame starts one
        self._volts: Floats = np.zeros((0, 0))  # the newest samples
        self._due_s = 0.0
        self._hardware.connect_daq()
        self._hardware.connect_stage()

    def set_drive(self, on: bool) -> None:
        current = drive_current(self._protocol, self._hardware.rig.daq)
        if on and current.result == "fail":
            raise InputError("The drive would overload the outputs", current.text)
        self._drive_on = on
        self._pause_acquisition()

    def move(self, axis: Literal["x", "depth"], mm: float, relative: bool) -> None:
        """Move one axis, homing first if need be. A refused move leaves the session as it was."""
        if axis == "depth" and not self._hardware.rig.stage.z_motor:
            raise InputError("This rig has no Z motor", "Set the depth by hand.")
        place = self._place or self._home()
        now_mm = place.x_mm if axis == "x" else place.depth_mm or 0.0
        to_mm = mm + relative * now_mm
        if axis == "depth" or abs(to_mm - now_mm) > LONGEST_DRIVEN_MOVE_MM + 1e-6:
            self._pause_acquisition()
        self._jogger.move(*((to_mm, None) if axis == "x" else (None, to_mm)))
        self._place = self._jogger.place()

    def next_frame(self) -> Frame:
        """Wait for the next frame's samples, and measure the newest."""
        clock = self._hardware.clock
        acquisition = self._acquisition = self._acquisition or self._acquire()
        self._hardware.pause(max(self._due_s - clock.now(), 0.01))  # it watches the stage's stops
        self._due_s = clock.now() + FRAME_S
        block = self._hardware.daq.read()
        cycle = acquisition.rate_hz / acquisition.drive_hz
        kept = round(max(WINDOW_S * acquisition.rate_hz, 2 * FEWEST_CYCLES * cycle))
        self._volts = np.hstack([self._volts, block.volts])[:, -kept:]
        first = block.first_sample + block.volts.shape[1] - self._volts.shape[1]
        window = Block(first, self._volts, block.read_at_s)
        signal = measure_signal(window, acquisition, self._hardware.rig.daq)
        shown = round(SHOWN_CYCLES * cycle)
        waveforms_v = np.zeros((0, 0))
        if signal is not None:
            # Ending on a whole cycle makes the drive stand still, as a scope's trigger does.
            end = self._volts.shape[1] - round((first + self._volts.shape[1]) % cycle)
            rows = self._volts[: len(signal.channels), end - shown : end]
            gains = np.array([[channel.gain] for channel in acquisition.channels[: len(rows)]])
            rows = rows[:, :: -(-shown // SHOWN_POINTS)] / gains
            waveforms_v = (rows - rows.mean(axis=1, keepdims=True)).round(7)
        return Frame(self._drive_on, self._place, signal, waveforms_v, shown / acquisition.rate_hz)

    def _home(self) -> Place:
        self._pause_acquisition()
        with self._held.waiting_on_person():
            if not self._may_move():
                raise InputError("Nothing was moved", "Clear the stage's path, and answer yes.")
        self._hardware.home()
        self._place = self._jogger.place()
        return self._place

    def _pause_acquisition(self) -> None:
        self._acquisition = None
        self._hardware.end_acquisition()

    def _acquire(self) -> Acquisition:
        drive = self._protocol.drive
        acquisition = self._hardware.acquire(drive if self._drive_on else None)
        self._volts = np.zeros((len(acquisition.channels), 0))
        self._due_s = self._hardware.clock.now() + FRAME_S
        if self._drive_on:
            return acquisition
        # The amplitudes then show what the bench picks up at the drive's frequency.
        return replace(acquisition, drive_hz=drive.frequency_hz, phase_locked=True)
