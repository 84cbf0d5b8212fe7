"""Whether a waveform was driven at the protocol's frequency."""

import math

import numpy as np
from scipy import fft

from tankctl.analysis.signal.carrier import CLEAR_LINE, SEARCH
from tankctl.analysis.signal.hum import BAND_HZ, MAINS_HZ, alias, measure_hum
from tankctl.analysis.signal.lockin import Samples

LOWEST_HZ = 5.0  # offsets wander more slowly than this
CLEAR_TONE = 1000  # times the median power around it
FEWEST_BINS = 5


def other_tone_hz(
    signals: Samples, drive: Samples | None, rate_hz: float, drive_hz: float
) -> float | None:
    """Return the signals' strongest tone, if it is clearly not `drive_hz` and nothing else is."""
    hum = measure_hum(signals, np.ones(len(signals)), rate_hz, drive_hz)
    spectrum, mains_hz = _Spectrum(signals, rate_hz), hum.mains_hz if hum else None
    tone_hz = spectrum.strongest_hz(drive_hz, mains_hz)
    if abs(tone_hz / drive_hz - 1) <= SEARCH or not spectrum.height(tone_hz) > CLEAR_TONE:
        return None
    if drive is None:  # then even a faint line near `drive_hz` may be the drive
        return tone_hz if spectrum.height(drive_hz) < CLEAR_LINE else None
    driven_hz = _Spectrum(drive[None], rate_hz).strongest_hz(drive_hz, mains_hz)
    return tone_hz if abs(driven_hz - tone_hz) < BAND_HZ else None


class _Spectrum:
    def __init__(self, rows: Samples, rate_hz: float) -> None:
        taper = np.hanning(rows.shape[1])
        powers = [np.abs(fft.rfft((row - row.mean()) * taper)) ** 2 for row in rows]
        self._power, self._hz = np.sum(powers, axis=0), fft.rfftfreq(len(taper), 1 / rate_hz)

    def strongest_hz(self, drive_hz: float, mains_hz: float | None) -> float:
        """Find the strongest line. The mains and its harmonics count only near `drive_hz`."""
        is_free = np.abs(self._hz - np.array(MAINS_HZ)[:, None]).min(axis=0) > BAND_HZ
        if mains_hz:
            is_free &= alias(self._hz / mains_hz) * mains_hz > BAND_HZ
        is_free |= np.abs(self._hz / drive_hz - 1) <= SEARCH
        return float(self._hz[np.argmax(self._power * is_free * (self._hz > LOWEST_HZ))])

    def height(self, centre_hz: float) -> float:
        """Return the highest power near a frequency over the median; NaN if that is unknown."""
        near = self._power[np.abs(self._hz - centre_hz) <= SEARCH * centre_hz]
        floor = float(np.median(near)) if near.size >= FEWEST_BINS else 0.0
        return float(near.max()) / floor if floor else math.nan
