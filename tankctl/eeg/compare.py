"""Comparing the spectra of two simultaneous channels, such as a dry and a wet electrode."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import signal

from tankctl.eeg.filters import MAINS_HZ, Band, high_passed, require_rate
from tankctl.eeg.recording import Channel, Recording, common_unit, distinct, listed
from tankctl.eeg.stuck import stuck_warnings
from tankctl.errors import InputError
from tankctl.physics.arrays import Floats
from tankctl.report.outcome import Outcome, Row, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DRY_CORNER_HZ = 1 / (2 * math.pi * 150e-12 * 5e9)  # Fonseca et al.: 150 pF and 5 GΩ
ALPHA_HZ = (8, 13)
SLOW_HZ = (0, 2)
LINE_HALF_WIDTH_HZ = 1
SEGMENTS_S = (2, 8)  # the shortest and the longest
FEWEST_SEGMENTS = 4  # the coherence of a single segment is 1 whatever the signals
STEADY_SEGMENTS = 8


@dataclass(frozen=True)
class Spectra:
    frequency_hz: Floats
    densities: Floats  # (2, frequencies), in unit² per Hz
    coherence: Floats

    def rms(self, band_hz: Band) -> Floats:
        power = self.densities[:, self._within(band_hz)].sum(axis=1) * self.frequency_hz[1]
        return np.asarray(np.sqrt(power))

    def band(self, name: str, band_hz: Band) -> Row:
        """Measure a band, weighting coherence by power so that a line's is not diluted."""
        within = self._within(band_hz)
        weights = np.sqrt(self.densities[:, within]).prod(axis=0)
        first, second = self.rms(band_hz)
        return {
            "band": name,
            "from_hz": band_hz[0],
            "to_hz": band_hz[1],
            "first_rms": first,
            "second_rms": second,
            "ratio_db": 20 * math.log10(first / second),
            "coherence": np.average(self.coherence[within], weights=weights),
        }

    def _within(self, band_hz: Band) -> slice:
        low, high = np.round(np.divide(band_hz, self.frequency_hz[1])).astype(int)
        return slice(low, high + 1)


def compare_channels(
    recordings: Sequence[Recording],
    names: Sequence[str],
    mains_hz: float | None,
    high_pass_hz: float | None,
) -> Outcome:
    """Compare two channels. `high_pass_hz` puts the second through the first's high-pass."""
    pair, rate_hz = _two_channels(recordings, names), recordings[0].rate_hz
    unit = common_unit(pair)
    labels = distinct([channel.name for channel in pair])
    first, second = (channel.values - channel.values.mean() for channel in pair)
    notes = [f"First: {labels[0]}. Second: {labels[1]}. ratio_db is the first over the second."]
    if high_pass_hz is not None:
        second = high_passed(second, rate_hz, high_pass_hz)
        notes.append(f"The second was put through the first's {high_pass_hz:g} Hz high-pass.")
    spectra = _spectra(first, second, rate_hz)
    bands = {"under_2_hz": SLOW_HZ, "alpha": ALPHA_HZ}
    lines = [(hz - LINE_HALF_WIDTH_HZ, hz + LINE_HALF_WIDTH_HZ) for hz in MAINS_HZ]
    if mains_hz:
        lines = [(mains_hz - LINE_HALF_WIDTH_HZ, mains_hz + LINE_HALF_WIDTH_HZ)]
    recorded_hz = min(channel.recorded_hz for channel in pair)
    lines = [line for line in lines if line[1] < recorded_hz / 2]
    line_hz = max(lines, key=lambda line: spectra.rms(line).sum(), default=None)
    rows = [spectra.band(name, band_hz) for name, band_hz in bands.items()]
    rows += [spectra.band("mains", line_hz)] if line_hz else []
    too_slow = f"A rate of {recorded_hz:g} S/s is too low to hold the mains line."
    warnings = [] if line_hz else [too_slow]
    overall = {
        "correlation": np.corrcoef(first, second)[0, 1],
        "mains_hz": sum(line_hz) / 2 if line_hz else None,
        "resolution_hz": spectra.frequency_hz[1],
    }
    points = np.column_stack([spectra.frequency_hz, *spectra.densities, spectra.coherence]).tolist()
    return Outcome(
        {"channels": labels, "unit": unit, **overall, "high_pass_hz": high_pass_hz, "bands": rows},
        [
            Table.of_rows("compare_bands", rows, f"RMS in each band, in {unit}"),
            Table.of_rows("compare_overall", [overall], "The whole record"),
            Table("compare_spectra", ["frequency_hz", *labels, "coherence"], points),
        ],
        {"compare": partial(_draw, spectra, labels, unit)},
        notes,
        [*warnings, *stuck_warnings(pair, rate_hz), *_unlike_starts(recordings)],
    )


