"""The doctor measures how much of the drive reaches the disc through the DAQ's multiplexer.

A scan wraps round, so the disc keeps a trace of the last input. Scanning the outer ring last
removes that trace, and changes nothing else about the disc or the first ring.
"""

from collections.abc import Sequence

import numpy as np

from tankctl.analysis.signal.demodulation import demodulate
from tankctl.bench.checks import Check, judged
from tankctl.config.protocol import Protocol
from tankctl.devices.daq import Acquisition
from tankctl.records.recording import Recording
from tankctl.sequencer.hardware import Hardware

# Of the disc's weakest peak. The tripolar estimate has 15 times the disc's error: nearly 1 %.
LARGEST_GHOST_SHARE = 0.0005
LEAST_STANDARD_ERRORS = 4
PIECES = 10  # of each recording; their scatter gives the standard error
CYCLES_PER_PIECE = 10
LONGEST_RECORDING_S = 20.0  # within the DAQ's buffer
WIRE_A_GROUND = "Wire a spare input to AI GND and name it as daq.ground."


def ghosting_check(hardware: Hardware, protocol: Protocol, scan: Recording) -> Check:
    """Measure the ghost with the stage at rest, and judge it against a scan's peak."""
    roles = [channel.role for channel in scan.channels]
    driven = [role for role in roles if role in ("shunt", "drive")]
    unmoved = roles[: len(protocol.electrode.elements_mm) - 1]
    is_multiplexed = any(channel.skew_s for channel in scan.channels)
    if is_multiplexed and list(hardware.rig.daq.extra_inputs)[-1:] == ["index"]:
        # The flag is steady while the stage is at rest, so there is nothing to measure.
        seen = "the index flag is scanned last, so each of its edges leaves a blip in the disc"
        return judged("ghosting", seen, WIRE_A_GROUND)
    if not driven:
        return Check("ghosting", "ok", "no large input carries the drive")
    if not unmoved or "disc" not in roles:
        return Check(
            "ghosting", "skip", "It is measured only where a disc and a ring are recorded."
        )
    usual = hardware.acquire(protocol.drive)
    with_ghost_v = _disc_amplitudes_v(hardware, usual, unmoved, driven[-1])
    shielded = hardware.daq.start(protocol.drive, ring_last=True)
    without_v = _disc_amplitudes_v(hardware, shielded, unmoved, driven[-1])
    hardware.end_acquisition()

    ghosts_v = np.subtract(with_ghost_v, without_v)
    ghost_v, error_v = abs(ghosts_v.mean()), ghosts_v.std(ddof=1) / np.sqrt(PIECES)
    peak_v = np.abs(demodulate(scan, protocol).volts[0]).max(initial=0)
    deepest_mm = max(protocol.scan.depths_mm)
    peak_v *= (scan.depth_mm / deepest_mm) ** 2  # a dipole's peak falls as the square of its depth
    matters = ghost_v > max(LARGEST_GHOST_SHARE * peak_v, LEAST_STANDARD_ERRORS * error_v)
    role, name = list(hardware.rig.daq.extra_inputs.items())[-1]
    remedy = (
        WIRE_A_GROUND
        if role in driven
        else f"Check the wire to {name}: an open input passes on the one before it."
    )
    return judged(
        "ghosting",
        f"{1e6 * ghost_v:.2f} +- {1e6 * error_v:.2f} uV reaches the disc from the last input "
        f"({role}), against a peak of {1e6 * peak_v:.0f} uV at {deepest_mm:g} mm",
        f"That distorts the estimators' tails. {remedy}" if matters else None,
    )


def _disc_amplitudes_v(
    hardware: Hardware, acquisition: Acquisition, unmoved: Sequence[str], reference: str
) -> list[float]:
    """Record, and return each piece's amplitude of the disc, less a ring to cancel the hum."""
    hardware.clock.sleep(min(PIECES * CYCLES_PER_PIECE / acquisition.drive_hz, LONGEST_RECORDING_S))
    volts = {
        channel.role: row / channel.gain
        for channel, row in zip(acquisition.channels, hardware.daq.read().volts, strict=True)
    }
    level = np.sign(volts[reference] - volts[reference].mean())
    # Next to an edge, one input may be converted before it and another after.
    steady = np.flatnonzero((np.roll(level, 1) == level) & (level == np.roll(level, -1)))
    difference_v = volts["disc"] - (volts["ring1"] if "ring1" in unmoved else 0)
    return [
        float(np.linalg.lstsq(np.vander(level[piece], 2), difference_v[piece])[0][0])
        for piece in np.array_split(steady, PIECES)
    ]
