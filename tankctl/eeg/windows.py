"""Cutting filtered windows round a recording's events, and dropping those with artefacts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tankctl.eeg.events import Events
from tankctl.eeg.filters import Band, band_passed
from tankctl.eeg.recording import Channel, Recording
from tankctl.eeg.sites import Site
from tankctl.eeg.switch import Indices
from tankctl.errors import InputError
from tankctl.importers.datafile import MAX_VALUES
from tankctl.physics.arrays import Floats

Trace = tuple[str, str]
"""A trace is a site and one of its derivations."""


@dataclass(frozen=True)
class WindowSettings:
    window_s: float
    band_hz: Band | None  # None leaves the signals as they were recorded
    notches_hz: Sequence[float]
    reject_uv: float | None  # peak-to-peak on a recorded channel; it replaces `reject_factor`
    reject_factor: float | None  # peak-to-peak on a derivation, over its median window's
    invert: bool  # give the ring derivations the disc's polarity

    def describe(self) -> str:
        band = f"{self.band_hz[0]:g}-{self.band_hz[1]:g} Hz" if self.band_hz else "none"
        limit = f"past {self.reject_factor:g} times the median" if self.reject_factor else "none"
        if self.reject_uv:
            limit = f"past {self.reject_uv:g} µV"
        inverted = " The ring derivations are inverted." if self.invert else ""
        return f"Filter: {band}. Rejection by peak-to-peak: {limit}.{inverted}"


@dataclass(frozen=True)
class Counts:
    events: int
    bounces: int  # not among the events
    cut_off: int  # by an end of the recording, or a span marked bad
    rejected: int
    averaged: int


def cut_windows(
    recording: Recording, sites: Sequence[Site], events: Events, settings: WindowSettings
) -> tuple[dict[Trace, Floats], Counts]:
    """Cut each trace into (windows, samples). A window spoilt on one is dropped from all."""
    half = round(settings.window_s * recording.rate_hz / 2)
    centres = _whole(recording, events.samples, half)
    _check_amount(recording, events, len(centres), half, sum(len(site.weights) for site in sites))
    rows = centres[:, None] + np.arange(-half, half + 1)
    traces: dict[Trace, Floats] = {}
    spoilt = np.zeros(len(centres), dtype=bool)
    for site in sites:
        recorded = _filtered(site, recording.rate_hz, settings)[:, rows]
        recorded -= recorded.mean(axis=2, keepdims=True)
        derived = {
            name: np.tensordot(-w if settings.invert and name != "disc" else w, recorded, 1)
            for name, w in site.weights.items()
        }
        is_flat = np.any(
            [_is_flat(each, rows, recording.rate_hz) for each in site.channels], axis=0
        )
        spoilt |= _artefacts(recorded, derived, is_flat, settings)
        traces |= {(site.name, name): windows for name, windows in derived.items()}
    if spoilt.all():
        raise InputError(
            f"All {len(centres)} windows of {recording.place} were rejected as artefacts",
            "Raise --reject-uv or --reject-factor, or leave out a bad channel with --channels.",
        )
    found, rejected = len(events.samples), int(spoilt.sum())
    counts = Counts(found, events.bounces, found - len(centres), rejected, len(centres) - rejected)
    return {trace: traces.pop(trace)[~spoilt] for trace in list(traces)}, counts


def _is_flat(channel: Channel, rows: Indices, rate_hz: float) -> NDArray[np.bool_]:
    values, own_hz = channel.as_recorded(rate_hz)
    own_rows = (rows * (own_hz / rate_hz)).astype(int)
    return np.asarray(np.ptp(values.take(own_rows, mode="clip"), axis=1) == 0)


def _whole(recording: Recording, centres: Indices, half: int) -> Indices:
    whole = (centres >= half) & (centres + half < len(recording.channels[0].values))
    for start, stop in recording.rate_hz * np.reshape(recording.bad_spans_s, (-1, 2)):
        whole &= (centres + half < start) | (centres - half > stop)
    return centres[whole]


def _check_amount(
    recording: Recording, events: Events, windows: int, half: int, traces: int
) -> None:
    if half < 4:
        raise InputError(
            f"At a rate of {recording.rate_hz:g} S/s a window has only {2 * half + 1} samples",
            "Raise --window-s.",
        )
    if windows == 0:
        raise InputError(
            f"{recording.place} has no events with a whole window round them, of "
            f"{len(events.samples)} from {events.source!r}",
            "Record for longer before and after the events, or lower --window-s.",
        )
    if windows * (2 * half + 1) * traces > MAX_VALUES:
        raise InputError(
            f"{windows:,} windows of {recording.place} pass the limit of {MAX_VALUES:,} values",
            "Check the events, lower --window-s, or choose fewer --channels.",
        )


def _filtered(site: Site, rate_hz: float, settings: WindowSettings) -> Floats:
    if settings.band_hz is None:
        return np.array([channel.values for channel in site.channels])
    band_hz, notches_hz = settings.band_hz, settings.notches_hz
    return np.array([band_passed(c, rate_hz, band_hz, notches_hz) for c in site.channels])


def _artefacts(
    recorded: Floats,
    derived: Mapping[str, Floats],
    is_flat: NDArray[np.bool_],
    settings: WindowSettings,
) -> NDArray[np.bool_]:
    """Mark the windows to drop. Those in which a channel is flat say nothing of what is usual."""
    if settings.reject_uv is not None:
        return np.asarray(is_flat | np.any(np.ptp(recorded, axis=2) > settings.reject_uv, axis=0))
    if settings.reject_factor is None:
        return np.zeros(recorded.shape[1], dtype=bool)
    if is_flat.all():
        return is_flat
    spans = np.ptp(list(derived.values()), axis=2)
    # A derivation that cancels exactly holds only rounding errors, which are no artefact.
    usual = np.maximum(np.median(spans[:, ~is_flat], axis=1, keepdims=True), 1e-9 * spans.max())
    return np.asarray(is_flat | np.any(spans > settings.reject_factor * usual, axis=0))
