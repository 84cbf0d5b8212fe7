"""Finding the rate of a signal's bursts from its rectified spectrum (Fischer et al.)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import signal

from tankctl.eeg.filters import Band, band_passed
from tankctl.eeg.recording import Channel, Recording, distinct, without_defects
from tankctl.eeg.stuck import stuck_warnings
from tankctl.errors import InputError
from tankctl.physics.arrays import Floats
from tankctl.report.outcome import Outcome, Row, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CAVEAT = (
    "The regularity index falls at low rates even for a perfectly regular signal, because "
    "harmonics enter the band. Compare it only between signals of similar rate."
)
# A line between two bins of a plain FFT reads up to 28 % low, enough to lose to its own harmonic.
POINTS_PER_BIN = 8
PEAK_HALF_WIDTH_BINS = 1.5  # holds 99.9 % of a line under a Hann window
RIVAL_SHARE = 0.7
OUTSIDE_REACH, FAR_HIGHER = 3, 5  # times the band's edges, and the dominant peak's power
FEWEST_CYCLES = 6  # of the lowest frequency sought
MOST_IN_LEGEND = 8


@dataclass(frozen=True)
class Method:
    band_hz: Band
    search_hz: Band
    segment_s: float


@dataclass(frozen=True)
class Spectrum:
    frequency_hz: Floats  # the search band's
    share_per_hz: Floats  # of that band's power
    resolution_hz: float
    peaks: Sequence[int]  # highest first
    outside_hz: float | None = None  # a rate beyond the band that would explain the dominant one

    @property
    def dominant_hz(self) -> float:
        return float(self.frequency_hz[self.peaks[0]])

    @property
    def regularity_index(self) -> float:
        bins_away = np.abs(self.frequency_hz - self.dominant_hz) / self.resolution_hz
        inside = bins_away < PEAK_HALF_WIDTH_BINS + 1e-6
        return float(self.share_per_hz[inside].sum() / self.share_per_hz.sum())

    def subharmonic_hz(self) -> float | None:
        """Return any peak nearly as high, of which the dominant one is a harmonic."""
        for peak in sorted(self.peaks[1:]):
            subharmonic_hz = float(self.frequency_hz[peak])
            harmonic = max(round(self.dominant_hz / subharmonic_hz), 2)
            if (
                abs(harmonic * subharmonic_hz - self.dominant_hz) < self.resolution_hz
                and self.share_per_hz[peak] > RIVAL_SHARE * self.share_per_hz[self.peaks[0]]
            ):
                return subharmonic_hz
        return None


def dominant_frequencies(
    recordings: Sequence[Recording], names: Sequence[str], method: Method
) -> Outcome:
    if method.search_hz[1] >= method.band_hz[1]:
        raise InputError("--search-hz reaches past --band-hz", "Search under the band's top.")
    found = [(each, channel) for each in recordings for channel in each.signals(names)]
    labels = [f"{r.path.stem}/{c.name}" if len(recordings) > 1 else c.name for r, c in found]
    named = dict(zip(distinct(labels), found, strict=True))
    sound, warnings = without_defects({name: [channel] for name, (_, channel) in named.items()})
    spectra = {name: _spectrum(named[name][1], named[name][0].rate_hz, method) for name in sound}
    rows: list[Row] = []
    for name, spectrum in spectra.items():
        has_peak = len(spectrum.peaks) > 0
        rows.append(
            {
                "name": name,
                "dominant_hz": spectrum.dominant_hz if has_peak else None,
                "regularity_index": spectrum.regularity_index if has_peak else None,
                "resolution_hz": spectrum.resolution_hz,
            }
        )
        recording, channel = named[name]
        warnings += _doubts(name, spectrum, method)
        warnings += stuck_warnings([channel], recording.rate_hz)
    points = [
        [name, *point]
        for name, spectrum in spectra.items()
        for point in zip(spectrum.frequency_hz, spectrum.share_per_hz, strict=True)
    ]
    return Outcome(
        {"channels": rows},
        [
            Table.of_rows("dominant_frequency", rows, "Dominant frequency"),
            Table("dominant_frequency_spectra", ["name", "frequency_hz", "share_per_hz"], points),
        ],
        {"dominant_frequency": partial(_draw, spectra)},
        [CAVEAT],
        warnings,
    )


def _spectrum(channel: Channel, rate_hz: float, method: Method) -> Spectrum:
    rectified = np.abs(band_passed(channel, rate_hz, method.band_hz))
    segment = min(round(method.segment_s * rate_hz), len(rectified))
    resolution_hz = rate_hz / segment
    low_hz, high_hz = method.search_hz
    if low_hz < FEWEST_CYCLES * resolution_hz:
        raise InputError(
            f"{segment / rate_hz:.3g} s of {channel.name!r} is too short to find {low_hz:g} Hz",
            f"The record and --segment-s must both be at least {FEWEST_CYCLES / low_hz:.3g} s.",
        )
    frequency_hz, density = signal.welch(
        rectified, rate_hz, nperseg=segment, nfft=POINTS_PER_BIN * segment
    )
    # Half a bin's margin keeps a line that sits on the band's edge.
    margin_hz = resolution_hz / 2
    within = (frequency_hz >= low_hz - margin_hz) & (frequency_hz <= high_hz + margin_hz)
    share_per_hz = density[within] / (density[within].sum() * frequency_hz[1] or 1)
    peaks = sorted(signal.find_peaks(share_per_hz)[0].tolist(), key=lambda at: -share_per_hz[at])
    found = Spectrum(frequency_hz[within], share_per_hz, resolution_hz, peaks)
    return replace(found, outside_hz=_rate_outside(found, frequency_hz, density))


def _rate_outside(found: Spectrum, frequency_hz: Floats, density: Floats) -> float | None:
    """Find a far stronger rate above the band, or else a stronger fundamental below it."""
    if not found.peaks:
        return None
    dominant_hz, (low_hz, high_hz) = found.dominant_hz, found.frequency_hz[[0, -1]]
    heights = density / np.interp(dominant_hz, frequency_hz, density)
    peaks = signal.find_peaks(heights, height=1)[0]
    peaks = peaks[np.argsort(-heights[peaks])]
    strong_hz = frequency_hz[peaks[heights[peaks] > FAR_HIGHER]]
    above_hz = [hz for hz in strong_hz if high_hz < hz < OUTSIDE_REACH * high_hz]
    below_hz = [
        hz
        for hz in frequency_hz[peaks]
        if low_hz / OUTSIDE_REACH < hz < low_hz
        and abs(math.remainder(dominant_hz, hz)) < found.resolution_hz / 2
    ]
    return next(map(float, above_hz + below_hz), None)


def _doubts(name: str, spectrum: Spectrum, method: Method) -> list[str]:
    doubts = []
    if spectrum.resolution_hz * method.segment_s > 1.01:
        doubts.append(
            f"{name!r} is shorter than {method.segment_s:g} s, so its resolution is coarser."
        )
    if not spectrum.peaks:
        doubts.append(f"{name!r} has no peak in the band searched.")
    if subharmonic_hz := spectrum.subharmonic_hz():
        doubts.append(
            f"{name!r}: {spectrum.dominant_hz:.3g} Hz may be a harmonic of "
            f"{subharmonic_hz:.3g} Hz, whose peak is nearly as high."
        )
    if spectrum.outside_hz:
        doubts.append(
            f"{name!r} has a higher peak at {spectrum.outside_hz:.3g} Hz, outside the band "
            f"searched, so {spectrum.dominant_hz:.3g} Hz may not be its rate. Widen --search-hz."
        )
    return doubts


def _draw(spectra: Mapping[str, Spectrum], figure: "Figure") -> None:
    axes = figure.subplots()
    lines = []
    for spectrum in spectra.values():
        marked = list(spectrum.peaks[:1])
        lines += axes.plot(spectrum.frequency_hz, spectrum.share_per_hz, "o-", markevery=marked)
    if len(spectra) <= MOST_IN_LEGEND:
        figure.legend(lines, [name[:30] for name in spectra], loc="outside right center")
    axes.set(xlabel="frequency (Hz)", ylabel="share of the band's power, per Hz")
