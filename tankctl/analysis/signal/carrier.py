"""The drive's frequency and the signal's phase and sign."""

import math

import numpy as np

from tankctl.analysis.signal.lockin import Phasors, Samples, cells_within, lock_in
from tankctl.physics.arrays import Floats
from tankctl.physics.smoothing import moving_sum

SEARCH = 0.1  # the real frequency is sought within this share of the nominal one
# The discs are capacitive, so the current leads the drive by 0 to 90°; filters lag a little.
TYPICAL_LEAD_RAD = math.radians(30)
TRACKING_NODES = 101
CLEAR_LINE = 30  # times the median power; noise alone stays under this
NOTCH_BINS, NOTCH_SHARE = 4, 0.005  # how far a line spreads: by the taper, and as the mains wanders


def find_cycle(rows: Samples, nominal_cycle: float, mains_cycle: float | None = None) -> float:
    """Return the samples in one cycle of the wave on these channels.

    Its envelope may change sign. `mains_cycle` is that of any hum, whose lines are passed over.
    """
    cells = cells_within(0, rows.shape[1], 0, nominal_cycle)
    if cells.count < 8:
        return nominal_cycle
    phasors = np.array([lock_in(row, cells) for row in rows])
    taper = np.sqrt(np.hanning(phasors.shape[1] + 2)[1:-1])
    size = 1 << (8 * phasors.shape[1]).bit_length()
    offsets = np.fft.fftfreq(size).astype(np.float64)
    spectrum = np.fft.fft(phasors * taper, size) * (np.abs(offsets) < SEARCH)
    if mains_cycle:
        spectrum = _without_hum(spectrum, offsets, nominal_cycle / mains_cycle, phasors.shape[1])
    # Squaring makes the envelope positive, and leaves one line at twice the offset.
    power = np.abs(np.fft.fft(np.sum(np.fft.ifft(spectrum) ** 2, axis=0)))
    peak = int(np.argmax(power))
    left, top, right = power.take([peak - 1, peak, peak + 1], mode="wrap")
    between = (right - left) / (2 * (2 * top - left - right)) if 2 * top > left + right else 0.0
    return float(nominal_cycle / (1 + (offsets[peak] + between / size) / 2))


def _without_hum(spectrum: Phasors, offsets: Floats, mains_share: float, nodes: int) -> Phasors:
    """Blank the harmonics of the mains, if a line stands clear of them. The drive may be on one."""
    lines = mains_share * np.maximum(np.round((1 + offsets) / mains_share), 1) - 1
    width = max(NOTCH_BINS / nodes, NOTCH_SHARE)
    is_hum = (np.abs(offsets - lines) < width) & (np.abs(lines) > 2 * width)
    power = np.sum(np.abs(spectrum) ** 2, axis=0)
    best = np.argmax(power * ~is_hum)
    is_clear = power[best] > CLEAR_LINE * np.median(power[np.abs(offsets) < SEARCH])
    is_a_skirt = is_hum[np.abs(offsets - offsets[best]) < width].any()
    return spectrum * ~is_hum if is_clear and not is_a_skirt else spectrum


def common_phase(phasors: Phasors) -> complex:
    """Return the channels' shared phase, as a unit phasor on the side that leads the drive."""
    phase = float(np.angle(np.sum(phasors**2))) / 2
    turn = complex(math.cos(phase), math.sin(phase))
    return turn if math.cos(phase - TYPICAL_LEAD_RAD) >= 0 else -turn


def wandering_phase(phasors: Phasors) -> Phasors:
    """Return the phase at each node, for a generator with its own clock. Its sign is arbitrary."""
    overall = common_phase(phasors)
    squared = np.sum((phasors / overall) ** 2, axis=0)
    # Where the signal is weak, the overall phase prevails over the local noise.
    local = moving_sum(squared, TRACKING_NODES) + 1e-3 * abs(squared.sum())
    return np.asarray(overall * np.exp(0.5j * np.unwrap(np.angle(local))), dtype=np.complex128)


def upright_sign(x_mm: Floats, volts: Floats, width_mm: float) -> int:
    """Return the sign that makes the profile a hump and not a dip, whatever constant is added."""
    every = max(1, x_mm.size // 300)
    x_mm, profile = x_mm[::every], volts.mean(axis=0)[::every]
    centres = np.linspace(-1, 1, 81)
    reach_mm = np.abs(x_mm).max() + width_mm
    humps = (1 + ((x_mm - reach_mm * centres[:, None]) / width_mm) ** 2) ** -1.5
    humps -= humps.mean(axis=1, keepdims=True)
    match = humps @ profile / np.maximum(np.linalg.norm(humps, axis=1), 1e-30)
    match *= 1 - 0.2 * np.abs(centres)  # one flank alone fits either way: prefer the nearer dipole
    return 1 if match.max() >= -match.min() else -1