def _unlike_starts(recordings: Sequence[Recording]) -> list[str]:
    first_s, second_s = recordings[0].start_s, recordings[-1].start_s
    if first_s is None or second_s is None or recordings[0].clock != recordings[-1].clock:
        return []
    if abs(first_s - second_s) * recordings[0].rate_hz < 0.5:
        return []
    return [
        f"The files' times begin {abs(first_s - second_s):.6g} s apart, but they were compared row "
        "by row. If they share a clock, cut both to the same stretch."
    ]


def _two_channels(recordings: Sequence[Recording], names: Sequence[str]) -> list[Channel]:
    """Pick two channels as named, or else in the files' order with a dry electrode first."""
    if len(recordings) == len(names):
        pair = [each.channel(name) for each, name in zip(recordings, names, strict=True)]
    else:
        pair = [channel for each in recordings for channel in each.signals(names)]
    if not names:
        by_kind = [c for kind in ("dry", "wet") for c in pair if kind in c.name.lower()]
        pair = (
            by_kind
            if len(by_kind) == 2
            else sorted(pair, key=lambda c: "dry" not in c.name.lower())
        )
    if len(pair) != 2:
        raise InputError(
            f"Two channels are needed, not {len(pair)}: {listed(pair)}",
            "Choose them with --channels FIRST,SECOND.",
        )
    same_rate = math.isclose(recordings[0].rate_hz, recordings[-1].rate_hz, rel_tol=1e-5)
    if not same_rate or len(pair[0].values) != len(pair[1].values):
        raise InputError(
            f"{listed(pair)} differ in rate or length", "Give two channels recorded together."
        )
    for channel in pair:
        if defect := channel.defect():
            raise defect
        require_rate(channel, ALPHA_HZ[1], "")
    return pair


def _spectra(first: Floats, second: Floats, rate_hz: float) -> Spectra:
    """Estimate spectra by Welch's method, with Hann segments that overlap by half."""
    duration_s = len(first) / rate_hz
    if duration_s < FEWEST_SEGMENTS * SEGMENTS_S[0]:
        raise InputError(
            f"A record of {duration_s:.3g} s is too short for a coherence",
            f"Record at least {FEWEST_SEGMENTS * SEGMENTS_S[0]} s.",
        )
    segment = round(np.clip(duration_s // STEADY_SEGMENTS, *SEGMENTS_S) * rate_hz)
    frequency_hz, densities = signal.welch(np.array([first, second]), rate_hz, nperseg=segment)
    cross = signal.csd(first, second, rate_hz, nperseg=segment)[1]
    densities = np.maximum(densities, 1e-100)  # keeps ratios finite in an empty band
    return Spectra(frequency_hz, densities, np.abs(cross) ** 2 / densities.prod(axis=0))


def _draw(spectra: Spectra, labels: Sequence[str], unit: str, figure: "Figure") -> None:
    figure.set_size_inches(8, 5.5)
    density, coherence = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    lines = density.loglog(spectra.frequency_hz[1:], spectra.densities[:, 1:].T, linewidth=0.9)
    density.legend(lines, [label[:40] for label in labels])
    density.set_ylabel(f"power density ({unit}²/Hz)")
    coherence.plot(spectra.frequency_hz[1:], spectra.coherence[1:], color="C2", linewidth=0.9)
    coherence.set(
        xlabel="frequency (Hz); the alpha band is shaded", ylabel="coherence", ylim=(0, 1.03)
    )
    for axes in (density, coherence):
        axes.axvspan(*ALPHA_HZ, color="grey", alpha=0.12)
