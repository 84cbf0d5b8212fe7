"""Zero-phase filters, and the check that a rate can carry a band."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from tankctl.eeg.recording import Channel
from tankctl.errors import InputError
from tankctl.physics.arrays import Floats

Band = tuple[float, float]
MAINS_HZ = (50.0, 60.0)
ORDER = 4
NOTCH_Q = 30
SETTLING_CYCLES = 3  # of the band's lowest frequency


def require_rate(channel: Channel, highest_hz: float, remedy: str) -> None:
    if channel.recorded_hz <= 2 * highest_hz:
        raise InputError(
            f"Channel {channel.name!r} has a sample rate of {channel.recorded_hz:g} S/s, too low "
            f"for a band that reaches {highest_hz:g} Hz",
            f"Record at more than {2 * highest_hz:g} S/s{remedy}.",
        )


def band_passed(
    channel: Channel, rate_hz: float, band_hz: Band, notches_hz: Sequence[float] = ()
) -> Floats:
    """Apply Butterworth filters forwards and backwards, less any notch past half the rate."""
    require_rate(channel, band_hz[1], ", lower --band-hz, or name other channels in --channels")
    sections = [signal.butter(ORDER, band_hz, "bandpass", fs=rate_hz, output="sos")]
    sections += [
        signal.tf2sos(*signal.iirnotch(notch_hz, NOTCH_Q, fs=rate_hz))
        for notch_hz in notches_hz
        if notch_hz < rate_hz / 2
    ]
    padding = min(round(SETTLING_CYCLES * rate_hz / band_hz[0]), len(channel.values) - 1)
    return np.asarray(signal.sosfiltfilt(np.vstack(sections), channel.values, padlen=padding))


def high_passed(values: Floats, rate_hz: float, corner_hz: float) -> Floats:
    """Apply a first-order RC high-pass that has settled on the mean. It shifts phase."""
    sections = signal.butter(1, corner_hz, "highpass", fs=rate_hz, output="sos")
    return np.asarray(signal.sosfilt(sections, values - values.mean()))
