"""The signal where the electrode stands is measured here, for setting a bench up by hand."""

import math
from dataclasses import dataclass

import numpy as np

from tankctl.analysis.signal.carrier import common_phase
from tankctl.analysis.signal.clipping import rail_samples
from tankctl.analysis.signal.detector import FEWEST_SAMPLES_FOR_EDGES
from tankctl.analysis.signal.hum import Hum, measure_hum
from tankctl.analysis.signal.lockin import Phasors, cells_within, lock_in
from tankctl.config.daq_settings import DaqSettings
from tankctl.config.protocol import Drive
from tankctl.devices.daq import Acquisition, Block
from tankctl.sequencer.hardware import Hardware

FEWEST_CYCLES = 12  # fewer leave too little to tell the noise from
BURST_S = 0.5
SETTLING_S = 0.1


@dataclass(frozen=True)
class ChannelSignal:
    role: str
    amplitude_v: float  # at the element, with its sign, as in a profile
    noise_v: float  # the standard error of that amplitude
    headroom: float | None  # the share of the input's range that is unused, if it is known
    is_clipped: bool


@dataclass(frozen=True)
class LiveSignal:
    channels: tuple[ChannelSignal, ...]  # those of the electrode
    hum: Hum | None  # None in under a quarter of a second of samples
    current_a: float | None  # None without a shunt


def measure_burst(hardware: Hardware, drive: Drive) -> LiveSignal | None:
    """Turn the drive on for a moment, and measure the signal. The DAQ must be connected."""
    acquisition = hardware.acquire(drive)
    hardware.discard_for(SETTLING_S)
    hardware.clock.sleep(max(BURST_S, 2 * FEWEST_CYCLES / acquisition.drive_hz))
    block = hardware.daq.read()
    hardware.end_acquisition()
    return measure_signal(block, acquisition, hardware.rig.daq)


def measure_signal(block: Block, acquisition: Acquisition, daq: DaqSettings) -> LiveSignal | None:
    """Demodulate a block taken with the drive on. Return None if it holds too few cycles."""
    volts, rate_hz = block.volts.astype(np.float32), acquisition.rate_hz
    cycle = rate_hz / acquisition.drive_hz
    cells = cells_within(0, volts.shape[1], -block.first_sample, cycle)
    if cells.count < FEWEST_CYCLES:
        return None
    doubt = 0.0 if acquisition.phase_locked and cycle >= FEWEST_SAMPLES_FOR_EDGES else None
    measured = {
        channel.role: _mean(lock_in(row, cells, channel.skew_s * rate_hz, doubt) / channel.gain)
        for channel, row in zip(acquisition.channels, volts, strict=True)
    }
    channels = [each for each in acquisition.channels if each.role not in daq.extra_inputs]
    phasors = np.array([measured[channel.role][0] for channel in channels])
    if not acquisition.phase_locked:
        # Without the drive's own wire, only the signs relative to the first channel can be told.
        phasors *= np.exp(-1j * np.angle(measured["drive"][0] if daq.drive else phasors[0]))
    amplitudes_v = (phasors / common_phase(phasors)).real
    gains = np.array([channel.gain for channel in channels])
    return LiveSignal(
        channels=tuple(
            ChannelSignal(
                channel.role,
                float(amplitude_v),
                measured[channel.role][1],
                max(1 - float(np.abs(row).max()) / channel.range_v, 0) if channel.range_v else None,
                rail_samples(row, channel.range_v) > 0,
            )
            for channel, amplitude_v, row in zip(channels, amplitudes_v, volts, strict=False)
        ),
        hum=measure_hum(volts[: len(channels)], gains, rate_hz, acquisition.drive_hz),
        current_a=abs(measured["shunt"][0]) / daq.shunt_ohm
        if daq.shunt and daq.shunt_ohm
        else None,
    )


def _mean(nodes: Phasors) -> tuple[complex, float]:
    """Return the nodes' mean and its standard error. A taper and a median keep hum out of both."""
    taper = np.hanning(len(nodes) + 2)[1:-1]
    taper /= taper.sum()
    mean = complex(nodes @ taper)
    power = np.abs(np.fft.fft((nodes - mean) * taper)) ** 2
    near = np.abs(np.fft.fftfreq(len(nodes))) < 0.25  # further out, the lock-in has less noise
    return mean, math.sqrt(np.median(power[near][1:]) / (2 * math.log(2)))
