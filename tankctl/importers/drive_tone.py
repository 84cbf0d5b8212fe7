"""Whether a waveform was driven at the protocol's frequency."""

import math

import numpy as np
from scipy import fft

from tankctl.analysis.signal.carrier import SEARCH
from tankctl.analysis.signal.hum import BAND_HZ, MAINS_HZ
from tankctl.analysis.signal.lockin import Samples

LOWEST_HZ = 5.0  # offsets wander more slowly than this
FAINT, CLEAR = 30, 1000  # a line's power over that around it; noise alone stays under the first
FEWEST_BINS = 5


def other_tone_hz(
    signals: Samples, drive: Samples | None, rate_hz: float, drive_hz: float
) -> float | None:
    """Return the signals' strongest tone, if it is clearly not `drive_hz` and nothing else is."""
    spectrum = _Spectrum(signals, rate_hz)
    tone_hz = spectrum.strongest_hz()
    if abs(tone_hz / drive_hz - 1) <= SEARCH or not spectrum.height(tone_hz) > CLEAR:
        return None
    # A faint line near `drive_hz` may be the drive, unless the drive's own channel says otherwise.
    if drive is not None and abs(_Spectrum(drive[None], rate_hz).strongest_hz() - tone_hz) < 1:
        return tone_hz
    return tone_hz if spectrum.height(drive_hz) < FAINT else None


class _Spectrum:
    def __init__(self, rows: Samples, rate_hz: float) -> None:
        taper = np.hanning(rows.shape[1])
        powers = [np.abs(fft.rfft((row - row.mean()) * taper)) ** 2 for row in rows]
        self._power, self._hz = np.sum(powers, axis=0), fft.rfftfreq(len(taper), 1 / rate_hz)

    def strongest_hz(self) -> float:
        """Find the strongest line, apart from the mains and its third harmonic."""
        lines_hz = np.outer(MAINS_HZ, (1, 3)).ravel()
        is_free = np.abs(self._hz - lines_hz[:, None]).min(axis=0) > BAND_HZ
        return float(self._hz[np.argmax(self._power * is_free * (self._hz > LOWEST_HZ))])

    def height(self, centre_hz: float) -> float:
        """Return the highest power near a frequency over the median; NaN if that is unknown."""
        near = self._power[np.abs(self._hz - centre_hz) <= SEARCH * centre_hz]
        floor = float(np.median(near)) if near.size >= FEWEST_BINS else 0.0
        return float(near.max()) / floor if floor else math.nan
